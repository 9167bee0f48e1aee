"""Files that are packed, of another kind, too large or too deep."""

import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import zipfile

import pytest

from mdtd.base.errors import InputError
from mdtd.planning.readers import load
from tests.planning.isis_inputs import capture, lsps_of
from tests.support.cli import mdtd
from tests.support.shared import REPOSITORY

LINKS = b"p q 1\n"
CAPPED = ["prlimit", f"--as={2 * 10**9}"]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "input"


def refusal(file, data):
    file.write_bytes(data)
    with pytest.raises(InputError) as caught:
        load(file)
    (line,) = caught.value.args
    assert len(line) < 300 and "\n" not in line
    return line.removeprefix(str(file))


def zipped(member):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(member, LINKS)
    return data.getvalue()


def test_any_input_but_a_lab_may_be_gzipped(file, tmp_path):
    lab = shutil.copytree(REPOSITORY / "containerlab/unequal", tmp_path / "lab")
    file.write_bytes(LINKS)
    captured = capture(tmp_path / "capture", lsps_of("1 2 10"))
    for each in (file, captured):
        plain = load(each).topology
        each.write_bytes(gzip.compress(each.read_bytes()))
        assert plain.links and load(each).topology == plain
    lab /= "unequal.clab.yml"
    lab.write_bytes(gzip.compress(lab.read_bytes()))
    with pytest.raises(InputError, match="is gzipped; unpack it"):
        load(lab)


OTHER_KINDS = {
    "an Excel workbook": zipped("xl/workbook.xml"),
    "an Office document": zipped("word/document.xml"),
    "a zip archive": zipped("links.csv"),
    "a tar archive": gzip.compress(tarfile.TarInfo("links.csv").tobuf()),
    "packed with bzip2": bz2.compress(LINKS),
    "packed with xz": lzma.compress(LINKS),
    "gzipped, but damaged": gzip.compress(LINKS)[:-6],
    "a PDF document": b"%PDF-1.7\n",
    "a picture": b'<svg width="1"></svg>',
    "a web page": b"<!DOCTYPE html>\n<html><br>",
    "a GEXF file": b'<?xml version="1.0"?><gexf/>',
    "XML of the kind <inventory>": b"<inventory>\n<item/></inventory>",
    "a Graphviz file": b"graph core {\n p -- q\n}",
    "a networkx edge list": b"p q {'weight': 3}\n",
    "a router's config": b"hostname p\nrouter ospf\n network 10.0.0.0/8 area 0\n",
    "YAML, but no containerlab file": b"links:\n  - p\n  - q\n",
    "JSON, but neither a graph": b'{"name": "core"}',
    "REPETITA's demands": b"DEMANDS 1\nlabel src dest bw\nd0 0 1 5\n",
}


@pytest.mark.parametrize("kind", OTHER_KINDS)
def test_another_kind_of_file_is_named(file, kind):
    assert kind in refusal(file, OTHER_KINDS[kind])


@pytest.mark.parametrize("depth", [950, 100_000])
@pytest.mark.parametrize(
    "parts",
    [
        ("", '{"nodes":', "1", "}", ""),
        ("", "[", "", "]", ""),
        ("<graphml>", "<graph>", "", "</graph>", "</graphml>"),
        ("graph [", " a [", "", " ]", " ]"),
    ],
    ids=["objects", "arrays", "xml", "gml"],
)
def test_deep_nesting_is_refused(file, parts, depth):
    start, opening, core, closing, end = parts
    text = start + opening * depth + core + closing * depth + end
    assert refusal(file, text.encode()) == ": is nested deeper than the limit of 100 levels"


def test_deep_yaml_is_refused(file):
    assert "YAML" in refusal(file, b"topology:\n  nodes: " + b"[" * 2000 + b"]" * 2000)


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [
        (b"x", 60 << 20, ":1: the line is longer than the limit of 100,000 characters"),
        (b"graph [ ", 1_000_001, ": has more than the limit of 2,000,000 words of GML"),
        (LINKS, 500_001, ": has more than the limit of 500,000 lines"),
        (b"\n", 65 << 20, ": is larger than the limit of 64 MiB when unpacked"),
    ],
)
@pytest.mark.slow
def test_a_limit_is_named(file, piece, count, message):
    assert refusal(file, gzip.compress(piece * count, 1)) == message


@pytest.mark.parametrize("text", [LINKS, b'[{"source": "p", "target": "q"}]'])
@pytest.mark.slow
def test_blank_lines_take_little_memory(file, text):
    file.write_bytes(b"\n" * (60 << 20) + text)
    assert "p,,q,1" in mdtd("routes", file, "--csv", prefix=CAPPED).stdout
