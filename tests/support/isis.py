"""IS-IS instances joined in memory, on a virtual clock, over links that may misbehave."""

import tomllib
from functools import partial

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.config.externals import External
from mdtd.control.reports.isis import IsisReports
from mdtd.control.reports.routes import routes
from mdtd.forwarding.sequencer import Outcome
from mdtd.isis.instance import Instance
from mdtd.isis.memory import Memory
from mdtd.isis.wire import auth, pdus, writing
from mdtd.isis.wire.content import Content, Offer, Reach
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import Frame
from mdtd.linkstate.events import DomainChanged
from mdtd.net.devices import Device
from mdtd.net.family import IPV4, IPV6, family_in
from mdtd.net.prefix import Prefix
from mdtd.rib.planner import Planner
from tests.support.simulation import EPOCH, Wires, address


def make_lsp(node, content=None, sequence=1, level=2, **given):
    """`given` may have `fragment`, `flags`, `lifetime`, `keys`, and `tlvs` as bytes."""
    tlvs = writing.encode(content or Content()) + given.get("tlvs", b"")
    flags = given.get("flags", 0) | (1 if level == 1 else 3)
    encode = partial(pdus.encode_lsp, level, node << 8 | given.get("fragment", 0), sequence, flags)
    data = auth.sign(given.get("keys", ()), EPOCH, lambda first: encode(first + tlvs))
    return pdus.complete_lsp(data, given.get("lifetime", 1200))


def router_content(hostname, links, prefixes=(), narrow=False, **fields):
    """`links` has a metric for each node. A prefix is an `Offer`, or text for a metric of 0."""
    offers = (
        Offer(Prefix.parse(e), 0, narrow=narrow) if isinstance(e, str) else e for e in prefixes
    )
    reaches = tuple(Reach(node, metric, narrow=narrow) for node, metric in links.items())
    known = {"hostname": hostname, "families": (IPV4, IPV6), "reaches": reaches}
    return Content(**known | fields, offers=tuple(offers))


class Node:
    def __init__(self, network, number, settings):
        self.network, self.name, self.node = network, f"r{number}", node_of(number)
        self.system_id = f"0000.0000.{number:04x}"
        self.loopback, self.loopback6 = f"10.255.0.{number}/32", f"fd00:255::{number}/128"
        self.settings = tomllib.loads(settings)
        isis = {"net": f"49.0001.{self.system_id}.00", "level": network.level}
        self.settings["isis"] = isis | self.settings.get("isis", {})
        self.settings["interface"] = [
            {"name": "lo", "protocols": ["isis"], "passive": True, "cost": 0}
        ]
        addresses = tuple(map(address, ("127.0.0.1/8", self.loopback, self.loopback6)))
        self.devices = {1: Device(1, "lo", 65536, True, True, addresses)}
        self.isis, self.running = None, False
        self.changes = 0  # of the IPv4 domain

    def start(self, resume=False, remember=True):
        saved = self.isis.memory().model_dump_json() if resume and remember else None
        self.config = Config.model_validate(self.settings)
        self.clock = Clock(self.network.now, EPOCH)
        self.isis, self.running = Instance(self.config, self.clock, self.name), True
        self._planners = {family: Planner() for family in self.isis.sources}
        if resume:
            self.isis.resume(saved and Memory.model_validate_json(saved))
        for device in self.devices.values():
            self.isis.set_device(device)
        self.isis.machine_known()
        self.poll()

    def do(self, action, *arguments):
        getattr(self.isis, action)(*arguments)
        self.poll()

    def change(self, ifindex, **fields):
        self.devices[ifindex] = self.devices[ifindex]._replace(**fields)
        if self.running:
            self.do("set_device", self.devices[ifindex])

    def entry(self, ifindex=2):
        return self.settings["interface"][ifindex - 1]

    def reconfigure(self):
        self.config = Config.model_validate(self.settings)
        self.do("reconfigure", self.config)

    def redistribute(self, prefixes, metric=0, family=IPV4):
        rules = dict.fromkeys(map(Prefix.parse, prefixes), External(metric=metric))
        self.isis.publisher.take_externals(family, rules)()()
        self.poll()

    def receive(self, frame):
        self.do("receive", frame)

    def poll(self):
        for each in self.isis.poll():
            if isinstance(each, Frame):
                self.network.transmit(self, each)
            else:
                self.changes += isinstance(each.event, DomainChanged) and each.family is IPV4

    def reports(self, family=None):
        return IsisReports(self.isis, family or next(iter(self.isis.sources)), {})

    def neighbors(self):
        return list(self.reports().neighbors({}))

    def states(self):
        return {each.hostname or each.router_id: each.state for each in self.neighbors()}

    def interface(self, name="eth2"):
        return next(row for row in self.reports().interfaces() if row.name == name)

    def warnings(self, family=IPV4):
        self.routes(family)
        return " | ".join(self.reports(family).warnings())

    def database(self):
        """Without the purges, which routers forget at different times."""
        entries = self.isis.context.database.entries
        return {key: each.lsp.data[12:] for key, each in entries.items() if each.lsp.lifetime}

    def lsp(self, node, fragment=0):
        entry = self.isis.context.database.entries.get(node << 8 | fragment)
        return entry and entry.lsp

    def plan(self, family=IPV4):
        changes = self.isis.sources[family].take_change()()
        (change,) = self._planners[family].update(changes, self.config.for_protocol("isis", family))
        return change.plan

    def routes(self, family=IPV4):
        return {row.destination: row for row in routes([Outcome(self.plan(family), {})], None)}

    def explain(self, prefix):
        return next(routes([Outcome(self.plan(family_in(prefix)), {})], prefix))

    def vias(self, prefix):
        route = self.routes(family_in(prefix)).get(prefix)
        return route and {hop.via for hop in route.next_hops}


