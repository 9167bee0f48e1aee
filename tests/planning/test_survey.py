"""The quick study of all pairs, against the daemon's own code and against networkx."""

import json
import multiprocessing
import random
from collections import Counter
from math import comb

import networkx as nx
import pytest

from mdtd import api
from mdtd.balance import Policy
from mdtd.dtp.memory import with_link_names
from mdtd.planning import study
from mdtd.planning.progress import silent
from mdtd.planning.study import analyze, forwarding, marks, survey
from mdtd.planning.study.ground import OneAreaGround
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from mdtd.topology import Caveats, Claim, Link
from tests.support.cli import mdtd
from tests.support.graphs import SINK, from_edges, random_topology, uncompiled, with_sink


def awkward_topology(seed):
    """With drains, and with routers that may know better."""
    rng = random.Random(seed)
    topology = random_topology(rng)
    routers = sorted(topology.routers)
    for number in range(4):
        metrics = {owner: rng.randint(0, 5) for owner in rng.sample(routers, rng.randint(1, 2))}
        stops = (rng.sample(routers, rng.randint(0, 1)) for _ in range(3))
        caveats = Caveats.of(metrics, *stops, outside=rng.random() < 0.5)
        topology.claims[f"external{number}"] = Claim.of(metrics, caveats=caveats)
    topology.claims["disputed"] = topology.claims[routers[0]].disputed()
    if seed % 2:
        topology.drained = {rng.choice(routers)}
        topology.links = [
            each._replace(drained=each.source in routers and rng.random() < 0.1)
            for each in topology.links
        ]
    return topology


def timeless(result):
    rows = [
        {k: v for k, v in e.items() if "time" not in k and "seconds" not in k}
        for e in result["algorithms"]
    ]
    return result | {"algorithms": rows}


def test_valid_hops_and_backups_are_those_of_the_daemon():
    backups = 0
    for seed in range(150):
        topology = awkward_topology(seed)
        ground = OneAreaGround(topology, 0, silent)
        sheet = ground.sheet
        for number, (router, hops) in enumerate(zip(sheet.routers, sheet.hops, strict=True)):
            table = RoutingTable(sheet.graph, router, "mdt", Policy())
            protection = Protection(table, lambda hop: hop.link, on=True)
            start = sheet.first_hop[number] * len(ground.names)
            for at, (name, *_) in enumerate(ground.names):
                destination = topology.claims[name].destination
                route, backup = table.route(destination), protection.backup(destination)
                own = sheet.hop_marks[start + at * len(hops) :]
                valid = {hop for hop, mark in zip(hops, own, strict=False) if mark & marks.VALID}
                assert valid == {each.hop for each in (route.selection.shares if route else ())}
                assert sheet.backup(router, at) == (backup and backup.hop)
                assert sheet.has(router, at, marks.PROTECTED) == protection.protects(destination)
                assert sheet.has(router, at, marks.REACHED) == bool(route)
                backups += bool(backup)
    assert backups > 1000


def test_a_pair_has_one_path_if_the_loss_of_its_first_link_cuts_it_off():
    for seed in range(60):
        topology = with_link_names(random_topology(random.Random(seed)))
        ground, expected = OneAreaGround(topology, 0, silent), Counter()
        for router in topology.routers:
            table = RoutingTable(ground.sheet.graph, router, "ecmp", Policy())
            for claim in topology.claims.values():
                route = table.route(claim.destination)
                if not (route and route.selection.shares):
                    continue
                lost = router, route.selection.shares[0].hop.link
                links = [each for each in topology.links if (each.source, each.name) != lost]
                graph = with_sink(type(topology)(topology.routers, links=links), claim.destination)
                graph.remove_edges_from([(router, SINK)])  # a dearer offer of its own is no path
                expected[router] += not nx.has_path(graph, router, SINK)
        causes = analyze(topology, only=[])["causes"]
        assert {e["router"]: e["pairs"] for e in causes if e["cause"] == "one-path"} == +expected


def test_without_a_compiler_the_result_is_the_same(monkeypatch):
    cases = [(awkward_topology(seed), seed % 3) for seed in range(12)]
    expected = [timeless(analyze(*each)) for each in cases]
    walks = uncompiled("walks", study)
    monkeypatch.setattr(survey, "Judge", uncompiled("judge", study).Judge)
    monkeypatch.setattr(forwarding, "Walker", walks.Walker)
    monkeypatch.setattr(forwarding, "Totals", walks.Totals)
    assert [timeless(analyze(*each)) for each in cases] == expected


def test_the_number_of_routes_stays_exact_beyond_64_bits():
    side = 12
    grid = api.analyze(nx.grid_2d_graph(side, side))["forwarding"][0]["routes"]
    places = [(x, y) for x in range(side) for y in range(side)]
    gaps = [(abs(x - u), abs(y - v)) for x, y in places for u, v in places if (x, y) != (u, v)]
    assert grid == sum(comb(a + b, a) for a, b in gaps)
    doubled = from_edges(", ".join(f"{at} {at + 1} 1" for at in [*range(70)] * 2))
    routes = analyze(doubled)["forwarding"][0]["routes"]
    assert routes == sum(2 * (71 - hops) * 2**hops for hops in range(1, 71))


def test_links_of_cost_0_that_loop_are_named():
    topology = from_edges("a d 1, b d 1")
    topology.links += [Link("a", "b", 0), Link("b", "a", 0)]
    with pytest.raises(api.InputError, match="the shortest paths to d loop at"):
        analyze(topology)


@pytest.fixture
def large(tmp_path):
    """Large enough to be divided among the cores."""
    rng, path = random.Random(1), tmp_path / "large"
    edges = nx.connected_watts_strogatz_graph(300, 4, 0.2, seed=1).edges
    path.write_text("".join(f"r{a} r{b} {rng.randint(1, 9)}\n" for a, b in edges))
    return path


def test_all_cores_give_the_result_of_one(large):
    options = "analyze", large, "--json", *(f"--only=r{at}" for at in range(0, 300, 2))
    one, every = (mdtd(*options, prefix=each).stdout for each in (["taskset", "1"], []))
    assert timeless(json.loads(one)) == timeless(json.loads(every))


def test_the_api_works_in_a_process_that_may_have_no_children(large):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(api.analyze, [large])["network"]["pairs"] == 300 * 299
