"""Runs each contender on each seed's traffic, and keeps the figures in results.csv.

Usage: python -m benchmarks.geant [SEED ...], or `make evaluation-live`.
"""

import sys

from benchmarks.geant import results
from benchmarks.geant.maps import geant
from benchmarks.geant.network import CONTENDERS, SHORTEST, network
from benchmarks.geant.run import run
from benchmarks.geant.traffic import congestion

SEEDS = range(12)
MIN_DELIVERED = 90  # percent
MAX_CORES = 0.75
MAX_LATE_MS = 30  # about the time that a full queue takes to drain


def check(figures, contender):
    """A run that fails here says nothing about its contender."""
    assert figures["delivered_percent"] > MIN_DELIVERED, "the traffic did not arrive"
    assert figures["lab_cores"] < MAX_CORES, "the lab needs too much of the processor"
    assert figures["late_ms"] < MAX_LATE_MS, "the lab had to wait for the processor"
    if contender == SHORTEST:
        assert figures["drops_on_congested_link"], "shortest paths lost nothing"


def main(seeds):
    graph = geant()
    with network(graph) as routers:
        for seed in seeds:
            runs = []
            for contender in CONTENDERS:
                runs.append(run(routers, contender, congestion(graph, seed), seed))
                print(*(f"{key}={value}" for key, value in runs[-1].items()), flush=True)
                check(runs[-1], contender)
            results.store(runs)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or SEEDS)
