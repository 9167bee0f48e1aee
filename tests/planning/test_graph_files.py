"""What graphs may hold in any format: one-way links, parallel links and self-loops."""

import json

import networkx as nx
import pytest

from mdtd import api
from mdtd.base.errors import InputError
from mdtd.planning.readers import load


def repetita(graph):
    number = {node: at for at, node in enumerate(graph)}
    edges = list(graph.to_directed().edges(data="cost"))
    lines = [f"NODES {len(graph)}", "label x y", *(f"{node} 0 0" for node in graph)]
    lines += [f"EDGES {len(edges)}", "label src dest weight bw delay"]
    lines += [f"e{at} {number[a]} {number[b]} {cost} 1 1" for at, (a, b, cost) in enumerate(edges)]
    return "\n".join(lines)


WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "adjacency": lambda graph: json.dumps(nx.adjacency_data(graph)),
    "cytoscape": lambda graph: json.dumps(nx.cytoscape_data(graph)),
    "repetita": repetita,
}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "net").write_text(text)
        topology, notes = load(tmp_path / "net")
        return sorted(f"{e.source}{e.target}{e.cost}" for e in topology.links), "\n".join(notes)

    return read


def made(kind, links):
    return kind([(a, b, {"cost": int(cost)}) for a, b, cost in links.split()])


@pytest.mark.parametrize("form", WRITERS)
def test_a_one_way_link_is_left_out(read, form):
    links, notes = read(WRITERS[form](made(nx.DiGraph, "pq1 qp2 qr3 rp4")))
    assert links == ["pq1", "qp2"]
    assert "from 'q' to 'r' is left out, as it fails the two-way check (and 1 more such)" in notes


@pytest.mark.parametrize("form", WRITERS)
def test_parallel_links_stay_and_a_self_loop_goes(read, form):
    links, notes = read(WRITERS[form](made(nx.MultiGraph, "pq1 pq2 qq0 qr3")))
    assert links == ["pq1", "pq2", "qp1", "qp2", "qr3", "rq3"]
    assert "self-loop at 'q'" in notes and "2 parallel links from 'p' to 'q'" in notes


def test_the_api_makes_the_two_way_check(caplog):
    rows = api.routes(made(nx.DiGraph, "pq1 qp1 qr1"), "p")
    assert [row["destination"] for row in rows] == ["q"]
    assert len(caplog.messages) == 1 and "two-way check" in caplog.messages[0]


LINK = {"source": "q", "target": "p", "cost": 2}
NODES = [{"id": "p"}, {"id": "q"}]
GRAPHML = """<graphml><key id="c" for="edge" attr.name="cost" attr.type="int"/>
<key id="r" for="edge" attr.name="reverse_cost" attr.type="int"/>
<graph><node id="p"/><node id="q"/>{}</graph></graphml>"""
EDGE = '<edge id="e" source="q" target="p"><data key="c">2</data></edge>'


@pytest.mark.parametrize(
    "document",
    [
        [LINK],
        {"edges": [{"from": "q", "to": "p", "OSPF Cost": 2}]},
        {"nodes": NODES, "edges": [], "links": [LINK]},
        {"graph": {"nodes": {"p": {}, "q": {}}, "edges": [LINK]}},
        [{"data": each} for each in (*NODES, LINK)],
    ],
)
def test_other_shapes_of_json(read, document):
    assert read(json.dumps(document))[0] == ["pq2", "qp2"]


def test_an_attribute_gives_the_way_back(read):
    assert read(json.dumps([LINK | {"reverse_cost": 9}]))[0] == ["pq9", "qp2"]
    edge = EDGE.replace("</edge>", '<data key="r">9</data></edge>')
    assert read(GRAPHML.format(edge))[0] == ["pq9", "qp2"]
    graph = nx.Graph([("p", "q", {"cost": 2, "reverse_cost": 9})])
    assert "'reverse_cost' is ignored" in read(WRITERS["gml"](graph))[1]
    assert "'bw_back' is ignored" in read(json.dumps([LINK | {"bw": 5, "bw_back": 1}]))[1]


def test_links_that_share_an_id_stay_apart(read):
    assert read(GRAPHML.format(EDGE * 2))[0] == ["pq2", "pq2", "qp2", "qp2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"nodes": NODES, "wires": [LINK]}), "has nodes, but no list called"),
        (json.dumps({"directed": "false", "links": [LINK]}), "'directed' must be true or false"),
        (json.dumps({"edges": [LINK], "links": [LINK, LINK]}), "has both 'edges' and 'links'"),
        (json.dumps([LINK]) * 2, "has more JSON after its graph"),
        ("// The core\n" + json.dumps([LINK]), ":1: is not valid JSON"),
        ('{"nodes": []}', "has no routers"),
        (GRAPHML.format(EDGE.replace('"q"', '"x"')), "a link ends at 'x'"),
        (GRAPHML.format('<node id="p"/>'), "two nodes have the id 'p'"),
        (GRAPHML.format("</graph><graph>"), "has 2 graphs"),
        (GRAPHML.format(f'<node id="n"><graph>{EDGE}</graph></node>'), "in nested graphs"),
    ],
)
def test_nothing_is_dropped_in_silence(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_json_that_does_not_say_if_it_is_directed_is_read_like_a_table(read):
    links = [{"source": a, "target": b, "cost": int(n)} for a, b, n in ["ab1", "ba7", "bc2"]]
    for document in (links, {"links": links}):
        found, notes = read(json.dumps(document))
        assert found == ["ab1", "ba7", "bc2", "cb2"] and "opposite entries" in notes
    undirected, _ = read(json.dumps({"links": links, "directed": False}))
    assert undirected == ["ab1", "ab7", "ba1", "ba7", "bc2", "cb2"]
