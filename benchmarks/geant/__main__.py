"""Runs each contender on each seed's traffic, and keeps the figures in results.csv.

Usage: python -m benchmarks.geant [SEED ...], or `make evaluation-live`.
"""

import sys

from benchmarks.geant import results
from benchmarks.geant.maps import geant
from benchmarks.geant.network import CONTENDERS, SHORTEST, network
from benchmarks.geant.run import run
from benchmarks.geant.traffic import congestion

SEEDS = range(9)
MIN_DELIVERED = 90  # percent
MAX_CORES = 0.75
MAX_LATE_MS = 30  # about the time that a full queue takes to drain
TRIES = 3


def valid_run(routers, contender, seed):
    """A run on a busy processor says nothing about its contender, and so is repeated."""
    for _ in range(TRIES):
        figures = run(routers, contender, congestion(routers.graph, seed), seed)
        print(*(f"{key}={value}" for key, value in figures.items()), flush=True)
        if figures["lab_cores"] < MAX_CORES and figures["late_ms"] < MAX_LATE_MS:
            break
    else:
        sys.exit("the processor is too busy for this experiment")
    assert figures["delivered_percent"] > MIN_DELIVERED, "the traffic did not arrive"
    if contender == SHORTEST:
        assert figures["drops_on_congested_link"], "shortest paths lost nothing"
    return figures


def main(seeds):
    with network(geant()) as routers:
        for seed in seeds:
            results.store([valid_run(routers, each, seed) for each in CONTENDERS])


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or SEEDS)
