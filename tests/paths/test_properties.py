"""The algorithms against networkx, on seeded random networks, compiled and uncompiled."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from mdtd.paths import Graph, Paths, Verdict, choices, core, graph
from mdtd.topology import Claim
from tests.support.graphs import SINK, costs_to, from_edges, random_topology, uncompiled, with_sink

ALGORITHMS = ["ecmp", "dt", "mdt", "exact", "kd"]


@pytest.fixture(autouse=True, params=["compiled", "python"])
def form(request, monkeypatch):
    if request.param == "python":
        module = uncompiled("search")
        monkeypatch.setattr(graph, "search", module)
        monkeypatch.setattr(choices, "search", module)
    assert core() == request.param


def cases(seeds, prepare=None):
    """Each root and destination of many networks, with every algorithm's choice."""
    for seed in range(seeds):
        rng = random.Random(seed)
        topology = random_topology(rng)
        if prepare:
            prepare(topology, rng)
        packed = Graph(topology)
        for root in sorted(topology.routers):
            paths = {name: Paths(packed, root, name) for name in (*ALGORITHMS, "complete")}
            for destination, *_ in topology.claims.values():
                yield (
                    topology,
                    root,
                    destination,
                    {n: p.toward(destination) for n, p in paths.items()},
                )


def valid(choice):
    return {hop for _, hop in choice.valid()}


def found(choice):
    return {each.hop: each.cost for each in choice.candidates if each.cost is not None}


def first_hops(topology, root):
    for link in topology.links:
        if link.source == root and link.target in topology.routers:
            yield link.target, link.name, link.cost, False, True
        elif link.source == root:
            behind = {each.target for each in topology.links if each.source == link.target}
            yield from ((via, link.name, link.cost, False, False) for via in behind - {root})


def test_hops_agree_with_networkx():
    longer = missed = 0
    for topology, root, destination, result in cases(60):
        cost = costs_to(topology, destination)
        if result["kd"] is None:
            assert cost[root] == float("inf") and not any(result.values())
            continue
        assert {choice.best for choice in result.values()} == {cost[root]}
        if not result["kd"].candidates:
            continue
        hops = set(first_hops(topology, root))
        shortest = {hop for hop in hops if hop[2] + cost[hop[0]] == cost[root]}
        downstream = {hop for hop in hops if cost[hop[0]] < cost[root]}
        ecmp, dt, mdt, exact, kd = (valid(result[name]) for name in ALGORITHMS)
        assert ecmp == shortest
        assert shortest <= mdt and dt & shortest and dt <= mdt <= downstream
        assert exact == kd == downstream
        assert result["complete"] == result["kd"]
        assert result["exact"].valid() == result["kd"].valid()
        assert {hop for cost, hop in result["mdt"].valid() if cost == result["mdt"].best} == ecmp
        longer += len(mdt - ecmp)
        missed += len(kd - mdt)
    assert longer > 500 and missed > 0, "the networks are too plain to tell the algorithms apart"


def test_candidates_are_real_paths_and_include_a_second_if_there_is_one():
    for topology, root, destination, result in cases(40):
        if not result["kd"] or not result["kd"].candidates:
            continue
        around = costs_to(topology, destination, without=root)
        real = {hop: hop[2] + around[hop[0]] for hop in first_hops(topology, root)}
        real = {hop: cost for hop, cost in real.items() if cost < float("inf")}
        dt, mdt = found(result["dt"]), found(result["mdt"])
        assert found(result["kd"]) == real
        assert all(real[hop] <= mdt[hop] for hop in mdt)
        assert all(mdt[hop] <= dt[hop] for hop in dt)
        assert len(dt) >= min(2, len(real))


def test_routers_with_different_algorithms_never_loop_or_strand_a_packet():
    for seed in range(60):
        rng = random.Random(seed)
        topology = random_topology(rng)
        packed = Graph(topology)
        paths = {
            name: Paths(packed, name, rng.choice(ALGORITHMS)) for name in sorted(topology.routers)
        }
        for destination, *_ in topology.claims.values():
            result = {name: each.toward(destination) for name, each in paths.items()}
            arrows = [(name, hop.via) for name, c in result.items() if c for hop in valid(c)]
            assert nx.is_directed_acyclic_graph(nx.DiGraph(arrows))
            assert all(result[via] for _, via in arrows)
            assert all(valid(c) for c in result.values() if c and c.candidates)


def test_the_order_of_the_input_does_not_matter():
    for seed in range(40):
        rng = random.Random(seed)
        topology = random_topology(rng)
        shuffled = replace(topology, links=rng.sample(topology.links, len(topology.links)))
        for root in topology.routers:
            for algorithm in ALGORITHMS:
                one, other = (Paths(Graph(each), root, algorithm) for each in (topology, shuffled))
                for destination, *_ in topology.claims.values():
                    assert one.toward(destination) == other.toward(destination)


def test_no_longer_path_crosses_a_drained_router():
    def drain(topology, rng):
        topology.drained = set(rng.sample(sorted(topology.routers), 2))

    refused = 0
    for topology, _, destination, result in cases(25, drain):
        for hop, _, verdict, _ in result["kd"].candidates if result["kd"] else ():
            if verdict in (Verdict.DOWNSTREAM, Verdict.DRAINED):
                routes = nx.all_shortest_paths(
                    with_sink(topology, destination), hop.via, SINK, "weight"
                )
                crossed = {
                    n for route in routes for n in route[: -1 if len(destination) > 1 else -2]
                }
                assert (verdict == Verdict.DRAINED) == bool(crossed & topology.drained)
                refused += verdict == Verdict.DRAINED
    assert refused > 50


def vias(topology, root, claim, algorithm="mdt"):
    choice = Paths(Graph(topology), root, algorithm).toward(claim.destination)
    return {hop.via for hop in valid(choice)}


@pytest.mark.parametrize(
    ("algorithm", "expected"), [("mdt", "db"), ("kd", "dba"), ("exact", "dba")]
)
def test_the_hop_that_mdt_misses(algorithm, expected):
    topology = from_edges("s a 5, s b 3, s d 6, a b 1, b d 4")
    assert vias(topology, "s", topology.claims["d"], algorithm) == set(expected)


def test_routers_between_two_owners_do_not_pick_each_other():
    topology = from_edges("A x 1, x y 1, y B 1")
    anycast = Claim.of({"A": 0, "B": 0})
    assert (vias(topology, "x", anycast), vias(topology, "y", anycast)) == ({"A"}, {"B"})


def test_a_drained_link_carries_no_longer_path():
    topology = from_edges("s d 4, s a 9, a d 1")
    assert vias(topology, "s", topology.claims["d"]) == {"d", "a"}
    topology.links = [link._replace(drained=link.cost == 9) for link in topology.links]
    assert vias(topology, "s", topology.claims["d"]) == {"d"}