class Network(Wires):
    def __init__(self, seed=0, level=2):
        super().__init__(seed)
        self.level = level

    def add(self, count=1, settings=""):
        new = [Node(self, len(self.nodes) + 1 + each, settings) for each in range(count)]
        self.nodes += new
        return new

    def join(self, *nodes, network=None, mtu=1500, **settings):
        """A point-to-point link between two nodes, else a LAN. Later ends have higher MACs."""
        network = network or ("point-to-point" if len(nodes) == 2 else "broadcast")
        subnet, ends = next(self._subnets), []
        for host, node in enumerate(nodes, 1):
            ifindex, mac = len(node.devices) + 1, 2 << 40 | subnet << 16 | host
            own = f"10.0.{subnet}.{host}/24", f"fe80::{subnet}:{host}/64"
            device = Device(ifindex, f"eth{ifindex}", mtu, True, False, (*map(address, own),))
            node.devices[ifindex] = device._replace(mac=mac)
            entry = {"name": device.name, "network": network, "hello_interval": 1}
            node.settings["interface"].append(entry | {"protocols": ["isis"]} | settings)
            ends.append((node, ifindex))
        self.segments |= dict.fromkeys(ends, ends)
        return ends

    def arrival(self, sender, frame, device):
        fits = len(frame.payload) + 3 <= device.mtu
        return fits and Frame(device.ifindex, sender.devices[frame.ifindex].mac, frame.payload)

    def inject(self, sender, *payloads, ifindex=2):
        """Send LSPs, or any bytes, in a node's name."""
        for each in payloads:
            self.transmit(sender, Frame(ifindex, 0, getattr(each, "data", each)))
        self.run(0.5)

    def pdus(self, kind, since=0):
        """What was sent, as (time, sender, PDU)."""
        sent = ((at, node, pdus.unwrap(e.payload)) for at, node, e in self.sent if at >= since)
        return [(at, node, pdus.read(each)) for at, node, each in sent if each.kind is kind]


def line(count, settings="", level=2, **link):
    network = Network(level=level)
    nodes = network.add(count, settings)
    for at in range(count - 1):
        network.join(nodes[at], nodes[at + 1], **link)
    return network, *nodes


def from_edges(edges, settings="", level=2):
    """`edges` as '1 2 10, ...', with the numbers of the routers and a cost."""
    triples = [[*map(int, each.split())] for each in edges.split(",")]
    network = Network(level=level)
    nodes = network.add(max(max(each[:2]) for each in triples), settings)
    for one, other, cost in triples:
        network.join(nodes[one - 1], nodes[other - 1], cost=cost)
    return network, *nodes
