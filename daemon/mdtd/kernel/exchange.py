"""The order of the writes that take prefixes from their old routes to their new ones.

A new route comes before the old one goes. But zebra and BIRD know only one route for each prefix
and metric, and would forget the prefix with the old one. So in the table that they follow, a
classic route is swapped behind a *stand-in*: a copy of the new route at a lower metric, which
carries the traffic meanwhile.

IPv6 needs that in every table, unless the routes name two different nexthops. It merges routes
that have gateways, refuses one that differs only in its source or type, and deletes by a loose
match.

Traffic flows between any two writes. So a fallback comes after the route that it stands behind, and
goes before it. And a row goes only once the main table, which takes over, has its new route.

The build compiles this file with the C types in exchange.pxd; it also runs as it is.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from mdtd.kernel.objects.routes import KernelRoute
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix

Routes = frozenset[KernelRoute]
Writes = list[tuple[Prefix, KernelRoute]]


@dataclass
class _Swap:
    old: Writes = field(default_factory=list)
    successors: Writes = field(default_factory=list)  # each waits for an old route to leave
    stand_ins: Writes = field(default_factory=list)


class Exchange:
    def __init__(
        self, family: Family, followed_table: int, beaten: Callable[[Prefix], bool]
    ) -> None:
        self._ipv6 = family is IPV6
        self._followed_table, self._beaten = followed_table, beaten
        self._new: Writes = []
        self._main, self._rows = _Swap(), _Swap()

    def change(self, prefixes: Sequence[Prefix], old: Routes, new: Routes) -> None:
        kept, careful = old & new, self._ipv6
        for route in old | new:
            careful = careful or bool(route.hops)
        if careful:  # a crash can leave two routes at one metric, and a deletion might match either
            kept = frozenset(
                [e for e in kept if len(_beside(e, old)) == 1 or not (e.hops or self._ipv6)]
            )
        leaving = old - kept
        for route in reversed(self._ranked(leaving)):
            _extend(self._swap_of(route).old, prefixes, route)
        for route in self._ranked(new - kept):
            if not (careful and self._must_wait(route, _beside(route, leaving))):
                _extend(self._new, prefixes, route)
                continue
            _extend(self._swap_of(route).successors, prefixes, route)
            if stand_in := self._stand_in(route, old, new):
                # At its lower metric, it might take the traffic of a route that beats ours.
                unbeaten = [each for each in prefixes if not self._beaten(each)]
                _extend(self._swap_of(route).stand_ins, unbeaten, stand_in)

    def steps(self) -> Iterator[tuple[bool, Writes]]:
        """Each says whether it adds its routes, or deletes them."""
        # Longer prefixes come first and go last, so that a shorter one never captures them.
        yield True, _by_length(self._new, longest_first=True)
        for swap in self._main, self._rows:
            yield True, swap.stand_ins
            yield False, _by_length(swap.old, longest_first=False)
            yield True, swap.successors
            yield False, swap.stand_ins

    def _ranked(self, routes: Routes) -> list[KernelRoute]:
        """In the order in which the kernel consults them."""
        if len(routes) < 2:
            return [*routes]
        ranked = sorted([(e.table == self._followed_table, e.metric, e) for e in routes])
        return [each[2] for each in ranked]

    def _swap_of(self, route: KernelRoute) -> _Swap:
        return self._main if route.table == self._followed_table else self._rows

    def _must_wait(self, route: KernelRoute, rivals: list[KernelRoute]) -> bool:
        if self._ipv6:
            return any(not route.nexthop or each.nexthop in (0, route.nexthop) for each in rivals)
        followed = route.table == self._followed_table
        careful = any(followed or _might_match(each, route) for each in rivals)
        return careful and any(each.hops for each in (route, *rivals))

    def _stand_in(self, route: KernelRoute, old: Routes, new: Routes) -> KernelRoute | None:
        """A backup needs none, since the route before it carries the traffic."""
        if any(each.table == route.table and each.metric < route.metric for each in new):
            return None
        lowest = min(each.metric for each in old if each.table == route.table)
        least = 1 if self._ipv6 else 0  # in IPv6, 0 stands for 1024
        return route._replace(metric=lowest - 1) if lowest > least else None


def _extend(writes: Writes, prefixes: Sequence[Prefix], route: KernelRoute) -> None:
    for prefix in prefixes:
        writes.append((prefix, route))


def _by_length(writes: Writes, longest_first: bool) -> Writes:
    """Those of one length keep their order."""
    lists: dict[int, Writes] = {}
    last = None
    same: Writes = []
    for each in writes:
        if each[0][1] != last:
            last = each[0][1]
            same = lists.setdefault(last, [])
        same.append(each)
    ordered = []
    for length in sorted(lists, reverse=longest_first):
        ordered += lists[length]
    return ordered


def _might_match(deleted: KernelRoute, other: KernelRoute) -> bool:
    """A deletion ignores weights and surplus hops, so it takes `other` if its own route is gone."""
    return all(one == two for (one, _), (two, _) in zip(deleted.hops, other.hops, strict=False))


def _beside(route: KernelRoute, routes: Routes) -> list[KernelRoute]:
    return [each for each in routes if (each.table, each.metric) == (route.table, route.metric)]
