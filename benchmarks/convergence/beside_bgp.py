"""mdtd beside a full table with steady churn, against mdtd beside an empty one."""

import random
import time
from collections import defaultdict
from contextlib import ExitStack
from copy import deepcopy

from benchmarks.convergence import remote
from benchmarks.convergence.changes import seeded
from benchmarks.convergence.churner import SUBNET, UPLINK
from benchmarks.convergence.events import link_changes
from benchmarks.convergence.network import Network
from benchmarks.convergence.report import percentiles, print_row, ratios
from benchmarks.convergence.rig import NODE, rigged
from benchmarks.convergence.witness import Witness
from tests.support.labs import eventually

CHANGES_PER_SECOND = 1000


def bgp(options):
    """Both daemons run all along and take each event in turn, so they meet the same noise."""
    network = Network.read(options.map) if options.map.exists() else Network.generate(300)
    print(f"\nbgp: a link changes ({network}), beside {options.foreign:,} routes of BGP")
    with ExitStack() as stack:
        rigs = [stack.enter_context(rigged("mdtd", deepcopy(network), witness=True)) for _ in "ef"]
        empty, full = rigs
        witnesses = [Witness(each) for each in rigs]
        for rig in rigs:
            rig.start(options.quiet)
        churner = _fill(stack, full, options.foreign)
        if options.pid:
            print(f"    pids: {full.daemon}")
        start, cpu, changes = time.monotonic(), full.daemon.cpu_seconds(), churner("count")
        safe, complete = _time_in_turn(rigs, options)
        elapsed = time.monotonic() - start
        print(
            f"  {(churner('count') - changes) / elapsed:.0f} changes a second, and the daemon "
            f"takes {(full.daemon.cpu_seconds() - cpu) / elapsed:.1%} of a core"
        )
        print(f"  {'ms until safe':24}{'median':>10}{'90%':>10}{'worst':>10}")
        for name, rig, witness in zip(("empty", "full"), rigs, witnesses, strict=True):
            notes = [
                rig.net.show(NODE, "status")["route_form"],
                f"{rig.daemon.megabytes():.0f} MB, at most {rig.daemon.megabytes('VmHWM'):.0f}",
                "lost {} adjacencies and {} BFD sessions".format(*witness.losses()),
            ]
            print_row(name, percentiles(safe[rig]), notes)
            print_row("  complete", percentiles(complete[rig]))
        print_row("full / empty", ratios(safe[full], safe[empty]))
        print_row("  complete", ratios(complete[full], complete[empty]))
        return not any(any(each.losses()) for each in witnesses)


def _fill(stack, rig, count):
    """As fast as the kernel takes them, while the adjacencies are up."""
    rig.net.ip(
        NODE,
        f"link add {UPLINK} up type veth peer name {UPLINK}-far",
        f"link set {UPLINK}-far up",
        f"address add {SUBNET}.1/24 dev {UPLINK}",
    )
    churner = stack.enter_context(remote.started(rig.net.lab, NODE, f"{__package__}.churner"))
    start = time.monotonic()
    churner("load", count, CHANGES_PER_SECOND)
    loaded = time.monotonic()

    def caught_up():
        status = rig.net.show(NODE, "status")
        assert status["foreign_routes"] > 0.99 * count and status["route_form"] == "classic"

    eventually(caught_up, 300)
    print(
        f"  loaded in {loaded - start:.1f} s, and all known {time.monotonic() - loaded:.1f} s later"
    )
    rig.rest()
    return churner


def _time_in_turn(rigs, options):
    rng, safe, complete = random.Random(options.seed), defaultdict(list), defaultdict(list)
    for event, *_ in zip(*(seeded(link_changes, e.network, options) for e in rigs), strict=True):
        for rig in rng.sample(rigs, len(rigs)):
            timing = rig.measure(event, options.quiet / 2)
            safe[rig].append(1000 * timing.safe)
            complete[rig].append(1000 * timing.complete)
        if options.verbose:
            print_row(f"  {event.title:50}", [safe[rig][-1] for rig in rigs])
    return safe, complete
