"""Table III of the 2009 paper: the next hops that each algorithm finds, and its time."""

from math import inf
from time import perf_counter
from typing import Any

from mdtd.paths import Algorithm, Graph
from mdtd.planning.study.ground import Ground
from mdtd.planning.study.shares import share
from mdtd.planning.study.survey import ALGORITHMS

TIMED_PAIRS = 40_000  # routers that are timed, times all routers
FEWEST_TIMED = 20


def compare_searches(ground: Ground) -> list[dict[str, Any]]:
    """Over distinct sets of owners."""
    tallies, seconds = ground.sheet.tallies, _mean_seconds(ground)
    rows = []
    for name in ALGORITHMS:
        row: dict[str, Any] = {"algorithm": name}
        for at, kind in enumerate(("candidates", "valid")):
            ours, kd = ([each[key][at] for each in tallies] for key in (name, ALGORITHMS[-1]))
            ratios = [part / whole for part, whole in zip(ours, kd, strict=True) if whole]
            row[f"{kind}_per_pair"] = share(sum(ours), ground.sheet.searched, 1)
            row[f"{kind}_percent_of_kd"] = share(sum(ours), sum(kd))
            row[f"{kind}_mean_percent_of_kd"] = share(sum(ratios), len(ratios))
        row["microseconds_per_router"] = share(seconds[name], bool(tallies), 1_000_000)
        row["time_percent_of_kd"] = share(seconds[name], seconds["kd"])
        rows.append(row)
    return rows


def _mean_seconds(ground: Ground) -> dict[Algorithm, float]:
    """A large network is sampled evenly, from the routers with few hops to those with many."""
    sheet = ground.sheet
    ranked = sorted(sheet.routers, key=lambda router: len(sheet.hops[sheet.number[router]]))
    size = min(len(ranked), max(FEWEST_TIMED, TIMED_PAIRS // max(1, len(ranked))))
    sample = [ranked[(2 * at + 1) * len(ranked) // (2 * size)] for at in range(size)]
    seconds = dict.fromkeys(ALGORITHMS, 0.0)
    for router in sample:
        for graph in ground.graphs_of(router):
            for algorithm in ALGORITHMS:
                seconds[algorithm] += _seconds(graph, router, algorithm) / size
    return seconds


def _seconds(graph: Graph, root: str, algorithm: Algorithm) -> float:
    hops, quickest = graph.hops(root), inf
    for _ in range(3):  # other work may interrupt one
        search, start = graph.search_from(root, hops), perf_counter()
        getattr(search, algorithm)()
        quickest = min(quickest, perf_counter() - start)
    return quickest
