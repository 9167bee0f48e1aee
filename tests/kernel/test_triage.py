"""Wide changes, which are written in steps and overtake each other. The kernel is a model."""

import random
from collections import Counter, defaultdict
from itertools import count
from math import inf

import pytest

from mdtd import forwarding, kernel
from mdtd.config import Config
from mdtd.forwarding import builder
from mdtd.forwarding.sequencer import Sequencer, Step
from mdtd.kernel import fib, netlink, writer
from mdtd.kernel.fib import Fib, Style
from mdtd.kernel.netlink import Refusal
from mdtd.kernel.objects import nexthops, routes
from mdtd.kernel.wanted import THROW, Entry, FibChange, Named
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.versions import VERSIONS
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import MainTable
from tests.support.churn import ROOT, Churn
from tests.support.graphs import uncompiled
from tests.support.lengths import long

DROP = {"drop"}


class Kernel(netlink.Netlink):
    """It refuses nothing, and calls `written` after each route."""

    def __init__(self):
        self.port_id, self.written = 1, lambda: None
        self.routes, self.nexthops = defaultdict(list), {}

    def stream(self, *_):
        return ()

    dump = stream

    def send(self, batches):
        for frames, size in batches:
            numbers, messages = zip(*netlink.split(bytes(frames)), strict=True)
            assert numbers == (*range(size),) and messages[-1].flags & netlink.ACK
            for message in messages:
                self._take(*message)
        return []

    def _take(self, kind, _, payload):
        if kind == nexthops.NEW_NEXTHOP:
            found = nexthops.parse_nexthop(payload)
            self.nexthops[found.id] = found
        elif kind == nexthops.DELETE_NEXTHOP:
            del self.nexthops[nexthops.parse_nexthop(payload).id]
        elif kind in (routes.NEW_ROUTE, routes.DELETE_ROUTE):
            prefix, found = routes.parse_route(payload)
            if found.route.metric < 0xFFFFFFFF:  # else it only tries a gateway
                held = self.routes[prefix, found.route.table]
                (held.append if kind == routes.NEW_ROUTE else held.remove)(found.route)
                self.written()

    def weights(self, route):
        members = self.nexthops[route.nexthop].members if route.nexthop else ()
        return {self.nexthops[each].gateway: weight for each, weight in members} or dict(route.hops)

    def hops(self, prefix, table):
        """None if the table has no say."""
        first = min(self.routes.get((prefix, table), ()), key=lambda e: e.metric, default=None)
        return None if first is None or first.type == THROW else set(self.weights(first)) or DROP

    def ways(self, prefix, table):
        return self.hops(prefix, table) or self.hops(prefix, MAIN_TABLE) or set()

    def content(self):
        return {
            key: sorted((e.metric, e.type, sorted(self.weights(e).items())) for e in held)
            for key, held in self.routes.items()
            if held
        }


