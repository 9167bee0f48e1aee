"""A guided tour: real daemons, real routes and real packets on a small network."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mdtd.balance import Policy
from mdtd.base.errors import MdtdError
from mdtd.cli import expect
from mdtd.cli.tables import print_table
from mdtd.lab import generate, measure
from mdtd.lab.plan import STACKS
from mdtd.lab.runner import Lab, bring_up
from mdtd.lab.spec import read_lab
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.paths import Graph
from mdtd.planning.readers import read_topology
from mdtd.rib.table import RoutingTable

FLOWS = 4000
TRACED_FLOWS = 600
START_TIMEOUT = 120  # all the daemons load at once, which takes a while on a small machine
SOURCE, TARGET = "S", "D"
NETWORKS = Path(generate.__file__).with_name("networks")
IPV6_SETTINGS = Path("/proc/sys/net/ipv6")

PICTURE = """
         10          10
    S ------- A ----------- D      The numbers are OSPF costs.
    |         |            /|
 20 |      15 +---- C ----+ | 10
    |                   5   |
    +--------- B -----------+
"""
SIX_ROUTES = """
        +---- 1 ----------+
        |     |           |        Every link costs 1, so OSPF and rule (2) use S-1-D alone.
        S     3 --------- D        With depth = 1, each router also forwards by where a packet
        |     |         / |        came from.
        +---- 2 ---- 4 -- 5
"""


class Tour:
    def __init__(self, network: str, depth: int) -> None:
        self.topology = read_topology(NETWORKS / f"{network}.txt")
        self.depth = depth
        self.layout = generate.Layout(
            self.topology, STACKS["dual" if IPV6_SETTINGS.exists() else "ipv4"]
        )
        self.routers, self.families = self.layout.routers, self.layout.families
        for plan in self.routers.values():
            plan.depth = depth

    def ends(self, family: Family) -> tuple[tuple[str, str], tuple[str, str]]:
        source, target = (self.routers[node].loopback_in(family) for node in (SOURCE, TARGET))
        return (SOURCE, source), (TARGET, target)

    def prefix(self, family: Family) -> str:
        return str(Prefix.parse(self.routers[TARGET].loopback_in(family)))

    @contextmanager
    def lab(self) -> Iterator[Lab]:
        with tempfile.TemporaryDirectory() as folder:
            file = generate.write_lab(self.layout, Path(folder), f"demo-{os.getpid()}")
            with bring_up(read_lab(file)) as lab:
                seconds = self.settle(lab, START_TIMEOUT)
                print(f"The routes had settled {seconds:.1f} s after the links came up.")
                yield lab

    def settle(self, lab: Lab, timeout: float = measure.TIMEOUT) -> float:
        start, expected = time.monotonic(), expect.predicted(self.topology, self.depth)
        measure.wait_for(
            "the routes",
            lambda: all(expect.installed(lab, self.layout, e) == expected for e in self.families),
            timeout,
        )
        return time.monotonic() - start

    def ecmp(self, node: str) -> list[str]:
        table = RoutingTable(Graph(self.topology), node, "ecmp", Policy())
        return [share.hop.via for share in table.routes[((TARGET, 0),)].selection.shares]

    def in_kernel(self, lab: Lab, node: str, family: Family) -> dict[str, int]:
        """The next routers toward the target, with their weights."""
        gateways = measure.kernel_routes(lab, node, family=family).get(self.prefix(family), {})
        return {
            owner: gateways[address]
            for owner, plan in self.routers.items()
            for each in plan.interfaces
            if (address := each.gateway(family)) in gateways
        }

    def show_routes(self, lab: Lab) -> None:
        def weights(node: str, family: Family) -> str:
            return ", ".join(f"{via} ({w})" for via, w in self.in_kernel(lab, node, family).items())

        print()
        for family in self.families:
            command = "ip", measure.ip_option(family), "route", "show", self.prefix(family)
            print(f"{SOURCE}$", *command)
            print(lab.run(SOURCE, *command))
        titles = [f"mdtd, {family.name} (weight)" for family in self.families]
        print_table(
            ["Router", f"ECMP would reach {TARGET} by", *titles],
            [
                [node, ", ".join(self.ecmp(node)), *(weights(node, e) for e in self.families)]
                for node in self.routers
                if node != TARGET
            ],
        )

    def show_flows(self, lab: Lab) -> None:
        for family in self.families:
            self._show_flows(lab, family)

    def _show_flows(self, lab: Lab, family: Family) -> None:
        before = measure.packets_sent(lab)
        delivered = measure.send_flows(lab, *self.ends(family), FLOWS)
        sent = measure.packets_sent(lab) - before
        print(f"\n{FLOWS} {family.name} flows from {SOURCE} to {TARGET}: {delivered} arrived.\n")
        rows = []
        for node in sorted(self.routers, key=lambda each: each != SOURCE):
            weights = self.in_kernel(lab, node, family)
            counts = {
                each.peer: sent[node, each.name]
                for each in self.routers[node].interfaces
                if each.peer in weights
            }
            for via, count in counts.items():
                asked = weights[via] / sum(weights.values())
                if count > FLOWS / 100:  # else only hellos went this way
                    share = count / sum(counts.values())
                    rows.append([f"{node} -> {via}", count, f"{share:.1%}", f"{asked:.1%}"])
        print_table(["Link", "Packets", "Measured share", "By weight"], rows)
        if delivered < FLOWS:
            raise MdtdError(f"{FLOWS - delivered} flows were lost")

    def cut(self, lab: Lab, one: str, other: str) -> None:
        lab.cut(one, other)
        kept = [each for each in self.topology.links if {each.source, each.target} != {one, other}]
        self.topology = replace(self.topology, links=kept)


def _unequal_costs() -> None:
    tour = Tour("unequal", depth=0)
    print("Part 1: unequal costs. Five routers, each a real mdtd in its own network namespace.")
    print(
        "Each routes IPv4 by OSPFv2, and IPv6 by OSPFv3."
        if len(tour.families) > 1
        else "This kernel has no IPv6, so they route IPv4 alone."
    )
    print(PICTURE, flush=True)
    with tour.lab() as lab:
        tour.show_routes(lab)
        tour.show_flows(lab)
        print("\nCutting the link A - D, which was on the only shortest path.", flush=True)
        tour.cut(lab, "A", "D")
        print(f"Every kernel had its new routes within {tour.settle(lab):.2f} s.")
        tour.show_routes(lab)
        tour.show_flows(lab)


def _six_routes() -> None:
    tour = Tour("six-routes", depth=1)
    print("\nPart 2: equal costs, and DT(p). Seven routers.")
    print(SIX_ROUTES, flush=True)
    with tour.lab() as lab:
        print("\n3$ ip rule")
        print(lab.run("3", "ip", "rule"))
        seen = [measure.trace_flows(lab, *tour.ends(e), TRACED_FLOWS) for e in tour.families]
        routes = sorted({route for flows in seen for route in flows})
        print_table(
            ["Route seen on the wire", *(f"{family.name} flows" for family in tour.families)],
            [["-".join(route), *(flows[route] for flows in seen)] for route in routes],
        )


def run() -> None:
    _unequal_costs()
    _six_routes()
    print("\nThe labs are gone. 'mdtd lab up FILE' starts one that stays.")
