"""Backups against the inequalities of RFC 5286, and what a failure does before anyone reacts."""

import random

import networkx as nx
import pytest

from mdtd.balance import Policy
from mdtd.paths import Graph
from mdtd.planning.readers import read_topology
from mdtd.rib.decisions import Decider
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from tests.support.graphs import SINK, from_edges, random_topology, with_sink
from tests.support.shared import data_file


def protect(graph, root, policy=None):
    table = RoutingTable(graph, root, "mdt", policy or Policy())
    return table, Protection(table, lambda hop: hop.link, on=True)


def decide(table, protection):
    decider = Decider()
    decider.update(protection, table.routes, table.routes)
    return decider.decisions


def test_the_backup_is_the_best_alternate_by_networkx():
    seen = set()
    for seed in range(80):
        topology = random_topology(random.Random(seed))
        graph = Graph(topology)
        lan_of = {link.name: link.target for link in topology.links if link.target in topology.lans}
        routers = [
            protect(graph, r, Policy(["ecmp", "weighted"][seed % 2])) for r in topology.routers
        ]
        for destination, *_ in topology.claims.values():
            cost = dict(nx.all_pairs_dijkstra_path_length(with_sink(topology, destination)))

            def avoids(hop, node, cost=cost):
                return cost[hop.via][SINK] < cost[hop.via].get(node, 1e9) + cost[node][SINK]

            for table, protection in routers:
                route = table.routes.get(destination)
                active = [share.hop for share in route.selection.shares] if route else []
                if len({hop.link for hop in active}) != 1:
                    assert not protection.backup(destination)
                    continue
                own, lan = cost[table.root][SINK], lan_of.get(active[0].link)
                merits = {
                    hop: (cost[hop.via][SINK] < own, all(avoids(hop, each.via) for each in active))
                    for hop in table.paths.hops
                    if hop.link != active[0].link and avoids(hop, table.root)
                    if not lan or avoids(hop, lan) or cost[hop.via][SINK] <= own
                }
                backup = protection.backup(destination)
                assert bool(backup) == bool(merits)
                if backup:
                    merit = backup.position == "downstream", backup.node_protecting
                    assert merit == merits[backup.hop] == max(merits.values())
                    seen.add((backup.position, backup.node_protecting))
    assert len(seen) == 6


def test_a_router_guards_against_every_neighbor_that_falls_back_on_it():
    guarded = 0
    for seed in range(80):
        rng = random.Random(seed)
        topology = random_topology(rng)
        graph = Graph(topology)
        policies = [Policy(), Policy(), Policy("ecmp"), Policy(max_hops=1)]
        routers = {
            root: protect(graph, root, rng.choice(policies)) for root in sorted(topology.routers)
        }
        decisions = {root: decide(*each) for root, each in routers.items()}
        for root, decided in decisions.items():
            for destination, decision in decided.items():
                theirs = decision.backup and decisions[decision.backup.via][destination]
                if theirs and any(hop.via == root for hop, _ in theirs.weights):
                    assert root in theirs.guarded
                    guarded += 1
    assert guarded > 100


def test_no_backup_takes_a_link_that_its_far_end_has_costed_out():
    topology = from_edges("s d 1, s n 1, n d 1")
    assert protect(Graph(topology), "s")[1].backup((("d", 0),))
    topology.links = [link._replace(drained=link[:2] == ("n", "s")) for link in topology.links]
    assert not protect(Graph(topology), "s")[1].backup((("d", 0),))


def test_a_ring_of_four_has_no_alternate_toward_a_neighbor():
    _, protection = protect(Graph(from_edges("s a 1, a d 1, d b 1, b s 1")), "s")
    assert [each for each in "sadb" if protection.protects(((each, 0),))] == ["d"]


@pytest.mark.parametrize(("name", "share"), [("rf3967", 75.5), ("rf1755", 71.9), ("rf1221", 42.5)])
def test_protected_pairs_on_the_rocketfuel_maps(name, share):
    graph = Graph(read_topology(data_file(f"repetita/{name}.graph")))
    size = len(graph.names)
    decisions = (decide(*protect(graph, root)).values() for root in graph.names)
    protected = sum(each.spread or bool(each.backup) for one in decisions for each in one)
    assert 100 * protected / (size * (size - 1)) == pytest.approx(share, abs=0.05)
