"""OSPF instances joined in memory, on a virtual clock, over links that may misbehave."""

import heapq
import random
import tomllib
from itertools import count

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.config.externals import External
from mdtd.control.reports.ospf import OspfReports
from mdtd.control.reports.routes import routes
from mdtd.forwarding.sequencer import Outcome
from mdtd.linkstate.change import Redistributed
from mdtd.linkstate.events import DomainChanged
from mdtd.net.devices import Address, Device
from mdtd.net.family import IPV6, format_address, parse_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.instance import Instance
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.auth import Sender
from mdtd.ospf.wire.lsa import Kind
from mdtd.ospf.wire.packets import Datagram
from mdtd.rib.planner import Planner

EPOCH = 1_800_000_000  # 2027-01-15T08:00:00Z


def address(text):
    return Address(parse_address(text.partition("/")[0]), Prefix.parse(text))


class Node:
    def __init__(self, network, number, settings):
        self.network = network
        self.router_id = f"10.255.0.{number}"
        self.loopback = f"fd00:255::{number}/128" if network.ipv6 else f"{self.router_id}/32"
        self.settings = {"interface": [{"name": "lo", "protocols": [network.protocol]}]}
        self.settings |= tomllib.loads(settings)
        self.devices = {1: Device(1, "lo", 65536, True, True, (address(self.loopback),))}
        self.ospf, self.running = None, False
        self._changed = False

    def start(self, resume=None):
        """Boot with no memory but the saved sequence number. `resume` has the restart's reason."""
        self.config = Config.model_validate(self.settings).for_protocol(self.network.protocol)
        self.clock = Clock(self.network.now, EPOCH)
        floor = self.ospf.auth_sequence if self.ospf else 0
        self.ospf = Instance(self.config, parse_address(self.router_id), self.clock, floor)
        self.planner = Planner()
        self.running, self._plans, self._redistributed = True, None, Redistributed({}, {})
        if resume:
            self.ospf.resume(*resume)
            self.ospf.machine_known()
        for device in self.devices.values():
            self.ospf.set_device(device)
        self.poll()

    def change(self, ifindex, **fields):
        self.devices[ifindex] = self.devices[ifindex]._replace(**fields)
        self.ospf.set_device(self.devices[ifindex])
        self.poll()

    def serve(self, number):
        """Give the loopback another address in place of its own. Return that as a prefix."""
        prefix = f"fd00:7::{number + 1}/128" if self.network.ipv6 else f"10.7.0.{number}/32"
        self.change(1, addresses=(address(prefix),))
        return prefix

    def redistribute(self, rules, gateways=None):
        self._redistributed = Redistributed(rules, gateways or {})
        if not self._plans:
            self.plan_changes()
        self._publish()
        self.poll()

    def reconfigure(self):
        self.config = Config.model_validate(self.settings).for_protocol(self.network.protocol)
        self.ospf.reconfigure(self.config)
        self.poll()

    @property
    def area(self):
        return next(iter(self.ospf.areas.values()))

    def _publish(self):
        self.ospf.areas.follow_computation()
        for step in self.ospf.take_steps(self._redistributed):
            self.ospf.finish_step(step())

    def receive(self, datagram):
        self.ospf.receive(datagram)
        self.poll()

    def poll(self):
        """A router also computes if its LSAs need that: for an NSSA, or for several areas."""
        changed = False
        for event in self.ospf.poll():
            if isinstance(event, Datagram):
                self.network.transmit(self, event)
            changed |= isinstance(event, DomainChanged)
        self._changed |= changed
        several = max(len(self.ospf.areas), len(self._plans or ())) > 1
        type7 = self._redistributed.rules and self.area.scope.type == "nssa"
        if changed and (several or type7) and not self.ospf.restarting:
            self.plan_changes()
            self._publish()
            self.poll()

    def domain_changed(self):
        """Since the last call."""
        changed, self._changed = self._changed, False
        return changed

    def reports(self):
        return OspfReports(self.ospf, {})

    def neighbors(self):
        return list(self.reports().neighbors({}))

    def states(self):
        return {each.router_id: each.state for each in self.neighbors()}

    def interface(self, name="eth2"):
        return next(row for row in self.reports().interfaces() if row.name == name)

    def database(self):
        """Without the link LSAs, which differ from link to link."""
        entries, kind = self.area.scope.entries(), self.ospf.context.kind
        return {e.key: e.lsa.data[2:] for e in entries if kind(e.key) != Kind.LINK}

    def lsas(self, kind=None):
        """By type or kind, and without the Router Information LSAs that every router has."""
        rows = (row for row in self.reports().database() if row.kind != "information")
        return [row for row in rows if kind in (None, row.type, row.kind)]

    def plan_changes(self, *more):
        changes = self.planner.update(self.ospf.take_change()(), self.config, *more)
        self._plans = [each.plan for each in changes]
        return changes

    def plan_change(self):
        return self.plan_changes()[0]

    def routes(self):
        outcomes = [Outcome(each.plan, {}) for each in self.plan_changes()]
        return {row.destination: row for row in routes(outcomes, None)}

    def explain(self, prefix):
        return next(routes([Outcome(each.plan, {}) for each in self.plan_changes()], prefix))

    def vias(self, prefix):
        route = self.routes().get(prefix)
        return route and {hop.via for hop in route.next_hops}


