"""Keeping our copy of the other programs' routes current.

Events tell of most changes. But Linux says nothing of the routes that it drops with a device, an
address or a nexthop. So the protocols that had such routes are read again, a slice at a time.
"""

import time
from collections.abc import Callable, Collection
from itertools import islice
from typing import NamedTuple

from mdtd.config.kernel import KernelSettings
from mdtd.kernel import netlink
from mdtd.kernel.foreign.store import RouteStore
from mdtd.kernel.foreign.table import ALL, ForeignTable, RouteEvent
from mdtd.kernel.foreign.watch import Impact, OwnPorts, RouteWatch, Seen
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects.routes import FoundRoute, await_writers, stream_routes
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix

SLICE = 1000  # events, and routes of each reading, in one step
MANY = 5000  # routes of one protocol. To read so many again can wait
MAX_BACKLOG = 200_000  # events during one reading
READING_GAP = 0.1
SETTLING = 1  # seconds in which the routes follow the failure that put a large table in doubt
EXPIRY_CHECK = 2  # seconds. Linux stops using an expired route long before it announces that
PARTING = 3  # seconds in which our route leaves a metric that another program's has joined
ONE_DATAGRAM = 20  # routes that surely fit into the first of a dump
REREADINGS = 2  # in a row, for the routes that a dump may have left out


class News(NamedTuple):
    prefixes: set[Prefix] | None  # whose routes have changed; None if any may have
    impact: Impact
    due: float  # when to step again, even with no event


class _Upheaval(NamedTuple):
    """What has changed, and may have taken routes with it."""

    devices: frozenset[int] = frozenset()
    addresses: frozenset[int] = frozenset()

    def reaches(self, found: FoundRoute) -> bool:
        # With nexthop_compat_mode off, a route that has a nexthop does not list its devices.
        unknown = bool(found.route.nexthop and self.devices and not found.devices)
        by_device = unknown or not found.devices.isdisjoint(self.devices)
        return by_device or found.route.source in self.addresses


class _Reading:
    """A dump in progress, and the events that it may have missed."""

    def __init__(self, family: Family, settings: KernelSettings, protocol: int) -> None:
        self.started = time.monotonic()
        self.copy = ForeignTable(family)
        self.backlog: list[RouteEvent] = []
        self.overtaken: set[int] = set()  # protocols that a later reading has covered
        self.unsure: set[int] = set()  # protocols that an event has left in doubt
        self.shaken = False  # a route was deleted meanwhile
        self._repeats = family is IPV6
        self.kernel, self._ours = Netlink(), settings.protocol
        await_writers(self.kernel, settings.protocol)
        self._routes = stream_routes(self.kernel, family, settings.table, protocol)

    def advance(self) -> bool:
        """True once the copy is whole."""
        routes = [*islice(self._routes, SLICE)]
        for prefix, found in routes:
            if found.protocol != self._ours:
                store = self.copy.store(found.protocol)
                for each in filter(found.is_same, store.get(prefix)) if self._repeats else ():
                    store.remove(prefix, each)
                    store.repeated.add(prefix)
                store.add(prefix, found)
        if len(routes) == SLICE:
            return False
        for event in self.backlog[: 4 * SLICE]:  # faster than it grows
            self.unsure |= self.copy.apply(event)
            self.shaken |= event.deleted
        del self.backlog[: 4 * SLICE]
        return not self.backlog


