"""Running a trial for each peer in turn, and printing the figures side by side."""

import statistics
from math import ceil
from typing import NamedTuple

from benchmarks.convergence.peers import RATIOS
from mdtd.base.errors import MdtdError


class Result(NamedTuple):
    samples: list[float]
    notes: list[str]


def percentiles(samples):
    """The median, the 90th percentile by nearest rank, and the worst."""
    ordered = sorted(samples)
    return statistics.median(ordered), ordered[ceil(0.9 * len(ordered)) - 1], ordered[-1]


def compare(title, unit, peers, trial):
    """False if a peer's trial failed. The others still run."""
    print(f"\n{title}\n  {unit:22}{'median':>10}{'90%':>10}{'worst':>10}")
    figures = {}
    for peer in peers:
        try:
            result = trial(peer)
        except (MdtdError, AssertionError) as error:
            print(f"  {peer:22}FAILED: {error}")
            continue
        figures[peer] = percentiles(result.samples)
        row = "".join(f"{each:10.2f}" for each in figures[peer])
        print(f"  {peer:22}{row}   {'; '.join(result.notes)}".rstrip())
    for one, other in (each for each in RATIOS if set(each) <= figures.keys()):
        pairs = zip(figures[one], figures[other], strict=True)
        row = "".join(
            f"{ours / theirs:10.2f}" if theirs else f"{'-':>10}" for ours, theirs in pairs
        )
        print(f"  {f'{one} / {other}':22}{row}")
    return len(figures) == len(peers)
