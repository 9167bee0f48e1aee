"""OSPF speakers joined in memory, on a virtual clock, over links that may misbehave."""

import heapq
import random
import tomllib
from itertools import count

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.config.model import External
from mdtd.control.reports import ospf as ospf_reports
from mdtd.control.reports import routes as route_reports
from mdtd.net.devices import Address, Device
from mdtd.net.family import parse_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.area import Datagram
from mdtd.ospf.speaker import Speaker
from mdtd.ospf.v2 import packets
from mdtd.ospf.v2.auth import Authenticator
from mdtd.ospf.v2.externals import Externals
from mdtd.rib.plan import Planner
from mdtd.service.drivers.pipeline import Outcome

EPOCH = 1_800_000_000  # 2027-01-15T08:00:00Z


def address(text):
    return Address(parse_address(text.partition("/")[0]), Prefix.parse(text))


class Node:
    def __init__(self, network, number, settings):
        self.network = network
        self.router_id = f"10.255.0.{number}"
        self.loopback = f"{self.router_id}/32"
        self.settings = {"interface": [{"name": "lo"}]} | tomllib.loads(settings)
        self.devices = {1: Device(1, "lo", 65536, True, True, (address(self.loopback),))}
        self.speaker = None

    def start(self, resume=None):
        """Boot with no memory but the saved sequence number. `resume` has the restart's reason."""
        self.config = Config.model_validate(self.settings)
        self.clock = Clock(self.network.now, EPOCH)
        floor = self.speaker.auth_sequence if self.speaker else 0
        self.speaker = Speaker(self.config, parse_address(self.router_id), self.clock, floor)
        self.planner = Planner(self.speaker.area.router_id)
        self.running = True
        if resume:
            self.speaker.resume(*resume)
            self.speaker.restart.ready = True
        for device in self.devices.values():
            self.speaker.set_device(device)
        self.poll()

    def change(self, ifindex, **fields):
        self.devices[ifindex] = self.devices[ifindex]._replace(**fields)
        self.speaker.set_device(self.devices[ifindex])
        self.poll()

    def redistribute(self, routes):
        self.speaker.set_externals(Externals(self.speaker.area).lsas(routes, 0))
        self.poll()

    def receive(self, datagram):
        self.speaker.receive(datagram)
        self.poll()

    def poll(self):
        for datagram in self.speaker.poll():
            self.network.transmit(self, datagram)

    def neighbors(self):
        return list(ospf_reports.neighbors(self.speaker.area))

    def states(self):
        return {each.router_id: each.state for each in self.neighbors()}

    def interface(self, name="eth2"):
        return next(
            row for row in ospf_reports.interfaces(self.speaker.area, {}) if row.name == name
        )

    def database(self):
        return {
            key: entry.lsa.data[2:] for key, entry in self.speaker.area.database.entries.items()
        }

    def lsas(self, kind=None):
        rows = ospf_reports.database(self.speaker.area.database.entries, self.network.now)
        return [row for row in rows if kind in (None, row.type)]

    def plan(self):
        return self.planner.update(self.speaker.take_view(), self.config).plan

    def routes(self):
        outcome = Outcome(self.plan(), {})
        return {row.destination: row for row in route_reports.routes(outcome, None).rows}

    def vias(self, prefix):
        route = self.routes().get(prefix)
        return route and {hop.via for hop in route.next_hops}


class Network:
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
            name, own = f"eth{ifindex}", address(f"10.0.{subnet}.{host}/24")
            node.devices[ifindex] = Device(ifindex, name, mtu, True, False, (own,))
            node.settings["interface"].append(
                {"name": name, "network": network, "hello_interval": 1} | settings
            )
            ends.append((node, ifindex))
        self.segments |= dict.fromkeys(ends, ends)
        return ends

    def start(self, seconds=10):
        for node in self.nodes:
            node.start()
        self.run(seconds)

    def transmit(self, sender, datagram):
        self.sent.append((self.now, sender, datagram))
        for node, ifindex in self.segments[sender, datagram.ifindex]:
            own = {each.local for each in node.devices[ifindex].addresses}
            addressed = datagram.destination >> 28 == 0xE or datagram.destination in own
            if node is sender or not addressed or not self.filter(sender, node, datagram):
                continue
            for _ in range(1 + (self.rng.random() < self.duplication)):
                if self.rng.random() >= self.loss:
                    due = self.now + 0.001 + self.rng.random() * self.jitter
                    arrival = datagram._replace(ifindex=ifindex)
                    heapq.heappush(self._flying, (due, next(self._order), node, arrival))

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            alive = [node for node in self.nodes if node.speaker and node.running]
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

    def forge(self, sender, ifindex, packet):
        """Send any packet in a node's name."""
        config = sender.config
        keys = config.interface_for(sender.devices[ifindex].name).key
        auth = Authenticator(keys, sender.clock, sender.speaker.auth_sequence)
        payload = auth.seal(packet, parse_address(sender.router_id), config.area.id)
        source = sender.devices[ifindex].addresses[0].local
        self.transmit(sender, Datagram(ifindex, source, packets.ALL_ROUTERS, payload))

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
                dotted(each.destination),
                packets.Envelope.decode(each.payload).open(each.payload),
            )
            for at, sender, each in self.sent
            if at >= since
        )
        return [each for each in decoded if isinstance(each[3], kind)]

    def in_sync(self):
        first, *others = (node.database() for node in self.nodes if node.running)
        return all(each == first for each in others)


ASBR = '[[redistribute]]\nsource = "static"'


def externals(count, first=0):
    return {Prefix((172 << 24) + (n << 8), 24): External() for n in range(first, first + count)}


def line(count, settings="", **link):
    network = Network()
    nodes = network.add(count, settings)
    for at in range(count - 1):
        network.join(nodes[at], nodes[at + 1], **link)
    return network, *nodes
