"""One daemon in a lab, between the injector that feeds it and the listener that times it."""

import time
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

from benchmarks.convergence import oracle, remote
from benchmarks.convergence.lsas import Lsas2, Lsas3
from benchmarks.convergence.lsps import Lsps
from benchmarks.convergence.mirror import Changes
from benchmarks.convergence.network import loopback
from benchmarks.convergence.peers import family_of, igp_of, layout_for, software_of
from benchmarks.convergence.processes import Daemon
from benchmarks.labs import running
from mdtd.base.errors import MdtdError
from mdtd.lab.generate import add_address
from mdtd.lab.measure import kernel_routes
from mdtd.lab.plan import Attachment
from mdtd.net.family import IPV6, format_address
from mdtd.net.identifiers import dotted
from tests.support.labs import with_bfd

NODE, INJECTOR, WITNESS = "tested", "injector", "witness"
PROTOCOL = {"mdtd": "109", "frr": "ospf", "bird": "bird"}
SILENCE = 0.4  # seconds without a notification or much CPU time, before we look at the table
BUSY = 0.25  # of a core
TIMEOUT = 30  # seconds for which an idle daemon may have a wrong table
LONGEST = 900
MIN_ARRIVAL = 1.5  # peers discard an LSA that follows its predecessor within a second


class Timing(NamedTuple):
    start: float
    safe: float  # seconds until every prefix has live, loop-free hops, with a shortest one
    complete: float  # and until the last write
    changes: Changes


@contextmanager
def rigged(peer, network, settings="", witness=False, edit=None):
    """The daemon runs, and the injector is loaded but silent until `Rig.start`.

    A witness is one more neighbour: a real BIRD, with BFD. `edit` may add to the layout.
    """
    network.ipv6 = family_of(peer) is IPV6
    neighbors = list(network.neighbors[network.home])
    synthetic = [router for router in range(network.size) if router != network.home]
    layout = _layout_with_witness(peer, network) if witness else _layout_alone(peer)
    plan = layout.routers[NODE]
    plan.extra = settings
    _number(plan, network, network.home)
    layout.hosts[INJECTOR], links = [], {}
    for number, neighbor in enumerate(neighbors):
        name = links[neighbor] = f"to{number}"
        cost, theirs = (
            network.costs[network.home, neighbor],
            network.gateway(neighbor, network.home),
        )
        plan.interfaces.append(Attachment(name, "", cost, "point-to-point", INJECTOR))
        _address(plan.interfaces[-1], network, network.home, neighbor)
        layout.wires.append([f"{NODE}:{name}", f"{INJECTOR}:{name}"])
        layout.hosts[INJECTOR].append(add_address(str(theirs), name))
    if edit:
        edit(layout)
    feeder = "isis_injector" if igp_of(peer) == "isis" else "injector"
    with (
        running(layout) as net,
        remote.started(net.lab, NODE, f"{__package__}.listener") as listener,
        remote.started(net.lab, INJECTOR, f"{__package__}.{feeder}") as injector,
    ):
        listener("follow", net.family.name)
        rig = Rig(peer, network, net, listener, injector, _lsas(network, net, links))
        mtu = net.json(INJECTOR, "link show to0")[0]["mtu"]
        ends = [
            (name, loopback(each), network.gateway(each, network.home), rig.lsas.on_link(each))
            for each, name in links.items()
        ]
        injector("load", net.protocol, ends, mtu, rig.lsas.build(synthetic, network.externals))
        yield rig


def _lsas(network, net, links):
    if net.protocol == "isis":
        return Lsps(network)
    if not network.ipv6:
        return Lsas2(network)
    ids = {}  # all three daemons take the ifindex for the interface ID
    for neighbor, name in links.items():
        for node, ends in ((NODE, (network.home, neighbor)), (INJECTOR, (neighbor, network.home))):
            ids[ends] = net.json(node, f"link show {name}")[0]["ifindex"]
    return Lsas3(network, ids)


def _number(plan, network, router):
    plan.loopback = dotted(loopback(router))
    if network.ipv6:
        plan.loopback6 = format_address(network.host_route(router).network)


def _address(interface, network, router, toward):
    own = str(network.spelled_address(router, toward))
    interface.address, interface.address6 = ("", own) if network.ipv6 else (own, "")


def _layout_alone(peer):
    layout = layout_for(peer, f"{NODE} {WITNESS} 10", NODE)
    del layout.routers[WITNESS]
    layout.routers[NODE].interfaces.clear()
    layout.wires.clear()
    return layout


def _layout_with_witness(peer, network):
    leaf = network.add_leaf()
    layout = layout_for(peer, f"{NODE} {WITNESS} {network.costs[network.home, leaf]}", NODE)
    _address(layout.routers[NODE].interfaces[0], network, network.home, leaf)
    plan = layout.routers[WITNESS]
    plan.software = "bird"
    _number(plan, network, leaf)
    _address(plan.interfaces[0], network, leaf, network.home)
    if network.ipv6:
        network.gateways[leaf] = IPV6.parse(plan.interfaces[0].link_local)
    plan.outer = "debug protocols { events };\n"
    return with_bfd(layout, 50)


class Rig:
    def __init__(self, peer, network, net, listener, injector, lsas):
        self.software, self.network, self.net = software_of(peer), network, net
        self.listener, self.injector = listener, injector
        self.daemon = Daemon(net.lab, NODE)
        self.lsas = lsas
        # ospf6d 8.4 keeps stale routes to a prefix that two routers advertise, and it misses
        # some equal-cost hops.
        self._exact = not (self.software == "frr" and network.ipv6)
        self._forwarding = {}  # by prefix, as of the last changes that were timed or forgotten

    def start(self, quiet):
        """Form the adjacencies. Timed from the first database description."""
        self._forget()
        started = time.monotonic()
        self.injector("start")
        changes = self._settle(started, quiet)
        return self._timed(self.injector("status")["first_description"], changes)

    def send(self, event, pause=0):
        return self.injector("send", self.lsas.build(event.routers, event.externals), pause)

    def measure(self, event, quiet):
        return self.timed(self.send(event, pause=SILENCE), quiet)

    def timed(self, since, quiet):
        return self._timed(since, self._settle(since, quiet))

    def _timed(self, since, changes):
        safe = oracle.safe_from(self._forwarding, changes.history, self._expected(self.network))
        return Timing(since, max(safe - since, 0), max(changes.last - since, 0), changes)

    def _settle(self, since, quiet):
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
        self._forget()

    def faults(self, network=None):
        expected = self._expected(network or self.network)
        isisd = (self.software, self.net.protocol) == ("frr", "isis")
        protocol, family = "isis" if isisd else PROTOCOL[self.software], self.net.family
        routes = kernel_routes(self.net.lab, NODE, protocol=protocol, family=family)
        return oracle.faults(routes, expected, self.software == "mdtd", every_shortest=self._exact)

    def _expected(self, network):
        return oracle.expected_routes(network, subnets=self._exact)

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

    def _forget(self):
        self._forwarding |= {prefix: ways for _, prefix, ways in self._take().history}

    def _take(self):
        return taken(self.listener)


def check_adjacencies(*injectors):
    lost = sum(each("status")["lost"] for each in injectors)
    assert not lost, f"{lost} adjacencies were lost"


def taken(listener):
    if (changes := listener("take")) is None:
        raise MdtdError("the listener overflowed; run as root, or raise net.core.rmem_max")
    return changes
