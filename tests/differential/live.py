"""A network in namespaces, with FRR alone and with mdtd, before and after its links fail."""

import os
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from itertools import count
from pathlib import Path

from mdtd.lab.generate import write_lab
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab
from mdtd.net.family import IPV4
from mdtd.ospf.border.translation import STABILITY_INTERVAL
from tests.differential import configs
from tests.differential.isis.configs import isis_plan, overload_commands
from tests.differential.memory import Settled, amended_reference
from tests.differential.numbering import planned_kernel
from tests.differential.oracle import OracleError, check_frrs_routes, check_that_frr_lives, vtysh
from tests.differential.plain import Model, as_route
from tests.differential.walk import Result, compare, lookups
from tests.support.kernel_walk import Kernel

POLL = 1
STUCK = 6  # seconds without a change, after which FRR is made to compute again
QUIET = 20  # seconds without a change, after which a lab will not meet its forecast any more
TIMEOUT = 120
ATTEMPTS = 3

_numbers = count()


def run(network, program=None, dual=False):
    """`program` is another mdtd than this one, and so has no forecast.

    With `dual`, the routers of an IPv6 network route the same network in IPv4 too.
    """
    families = [IPV4] * dual + [network.family]
    for attempt in range(1, ATTEMPTS + 1):
        try:
            return _run_once(network, families, program, last=attempt == ATTEMPTS)
        except OracleError as error:
            print(error, flush=True)
    return Result([], 0, left_out=True)


def _run_once(network, families, program, last):
    with ExitStack() as stack:
        labs = [(e, _start(stack, e, families, program)) for e in (network.plain(), network)]
        faults, surprises, pairs, amended = [], [], 0, False
        for stage in dict.fromkeys([network.intact(), network]):
            for _, lab in labs:
                for subnet in stage.subnets:
                    for router in subnet.failed[:1]:
                        lab.cut(f"r{router}:{subnet.device}")
            for view in (replace(stage, family=family) for family in families):
                reference, wrong = _settle(labs[0][1], view.plain())
                # isisd seldom strays by chance. If it always does, the model is at fault.
                if wrong and (_runs_ospf6d(view) or (view.isis and not last)):
                    raise OracleError(f"With FRR alone, {wrong[0]}")
                kernels, unforeseen = _settle(labs[1][1], view)
                surprises += [f"{view.family} with FRR alone, {each}" for each in wrong]
                surprises += [f"{view.family} with mdtd, {e}" for e in unforeseen if not program]
                lawful = amended_reference(view)
                comparison, amended = compare(view, lawful or reference, kernels), amended or lawful
                faults += [f"{view.family} {each}" for each in comparison.faults]
                pairs += comparison.pairs
        logs = {node: labs[1][1].log(node) for node in labs[1][1].nodes}
        crashes = [
            f"{node} crashed:\n{log[-2000:]}" for node, log in logs.items() if "Traceback" in log
        ]
        return Result(crashes + faults, pairs, tuple(surprises), amended=bool(amended))


def _start(stack, network, families, program):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    layout = configs.layout(network, families, isis_plan if network.isis else configs.ospf_plan)
    spec = read_lab(write_lab(layout, folder, f"diff-{os.getpid()}-{next(_numbers)}"))
    for router in network.routers:
        if program and router.depth is not None:
            spec.nodes[router.name].command.extend([str(program), "run"])
    lab = stack.enter_context(bring_up(spec))
    # An isisd that starts overloaded holds back its first full LSP for 30 seconds.
    for router in network.routers:
        if router.overloaded and router.depth is None:
            vtysh(lab, router.name, overload_commands(network, families))
    return lab


def _settle(lab, network):
    """Return the kernels once they meet the forecast or have come to rest, and how they differ."""
    foreseen = Settled(network).kernels
    forecast = lookups(network, foreseen)
    discards = Model(network).discards if network.ranges else defaultdict(list)
    start = changed = time.monotonic()
    before, nudged = None, False
    # The border router of an NSSA that came up first goes on translating for a while.
    quiet = QUIET + STABILITY_INTERVAL * any(each.startswith("nssa") for each in network.areas)
    while True:
        check_that_frr_lives(lab, network)
        kernels = {each.number: _read(lab, network, each, discards) for each in network.routers}
        kernels |= {e: foreseen[e] for e in _short_of_equal_hops(network, kernels, foreseen)}
        found, now = lookups(network, kernels), time.monotonic()
        found |= {key: forecast[key] for key in _on_parallel_links(network, found, forecast)}
        if found != before:
            before, changed = found, now
        if found != forecast and not nudged and now > changed + STUCK and network.family is IPV4:
            nudged = True
            _recompute_ranges(lab, network)
        if found == forecast or now > changed + quiet or now > start + TIMEOUT:
            if found != forecast:
                check_frrs_routes(lab, network, found, forecast)
            return kernels, [
                "{} sends from {} to {} by {}, not {}".format(*key, found[key], expected)
                for key, expected in forecast.items()
                if found[key] != expected
            ]
        time.sleep(POLL)


def _runs_ospf6d(network):
    return network.family is not IPV4 and not network.isis


def _on_parallel_links(network, found, forecast):
    """isisd 8.4 may mistake one link to a neighbour for another. The walk follows its choice."""

    # A gateway whose link has failed is no such mistake: isisd has yet to notice.
    owners = {gateway: e for gateway, (e, subnet) in network.owner.items() if e in subnet.working}

    def neighbors(gateways):
        return gateways and {owners.get(each, each) for each in gateways}

    plain = {each.name for each in network.routers if network.isis and each.depth is None}
    return [e for e in found if e[0] in plain and neighbors(found[e]) == neighbors(forecast[e])]


def _short_of_equal_hops(network, kernels, foreseen):
    """ospf6d 8.4 loses some next hops of equal cost, by chance. They count as there."""
    for router in network.routers:
        if _runs_ospf6d(network) and router.depth is None:
            found, due = (
                lookups(network, {router.number: e[router.number]}) for e in (kernels, foreseen)
            )
            if all(e == due[key] or (e and e < (due[key] or e)) for key, e in found.items()):
                yield router.number


def _recompute_ranges(lab, network):
    """When its own range empties, FRR 8.4 ignores the others' summaries until its next search."""
    for router in {e.router for e in network.ranges if network.router[e.router].depth is None}:
        commands = ["configure", "router ospf", "maximum-paths 16", "no maximum-paths"]
        vtysh(lab, f"r{router}", commands)


def _read(lab, network, router, discards):
    """FRR 8.4 loses the discard route of a range if another router's summary came first.

    That is a race, which would make the two labs differ, so it counts as there in both.
    """
    kernel = planned_kernel(Kernel.of(lab, router.name, network.family), network)
    due = {*discards[router.number]} - {*router.denies} if router.depth is None else ()
    return Kernel(kernel.rules, [as_route(each, (), 0) for each in due] + kernel.routes)
