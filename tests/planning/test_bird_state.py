"""Planning from BIRD's `show ospf state` and `show ospf topology`."""

import re

import networkx as nx
import pytest

from mdtd.base.errors import InputError
from mdtd.planning.formats.choice import Choice
from mdtd.planning.readers import load
from tests.planning.dialects import redistribute, routes_in
from tests.support.labs import DUAL, eventually, layout_of
from tests.support.shared import data_file

STATE = """\
BIRD 1.6.8 ready.

area 0.0.0.0

	router 1.1.1.1
		distance 0
		router 2.2.2.2 metric 30
		router 2.2.2.2 metric 30
		network 10.0.0.0/24 metric 10
		stubnet 1.1.1.1/32 metric 0

	router 2.2.2.2
		distance 10
		router 1.1.1.1 metric 30
		router 1.1.1.1 metric 30
		network 10.0.0.0/24 metric 10
		external 172.16.0.0/16 metric 5
		external 172.16.0.0/24 metric2 7 tag 0000002a
		external 0.0.0.0/0 metric2 9

	router 3.3.3.3
		unreachable
		router 1.1.1.1 metric 1
		external 0.0.0.0/0 metric 1

	network 10.0.0.0/24
		dr 2.2.2.2
		distance 10
		router 2.2.2.2
		router 1.1.1.1
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **choice):
        (tmp_path / "state").write_text(text)
        return load(tmp_path / "state", choice=Choice(**choice))

    return read


@pytest.mark.parametrize("text", [STATE, STATE.replace("\t", "").replace("\n\n", "\n")[17:]])
def test_links_lans_and_external_routes(text, read):
    topology, notes = read(text)
    routes = {to: each[:2] for (_, to), each in routes_in(topology, ["1.1.1.1"]).items()}
    assert routes["172.16.0.0/16"] == ("external-1", 15)
    assert routes["172.16.0.0/24"] == routes["0.0.0.0/0"] == ("external-2", 10)
    assert sorted(e.cost for e in topology.links if e.source == "1.1.1.1") == [10, 30, 30]
    assert notes[1:] == ["BIRD cannot reach 3.3.3.3, whose LSAs are left out as stale"]


def test_a_topology_has_routers_for_destinations_and_yields_to_a_state(read):
    bare = re.sub(r".*(stubnet|external).*\n", "", STATE)
    topology, notes = read(bare)
    assert topology.claims.keys() == {"1.1.1.1", "2.2.2.2"} and "'show ospf state all'" in notes[-1]
    topology, notes = read(STATE + bare)
    assert "0.0.0.0/0" in topology.claims and "more than once" in str(notes)


def test_two_protocols_are_kept_apart(read):
    other = STATE.replace("metric 30", "metric 40")
    text = f"bird> show ospf state core\n{STATE}bird> show ospf state all edge\n{other}"
    assert "this is process core; --instance is 2 for process edge" in str(read(text).notes)
    assert max(each.cost for each in read(text, instance=2).topology.links) == 40


def test_damage_is_refused_and_a_cut_is_noted(read):
    with pytest.raises(InputError, match="state:7: this line of an LSA is damaged"):
        read(STATE.replace("metric 30", "metric 70000"))
    whole = routes_in(read(STATE).topology)
    for end in range(STATE.index("\t\tstubnet"), len(STATE)):
        topology, notes = read(STATE[:end])
        assert "save" in str(notes) or routes_in(topology) == whole, STATE[:end][-60:]


def test_the_distances_of_a_real_mesh_are_those_that_bird_printed():
    path = data_file("databases/bird-nyc-mesh.txt")
    found = re.findall(r"\trouter (\S+)\n\t\tdistance (\d+)", path.read_text())
    printed = {router: int(distance) for router, distance in found}
    topology, root = load(path).topology, min(printed, key=printed.get)
    graph = nx.MultiDiGraph((e.source, e.target, {"weight": e.cost}) for e in topology.links)
    distances = nx.single_source_dijkstra_path_length(graph, root)
    assert {each: distances[each] for each in topology.routers} == printed and len(printed) == 585
    routes, checked = routes_in(topology, [root]), 0
    for prefix, claim in topology.claims.items():
        owners = {owner for owner, _ in claim.destination}
        if claim.kind == "intra-area" and owners <= printed.keys() - {root}:
            costs = (printed[owner] + metric for owner, metric in claim.destination)
            assert routes[root, prefix][1] == min(costs) + claim.offset
            checked += 1
    assert checked > 1000


ROUTE = re.compile(r"^(\S+/\d+) +unicast \[ospf.* (I|IA|E1|E2) \(150/(\d+).*\n\tvia", re.MULTILINE)
TYPES = {"I": "intra-area", "IA": "inter-area", "E1": "external-1", "E2": "external-2"}


def test_a_live_birds_state_gives_its_own_routes(start, read):
    edges = "b a 3, a abr 5, f abr 9, abr core 5, b far 2"
    layout = layout_of(edges, ["a f m"], DUAL, frr="f abr core far", bird="a b m")
    net = start(redistribute(layout, {"core": "0.0.0.1", "far": "0.0.0.3"}))

    def ask(node, command):
        return net.run(node, "birdc", "-s", "/run/bird/bird.ctl", *command.split())

    @eventually
    def _():
        for node in ("b", "m"):
            text = ask(node, "show ospf state ospf1") + ask(node, "show ospf state all ospf6")
            planned = {}
            for protocol in ("ospfv2", "ospfv3"):
                routes = routes_in(read(text, protocol=protocol).topology, [net.router_id(node)])
                planned |= {prefix: each[:2] for (_, prefix), each in routes.items()}
            found = ROUTE.findall(ask(node, "show route primary"))
            assert planned == {prefix: (TYPES[kind], int(cost)) for prefix, kind, cost in found}
            assert sum(kind.startswith("E") for _, kind, _ in found) == 6
            others = layout.routers.keys() - {node}
            assert all(view.prefix(each) in planned for view in net.views for each in others)