class Router:
    """Two kernels get the same changes: one in steps, and the other each in one go."""

    def __init__(self, rng, classic):
        self.area, self.plan = Churn(rng), None
        self._config = Config.model_validate({"multipath": {"max_wait_ms": 0}})  # no time passes
        self._reader, self._planner = AreaReader(VERSIONS["ospfv2"], ROOT), Planner(steady=True)
        self._sequencer = Sequencer()
        self.stepped, self.whole = Kernel(), Kernel()
        self.fibs = [Fib(each, IPV4, self._config.kernel) for each in (self.stepped, self.whole)]
        for each in self.fibs:
            each.configure(self._config.kernel, Style(classic))

    def change(self, monkeypatch):
        for _ in range(3):
            self.area.change()
        news = [self._reader.update(self.area.news())]
        (change,) = self._planner.update(news, self._config, MainTable({}, {}, {}))
        self.plan, wanted = change.plan, self._sequencer.release([Step(change)])
        for each in self.fibs:
            each.want(wanted)
        monkeypatch.setattr(fib, "NARROW", 10_000)
        assert not self.fibs[1].sync().errors
        monkeypatch.setattr(fib, "NARROW", 0)

    @property
    def tables(self):
        return self.fibs[1].tables.numbers.values()

    def unsafe(self):
        """The prefixes with a hop that they are not to have, or without a best one."""
        found = []
        for prefix in {prefix for prefix, _ in (*self.whole.routes, *self.stepped.routes)}:
            main, held = (each.ways(prefix, MAIN_TABLE) for each in (self.whole, self.stepped))
            claim = self.plan.claims.get(prefix)
            best = self.plan.decisions[claim.destination].best if claim else ()
            if best and held.isdisjoint(self.plan.wiring.gateways[hop.key] for hop in best):
                found.append(prefix)
            for table in (MAIN_TABLE, *self.tables):
                if not self.stepped.ways(prefix, table) <= main | self.whole.ways(prefix, table):
                    found.append(prefix)
        return found

    def captured(self, prefixes):
        """By the row of a shorter prefix."""
        held = [key for key, each in self.stepped.routes.items() if each and key[1] in self.tables]
        return {
            (inner, table)
            for outer, table in held
            if outer.length and self.stepped.hops(outer, table)
            for inner in prefixes
            if inner.length > outer.length and outer.covers(inner.network)
            if not self.stepped.routes.get((inner, table))
        }

    def unguarded(self):
        """Longer hops that are in use, without the guard that they are to have."""
        devices = self.fibs[1].tables.numbers
        return {
            (prefix, gateway)
            for prefix in self.plan.claims
            for (link, _), gateway in self.plan.wiring.gateways.items()
            if gateway in self.stepped.ways(prefix, MAIN_TABLE)
            if (table := devices.get(self.plan.wiring.device_of[link]))
            if (guard := self.whole.hops(prefix, table)) and gateway not in guard
            if gateway in self.whole.ways(prefix, MAIN_TABLE)
            if not self.stepped.routes.get((prefix, table))
            if not self._follows_its_old_destination(prefix)
        }

    def _follows_its_old_destination(self, prefix):
        """As if its LSA were still on the way. The guards of the new one do not apply yet."""
        route = min(self.stepped.routes[prefix, MAIN_TABLE], key=lambda each: each.metric)
        return any(
            isinstance(group, Named) and group.name[1][1] != self.plan.claims[prefix].destination
            for group, number in self.fibs[0].groups.ids.items()
            if number == route.nexthop
        )


def as_plain_python(monkeypatch):
    destinations = uncompiled("destinations", forwarding)
    destinations.EntryMaker = uncompiled("entries", forwarding).EntryMaker
    monkeypatch.setattr(builder, "Destinations", destinations.Destinations)
    monkeypatch.setattr(fib, "Triage", uncompiled("triage", kernel).Triage)
    monkeypatch.setattr(writer, "Record", uncompiled("record", kernel).Record)
    monkeypatch.setattr(writer, "Exchange", uncompiled("exchange", kernel).Exchange)
    monkeypatch.setattr(writer, "RouteFrames", uncompiled("frames", kernel).RouteFrames)


@pytest.mark.parametrize(
    ("case", "seeds"),
    [
        ("groups", 30),
        ("named groups", 30),
        ("classic", 30),
        ("python", 10),
        long("named groups", 400),
    ],
)
def test_an_overtaken_change_leaves_all_safe_and_the_last_completes_them(case, seeds, monkeypatch):
    monkeypatch.setattr(fib, "BATCH", 3)
    monkeypatch.setattr(fib, "GROUPS_IN_A_BATCH", 1)
    monkeypatch.setattr("mdtd.forwarding.entries.FEW", 1 if case == "named groups" else 100)
    if case == "python":
        as_plain_python(monkeypatch)
    seen = Counter()
    for seed in range(seeds):
        router = Router(rng := random.Random(seed), classic=case == "classic")
        stepped, _ = router.fibs
        for _ in range(15):
            before = set(router.plan.claims) if router.plan else set()
            router.change(monkeypatch)
            seen.update(unsafe=bool(router.unsafe()))
            lasting, unguarded = before & router.plan.claims.keys(), router.unguarded()

            def written(router=router, lasting=lasting, unguarded=unguarded):
                assert not router.captured(lasting)
                assert router.unguarded() <= unguarded

            stepped.tables.assign(router.fibs[1].tables.numbers)
            router.stepped.written = written
            taken = stepped.sync(lambda rng=rng: rng.random() < 0.4)
            assert not router.unsafe() and not router.captured(router.plan.claims)
            complete = router.stepped.content() == router.whole.content()
            assert complete or not taken
            seen.update(complete=bool(taken), incomplete=not complete)
            if taken:
                stepped.sweep()
    assert min(seen.values()) > 10


