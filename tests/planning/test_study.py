"""`mdtd analyze` against routes that are listed one by one; what-ifs; drawing; the Python API."""

import csv
import json
import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import pytest

from mdtd import api
from mdtd.balance import Policy
from mdtd.dtp.memory import MemoryNetwork
from mdtd.paths import Graph, Paths
from mdtd.planning.picture import arrows
from mdtd.planning.protection import taking_part
from mdtd.planning.study import analyze
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from tests.support.cli import mdtd
from tests.support.graphs import costs_to, from_edges, random_topology
from tests.support.walks import every_route, forwarding

UNEQUAL = "s a 10, a d 10, s b 20, b d 10, a c 15, c d 5"


def test_hop_counts_and_protection_agree_with_the_daemons_code():
    for seed in range(40):
        topology = random_topology(random.Random(seed))
        graph, result = Graph(topology), analyze(topology)
        destinations = [each.destination for each in topology.claims.values()]
        for row in result["algorithms"]:
            paths = [Paths(graph, root, row["algorithm"]) for root in topology.routers]
            choices = [
                c for p in paths for s in set(destinations) if (c := p.toward(s)) and c.candidates
            ]
            found = sum(each.cost is not None for choice in choices for each in choice.candidates)
            assert row["candidates_per_pair"] == round(found / len(choices), 3)
            assert row["valid_per_pair"] == round(
                sum(len(c.valid()) for c in choices) / len(choices), 3
            )
        tables = [RoutingTable(graph, root, "mdt", Policy()) for root in topology.routers]
        protected = [Protection(table, lambda hop: hop.link, on=True) for table in tables]
        count = sum(
            each.protects(destination) for each in protected for destination in destinations
        )
        share = result["forwarding"][1]["alternates_percent"]
        assert share == pytest.approx(100 * count / result["network"]["pairs"], abs=0.001)


@pytest.mark.parametrize("depth", [1, 3])
def test_route_counts_and_rerouting_agree_with_listing_every_route(depth):
    for seed in range(15):
        rng = random.Random(seed)
        shape = nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed)
        topology = from_edges(", ".join(f"{a} {b} {rng.randint(1, 5)}" for a, b in shape.edges))
        cost = {link[:2]: link.cost for link in topology.links}
        only = rng.sample(sorted(topology.routers), 6)
        network = MemoryNetwork(taking_part(topology, only, depth), dict.fromkeys(only, depth))
        network.settle()
        seen, stuck, worst = Counter(), Counter(), 1
        for target, (destination, *_) in topology.claims.items():
            step, best = forwarding(network, topology, destination), costs_to(topology, destination)
            for source in topology.routers - {target}:
                routes = {r: sum(map(cost.get, pairwise(r))) for r in every_route(step, source)}
                primary = min(route for route in routes if routes[route] == best[source])
                worst = max(worst, max(routes.values()) / best[source])
                seen["routes"] += len(routes)
                for at, link in enumerate(pairwise(primary)):
                    around = [r for r in routes if not {link, link[::-1]} & set(pairwise(r))]
                    seen.update(links=1, upstream=bool(around))
                    seen["local"] += any(r[: at + 1] == primary[: at + 1] for r in around)
                    stuck[tuple(sorted(link))] += not around
        result = analyze(topology, depth, only)
        row = result["forwarding"][-1]
        assert (row["routes"], row["worst_stretch"]) == (seen["routes"], round(worst, 3))
        for kind in ("local", "upstream"):
            assert row[f"{kind}_rerouting_percent"] == round(100 * seen[kind] / seen["links"], 3)
        assert {(e["a"], e["b"]): e["pairs_with_no_way_around"] for e in result["links"]} == +stuck


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "net"
    path.write_text(UNEQUAL.replace(", ", "\n") + "\nd =leaf,1 1\nx y 1")
    return path


def test_the_study_in_tables_json_and_csv(file):
    result = json.loads(mdtd("analyze", file, "--json").stdout)
    assert (result["network"]["pairs"], result["network"]["unreachable_pairs"]) == (32, 24)
    assert result["links"][0] == {"a": "=leaf,1", "b": "d", "pairs_with_no_way_around": 10}
    assert result["upgrades"][-1]["newly_protected"] == 0 < result["upgrades"][0]["newly_protected"]
    assert "Links that matter most" in mdtd("analyze", file, "--depth", "1").stdout
    rows = list(csv.reader(mdtd("analyze", file, "--csv").stdout.splitlines()))
    assert ["links", "1", "a", "'=leaf,1"] in rows
    assert "s,,d,20,b,30,2\n" in mdtd("routes", file, "--csv").stdout


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], {"a": 20, "b": 30}),
        (["--fail-link", "a,d", "--fail-link", "d,=leaf,1"], {"a": 30, "b": 30}),
        (["--fail-router", "a"], {"b": 30}),
        (["--set-cost", "s,b=2.5"], {"b": 12.5, "a": 20}),
        (["--only", "a", "--depth", "2"], {"a": 20}),
    ],
)
def test_what_if(file, options, expected):
    (route,) = json.loads(mdtd("routes", file, "--from=s", "--to=d", "--json", *options).stdout)[
        "routes"
    ]
    assert {hop["via"]: hop["cost"] for hop in route["next_hops"]} == expected


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--fail-link=s,d", "no link between 's' and 'd'"),
        ("--fail-link=s,zz", "no router 'zz'"),
        ("--set-cost=s,a=0", "must be above zero"),
        ("--only=zz", "no router 'zz'"),
    ],
)
def test_a_wrong_what_if_is_named(file, option, message):
    assert message in mdtd("analyze", file, option, status=2).stderr


def test_each_kind_of_arrow():
    def kinds(edges, depth=0):
        return {(a, hop.via): kind for a, hop, kind in arrows(from_edges(edges), "d", depth, None)}

    assert [kinds(UNEQUAL)[pair] for pair in (("s", "a"), ("s", "b"), ("c", "a"))] == [
        "best",
        "extra",
        "backup",
    ]
    assert kinds("s d 1, s a 1, a d 1", depth=1)["s", "a"] == "granted"
    ring = kinds("d a 1, a b 1, b c 1, c e 1, e f 1, f g 1, g d 1")
    assert [ring[tuple(pair)] for pair in ("ab", "bc", "ce")] == ["backup", "backup", "backup"]
    # Two parallel links protect b, but it must carry the detour of a.
    assert kinds("d a 1, a b 1, a b 1, b c 1, c d 9")["b", "c"] == "detour"


def test_the_python_api(tmp_path):
    graph = nx.cycle_graph(3)
    nx.set_edge_attributes(graph, {(0, 1): 1, (1, 2): 1, (0, 2): 3}, "weight")
    assert [(h["via"], h["weight"]) for h in api.routes(graph, 0)[1]["next_hops"]] == [
        ("1", 3),
        ("2", 2),
    ]
    assert api.analyze(graph, cost="hops", depth=1)["forwarding"][-1]["second_hop_percent"] == 100
    api.draw(graph, 2, tmp_path / "x.svg", only=[0])
    assert "extra hop" in (tmp_path / "x.svg").read_text()
    with pytest.raises(api.InputError, match="no router '9'"):
        api.routes(graph, 9)