class Wires:
    """Links and time, for the nodes of any protocol."""

    def __init__(self, seed=0):
        self.rng = random.Random(seed)
        self.now = 0.0
        self.nodes = []
        self.segments = {}  # by (node, ifindex): all the ends of that link
        self.loss = self.duplication = self.jitter = 0
        self.sent = []
        self.filter = lambda sender, receiver, datagram: True
        self._flying = []
        self._order = count()
        self._subnets = count(1)

    def start(self, seconds=10):
        for node in self.nodes:
            node.start()
        self.run(seconds)

    def transmit(self, sender, datagram):
        self.sent.append((self.now, sender, datagram))
        for node, ifindex in self.segments[sender, datagram.ifindex]:
            if (node, ifindex) == (sender, datagram.ifindex):
                continue
            arrival = self.arrival(sender, datagram, node.devices[ifindex])
            if not (arrival and self.filter(sender, node, datagram)):
                continue
            for _ in range(1 + (self.rng.random() < self.duplication)):
                if self.rng.random() >= self.loss:
                    due = self.now + 0.001 + self.rng.random() * self.jitter
                    heapq.heappush(self._flying, (due, next(self._order), node, arrival))

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            alive = [node for node in self.nodes if node.running]
            landing = self._flying[0][0] if self._flying else end
            self.now = max(self.now, min(end, landing, *(node.clock.deadline() for node in alive)))
            for node in alive:
                node.clock.now = self.now
            while self._flying and self._flying[0][0] <= self.now:
                _, _, node, datagram = heapq.heappop(self._flying)
                if node in alive:
                    node.receive(datagram)
            for node in alive:
                if node.clock.deadline() <= self.now:
                    node.poll()

    def in_sync(self):
        first, *others = (node.database() for node in self.nodes if node.running)
        return all(each == first for each in others)


class Network(Wires):
    protocol = "ospfv2"

    def __init__(self, seed=0, protocol=None):
        super().__init__(seed)
        self.protocol = protocol or self.protocol
        self.version = VERSIONS[self.protocol]
        self.codec, self.ipv6 = self.version.codec, self.version.family is IPV6

    def add(self, count=1, settings=""):
        new = [Node(self, len(self.nodes) + 1 + each, settings) for each in range(count)]
        self.nodes += new
        return new

    def join(self, *nodes, network=None, mtu=1500, **settings):
        """A point-to-point link between two nodes, else a LAN. Returns its ends."""
        network = network or ("point-to-point" if len(nodes) == 2 else "broadcast")
        subnet = next(self._subnets)
        ends = []
        for host, node in enumerate(nodes, 1):
            ifindex = len(node.devices) + 1
            name = f"eth{ifindex}"
            own = [] if self.version.per_subnet else [f"fe80::{subnet}:{host}/64"]
            own += [f"fd00:0:{subnet}::{host}/64" if self.ipv6 else f"10.0.{subnet}.{host}/24"]
            node.devices[ifindex] = Device(ifindex, name, mtu, True, False, (*map(address, own),))
            entry = {"name": name, "network": network, "hello_interval": 1}
            node.settings["interface"].append(entry | {"protocols": [self.protocol]} | settings)
            ends.append((node, ifindex))
        self.segments |= dict.fromkeys(ends, ends)
        return ends

    def arrival(self, sender, datagram, device):
        own = {each.local for each in device.addresses}
        addressed = (self.codec.all_routers, self.codec.all_designated, *own)
        return datagram.destination in addressed and datagram._replace(ifindex=device.ifindex)

    def forge(self, sender, ifindex, packet):
        """Send any packet in a node's name."""
        config = sender.config
        settings = config.interface_for(sender.devices[ifindex])
        auth = self.version.authenticator(settings.key, sender.clock, sender.ospf.auth_sequence)
        source, instance = (
            sender.devices[ifindex].addresses[0].local,
            self.version.instance_id(settings),
        )
        origin = Sender(parse_address(sender.router_id), config.area_of(settings), source, instance)
        for destination, payload in auth.seal(packet, origin, [self.codec.all_routers]):
            self.transmit(sender, Datagram(ifindex, source, destination, payload))

    def inject(self, sender, ifindex, *lsas):
        self.forge(
            sender, ifindex, packets.Update(tuple(lsa.encode(lsa.header.age) for lsa in lsas))
        )

    def packets(self, kind, since=0):
        """What was sent, as (time, sender, destination, packet)."""
        decoded = (
            (
                at,
                sender,
                format_address(each.destination),
                self.codec.open(self.codec.decode_envelope(each.payload), each.payload),
            )
            for at, sender, each in self.sent
            if at >= since
        )
        return [each for each in decoded if isinstance(each[3], kind)]

    def subnet(self, number):
        return f"fd00:0:{number}::/64" if self.ipv6 else f"10.0.{number}.0/24"


ASBR = '[[redistribute]]\nsource = "static"'


def externals(count, first=0):
    ipv6 = VERSIONS[Network.protocol].family is IPV6
    start, length = (parse_address("2001:db8::"), 120) if ipv6 else (172 << 24, 24)
    return {Prefix(start + (n << 8), length): External() for n in range(first, first + count)}


def line(count, settings="", protocol=None, **link):
    network = Network(protocol=protocol)
    nodes = network.add(count, settings)
    for at in range(count - 1):
        network.join(nodes[at], nodes[at + 1], **link)
    return network, *nodes
