"""Demand matrices and capacities, as people save them."""

import gzip
import json
import shutil

import pytest

from mdtd.base.errors import InputError
from mdtd.planning.formats.demands import read_demands
from mdtd.planning.readers import load
from tests.support.shared import REPOSITORY

MATRIX = {("Zürich", "b"): 1.5, ("c", "Zürich"): 20, ("b", "c"): 0}
PLAIN = "Zürich b 1.5\nc Zürich 20\nb c 0\n"
REPETITA = "DEMANDS 4\nlabel src dest bw\nd0 0 1 1.5\nd1 2 0 15\nd2 1 2 0\nd3 2 0 5\n"
FORMS = {
    "plain": "# Mbit/s\n" + PLAIN,
    "title": "Busy hour in March\n\n" + PLAIN,
    "semicolons": "sep=;\nVon;Nach;Menge\n" + PLAIN.replace(" ", ";").replace(".", ","),
    "columns": 'Export,,,\nAmount,note,From,To\n1.5,"a, b",Zürich,b\n20,,c,Zürich\n0,,b,c\n,,,',
    "decomposed accents": PLAIN.replace("ü", "u\u0308"),
    "repetita": REPETITA,
    "repetita from a spreadsheet": REPETITA.replace(" ", ";").replace(".", ","),
}


@pytest.fixture
def read(tmp_path):
    def read(data, links="Zürich b 1\nb c 1\n"):
        (tmp_path / "net").write_text(links)
        (tmp_path / "demands").write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_demands(tmp_path / "demands", load(tmp_path / "net").topology)[0]

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix(read, form, encoding):
    assert read(FORMS[form].replace("\n", "\r\n").encode(encoding)) == MATRIX


def test_routers_named_by_their_positions_keep_their_names(read):
    assert read(REPETITA, links="2 0 1\n0 1 1\n") == {
        ("0", "1"): 1.5,
        ("2", "0"): 20,
        ("1", "2"): 0,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", ": has no demands"),
        ("b c 1\nb Zurich 2", ":2: there is no destination 'Zurich'; did you mean 'Zürich'?"),
        ("x c 1", ":1: there is no router 'x'"),
        ("b c\nc b 1", ":1: expected 'SRC DST AMOUNT'"),
        ("b c -1", ":1: the demand -1 must not be negative"),
        ("c b 1\nb c nan", ":2: the demand 'nan' is not a number"),
        ("c b 1\nb c 1e99", ":2: the demand must be a number from"),
        ("b;c;1,000", ":1: the demand 1,000 may have a decimal mark or a thousands mark"),
        ("b c 1\nb c 2", ":2: 'b' to 'c' has a demand at"),
        ("src,dst,mean,peak\nb,c,1,2", ":1: which column is the demand?"),
        (REPETITA.replace("DEMANDS 4", "DEMANDS 5"), ":1: announces 5 demands, but 4 follow"),
        (REPETITA.replace("d1 2", "d1 3"), ":4: there is no node '3'; the last is 2"),
        ("src,dst,cost,bandwidth\nb,c,1,2", ":1: has the column 'cost', so it looks like a topo"),
        ("NODES 1\nlabel x y\nb 0 0", ": is a topology"),
        ('{"nodes": []}', ": is JSON"),
        (",b,c\nb,0,1\nc,2,0", ":1: starts a matrix"),
        ("x y 1O\nb c 1", ":1: there is no router 'x'"),
        (" " * (16 << 20) + "b c 1", ": is larger than the limit of 16 MiB"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_wrong_or_ambiguous_is_named(read, tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert str(caught.value).startswith(f"{tmp_path}/demands{message}")


def capacities(file):
    topology, notes = load(file)
    return {link[:2]: link.capacity for link in topology.links}, notes


def test_capacities_come_from_a_named_column(tmp_path):
    file = tmp_path / "net"
    file.write_text("from;to;Capacity\na;b;2,5\nb;a;4\nb;c;fast\nc;d;\n")
    found, notes = capacities(file)
    assert [found[pair] for pair in map(tuple, ["ab", "ba", "cb", "cd"])] == [2.5, 4, 0, 0]
    assert notes[0] == "each link costs 1" and ":4: the capacity 'fast' is not a number" in notes[2]


@pytest.mark.parametrize(
    ("links", "demands", "share"),
    [
        ("from,to,Speed [Gbps]\nb,c,10", "b c 5", 0.5),
        ("from,to,Speed [Gbps]\nb,c,10", "from,to,Traffic (Mbit/s)\nb,c,500", 0.05),
        ("from,to,Speed [Gbps]\nb,c,100M", "b,c,0.05", 0.5),
        ("from,to,bandwidth\nb,c,10G", "b c 500", 0.05),
        ("from,to,bandwidth\nb,c,10GbE", "b,c,2.5 Gbps", 0.25),
        ("from;to;capacity;unit\nb;c;2,5;Gbit/s", "from,to,demand,unit\nb,c,250,Mbps", 0.1),
        ("from,to,capacity\nb,c,10", "from,to,mbps\nb,c,2", 0.2),
        ('from,to,capacity\nb,c,"1,000,000"', "b;c;250 000", 0.25),
        ('[{"source": "b", "target": "c", "LinkSpeedRaw": 1e10}]', "b c 1G", 0.1),
    ],
)
def test_demands_and_capacities_meet_in_one_unit(read, tmp_path, links, demands, share):
    amount = read(demands, links)["b", "c"]
    assert amount / capacities(tmp_path / "net")[0]["b", "c"] == pytest.approx(share)


def test_a_unit_that_is_assumed_is_named(tmp_path):
    (tmp_path / "net").write_text("from,to,bandwidth\nb,c,10G\nc,d,100")
    (tmp_path / "demands").write_text("from,to,demand,class\nb,c,5,gold")
    topology, notes = load(tmp_path / "net")
    assert notes[-1].endswith("net:3: the capacity 100 has no unit, and is taken as Mbit/s")
    assert read_demands(tmp_path / "demands", topology)[1][1:] == [
        "the column 'class' is ignored",
        "the capacities are in Mbit/s, and the demands are taken to be so too",
    ]


def test_demands_can_name_routers_that_share_a_label(read):
    nodes = [{"id": 1, "label": "Rome"}, {"id": 2, "label": "Rome"}]
    links = json.dumps({"nodes": nodes, "links": [{"source": 1, "target": 2}]})
    for text in ("Rome#1,Rome#2,5", "Rome#1 Rome#2 5 # busy hour"):
        assert read(text, links) == {("Rome#1", "Rome#2"): 5}


def test_demands_may_be_gzipped(read):
    assert read(gzip.compress(PLAIN.encode())) == MATRIX


def test_capacities_come_from_a_labs_configs(tmp_path):
    lab = shutil.copytree(REPOSITORY / "containerlab/unequal", tmp_path / "lab")
    config = lab / "S.toml"
    config.write_text(config.read_text().replace("cost = 20", "cost = 20\ncapacity_mbps = 40"))
    found, _ = capacities(lab / "unequal.clab.yml")
    assert {pair: each for pair, each in found.items() if each} == {("S", "B"): 40}
