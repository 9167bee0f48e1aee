"""A daemon that knows one small neighbour meets a large network."""

import time
from copy import deepcopy
from functools import partial

from benchmarks.convergence.network import Network
from benchmarks.convergence.report import Result, compare
from benchmarks.convergence.rig import rigged
from benchmarks.convergence.ring import HOLD_DOWN
from benchmarks.convergence.witness import Witness

ROUTERS, PREFIXES = 2000, 50_000
STARTS = 5


def cold(options):
    """Timed from the first database description, which leaves out the wait for a hello."""
    passed = True
    for stubs in options.kinds:
        network = Network.generate(ROUTERS, PREFIXES, stubs)
        title = f"cold: {network}, and one more neighbour with BFD at 3 x 50 ms"
        passed &= compare(title, "s until safe", options.peers, partial(_trial, network, options))
    return passed


def _trial(network, options, peer):
    starts = [_start(network, options, peer) for _ in range(options.events or STARTS)]
    safe, complete, adjacencies, sessions, notes = zip(*sorted(starts), strict=True)
    lost = f"lost {sum(adjacencies)} adjacencies and {sum(sessions)} BFD sessions in all"
    assert not any((*adjacencies, *sessions)), lost
    return Result(list(safe), [*notes[len(notes) // 2], lost], complete)


def _start(network, options, peer):
    with rigged(peer, deepcopy(network), witness=True) as rig:
        witness = Witness(rig)
        if options.pid:
            print(f"    pids: {rig.daemon}")
        time.sleep(HOLD_DOWN)
        injector_cpu, cpu = rig.injector("status")["cpu"], rig.daemon.cpu_seconds()
        _, safe, complete, changes = rig.start(HOLD_DOWN)
        status, (adjacencies, sessions) = rig.injector("status"), witness.losses()
        notes = [
            f"{rig.daemon.megabytes():.0f} MB, at most {rig.daemon.megabytes('VmHWM'):.0f}",
            f"CPU {rig.daemon.cpu_seconds() - cpu:.1f} s, "
            f"and {status['cpu'] - injector_cpu:.1f} s in the injector",
        ]
        if options.verbose:
            print(f"    {changes.routes} route, {changes.nexthops} nexthop messages")
        return safe, complete, adjacencies, sessions, notes
