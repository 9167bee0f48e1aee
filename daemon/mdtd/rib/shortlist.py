"""Picking, from a table that may hold a million routes, the few that bear on ours."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from functools import partial
from typing import NamedTuple

from mdtd.config import Config
from mdtd.config.externals import Redistribute
from mdtd.config.filters import permits
from mdtd.net.devices import Device
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute, RouteIndex
from mdtd.rib.redistribution import MainTable, selects, survey, takes_route

FEW = 2000  # routes that we list without choosing: in the whole table, or inside one prefix of ours


class TableNews(NamedTuple):
    table: RouteIndex
    prefixes: Set[Prefix] | None  # whose routes have changed; None if any may have
    devices: Sequence[Device]

    def after(self, earlier: "TableNews | None") -> "TableNews":
        """Both as one. A backlog that has grown long is cheaper to forget."""
        if earlier is None or self.prefixes is None:
            return self
        if earlier.prefixes is None or len(earlier.prefixes) > 10 * FEW:
            return self._replace(prefixes=None)
        return self._replace(prefixes=self.prefixes | earlier.prefixes)


class Shortlist:
    """A route bears on ours if it is connected, redistributed, or inside one of our prefixes.

    Being inside the default route does not count. All calls must come from one thread at a time.
    """

    def __init__(self, family: Family) -> None:
        self.table: MainTable | None = None  # the same object for as long as it holds
        self._default = Prefix.default(family)
        self._news: TableNews | None = None
        self._config: Config | None = None
        self._rules: list[
            Redistribute
        ] = []  # of all sources, for the routes that are not connected
        self._ours: Mapping[Prefix, object] = {}
        self._lengths: set[int] = set()  # that our prefixes have had
        self._listed: dict[Prefix, ForeignRoute] = {}
        self._crowded: set[Prefix] = set()
        self._selective: Set[Prefix] = frozenset()
        self._around_selective: Set[Prefix] = frozenset()
        self._partial = False

    def update(
        self,
        config: Config,
        news: TableNews | None,
        ours: Mapping[Prefix, object],
        changed: Mapping[Prefix, object],
    ) -> MainTable | None:
        """`changed` has those of `ours` that may have come or gone, with their old values."""
        before, self._news, self._ours = self._news, news or self._news, ours
        if self._news is None:
            return None
        index, large = self._news.table, sum(self._news.table.sizes().values()) > FEW
        theirs = news.prefixes if news else frozenset()
        afresh = theirs is None or config is not self._config or large != self._partial
        self._config, self._partial, crowded = config, large, self._crowded.copy()
        if afresh:
            self._listed, self._crowded, self._rules = {}, set(), _rules(config)
            suspects = {*self._candidates(index)}
        else:
            suspects = {*(theirs or ())}
        if large:
            moved = ours if afresh else [e for e in changed if (e in ours) != bool(changed[e])]
            suspects |= self._follow_ours(index, moved, () if afresh else suspects)
        relisted = [prefix for prefix in suspects if self._relist(prefix, index.get(prefix))]
        same_devices = before is not None and before.devices == self._news.devices
        reselected = news is not None and self._follow_selective(index.selective())
        if afresh or relisted or reselected or crowded != self._crowded or not same_devices:
            table = survey(config, self._default.family, self._news.devices, self._listed.copy())
            self.table = table._replace(
                partial=large,
                crowded=frozenset(self._crowded),
                around_selective=self._around_selective,
            )
        return self.table

    def _follow_selective(self, prefixes: Set[Prefix]) -> bool:
        """True if they have changed."""
        if prefixes == self._selective:
            return False
        self._selective = prefixes
        self._around_selective = frozenset(e for each in prefixes for e in each.enclosing())
        return True

    def _candidates(self, index: RouteIndex) -> Iterator[Prefix]:
        """All that may be listed, but for those inside our prefixes."""
        yield self._default
        every_length = {*range(self._default.family.width + 1)}
        yield from index.select(every_length, lambda route: route.connected or not self._partial)
        for rule in self._rules if self._partial else ():
            permitting = (each for each in rule.filter if each.permit)
            lengths = {n for each in permitting for n in range(each.shortest, each.longest + 1)}
            found = index.select(lengths, partial(takes_route, rule))
            yield from (each for each in found if permits(rule.filter, each))

    def _follow_ours(
        self, index: RouteIndex, moved: Collection[Prefix], theirs: Collection[Prefix]
    ) -> set[Prefix]:
        """Return the routes inside the prefixes that have come, gone, filled up or emptied."""
        self._lengths |= {prefix.length for prefix in moved} - {0}
        fresh = {each for each in moved if each.length}
        found: set[Prefix] = set()
        for prefix in fresh.union(*map(self._around, theirs)):
            inside = index.within(prefix, most=FEW + 1)
            if (len(inside) > FEW and prefix in self._ours) != (prefix in self._crowded):
                self._crowded ^= {prefix}
                fresh.add(prefix)
            if prefix in fresh:
                found.update(inside, [prefix] if inside else ())
        return found

    def _around(self, prefix: Prefix) -> list[Prefix]:
        wider = (Prefix.around(prefix.network, e) for e in self._lengths if e <= prefix.length)
        return [each for each in wider if each in self._ours]

    def _relist(self, prefix: Prefix, route: ForeignRoute | None) -> bool:
        """True if that changes the list."""
        old = self._listed.pop(prefix, None)
        if route and (not self._partial or self._matters(prefix, route)):
            self._listed[prefix] = route
        return old != self._listed.get(prefix)

    def _matters(self, prefix: Prefix, route: ForeignRoute) -> bool:
        if route.connected or not prefix.length or prefix in self._ours:
            return True
        inside = not self._crowded.issuperset(self._around(prefix))
        return inside or any(selects(each, prefix, route) for each in self._rules)


def _rules(config: Config) -> list[Redistribute]:
    return [e for view in config.sources for e in view.redistribute if e.source != "connected"]
