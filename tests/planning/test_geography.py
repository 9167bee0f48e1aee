"""The delays of links and the positions of routers, in each format that has them."""

import json

import networkx as nx
import pytest

from mdtd.planning.readers import load

PLACES = {"Oslo": (10.75, 59.91), "Lima": (-77.04, -12.05)}
REPETITA = """NODES 3
label x y
Oslo 10.75 59.91
Lima -77.04 -12.05
Nowhere 0.0 0.0
EDGES 2
label src dest weight bw delay
there 0 1 1 10 55.5
back 1 0 1 10 55.5
"""


def graph(describe, places=PLACES, delay="delay"):
    made = nx.Graph([("Oslo", "Lima", {delay: 55.5})])
    made.add_nodes_from(["Nowhere", *((name, describe(*at)) for name, at in places.items())])
    return made


def node_link(made):
    return json.dumps(nx.node_link_data(made, edges="edges"))


def zoo(x, y):
    return {"Latitude": y, "Longitude": x}


MAPS = {
    "repetita": REPETITA,
    "graphml": "\n".join(nx.generate_graphml(graph(zoo))),
    "gml": "\n".join(nx.generate_gml(graph(zoo, delay="Latency"))),
    "pos": node_link(graph(lambda x, y: {"pos": [x, y]})),
    "lon and lat": node_link(graph(lambda x, y: {"lat": y, "lon": x, "x": 500, "y": 300})),
    "x and y": node_link(graph(lambda x, y: {"x": str(x), "y": str(y)})),
}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "map").write_text(text)
        return load(tmp_path / "map").topology

    return read


@pytest.mark.parametrize("form", MAPS)
def test_a_map_has_positions_and_delays(read, form):
    topology = read(MAPS[form])
    assert topology.positions == PLACES
    assert [link.delay for link in topology.links] == [55.5, 55.5]


@pytest.mark.parametrize("places", [[(5, 5), (5, 5)], [(0, 0), (0, 0)], [(640, 480), (20, 30)]])
def test_what_cannot_be_geography_is_no_position(read, places):
    made = graph(lambda x, y: {"x": x, "y": y}, dict(zip(PLACES, places, strict=True)))
    assert read(node_link(made)).positions == {}


def test_a_table_has_delays_where_it_gives_them(read):
    topology = read("from,to,cost,latency\na,b,1,2.5\nb,c,1,\n")
    assert {e.source + e.target: e.delay for e in topology.links} == {
        "ab": 2.5,
        "ba": 2.5,
        "bc": 0,
        "cb": 0,
    }
