"""Seeded faults on networks of mdtd, FRR and both, with a walk of the kernel tables after each.

Usage: python -m tests.chaos [FAULTS [SEED ...]] [--family ipv4|ipv6|dual ...], or `make chaos`.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from itertools import cycle, product
from pathlib import Path

import networkx as nx

from mdtd.lab import measure
from mdtd.lab.generate import write_lab
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab
from tests.support.kernel_walk import check_forwarding
from tests.support.labs import (
    STACKS,
    Net,
    eventually,
    fastest_timers,
    helping,
    layout_of,
    set_on_interface,
)

LINK_FAULTS = ["flap", "cost"]
ORDERED = [*LINK_FAULTS, *LINK_FAULTS, "drain"]  # among mdtd routers, these must expire no TTL
FAULTS = [*ORDERED, "kill", "restart", "reload", "loss"]
MIXED = ["frr", "bird", 0, 2, 1, 2, 0, 3, 2]  # a number is mdtd's depth
ALL_MDTD, ALL_FRR = [0, 1, *MIXED[2:]], ["frr"]

LOSSY = """table inet lossy { chain input { type filter hook input priority 0;
    meta l4proto 89 numgen random mod 10 < 3 drop;
    udp dport 61089 numgen random mod 10 < 3 drop; }; }
