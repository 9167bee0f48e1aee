"""`mdtd tune` on seven maps: its changes, its time, and `adaptive` over the any-path bound.

Usage: python -m benchmarks.tuning REPETITA_FOLDER [given] [other] [partial] [MAP ...]

Every peak is taken anew with `--set-cost` and the simulator, and not from what `tune` reports.
"""

import gc
import random
import statistics
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from time import perf_counter

from benchmarks.balancing import MAPS, header, read, row
from mdtd.planning.flows import bounds, traffic
from mdtd.planning.flows.comparison import run
from mdtd.planning.flows.simulation import Conditions
from mdtd.planning.tuning import tune
from mdtd.planning.whatif import change

BOUND = 0.9  # as with REPETITA's own demands
DRAWS = 20
SEEDS = range(1, 4)


def gravity(topology, rng):
    """Drawn again while there is little to gain, as when a router's only link is the bottleneck."""
    width = Counter()
    for link in topology.links:
        width[link.source] += link.capacity
    for _ in range(DRAWS):
        sent, received = (
            {e: width[e] * rng.uniform(0.2, 1.8) for e in sorted(width)} for _ in "ab"
        )
        matrix = {(a, b): sent[a] * received[b] for a in sent for b in received if a != b}
        fluid, _ = traffic.offer(topology, matrix)
        if bounds.over_valid_hops(fluid) > 1.1 * bounds.over_any_path(fluid):
            break
    return matrix


def shifted(matrix, rng):
    """Each router sends and receives up to 30% more or less, and so does each pair."""
    routers = sorted({name for pair in matrix for name in pair})
    sent, received = ({name: rng.uniform(0.7, 1.3) for name in routers} for _ in range(2))
    return {
        (a, b): e * sent[a] * received[b] * rng.uniform(0.7, 1.3) for (a, b), e in matrix.items()
    }


def scaled(topology, matrix):
    scale = BOUND / bounds.over_any_path(traffic.offer(topology, matrix)[0])
    return {pair: amount * scale for pair, amount in matrix.items()}


def excess(topology, matrix, changes, only=None):
    """In percent."""
    costs = [f"{each['source']},{each['target']}={each['cost']}" for each in changes]
    fluid, _ = traffic.offer(change(topology, set_costs=costs), matrix, 0, only)
    peak = run(fluid, "adaptive", Conditions())["max_utilization"]
    return 100 * (peak / bounds.over_any_path(fluid) - 1)


def timed(topology, matrix, only=None):
    start = perf_counter()
    return tune(topology, [matrix], only=only), perf_counter() - start


@cache
def for_given(name):
    return timed(*read(Path(sys.argv[1]), name))


def spread(values):
    return f"{statistics.median(values):.1f}", f"{max(values):.1f}"


def given(maps):
    """The last columns are for shifted demands, which `tune` has not seen."""
    header(
        "Map", "Routers", "Changes", "Seconds", "Before", "After", "Idle delay", "Shifted", "Worst"
    )
    for name, (topology, matrix) in maps.items():
        result, seconds = for_given(name)
        changes = result["changes"]
        before, after = (f"{excess(topology, matrix, each):.1f}" for each in ([], changes))
        delay = 100 * (result["after"]["idle_delay"] / result["before"]["idle_delay"] - 1)
        others = (scaled(topology, shifted(matrix, random.Random(seed))) for seed in range(1, 6))
        unseen = spread([excess(topology, each, changes) for each in others])
        size = len(topology.routers)
        row(name, size, len(changes), f"{seconds:.0f}", before, after, f"{delay:+.1f}", *unseen)


def other(maps):
    """Unrelated demands. The last columns are for the changes that suit the given ones."""
    header(
        "Map",
        "Most changes",
        "Most seconds",
        "Before",
        "Worst",
        "After",
        "Worst",
        "Unsuited",
        "Worst",
    )
    for name, (topology, _) in maps.items():
        matrices = [scaled(topology, gravity(topology, random.Random(seed))) for seed in SEEDS]
        results, seconds = zip(*(timed(topology, each) for each in matrices), strict=True)
        own = [each["changes"] for each in results]
        unsuited = for_given(name)[0]["changes"]
        cells = []
        for changes in ([[]] * len(own), own, [unsuited] * len(own)):
            pairs = zip(matrices, changes, strict=True)
            cells += spread([excess(topology, *each) for each in pairs])
        row(name, max(map(len, own)), f"{max(seconds):.0f}", *cells)


def partial(maps):
    """With mdtd on half of the routers, chosen at random."""
    header("Map", "Changes", "Seconds", "Before", "After")
    for name, (topology, matrix) in maps.items():
        only = set(random.Random(1).sample(sorted(topology.routers), len(topology.routers) // 2))
        result, seconds = timed(topology, matrix, only)
        peaks = (f"{excess(topology, matrix, each, only):.1f}" for each in ([], result["changes"]))
        row(name, len(result["changes"]), f"{seconds:.0f}", *peaks)


if __name__ == "__main__":
    gc.set_threshold(100_000)
    folder, words = Path(sys.argv[1]), sys.argv[2:]
    chosen = {name: read(folder, name) for name in [e for e in MAPS if e in words] or MAPS}
    tables = [given, other, partial]
    for table in [each for each in tables if each.__name__ in words] or tables:
        table(chosen)
