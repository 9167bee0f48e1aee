"""The daemon's own stages and protocols on each router of a world, on a virtual clock."""

import random
from collections import Counter, defaultdict
from functools import cache, partial
from math import inf
from types import SimpleNamespace

import networkx as nx

from mdtd.balance.dynamic import OWN
from mdtd.base.clock import Clock, Timer
from mdtd.base.mappings import differences
from mdtd.config import Config
from mdtd.dtp.bulletin import Bulletin
from mdtd.dtp.events import Datagram
from mdtd.dtp.session import PeerLink
from mdtd.dtp.validator import Validator
from mdtd.dtp.view import next_view
from mdtd.forwarding.sequencer import Sequencer, Step
from mdtd.kernel import wanted
from mdtd.linkstate.change import Domain, DomainChange, Wiring
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import MainTable
from mdtd.topology import Abilities, Caveats, Claim, Link, Topology
from tests.detours.world import DISCARD, LOCAL, THROW, is_lan

DOMAIN = Domain("OSPF", "0.0.0.0", IPV4, 110, 0xFFFF, (1, 0))
_parse = cache(Prefix.parse)


@cache
def _config(settings):
    return Config.model_validate({"multipath": dict(settings)})


class Daemon:
    def __init__(self, network, name):
        self.network, self.name = network, name
        self.tables, self.writes, self.outcome = {}, Counter(), None
        self.frozen_until = self.version = 0
        self.foreign, self.kernel = {}, Config().kernel
        self._id, clock = network.ids[name], network.clock
        self._planner, self._sequencer = Planner(), Sequencer()
        self.bulletin, self.validator = Bulletin(self._id, clock, DOMAIN), None
        self._job, self._deadline = Timer(clock, self._run), Timer(clock, self.wake)
        self._news = self._heard = self._view = self._rows = self._peers = None
        self._topology = None
        self._best, self._entries, self._groups = {}, {}, {}
        self._view_due = self._rows_due = False

    @property
    def busy(self):
        sessions = self.bulletin.sessions.values()
        waiting = self._job.running or any(e.deadline < inf for e in self._sequencer.orders)
        return waiting or any(e.busy for e in sessions) or (self.validator and self.validator.busy)

    def learn(self, world):
        self._news = world
        self.wake()

    def wake(self):
        frozen = self.frozen_until - self.network.clock.now
        self._job.start_within(max(frozen, 0) + self.network.job_delay())

    def _run(self):
        network = self.network
        if network.clock.now < self.frozen_until:
            return self.wake()
        if world := self._news:
            config = _config(tuple(world.settings[self.name].items()))
            config = config.model_copy(update={"kernel": self.kernel})
            table = MainTable(self.foreign, {}, {})
            (self._change,) = self._planner.update([self._read(world)], config, table)
            self._news, self._view_due = None, True
            self._view = next_view(self._change, self._view)
        if self._rows_due:
            self._rows, self._rows_due = self.validator and self.validator.snapshot(), False
        step = Step(self._change, self._view, self._rows, {}, self._heard)
        self._write(self._sequencer.release([step], network.clock.now))
        self._change = self._change.settled()
        (self.outcome,), (order,) = self._sequencer.taken(wanted.Taken({})), self._sequencer.orders
        self._talk(self.outcome)
        if order.deadline < inf:
            self._deadline.start(max(0, order.deadline - network.clock.now))
        if order.has_work:
            while order.has_work:
                order.work()
            self._job.start_within(network.detour_delay())
        return self.poll()

    def _talk(self, outcome):
        ids, told = self.network.ids, outcome.progress.told
        peers = [*told.statements] if told else []
        if peers != self._peers:
            self._peers = peers
            self.bulletin.set_links({e: PeerLink(" ".join(e), ids[e[1]]) for e in peers})
        if told:
            self.bulletin.tell(told)
        if self.validator and outcome.rows:
            self.validator.installed(outcome.rows)
        if self._view and self._view_due and outcome.progress.cleared:
            view, self._view_due = self._view, False
            self.validator = self.validator or Validator(self._id, self.network.clock, view)
            self.validator.set_view(view)
            direct = view.direct.items()
            self.validator.set_links(PeerLink(e, ids[view.hops[hop].via]) for e, hop in direct)

    def poll(self):
        if self.network.clock.now < self.frozen_until:
            return
        for event in self.bulletin.poll():
            if isinstance(event, Datagram):
                self.network.send(self.name, *event.link.split(), event.payload)
            else:
                self._heard = event
                self.wake()
        for event in self.validator.poll() if self.validator else ():
            if isinstance(event, Datagram):
                (other,) = self.network.world.segments[event.link].keys() - {self.name}
                self.network.send(self.name, event.link, other, event.payload)
            else:
                self._rows_due = True
                self.wake()

    def receive(self, port, sender, data):
        if data[0] == 2 and (name := f"{port} {sender}") in self.bulletin.sessions:
            self.bulletin.receive(name, data)
        elif data[0] == 1 and self.validator and port in self.validator.peers:
            self.validator.receive(port, data)

    def _read(self, world):
        """As a link-state source would."""
        graph = nx.Graph((a, b) for a, _, b, _ in world.hops())
        graph.add_node(self.name)
        routers = nx.node_connected_component(graph, self.name)
        topology, gateways = Topology(routers), {}
        for name, ports in world.working().items():
            for router, cost in ports.items() if routers & ports.keys() else ():
                targets = [name] if is_lan(name) else ports.keys() - {router}
                topology.links += [Link(router, e, cost, name, cost == 0xFFFF) for e in targets]
                if is_lan(name):
                    topology.lans.add(name)
                    topology.links.append(Link(name, router, 0))
                if self.name in ports and router != self.name:
                    gateways[name, router] = self.network.gateway(name, router)
        topology.drained = routers - {e.source for e in topology.links if not e.drained}
        topology.abilities = {
            router: Abilities(1, each.get("backups", True), each.get("depth", 0) > 0)
            for router, each in world.settings.items()
            if router in routers
        }
        relinked = {} if topology == self._topology else None  # only prefixes have changed
        topology = self._topology = topology if relinked is None else self._topology
        old, self._best = self._best, {}
        for prefix, advert in world.prefixes.items():
            if owners := {e: metric for e, metric in advert.owners.items() if e in routers}:
                caveats = Caveats(outside=advert.outside) if len(owners) > 1 else None
                self._best[_parse(prefix)] = Claim.of(owners, caveats=caveats)
        claims = SimpleNamespace(best=self._best, others_see={}, from_others=self._best.get)
        wiring = Wiring(gateways, {link: link for link, _ in gateways}, (), {})
        changed = {each: old.get(each) for each in differences(old, self._best)}
        ids = self.network.ids.get
        return DomainChange(DOMAIN, self.name, topology, wiring, claims, ids, relinked, changed)

    def _write(self, change):
        self._groups |= change.groups
        self._entries |= change.routes
        changed = False
        for prefix in self._entries if change.groups else change.routes:
            tables = defaultdict(list)
            for table, _, target in sorted(self._entries[prefix], key=lambda each: each.metric):
                tables[LOCAL if table == OWN else table].append(self._route(target))
            if tables != self.tables.get(name := str(prefix), {}):
                self.tables[name], changed = dict(tables), True
                self.writes[name] += 1
                if not tables:
                    del self.tables[name]
        if changed:
            self.network.written()

    def _route(self, target):
        if isinstance(target, int):
            return {wanted.DISCARD: DISCARD, wanted.THROW: THROW}[target]
        return {self.network.hop_of[each] for each, _ in self._groups.get(target, target)}