"""


def chaos_layout(seed, size, roles=MIXED, stack="ipv4"):
    rng = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed)
    edges = ", ".join(f"r{a} r{b} {rng.randint(1, 4)}" for a, b in graph.edges)
    layout = layout_of(edges, families=STACKS[stack], link_local=stack == "dual")
    for number, plan in enumerate(layout.routers.values()):
        role = roles[number % len(roles)]
        if isinstance(role, str):
            plan.software = role
            # FRR 8.4 does not put a hop back into its kernel groups after a loss of carrier.
            plan.outer = "no zebra nexthop kernel enable" if role == "frr" else ""
        else:
            plan.extra = f"[multipath]\ndepth = {role}"
        for each in plan.interfaces:  # a fault that waits for a retransmission should not take long
            settings = "retransmit_interval = 2", ["retransmit-interval 2"], "retransmit 2; "
            set_on_interface(plan, each, *settings)
    return helping(fastest_timers(layout))


class Chaos:
    def __init__(self, net, seed):
        self.net, self.plans = net, net.layout.routers
        # Link faults have their own generator, so that an all-FRR network suffers the same ones.
        self.rng, self.link_rng = random.Random(seed), random.Random(seed)
        self.costs = {(link.source, link.target): link.cost for link in net.layout.topology.links}
        self.down = []
        self.ours = net.mdtds
        self.depths = {node: int(self.plans[node].extra.split()[-1]) for node in self.ours}
        self.counts, self.expired = Counter(), Counter()

    def working(self, also_down=()):
        down = {frozenset(link) for link in [*self.down, *also_down]}
        return {link: cost for link, cost in self.costs.items() if frozenset(link) not in down}

    def settle(self):
        def check():
            for node in self.ours:
                assert not self.net.show(node, "status")["restarting"]
                assert "validating" not in {e["state"] for e in self.net.show(node, "validation")}
            check_forwarding(self.net, self.working())

        eventually(check, 90)
        self.net.wait_until_at_rest()

    def flap(self):
        if len(self.down) >= self.link_rng.randint(1, 3):
            self.net.lab.restore(*self.down.pop(0))
            return
        links = sorted(self.working())
        spare = [e for e in links if nx.is_connected(nx.Graph(list(self.working([e]))))]
        spare = [e for e in spare if len(nx.Graph(list(self.working([e])))) == len(self.plans)]
        self.down.append(self.link_rng.choice(spare))
        self.net.lab.cut(*self.down[-1])

    def cost(self):
        bird = list(self.plans)[MIXED.index("bird") :: len(MIXED)]
        node, peer = self.link_rng.choice([e for e in sorted(self.working()) if e[0] not in bird])
        old = self.costs[node, peer]
        new = self.costs[node, peer] = self.link_rng.choice([c for c in range(1, 9) if c != old])
        self.net.set_cost(node, peer, old, new)

    def drain(self):
        node = self.rng.choice(self.ours)
        self.net.run(node, "mdtd", "drain")
        self.net.wait_until_at_rest()
        self.net.run(node, "mdtd", "undrain")

    def kill(self):
        node = self.rng.choice(self.ours)
        self.net.stop(node, self.rng.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM]))
        time.sleep(self.rng.choice([0, 0, 5]))  # at times it is gone past the dead interval
        self.net.lab.start(node, "mdtd", "run")

    def restart(self):
        node = self.rng.choice(self.ours)
        starts = self.net.lab.log(node).count("] started")
        self.net.run(node, "mdtd", "restart")
        measure.wait_for("the restart", lambda: self.net.lab.log(node).count("] started") > starts)

    def reload(self):
        node = self.rng.choice(self.ours)
        old, self.depths[node] = self.depths[node], self.rng.randint(0, 3)
        self.net.reconfigure(node, f"depth = {old}", f"depth = {self.depths[node]}")

    def loss(self):
        """Three routers lose 30% of their control packets, while one of ours changes its depth."""
        nodes = self.rng.sample(sorted(self.plans), 3)
        for node in nodes:
            self.net.run(node, "nft", "-f", "-", feed=LOSSY)
        self.reload()
        time.sleep(2)  # how long the fault lasts
        for node in nodes:
            self.net.run(node, "nft", "delete", "table", "inet", "lossy")

    def run(self, faults, report=print):
        self.settle()
        for number, fault in enumerate(faults, 1):
            start, ttls, waits = time.monotonic(), self.net.expired_ttls(), self.expired_waits()
            getattr(self, fault)()
            self.settle()
            self.counts[fault] += 1
            ttls, waits = self.net.expired_ttls() - ttls, self.expired_waits() - waits
            self.expired[fault] += ttls
            report(
                f"{number:4} {fault:8} settled in {time.monotonic() - start:4.1f} s"
                f"; expired: {ttls} TTLs, {waits} waits"
            )

    def expired_waits(self):
        """They tell a starved machine from a wrong order. The logs outlast a restart."""
        return sum(self.net.lab.log(node).count("within max_wait_ms") for node in self.ours)

    @contextmanager
    def probing(self):
        """From every fifth router, at 1 kHz to all the others. They take the families in turn."""
        self.settle()
        with ExitStack() as stack:
            for node, view in zip(list(self.plans)[::5], cycle(self.net.views)):
                others = (view.loopback(each) for each in self.plans if each != node)
                arguments = "probe", view.loopback(node), *others
                stack.enter_context(measure.helper(self.net.lab, node, *arguments))
            yield


def run_lab(seed, faults, roles, stack):
    layout = chaos_layout(seed, 15, roles, stack)
    with tempfile.TemporaryDirectory() as folder:
        spec = read_lab(write_lab(layout, Path(folder), f"chaos-{os.getpid()}"))
        with bring_up(spec) as lab:
            chaos = Chaos(Net(lab, layout, Path(folder)), seed)
            try:
                with chaos.probing():
                    chaos.run(faults, lambda line: print(line, flush=True))
            finally:
                for node in chaos.ours:
                    assert "Traceback" not in lab.log(node), lab.log(node)[-3000:]
    return chaos


def main(count, seeds, stacks):
    """Each network suffers the same link faults."""
    networks = {
        "mdtd": (ALL_MDTD, ORDERED),
        "mixed": (MIXED, FAULTS),
        "FRR": (ALL_FRR, LINK_FAULTS),
    }
    failed = False
    for stack, seed in product(stacks, seeds):
        faults = random.Random(seed).choices(FAULTS, k=count)
        runs = {
            name: run_lab(seed, [each for each in faults if each in kinds], roles, stack)
            for name, (roles, kinds) in networks.items()
        }
        print(
            f"{stack}, {count} faults, seed {seed}: no loop, black hole or leak after any of them"
        )
        print("fault     count  expired TTLs:", *(f"{name:>7}" for name in runs))
        for fault, times in sorted(Counter(faults).items()):
            expired = (f"{each.expired.get(fault, '-'):>7}" for each in runs.values())
            print(f"{fault:8} {times:6} {'':14}", *expired, flush=True)
        failed |= runs["mdtd"].expired.total() > 0
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("faults", type=int, nargs="?", default=100)
    parser.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3])
    parser.add_argument("--family", choices=STACKS, nargs="+", default=[*STACKS])
    options = parser.parse_args()
    sys.exit(main(options.faults, options.seeds, options.family))