class Follower:
    """All calls block, and must come from one thread at a time."""

    def __init__(
        self,
        family: Family,
        settings: KernelSettings,
        own: OwnPorts,
        holds: Callable[[Prefix, int], bool],
    ) -> None:
        """`holds` says whether we have a route with a prefix and a metric."""
        self.table = ForeignTable(family)
        self.complete = False  # the whole table has been read
        self.family, self._settings, self._holds = family, settings, holds
        self._watch = RouteWatch(own, family, settings)
        self.sockets = self._watch.sockets
        self._doubts = {ALL: 0.0}  # by protocol: when to read it again
        self._readings: dict[int, _Reading] = {}
        self._rested: dict[int, float] = {}  # when each may be read again at the earliest
        self._later: dict[int, float] = {}  # when each comes into doubt
        self._rereadings: dict[int, int] = {}
        self._overflowing = False
        self._recent = _Upheaval()  # since the socket was last empty
        self._untold = False  # an error has kept a step from telling its news

    def close(self) -> None:
        for each in self.sockets:
            each.close()
        self._abandon_readings()

    def step(self, devices: Collection[int] = (), lost_addresses: Collection[int] = ()) -> News:
        """The arguments are what has changed since the last step."""
        seen = self._watch.read(SLICE, devices)
        changed = {event.prefix for event in seen.routes}
        impact = Impact.DAMAGE if self._apply(seen) else seen.impact
        self._doubt_after(_Upheaval(frozenset(devices), frozenset(lost_addresses)), seen)
        if self._overflow_has_ended(seen) or self._untold:
            impact = max(impact, Impact.DOUBT)
        try:
            # Old events would undo a newer dump, and lost ones might never put that right.
            whole = False if self._overflowing else self._read(changed)
        except OSError:
            self._start_over()
            self._untold = True
            raise
        untold, self._untold = self._untold, False
        busy = seen.more or self._readings
        due = 0 if busy else min([*self._doubts.values(), *self._later.values(), self._watch.due])
        return News(None if whole or untold else changed, impact, due)

    def _apply(self, seen: Seen) -> bool:
        """True if a route of ours may have been replaced, or merged with another."""
        ours, merged = False, seen.merged
        for event in seen.routes:
            route, replaces = event.found.route, bool(event.flags & netlink.REPLACE)
            merges = self.family is IPV6 and len(route.hops) > 1 and not event.deleted
            beside_ours = (replaces or merges) and self._holds(event.prefix, route.metric)
            ours |= beside_ours
            merged |= beside_ours and not replaces
            for protocol in self.table.apply(event, beside_ours):
                self._doubt(protocol)
            if event.found.expires:
                self._doubt_later(event.found.protocol, EXPIRY_CHECK)
        if merged:  # until then, a dump shows both as ours
            self._later[ALL] = time.monotonic() + PARTING
        for reading in self._readings.values():
            reading.backlog += seen.routes
            seen.lost |= len(reading.backlog) > MAX_BACKLOG
        if seen.lost:
            self._abandon_readings()
        return ours

    def _doubt_after(self, now: _Upheaval, seen: Seen) -> None:
        """Doubt the protocols whose routes Linux may have dropped without an event."""
        if now.devices or seen.nexthops:
            self._doubt_where(lambda e: now.reaches(e) or e.route.nexthop in seen.nexthops)
        # An event that was still waiting may tell of a route that has gone since.
        recent = _Upheaval(
            self._recent.devices | now.devices, self._recent.addresses | now.addresses
        )
        for found in {event.found for event in seen.routes} if recent.devices else ():
            if recent.reaches(found):
                self._doubt(found.protocol)
        self._recent = recent if seen.more else _Upheaval()

    def _overflow_has_ended(self, seen: Seen) -> bool:
        """After an overflow, the socket takes no event until it has been emptied."""
        self._overflowing |= seen.lost
        if not self._overflowing or seen.more:
            return False
        self._overflowing = False
        self._start_over()
        return True

    def _start_over(self) -> None:
        self._abandon_readings()
        self._doubt(ALL)

    def _doubt_where(self, affected: Callable[[FoundRoute], bool]) -> None:
        for table in (self.table, *(each.copy for each in self._readings.values())):
            for protocol in table.protocols_with(affected):
                self._doubt(protocol)

    def _doubt(self, protocol: int) -> None:
        large = self.table.sizes().get(protocol, 0) > MANY
        due = max(self._rested.get(protocol, 0), time.monotonic() + SETTLING * large)
        self._doubts.setdefault(protocol, due)

    def _doubt_later(self, protocol: int, seconds: float) -> None:
        self._later.setdefault(protocol, time.monotonic() + seconds)

    def _read(self, changed: set[Prefix]) -> bool:
        """Go on with the readings, and add to `changed`. True if too much may have changed."""
        for protocol in [each for each, due in self._later.items() if due <= time.monotonic()]:
            del self._later[protocol]
            self._doubt(protocol)
        for protocol, due in [*self._doubts.items()]:
            if max(due, self._rested.get(protocol, 0)) > time.monotonic():
                self._doubts[protocol] = max(due, self._rested.get(protocol, 0))
            elif protocol not in self._readings:
                del self._doubts[protocol]
                self._readings[protocol] = _Reading(self.family, self._settings, protocol)
        whole = False
        for protocol, reading in [*self._readings.items()]:
            if reading.advance():
                whole |= self._finish(protocol, changed)
        return whole

    def _finish(self, protocol: int, changed: set[Prefix]) -> bool:
        reading, now = self._readings.pop(protocol), time.monotonic()
        reading.kernel.close()
        # However large the table is, reading it takes at most a fifth of the time.
        self._rested[protocol] = now + max(READING_GAP, 4 * (now - reading.started))
        covered = {*self.table.stores, *reading.copy.stores} if protocol == ALL else {protocol}
        covered -= reading.overtaken
        for other in self._readings.values():
            if other.started < reading.started:
                other.overtaken |= covered
        whole = False
        for each in covered:
            old, new = (
                self.table.stores.get(each, RouteStore(self.family)),
                reading.copy.store(each),
            )
            self.table.swap(each, new)
            if self.family is IPV6:
                self._check_again(each, reading, shrunk=new.size < old.size)
            if max(old.size, new.size) > MANY:
                whole = True
            else:
                everywhere = Prefix.default(self.family)
                prefixes = {*old.within(everywhere), *new.within(everywhere)}
                changed.update(p for p in prefixes if old.get(p) != new.get(p))
        for each in reading.unsure:
            self._doubt(each)
        self.complete |= protocol == ALL
        return whole

    def _check_again(self, protocol: int, reading: _Reading, shrunk: bool) -> None:
        """For what only IPv6 has: routes that expire, and dumps that deletions put out of step."""
        if any(each.expires for each in reading.copy.store(protocol).kinds):
            self._doubt_later(protocol, EXPIRY_CHECK)
        count = self._rereadings.pop(protocol, 0)
        long = sum(reading.copy.sizes().values()) > ONE_DATAGRAM
        if long and (reading.shaken or shrunk) and count < REREADINGS:
            self._rereadings[protocol] = count + 1
            self._doubt(protocol)

    def _abandon_readings(self) -> None:
        while self._readings:
            self._readings.popitem()[1].kernel.close()