class Network:
    def __init__(self, world, seed=0):
        self.world, self.rng, self.clock = world, random.Random(seed), Clock(0, wall_offset=1)
        self.ids = {name: number for number, name in enumerate(world.routers, 1)}
        self.hop_of, self._gateways = {}, {}
        self.datagrams = 0
        self.job_delay = self.detour_delay = lambda: 0.001
        self.delays = lambda: (0.001,)
        """One for each copy of a datagram that is to arrive."""
        self.written = lambda: None
        self._flying = self._version = 0
        self.daemons = {name: Daemon(self, name) for name in world.settings}
        self.change(world)

    def gateway(self, port, router):
        gateway = self._gateways.setdefault((port, router), Gateway(len(self._gateways), 1))
        self.hop_of[gateway] = port, router
        return gateway

    def tables(self, plain=None):
        ours = {name: each.tables for name, each in self.daemons.items()}
        return ours | (self.world.plain_tables() if plain is None else plain)

    def change(self, world, delay=lambda _: 0):
        """Each router hears of it after a delay, but never of an earlier change after a later."""
        self.world, self._version = world, (version := self._version + 1)

        def learn(daemon):
            if version > daemon.version:
                daemon.version = version
                daemon.learn(world)

        for name, daemon in self.daemons.items():
            self._later(delay(name), partial(learn, daemon))

    def freeze(self, router, seconds):
        self.daemons[router].frozen_until = self.clock.now + seconds
        self._later(seconds, self.daemons[router].wake)

    def send(self, sender, port, receiver, data):
        self.datagrams += 1
        if receiver in self.daemons and self.world.dead.isdisjoint(
            [(sender, port), (receiver, port)]
        ):
            for delay in self.delays():
                self._later(delay, partial(self._land, self.daemons[receiver], port, sender, data))

    def _land(self, daemon, *datagram):
        if (frozen := daemon.frozen_until - self.clock.now) > 0:
            self._later(frozen, partial(self._land, daemon, *datagram))
        else:
            daemon.receive(*datagram)

    def _later(self, delay, action):
        def run():
            self._flying -= 1
            action()

        self._flying += 1
        Timer(self.clock, run).start(delay)

    def run(self, seconds):
        end = self.clock.now + seconds
        while self.clock.deadline() <= end:
            self._step()
        self.clock.now = end

    def settle(self):
        start = self.clock.now
        while self._flying or any(each.busy for each in self.daemons.values()):
            assert self.clock.now < start + 60, "it does not settle"
            self._step()
        return self

    def _step(self):
        self.clock.now = max(self.clock.now, self.clock.deadline())
        self.clock.run()
        for daemon in self.daemons.values():
            daemon.poll()
