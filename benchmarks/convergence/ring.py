"""Traffic lost when a remote link fails on a ring of four real routers."""

import random
import time

from benchmarks.convergence.peers import layout_for
from benchmarks.convergence.processes import Daemon
from benchmarks.convergence.report import Result, compare
from benchmarks.labs import running
from tests.support.labs import eventually, same

# From s to d by way of a, which has no loop-free alternate, and so needs a detour.
RING = "s a 10, a d 10, s b 15, b d 25"
EVENTS = 7
HOLD_DOWN = 6  # seconds, longer than MinLSInterval and any back-off


def ring(options):
    count = options.events or EVENTS
    title = f"ring: a remote link fails, with probes at 1 kHz ({count} events)"
    return compare(title, "probes lost", options.peers, lambda peer: _trial(peer, count, options))


def _trial(peer, count, options):
    rng = random.Random(options.seed)
    with running(layout_for(peer, RING, "s a b d")) as net:

        def wait_for_route(via):
            eventually(lambda: same(set(net.hops("s", "d")), {net.address(via, "s")}))

        def fail():
            time.sleep(0.2 + rng.random())  # BIRD works on a one-second tick
            net.lab.cut("a", "d")
            time.sleep(1)  # before the polling, which would compete for the CPU
            wait_for_route("b")
            time.sleep(0.5)

        if options.pid:
            print(f"    pids: {Daemon(net.lab, 's')}")
        losses = []
        for _ in range(count):
            wait_for_route("a")
            time.sleep(HOLD_DOWN)
            losses.append(net.lost("s", "d", fail))
            net.lab.restore("a", "d")
            if options.verbose:
                print(f"    link a-d fails: {losses[-1]} lost")
        return Result(losses, [])
