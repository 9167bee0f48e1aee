"""One network in every format must give the same routes."""

import json
from importlib.resources import files

import networkx as nx
import pytest

from mdtd.base.errors import InputError
from mdtd.planning.readers import load
from mdtd.planning.study import analyze
from tests.support.cli import mdtd
from tests.support.lengths import long
from tests.support.shared import REPOSITORY

LINKS = [("Zürich", "b", 1.5), ("b", "c", 2), ("Zürich", "c", 30)]
GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from(LINKS)
PLAIN = "Zürich b 1.5\nb c 2\nZürich c 30\n"
SEMICOLONS = PLAIN.replace(" ", ";").replace(".", ",")

FORMS = {
    "edge list": PLAIN,
    "decimal commas": PLAIN.replace(".", ","),
    "title": "My network of 2026\n\n" + PLAIN,
    "tabs": "from\tto\tmetric\n" + PLAIN.replace(" ", "\t"),
    "csv": PLAIN.replace(" ", ", "),
    "csv with columns": 'Export,,,\nCost,note,Source,Target\n1.5,"a, b","Zürich",b\n'
    "2,,b,c\n30,,Zürich,c\n,,,",
    "semicolons": "sep=;\nVon;Nach;Kosten\n" + SEMICOLONS,
    "decomposed accents": PLAIN.replace("ü", "u\u0308", 1),
    "graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "gml": "\n".join(nx.generate_gml(GRAPH)),
    "node-link": json.dumps(nx.node_link_data(GRAPH, edges="edges")),
    "old node-link": json.dumps(nx.node_link_data(GRAPH, edges="links"), indent=1),
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "input"


def costs(topology):
    return sorted((*link[:2], link.cost / topology.cost_scale) for link in topology.links)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_links(file, form, encoding):
    file.write_bytes(FORMS[form].replace("\n", "\r\n").encode(encoding))
    assert costs(load(file).topology) == sorted([*LINKS, *((b, a, c) for a, b, c in LINKS)])


def test_names_may_hold_the_other_separators(file):
    file.write_text("London,+UK1 Paris,+FR2 2,5\n")
    assert load(file).topology.routers == {"London,+UK1", "Paris,+FR2"}
    file.write_text("Router 1,Router 2,5\n")
    assert load(file).topology.routers == {"Router 1", "Router 2"}


ZOO = """graph [ node [ id 0 label "x" ] node [ id 1 label "x" ] node [ id 2 label "y" ]
edge [ source 0 target 1 dist 7 ] edge [ source 0 target 1 dist 9 ] edge [ source 2 target 2 ] ]"""


def test_the_zoos_parallel_links_loops_and_repeated_labels(file):
    file.write_text(ZOO)
    topology, notes = load(file)
    assert topology.routers == {"x#0", "x#1", "y"} and len(topology.links) == 4
    assert notes == [
        "each link costs 1; --cost could choose dist",
        f"{file}: the self-loop at 'y' is left out",
        f"{file}: link x#0 - x#1: there are 2 parallel links from 'x#0' to 'x#1'",
    ]
    assert "note: the cost is the attribute 'dist'" in mdtd("routes", file, "--cost", "dist").stderr
    with pytest.raises(InputError, match="did you mean 'dist'"):
        load(file, cost="dis")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b\nb c 1", ":1: expected 'A B COST'"),
        ("a;b;1,000", ":1: the cost 1,000 may have a decimal mark or a thousands mark"),
        ("a;b;1,5\nb;c;1.000", ":2: the cost 1.000 may have"),
        ("a,b,2,5", ":1: expected 'A B COST', found 4"),
        (
            "src,dst,delay,load\na,b,1,2",
            ":1: which column is the cost? Give --cost: delay, load, hops",
        ),
        ("src,dst,cost\na,b,\n", ":2: the cost '' is not a number"),
        ("src,dst,cost\n,b,1\n", ":2: a router's name is empty"),
        (
            '{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}',
            ": link 1: there is no node '2'",
        ),
        ('{"nodes": 3}', ": is not node-link JSON"),
        ('{"nodes":\n[', ":2: is not valid JSON"),
        ('{"areas": {}}', ": has no LSA bodies"),
        ('{"database": [{"type": 1}]}', ": an LSA of this database is damaged"),
        (FORMS["node-link"].replace('"weight": 2', '"x": 2'), ": link b - c: has no 'weight'"),
        (FORMS["gml"].replace("weight 2", "weight 0"), ": link b - c: the cost 0 must be above"),
        (FORMS["graphml"][:-9], ":18: is not valid XML"),
        (FORMS["gml"][:-9], ": cannot be read as a graph"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]>', ": defines XML entities"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(file, text, message):
    file.write_text(text)
    with pytest.raises(InputError) as caught:
        load(file)
    assert str(caught.value).startswith(f"{file}{message}")


def test_an_oversized_file_is_refused(file):
    with file.open("wb") as huge:
        huge.truncate(1 << 33)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        load(file)


@pytest.mark.parametrize(
    ("lab", "source"), [("unequal", "unequal"), ("with-frr", "unequal"), ("backbone", "backbone")]
)
def test_a_lab_gives_back_the_network_it_was_made_from(lab, source):
    made = load(REPOSITORY / f"containerlab/{lab}/{lab}.clab.yml").topology
    assert costs(made) == costs(
        load(REPOSITORY / f"daemon/mdtd/lab/networks/{source}.txt").topology
    )


@pytest.mark.parametrize("collection", [long("topozoo"), "sndlib"])
@pytest.mark.slow
def test_every_network_of_topohub_loads_and_analyses(collection):
    found = [
        each
        for each in (files("topohub") / "data" / collection).iterdir()
        if each.suffix == ".json"
    ]
    assert len(found) > 20
    for each in found:
        stats = json.loads(each.read_text())["graph"]["stats"]
        network = analyze(load(each).topology)["network"]
        assert (network["routers"], network["links"]) == (stats["nodes"], stats["links"]), each.name