X, Y, Z = (Gateway(number, number) for number in (1, 2, 3))
MANY = [Prefix(0x0A000000 + (number << 8), 24) for number in range(100)]


class Scene:
    """Changes by hand, each of which is overtaken after so many batches."""

    def __init__(self, classic=False):
        self.kernel, self.nesting = Kernel(), Nesting()
        self.fib = Fib(self.kernel, IPV4, settings := Config().kernel)
        self.fib.configure(settings, Style(classic))

    def write(self, routes, batches=inf, **more):
        self.nesting.update(routes.keys() - self.nesting.known, ())
        wanted = {prefix: frozenset(Entry(*e) for e in each) for prefix, each in routes.items()}
        self.fib.want(FibChange(wanted, tables={"eth": ["eth"]}, nesting=self.nesting, **more))
        turns = count()
        self.fib.sync(lambda: next(turns) >= batches)

    def ways(self, prefixes, table=MAIN_TABLE):
        return set().union(*(self.kernel.ways(each, table) for each in prefixes))


def via(*gateways):
    return tuple((each, 1) for each in gateways)


def test_classic_routes_lose_a_banned_gateway_at_once():
    scene = Scene(classic=True)
    scene.write({p: [(None, 20, via(X)), (None, 21, via(Y))] for p in MANY[:50]})
    scene.write({p: [(None, 20, via(X, Z))] for p in MANY[50:]})
    scene.fib.groups.banned = frozenset([X[:2]])
    scene.fib.reread_nexthops()
    scene.write({}, batches=0)
    assert (scene.ways(MANY[:50]), scene.ways(MANY[50:])) == ({Y}, {Z})


def test_a_best_hop_that_the_kernel_refuses_is_no_first_aid(monkeypatch):
    scene = Scene()
    scene.write({p: [(None, 20, via(Y))] for p in MANY})
    monkeypatch.setattr(scene.kernel, "write", lambda all_: [Refusal(1, "down") for _ in all_])
    scene.write({p: [(None, 20, via(X, Y)), ("eth", 20, via(X))] for p in MANY}, batches=0)
    assert scene.ways(MANY) == {Y}


def test_a_dead_row_does_not_hold_up_the_main_route():
    scene = Scene()
    scene.write({p: [(None, 20, via(X)), ("eth", 20, via(X))] for p in MANY})
    scene.fib.groups.banned = frozenset([Z[:2]])
    scene.write({p: [(None, 20, via(Y)), ("eth", 20, via(Z))] for p in MANY}, batches=0)
    assert scene.ways(MANY) == scene.ways(MANY, scene.fib.tables.numbers["eth"]) == {Y}


def test_a_prefix_without_its_row_is_not_left_to_the_row_around_it():
    scene, outer = Scene(), Prefix(0x0A000000, 8)
    scene.write({outer: [(None, 20, via(X, Z)), ("eth", 20, via(X))]})
    scene.write({p: [(None, 20, via(Y))] for p in MANY})
    scene.write({p: [(None, 20, via(Y)), ("eth", 20, THROW)] for p in MANY}, batches=0)
    assert all(scene.kernel.routes[each, scene.fib.tables.numbers["eth"]] for each in MANY)


def test_a_group_keeps_its_hops_while_prefixes_have_yet_to_leave_it(monkeypatch):
    monkeypatch.setattr(fib, "BATCH", 10)
    scene, group = Scene(), Named("big")
    scene.write({p: [(None, 20, group)] for p in MANY}, groups={group: via(X)})
    leaving = {p: [(None, 20, via(X))] for p in MANY[:50]}
    staying = {p: [(None, 20, group), ("eth", 20, via(X))] for p in MANY[50:]}
    for batches in (1, 5):
        scene.write(leaving | staying, batches, groups={group: via(X, Y)})
        assert scene.ways(MANY) == {X}
    scene.write({})
    assert (scene.ways(leaving), scene.ways(staying)) == ({X}, {X, Y})
