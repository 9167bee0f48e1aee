"""Running a trial for each peer in turn, and printing the figures side by side."""

import statistics
from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from benchmarks.convergence.peers import RATIOS
from mdtd.base.errors import MdtdError


class Result(NamedTuple):
    samples: list[float]
    notes: list[str]
    complete: Sequence[float] = ()  # if the samples are the times until it is safe


def percentiles(samples):
    """The median, the 90th percentile by nearest rank, and the worst."""
    ordered = sorted(samples)
    return statistics.median(ordered), ordered[ceil(0.9 * len(ordered)) - 1], ordered[-1]


def compare(title, unit, peers, trial):
    """False if a peer's trial failed. The others still run."""
    print(f"\n{title}\n  {unit:24}{'median':>10}{'90%':>10}{'worst':>10}")
    results = {}
    for peer in peers:
        try:
            results[peer] = result = trial(peer)
        except (MdtdError, AssertionError) as error:
            print(f"  {peer:24}FAILED: {error}")
            continue
        print_row(peer, percentiles(result.samples), result.notes)
        if result.complete:
            print_row("  complete", percentiles(result.complete))
    for one, other in (each for each in RATIOS if set(each) <= results.keys()):
        ours, theirs = results[one], results[other]
        print_row(f"{one} / {other}", ratios(ours.samples, theirs.samples))
        if ours.complete:
            print_row("  complete", ratios(ours.complete, theirs.complete))
    return len(results) == len(peers)


def ratios(ours, theirs):
    pairs = zip(percentiles(ours), percentiles(theirs), strict=True)
    return [one / other if other else None for one, other in pairs]


def print_row(name, figures, notes=()):
    cells = "".join(f"{'-':>10}" if each is None else f"{each:10.2f}" for each in figures)
    print(f"  {name:24}{cells}   {'; '.join(notes)}".rstrip())
