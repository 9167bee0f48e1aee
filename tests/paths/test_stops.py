"""The objections to longer hops, against an oracle that lists every shortest path."""

import random
from collections import Counter

import networkx as nx
import pytest

from mdtd.paths import Graph, Paths, Verdict, graph, stops
from mdtd.topology import Caveats, qualified
from tests.support.graphs import SINK, random_topology, uncompiled, with_sink


def first_stops(network, start, stop_set):
    """Each with whether some shortest path ends there."""
    if start not in network or not nx.has_path(network, start, SINK):
        return set()
    paths = list(nx.all_shortest_paths(network, start, SINK, weight="weight"))
    ends = {path[-2] for path in paths}
    firsts = (next(node for node in path if node in stop_set) for path in paths)
    return {(node, node in ends) for node in firsts}


@pytest.mark.parametrize("module", [stops, uncompiled("stops")], ids=["built", "plain"])
@pytest.mark.parametrize("algorithm", ["mdt", "kd"])
def test_a_hop_is_refused_if_it_meets_a_stop_that_our_shortest_paths_do_not(
    module, algorithm, monkeypatch
):
    monkeypatch.setattr(graph, "stops", module)
    seen = Counter()
    for seed in range(2000):
        rng = random.Random(seed)
        topology = random_topology(rng)
        root, *others = rng.sample(sorted(topology.routers), len(topology.routers))
        owners = others[: rng.randint(1, 2)]
        owners += [each for each in sorted(topology.lans) if rng.random() < 0.3]
        destination = tuple(sorted((each, rng.randint(0, 3)) for each in owners))
        named = others[2 : 2 + rng.randint(0, 3)]
        caveats = Caveats(tuple(named[:1]), tuple(named[1:]), outside=rng.random() < 0.5)
        stop_set, network = {*named, *dict(destination)}, with_sink(topology, destination)
        trusted = {node for node, _ in first_stops(network, root, stop_set)}
        network.remove_node(root)
        choice = Paths(Graph(topology), root, algorithm).toward(qualified(destination, caveats))
        for each in choice.candidates if choice else ():
            offenders = {
                node
                for node, ends in first_stops(network, each.hop.via, stop_set)
                if node not in trusted and (caveats.outside or not ends)
            }
            if each.verdict in (Verdict.BEST, Verdict.NO_PATH) or not each.hop.direct:
                continue
            assert bool(each.objection) == bool(offenders), seed
            assert not offenders or each.objection.router in offenders, seed
            assert not offenders or each.verdict != Verdict.DOWNSTREAM, seed
            seen[each.objection and each.objection.verdict] += 1
    assert len(seen) == 4 and min(seen.values()) >= 5, seen
