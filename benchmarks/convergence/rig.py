"""One daemon in a lab, between the injector that feeds it and the listener that times it."""

import time
from contextlib import contextmanager
from math import inf

from benchmarks.convergence import oracle, remote
from benchmarks.convergence.lsas import Lsas
from benchmarks.convergence.network import loopback
from benchmarks.convergence.processes import Daemon
from benchmarks.labs import running
from mdtd.base.errors import MdtdError
from mdtd.lab.measure import kernel_routes
from mdtd.lab.plan import Attachment
from mdtd.net.identifiers import dotted
from tests.support.labs import layout_of, with_bfd

NODE, INJECTOR, WITNESS = "tested", "injector", "witness"
PROTOCOL = {"mdtd": "109", "frr": "ospf", "bird": "bird"}
SILENCE = 0.4  # seconds without a notification or much CPU time, before we look at the table
BUSY = 0.25  # of a core
TIMEOUT = 30  # seconds for which an idle daemon may have a wrong table
LONGEST = 900
MIN_ARRIVAL = 1.5  # peers discard an LSA that follows its predecessor within a second


@contextmanager
def rigged(peer, network, settings="", witness=False):
    """The daemon runs, and the injector is loaded but silent until `Rig.start`.

    A witness is one more neighbour: a real BIRD, with BFD.
    """
    neighbors = list(network.neighbors[network.home])
    synthetic = [router for router in range(network.size) if router != network.home]
    layout = _layout_with_witness(peer, network) if witness else _layout_alone(peer)
    plan = layout.routers[NODE]
    plan.loopback, plan.extra = dotted(loopback(network.home)), settings
    layout.hosts[INJECTOR], links = [], []
    for number, neighbor in enumerate(neighbors):
        name, theirs = f"to{number}", network.address(neighbor, network.home)
        ours, cost = network.address(network.home, neighbor), network.costs[network.home, neighbor]
        plan.interfaces.append(Attachment(name, str(ours), cost, "point-to-point", INJECTOR))
        layout.wires.append([f"{NODE}:{name}", f"{INJECTOR}:{name}"])
        layout.hosts[INJECTOR].append(f"ip address add {theirs} dev {name}")
        links.append((name, loopback(neighbor), theirs))
    with (
        running(layout) as net,
        remote.started(net.lab, NODE, f"{__package__}.listener") as listener,
        remote.started(net.lab, INJECTOR, f"{__package__}.injector") as injector,
    ):
        rig = Rig(peer, network, net, listener, injector)
        mtu = net.json(INJECTOR, "link show to0")[0]["mtu"]
        injector("load", links, mtu, rig.lsas.build(synthetic, network.externals))
        yield rig


def _layout_alone(peer):
    layout = layout_of(f"{NODE} {WITNESS} 10", **{peer: NODE})
    del layout.routers[WITNESS]
    layout.routers[NODE].interfaces.clear()
    layout.wires.clear()
    return layout


def _layout_with_witness(peer, network):
    leaf = network.add_leaf()
    layout = layout_of(f"{NODE} {WITNESS} {network.costs[network.home, leaf]}", **{peer: NODE})
    layout.routers[NODE].interfaces[0].address = str(network.address(network.home, leaf))
    plan = layout.routers[WITNESS]
    plan.software, plan.loopback = "bird", dotted(loopback(leaf))
    plan.interfaces[0].address = str(network.address(leaf, network.home))
    plan.outer = "debug protocols { events };\n"
    return with_bfd(layout, 50)


class Rig:
    def __init__(self, peer, network, net, listener, injector):
        self.peer, self.network, self.net = peer, network, net
        self.listener, self.injector = listener, injector
        self.daemon = Daemon(net.lab, NODE)
        self.lsas = Lsas(network)

    def start(self, quiet):
        """Form the adjacencies. Returns the time of the first description, and the changes."""
        self._take()
        started = time.monotonic()
        self.injector("start")
        changes = self.settle(started, quiet)
        return self.injector("status")["first_description"], changes

    def send(self, event, pause=0):
        return self.injector("send", self.lsas.build(event.routers, event.externals), pause)

    def measure(self, event, quiet):
        """Returns the time of sending, and the changes that followed."""
        sent = self.send(event, pause=SILENCE)
        changes = self.settle(sent, quiet)
        assert changes.last_best > sent, f"no best route changed when {event.title}"
        return sent, changes

    def settle(self, since, quiet):
        """Wait until the table is right, and nothing has changed for `quiet` seconds."""
        self._wait_until_right(since)
        changes = self._take()
        while True:
            end = max(changes.last + quiet, since + MIN_ARRIVAL)
            time.sleep(max(0, end - time.monotonic()))
            late = self._take()
            if not late.last:
                return changes
            self._wait_until_right(since)
            changes += late + self._take()

    def rest(self):
        """Wait until the daemon has little to do, and forget the changes so far."""
        before = -inf
        while (cpu := self.daemon.cpu_seconds()) - before > BUSY * MIN_ARRIVAL:
            before = cpu
            time.sleep(MIN_ARRIVAL)
        self._take()

    def faults(self, network=None):
        expected = oracle.expected_routes(network or self.network)
        routes = kernel_routes(self.net.lab, NODE, protocol=PROTOCOL[self.peer])
        return oracle.faults(routes, expected, multipath=self.peer == "mdtd")

    def computations(self):
        return self.net.show(NODE, "status")["computations"]

    def _wait_until_right(self, since):
        """Reading the table takes CPU time and a kernel lock, so wait for the daemon to rest."""
        active, cpu = time.monotonic(), self.daemon.cpu_seconds()
        while True:
            time.sleep(SILENCE)
            now, latest = time.monotonic(), self.listener("latest")
            before, cpu = cpu, self.daemon.cpu_seconds()
            busy = cpu - before > BUSY * SILENCE or now - latest < SILENCE
            if busy:
                active = now
            given_up = now - active > TIMEOUT or now - since > LONGEST
            if given_up or (latest > since and not busy):
                faults = self.faults()
                if not self.injector("status")["all_full"]:
                    faults.insert(0, "an adjacency is not full")
                if not faults:
                    return
                if given_up:
                    raise MdtdError(f"{len(faults)} faults, such as: {'; '.join(faults[:3])}")
                cpu = self.daemon.cpu_seconds()

    def _take(self):
        changes = self.listener("take")
        if changes is None:
            raise MdtdError("the listener overflowed; run as root, or raise net.core.rmem_max")
        return changes
