"""Seeded changes to a network. Each is made as it is drawn, so every peer gets the same ones."""

import random
from itertools import count, cycle, islice
from typing import NamedTuple

import numpy as np

from benchmarks.convergence.network import external_prefix
from mdtd.net.prefix import Prefix

MOST_DOWN = 20
MOST_DRAWS = 10_000
COST_FACTORS = (0.25, 0.5, 1, 2, 4)


class Event(NamedTuple):
    title: str
    routers: tuple[int, ...] = ()  # whose router LSAs change
    externals: tuple[Prefix, ...] = ()


def link_changes(network, seed):
    """Remote links fail, return or change cost. Each moves a first hop, and cuts no router off."""
    rng = random.Random(seed)
    home, costs, original = network.home, network.costs, dict(network.costs)
    down = []
    distances = network.distances(home)

    def draw():
        kind = rng.choice(["fails", "returns", "changes cost"])
        if kind == "returns":
            link = rng.choice(down) if down else None
        else:
            link = _link_in_use(network, distances[0], rng)
        if link is None or (kind == "fails" and len(down) == MOST_DOWN):
            return None
        both = link, link[::-1]
        before = {pair: costs.pop(pair) for pair in both if pair in costs}
        if kind != "fails":
            factor = 1 if kind == "returns" else rng.choice(COST_FACTORS)
            costs.update({pair: max(1, round(original[pair] * factor)) for pair in both})
        after = network.distances(home)
        moved = (network.first_hops(home, after) != network.first_hops(home, distances)).any(axis=0)
        if moved.any() and np.isfinite(after).all():
            return kind, link, after, moved.sum()
        for pair in both:
            costs.pop(pair, None)
        costs.update(before)
        return None

    while True:
        drawn = next(filter(None, (draw() for _ in range(MOST_DRAWS))), None)
        assert drawn, "no link change moves a first hop"
        kind, link, distances, moved = drawn
        if kind == "fails":
            down.append(link)
        elif kind == "returns":
            down.remove(link)
        yield Event(f"link {link[0]}-{link[1]} {kind}, moving {moved} routers", routers=link)


def there_and_back(network, seed, drawn):
    """So many link changes, which are then undone and repeated without end."""
    costs, original, steps = network.costs, dict(network.costs), []
    for event in islice(link_changes(network, seed), drawn):
        pairs = event.routers, event.routers[::-1]
        before, after = ({pair: each.get(pair) for pair in pairs} for each in (original, costs))
        original |= after
        steps.append((event, before, after))
        yield event
    back = [(event, before) for event, before, _ in reversed(steps)]
    for event, new in cycle([*back, *((event, after) for event, _, after in steps)]):
        for pair, cost in new.items():
            costs.pop(pair, None)
            costs.update({pair: cost} if cost else {})
        yield event


def _link_in_use(network, distance, rng):
    """A remote link on the way to a random router, so that busy links are drawn more often."""
    router, path = rng.randrange(network.size), []
    while router != network.home:
        previous = next(
            each
            for each in network.neighbors[router]
            if distance[each] + network.costs.get((each, router), np.inf) == distance[router]
        )
        path.append((previous, router))
        router = previous
    return rng.choice(path[:-1]) if len(path) > 1 else None


def added_prefixes(network, seed):
    rng = random.Random(seed)
    owners = [router for router in range(network.size) if router != network.home]
    for prefix in map(external_prefix, count(len(network.externals))):
        network.externals[prefix] = owner = rng.choice(owners)
        yield Event(f"router {owner} adds {prefix}", externals=(prefix,))
