"""The traffic of one seed: a matrix that congests one link, broken into TCP flows.

Demands and loads are fractions of a link's capacity, which is the same on all links.
"""

import random
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

MEGABITS = 20  # of each link
LINK_RATE = MEGABITS * 125_000  # bytes a second
SEGMENT, HEADERS = 1000, 54  # bytes; the headers are Ethernet's, IP's and TCP's

QUIET = 0.3  # the load of the busiest link before any demand is raised
LOADED = 0.1  # the paper congests only links that carry this much already
CONGESTED = 0.76  # the paper's load on the busiest link, with shortest paths
MAX_RISE = 50  # or a single entry could be a pair that exchanges next to nothing
OTHERS = 2 / 3  # the most on any other link, so that there is a single congestion

# The paper's windows and delays hold each flow back. The lab has no delay, so flows are paced.
FLOW_RATE = LINK_RATE // 10
SMALLEST, LARGEST, SHAPE = 20_000, 2_000_000, 2

# Which entries of the matrix are raised together: a row, a column or a single one.
MODELS = (lambda s, _: f"{s} to all", lambda _, t: f"all to {t}", lambda s, t: f"{s} to {t}")


class Congestion(NamedTuple):
    name: str
    link: tuple[str, str]
    demands: dict[tuple[str, str], float]


class Flow(NamedTuple):
    start: float
    source: str
    target: str
    size: int

    def due(self, time):
        """The bytes that it would have sent by then, on an empty network."""
        return min(self.size, max(0, time - self.start) * FLOW_RATE)


def shortest_path_loads(graph, demands):
    paths, loads = dict(nx.all_pairs_dijkstra_path(graph, weight="cost")), Counter()
    for (source, target), amount in demands.items():
        loads.update(dict.fromkeys(pairwise(paths[source][target]), amount))
    return loads


def congestions(graph, model):
    """All of this model that the paper's rules allow, whether or not there is a way around."""
    measured = graph.graph["demands"]
    scale = QUIET / max(shortest_path_loads(graph, measured).values())
    quiet = {pair: scale * amount for pair, amount in measured.items()}
    before = shortest_path_loads(graph, quiet)
    for name in sorted({model(*pair) for pair in quiet}):
        chosen = {pair: amount for pair, amount in quiet.items() if model(*pair) == name}
        share = shortest_path_loads(graph, chosen)
        rise, link = min(((CONGESTED - before[each]) / share[each], each) for each in share)
        others = max(before[each] + rise * share[each] for each in before if each != link)
        if before[link] > LOADED and rise < MAX_RISE and others < OTHERS:
            raised = {pair: (1 + rise) * amount for pair, amount in chosen.items()}
            yield Congestion(name, link, quiet | raised)


def congestion(graph, seed):
    """Seeds take the models in turn, and repeat no congestion until a model has run out."""
    turn, model = divmod(seed, len(MODELS))
    found = list(congestions(graph, MODELS[model]))
    random.Random(model).shuffle(found)
    return found[turn % len(found)]


def flow_size(rng):
    """The paper's power law."""
    return min(LARGEST, round(SMALLEST / (1 - rng.random()) ** SHAPE))


def flows(demands, seconds, seed):
    """Each demand's bytes, as flows that start at random times. Its last flow takes the rest."""
    rng, found = random.Random(seed), []
    for pair, demand in sorted(demands.items()):
        left = round(demand * LINK_RATE * seconds * SEGMENT / (SEGMENT + HEADERS))
        while left >= SMALLEST:
            size = min(left, flow_size(rng))
            found.append(Flow(rng.uniform(0, seconds), *pair, size))
            left -= size
    return sorted(found)
