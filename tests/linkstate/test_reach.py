import random
from collections import Counter

import networkx as nx

from mdtd.linkstate.reach import same_reach


def reach(targets, closed):
    graph = nx.DiGraph((a, b) for a, ends in targets.items() if a not in closed for b in ends)
    graph.add_node(0)
    return nx.descendants(graph, 0) | {0}


def test_it_never_misses_a_change_of_reach_and_seldom_doubts_without_cause():
    rng, seen = random.Random(1), Counter()
    for _ in range(3000):
        graph = nx.gnm_random_graph(12, rng.randint(8, 24), seed=rng).to_directed()
        closed = set(rng.sample(range(1, 12), rng.randint(0, 2)))
        old = {node: set(graph[node]) for node in graph}
        for one, other in (rng.sample(range(12), 2) for _ in range(rng.randint(1, 2))):
            for edge in [(one, other), (other, one)][: rng.choice([1, 2, 2, 2])]:
                (graph.remove_edge if graph.has_edge(*edge) else graph.add_edge)(*edge)
        new = {node: set(graph[node]) for node in graph}
        before = {node: ends for node, ends in old.items() if ends != new[node]}
        reached = reach(old, closed)
        seen[reached == reach(new, closed), same_reach(reached, before, new, closed)] += 1
    assert not seen[False, True]
    assert seen[False, False] > 100 and seen[True, True] > 5 * seen[True, False]
