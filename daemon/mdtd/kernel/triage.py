"""Which routes cannot wait when a change is wide, and the least that makes them safe.

A prefix is *safe* while its traffic takes only hops that its new routes have too, and a best one
is among them. It is judged by what the kernel holds, so any number of changes may have passed it
by. A backup carries nothing, so it never counts.

The build compiles this file with the C types in triage.pxd; it also runs as it is.
"""

from collections.abc import Iterable

from mdtd.kernel.exchange import Routes
from mdtd.kernel.groups import Groups
from mdtd.kernel.objects.routes import UNICAST, KernelRoute
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import THROW, Entries, Entry, Group
from mdtd.net.devices import Gateway

DROPS = 1  # the bit that stands for a route which discards, among those of the gateways


class Summary:
    """Of one prefix's routes: the gateways that each table's traffic takes, as bits."""

    def __init__(self) -> None:
        self.main = self.best = 0
        self.unguarded = 0  # those of `interim`
        self.rows: dict[int, int] = {}  # by table
        self.interim: Entry | None = None


class Triage:
    """It remembers its answers, so it serves only until a group changes."""

    def __init__(self, tables: Tables, groups: Groups, capturing: set[int]) -> None:
        """The `capturing` tables have a row for a prefix that lies around others."""
        self._capturing = capturing
        self._main_table, self._tables = tables.settings.table, tables.numbers
        self._groups, self._banned = groups, groups.banned
        self._bits: dict[tuple[int, int], int] = {}
        self._known: dict[object, int] = {}  # by a target, or by a route
        self._wanted: dict[Entries, Summary] = {}
        self._held: dict[Routes, Summary] = {}

    def first_aid(self, entries: Entries, present: Routes) -> tuple[Entries, Routes | None] | None:
        """None if it is safe. Else what to install, and unless that is all, the routes to keep."""
        wanted, held = self._summary_of_wanted(entries), self._summary_of_held(present)
        if wanted.interim is None:  # it is gone, or it has no hops that are alive
            return entries, None
        unsafe = set()
        for table, hops in held.rows.items():
            if hops & ~(wanted.main | wanted.rows.get(table, 0)):
                unsafe.add(table)
        main_is_safe = held.main & wanted.best and not held.main & ~wanted.main
        if main_is_safe and not unsafe:
            return None
        new = [] if main_is_safe else [wanted.interim]
        for entry in entries if unsafe else ():
            table = self._tables.get(entry[0] or "", 0)
            # A guard can wait while the main table has nothing but its hops.
            waits = not main_is_safe and wanted.rows.get(table) == wanted.unguarded
            if table in unsafe and not (waits and table not in self._capturing):
                new.append(entry)
        kept = []
        for route in present:
            if route.table != self._main_table:
                stays = route.table not in unsafe
            else:
                stays = bool(main_is_safe or route.metric > wanted.interim.metric)
            if stays:
                kept.append(route)
        return frozenset(new), frozenset(kept)

    def _summary_of_wanted(self, entries: Entries) -> Summary:
        summary = self._wanted.get(entries)
        if summary is not None:
            return summary
        summary = self._wanted[entries] = Summary()
        first: dict[str | None, Entry] = {}
        for entry in entries:
            other = first.get(entry[0])
            if other is None or entry[1] < other[1]:
                first[entry[0]] = entry
        main, everywhere = first.pop(None, None), -1
        for name, entry in first.items():
            hops = summary.rows[self._tables.get(name or "", 0)] = self._of_target(entry[2])
            everywhere &= hops or -1
        alive = [] if main is None or isinstance(main.target, int) else self._alive(main.target)
        if main is not None and alive:
            summary.main, summary.best = self._of_target(main.target), self._bit(alive[0])
            # A longer hop must not come before its guard, which has the best hops alone.
            unguarded = summary.unguarded = summary.main & everywhere | summary.best
            best = tuple([(each, 1) for each in alive if self._bit(each) & unguarded])
            summary.interim = main if unguarded == summary.main else Entry(None, main.metric, best)
        return summary

    def _summary_of_held(self, present: Routes) -> Summary:
        summary = self._held.get(present)
        if summary is not None:
            return summary
        summary = self._held[present] = Summary()
        lowest: dict[int, int] = {}
        for route in sorted(present, key=_metric):
            if lowest.setdefault(route.table, route.metric) == route.metric:
                summary.rows[route.table] = summary.rows.get(route.table, 0) | self._of_route(route)
        summary.main = summary.rows.pop(self._main_table, 0)
        return summary

    def _of_target(self, target: Group | int) -> int:
        if isinstance(target, int):
            return 0 if target == THROW else DROPS
        hops = self._known.get(target)
        if hops is None:
            hops = self._known[target] = self._of(self._alive(target))
        return hops

    def _of_route(self, route: KernelRoute) -> int:
        hops = self._known.get(route)
        if hops is None:
            if route.unsure:
                hops = DROPS
            elif route.type != UNICAST:
                hops = self._of_target(route.type)
            else:
                listed = [gateway for gateway, _ in route.hops]
                hops = self._of(listed or self._groups.held_hops(route.nexthop)) or DROPS
            self._known[route] = hops
        return hops

    def _alive(self, group: Group) -> list[Gateway]:
        return [each for each, _ in self._groups.hops(group) if each[:2] not in self._banned]

    def _of(self, gateways: Iterable[Gateway]) -> int:
        hops = 0
        for gateway in gateways:
            hops |= self._bit(gateway)
        return hops

    def _bit(self, gateway: Gateway) -> int:
        return self._bits.setdefault((gateway[0], gateway[1]), 2 << len(self._bits))


def _metric(route: KernelRoute) -> int:
    return route.metric
