"""A lab with shaped links and a host at each router, which changes contender while it runs."""

import json
import re
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import networkx as nx

from benchmarks.geant.host import PORT
from benchmarks.geant.traffic import HEADERS, MEGABITS, SEGMENT
from benchmarks.labs import running
from mdtd.cli import expect
from mdtd.control.client import ask
from mdtd.lab.generate import Layout
from mdtd.planning.formats.graphs import from_networkx
from tests.support.labs import eventually, same

QUEUE = 75  # full packets, as in the paper
PORTS = range(40_000, 40_300)
SURE_SHARE = 0.05  # a next hop with this share is all but sure to get one of so many ports

HOST_SETUP = [
    "ip link set eth1 gso_max_segs 1",  # or a queue would take or drop many segments as one
    "sh -c 'echo 1 > /proc/sys/net/ipv4/tcp_no_metrics_save'",  # no run learns from the last
    "sh -c 'echo 0 > /proc/sys/net/ipv4/tcp_timestamps'",
]


class Contender(NamedTuple):
    balance: str
    depth: int
    stressed: float = 0.5  # the paper's, and mdtd's default

    @property
    def settings(self):
        return (
            f'multipath = {{ balance = "{self.balance}", depth = {self.depth} }}\n'
            f"load = {{ stressed = {self.stressed} }}"
        )


SHORTEST = Contender("ecmp", 0)
EAGER = Contender("adaptive", 3, stressed=0.3)  # shows what the wait for a stressed link costs
CONTENDERS = [
    SHORTEST,
    *(Contender(balance, depth) for depth in (0, 1, 3) for balance in ("local", "adaptive")),
    EAGER,
]


def layout_of(graph):
    layout = Layout(topology := from_networkx("the map", graph, "cost").topology)
    layout.topology = topology
    shaper = f"tbf rate {MEGABITS}mbit burst 8k limit {QUEUE * (SEGMENT + HEADERS)}"
    for node, plan in layout.routers.items():
        plan.extra = SHORTEST.settings
        plan.exec += [f"tc qdisc add dev {each.name} root {shaper}" for each in plan.interfaces]
        layout.add_host(node)
        layout.hosts[f"host-{node}"] += HOST_SETUP
    return layout


@contextmanager
def network(graph):
    with running(layout_of(graph)) as net:
        yield Network(net, graph)


class Network:
    def __init__(self, net, graph):
        self.net, self.graph, self.routers = net, graph, list(net.layout.routers)
        self.peers = {
            router: {each.name: each.peer for each in plan.interfaces}
            for router, plan in net.layout.routers.items()
        }
        self.predicted = cache(lambda depth: expect.predicted(net.layout.topology, depth))

    def host_address(self, router):
        return self.net.address(router, f"host-{router}").removesuffix("1") + "2"

    def computations(self):
        return sum(self.net.show(each, "status")["computations"] for each in self.routers)

    def prepare(self, contender, target):
        """Returns once the kernels have the contender's rows, with all traffic on shortest paths.

        The way leads through `weighted`, which shows every valid hop and forgets the last run.
        """
        predicted = self.predicted(contender.depth)
        self.configure(contender._replace(balance="weighted"))
        eventually(lambda: same(expect.installed(self.net.lab, self.net.layout), predicted))
        eventually(lambda: self.check_kernels(predicted, target))
        self.configure(contender)
        eventually(lambda: self.check_kernels(self.shortest_rows(target), target))
        self.net.wait_until_at_rest()

    def shortest_rows(self, target):
        nearer, _ = nx.dijkstra_predecessor_and_distance(self.graph, target, weight="cost")
        return {
            (at, None, target): [(via, 1) for via in vias] for at, vias in nearer.items() if vias
        }

    def configure(self, contender):
        for router in self.routers:
            file = self.net.folder / f"{router}.toml"
            file.write_text(re.sub("multipath = .*\n.*", contender.settings, file.read_text()))
            ask(self.net.lab.socket(router), "reload")

    def check_kernels(self, rows, target):
        """TCP flows to the target's host that differ only in a port take the hops of these rows."""
        for (router, sender, destination), hops in rows.items():
            if destination == target:
                total = sum(weight for _, weight in hops)
                sure = {via for via, weight in hops if weight >= SURE_SHARE * total}
                taken = self._next_routers(router, sender, target)
                assert sure <= taken <= dict(hops).keys(), (router, sender, hops, taken)

    def _next_routers(self, router, sender, target):
        entry = self.net.link(router, sender or f"host-{router}").name
        ends = f"{self.host_address(target)} from {self.host_address(sender or router)}"
        lookups = "".join(
            f"route get {ends} iif {entry} ipproto tcp sport {port} dport {PORT}\n"
            for port in PORTS
        )
        answers = self.net.run(router, "ip", "-json", "-batch", "-", feed=lookups).splitlines()
        return {self.peers[router][json.loads(each)[0]["dev"]] for each in answers}
