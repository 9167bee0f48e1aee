"""Probes lost at 1 kHz on a ring of eight with a chord, beside FRR at its fastest timers.

Usage: python -m benchmarks.ring [ROUNDS]
Each link fails in turn, while the probes pass it. Then a cost rises while a router is frozen.
"""

import random
import signal
import statistics
import sys
import time
from functools import partial

from benchmarks.labs import running
from tests.support.labs import RING_WITH_CHORD, eventually, layout_of, same

ROUTERS = "a b c d e f g h"
# For each link, two routers whose shortest path takes it. Most start a hop before it.
PATHS = {"ab": "ac", "bc": "ac", "cd": "bd", "de": "ce", "ef": "df", "fg": "eg", "gh": "fh"}
PATHS |= {"ha": "ga", "ad": "ad"}
SETTLING = 1.5  # seconds

rng = random.Random(1)


def measured(net, ends, fault):
    def during():
        time.sleep(0.1 + rng.random() / 10)
        fault()
        time.sleep(SETTLING)

    before = net.expired_ttls()
    return net.lost(*ends, during), net.expired_ttls() - before


def wait_until_whole(net, hops):
    eventually(lambda: same(all_hops(net), hops))
    time.sleep(SETTLING)


def all_hops(net):
    return {(a, b): net.hops(a, b) for a, b in PATHS.values()}


def freeze_and_raise(net, peer):
    """For the traffic to a, b must turn to c, which must first turn from b to d."""
    name = {"mdtd": "mdtd", "frr": "ospfd"}[peer]
    net.kill("c", signal.SIGSTOP, name)
    net.set_cost("b", "a", 10, 500)
    time.sleep(0.5)
    net.kill("c", signal.SIGCONT, name)


def trials(peer, rounds):
    layout = layout_of(RING_WITH_CHORD, **{peer: ROUTERS})
    for plan in layout.routers.values() if peer == "frr" else ():
        plan.outer = "no zebra nexthop kernel enable"  # as in tests/chaos.py
    with running(layout) as net:
        time.sleep(10)
        hops, cuts, rises = all_hops(net), [], []
        for _ in range(rounds):
            for link, ends in PATHS.items():
                cuts.append(measured(net, ends, partial(net.lab.cut, *link)))
                net.lab.restore(*link)
                wait_until_whole(net, hops)
            for _ in range(3):
                rises.append(measured(net, "ba", partial(freeze_and_raise, net, peer)))
                net.set_cost("b", "a", 500, 10)
                wait_until_whole(net, hops)
    return {"a link fails": cuts, "a cost rises": rises}


def main(rounds=3):
    for peer in ("mdtd", "frr"):
        for title, results in trials(peer, rounds).items():
            lost, expired = zip(*results, strict=True)
            ninetieth = statistics.quantiles(lost, n=10, method="inclusive")[-1]
            print(
                f"{peer:4} {title}, {len(lost)} times: median {statistics.median(lost):.0f}, "
                f"90th percentile {ninetieth:.0f}, worst {max(lost)}; {sum(expired)} TTLs expired",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
