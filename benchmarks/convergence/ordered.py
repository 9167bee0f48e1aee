"""A link fails in a network of real routers that all run the same daemon."""

import random
import statistics
import time
from contextlib import ExitStack
from functools import partial

from benchmarks.convergence import oracle, remote
from benchmarks.convergence.network import Network
from benchmarks.convergence.peers import UNORDERED, layout_for
from benchmarks.convergence.processes import Daemon
from benchmarks.convergence.report import Result, compare
from benchmarks.convergence.rig import taken
from benchmarks.convergence.ring import HOLD_DOWN
from benchmarks.labs import running
from tests.support.labs import eventually

EVENTS = 10
NO_WAIT = "[multipath]\nmax_wait_ms = 0"
SETTLING = 2  # seconds, which include the detours


def ordered(options):
    """Timed from the loss of carrier, until every main table is safe for all loopbacks."""
    network = Network.generate(options.routers)
    links = [
        link
        for seed in range(options.seed, options.seed + options.seeds)
        for link in random.Random(seed).choices(sorted(network.subnets), k=options.events or EVENTS)
    ]
    peers = [*options.peers, *[UNORDERED] * ("mdtd" in options.peers)]
    title = f"ordered: a link fails among {network.size} real routers ({len(links)} events)"
    return compare(title, "ms until safe", peers, partial(_trial, network, links, options))


def _name(router):
    return f"r{router}"


def _layout(network, peer):
    edges = ", ".join(f"{_name(a)} {_name(b)} {network.costs[a, b]}" for a, b in network.subnets)
    nodes = " ".join(map(_name, range(network.size)))
    layout = layout_for("mdtd" if peer == UNORDERED else peer, edges, nodes)
    for plan in layout.routers.values():
        if peer == UNORDERED:
            plan.extra = NO_WAIT
        elif plan.software == "frr":
            plan.outer = "no zebra nexthop kernel enable"  # as in tests/chaos.py
    return layout


def _trial(network, links, options, peer):
    with running(_layout(network, peer)) as net, ExitStack() as stack:
        watches = [_Watch(stack, net, network, each) for each in range(network.size)]
        daemons = [Daemon(net.lab, node) for node in net.layout.routers]
        safe, complete, cpu = [], [], []
        for link in links:
            time.sleep(HOLD_DOWN)
            for each in watches:
                eventually(each.catch_up)
            costs = {pair: network.costs.pop(pair) for pair in (link, link[::-1])}
            try:
                before = sum(each.cpu_seconds() for each in daemons)
                net.lab.cut(*map(_name, link))
                time.sleep(SETTLING)
                cpu.append(1000 * (sum(each.cpu_seconds() for each in daemons) - before))
                times, changes = zip(*(each.catch_up() for each in watches), strict=True)
            finally:
                network.costs |= costs
            net.lab.restore(*map(_name, link))
            start = min(each.carrier_lost for each in changes if each.carrier_lost)
            safe.append(1000 * max(max(times) - start, 0))
            complete.append(1000 * (max(each.last for each in changes) - start))
            if options.verbose:
                print(f"    link {link} fails: {safe[-1]:9.2f} ms, complete {complete[-1]:9.2f} ms")
        _check_adjacencies(net, links)
        return Result(safe, [f"all routers take {statistics.median(cpu):.0f} ms of CPU"], complete)


def _check_adjacencies(net, links):
    """Of mdtd, whose log tells of them. Each end of a cut link has lost one."""
    logs = [net.lab.log(node) for node in net.mdtds]
    lost = sum(each.count("old=Full") + each.count("old=Up") for each in logs)
    assert not logs or lost == 2 * len(links), f"{lost} adjacencies went with {len(links)} links"


class _Watch:
    """Of one router's kernel."""

    def __init__(self, stack, net, network, router):
        self._net, self._network, self._router = net, network, router
        started = remote.started(net.lab, _name(router), f"{__package__}.listener")
        self._listener, self._forwarding = stack.enter_context(started), {}
        self._listener("follow", net.family.name)

    def catch_up(self):
        """When it became safe, and the changes since the last call. It fails if it is not safe."""
        net, network, own = self._net, self._network, _name(self._router)
        hops = oracle.judge(network, self._router, lambda each: net.address(_name(each), own))
        expected = {net.prefix(_name(each)): hops({each: 0}) for each in range(network.size)}
        changes = taken(self._listener)
        history = [  # without the rows, since those of detours lead uphill by design
            (moment, prefix, ways and ways._replace(rows=frozenset()))
            for moment, prefix, ways in changes.history
            if prefix in expected
        ]
        return oracle.safe_from(self._forwarding, history, expected), changes
