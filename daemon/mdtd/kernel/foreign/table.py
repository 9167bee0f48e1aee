"""Our copy of the other programs' routes in the table that we use."""

from collections.abc import Callable, Iterable, Iterator, Set
from itertools import chain, islice
from threading import Lock
from typing import NamedTuple

from mdtd.kernel import netlink
from mdtd.kernel.foreign.store import RouteStore
from mdtd.kernel.objects.routes import BLACKHOLE, PROHIBIT, UNICAST, UNREACHABLE, FoundRoute
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix
from mdtd.net.routes import HAND_MADE, PROTOCOLS, ForeignRoute

ALL = 0  # in place of a protocol
_DISCARDING = (BLACKHOLE, UNREACHABLE, PROHIBIT)  # these anchor aggregates


class RouteEvent(NamedTuple):
    prefix: Prefix
    found: FoundRoute
    deleted: bool
    flags: int


class ForeignTable:
    """A `RouteIndex`. One thread changes it, and any may ask.

    Each protocol has its own store, so that the few connected routes can be read again without
    the million of BGP.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        self.stores: dict[int, RouteStore] = {}
        self._lock = Lock()

    def sizes(self) -> dict[int, int]:
        with self._lock:
            return {protocol: each.size for protocol, each in self.stores.items() if each.size}

    def get(self, prefix: Prefix) -> ForeignRoute | None:
        with self._lock:
            return in_force(self._all(prefix))

    def within(self, outer: Prefix, most: int | None = None) -> list[Prefix]:
        with self._lock:
            found = chain.from_iterable(each.within(outer) for each in self.stores.values())
            return [*islice(found, most)]

    def select(self, lengths: Set[int], test: Callable[[ForeignRoute], bool]) -> Iterator[Prefix]:
        def passes(found: FoundRoute) -> bool:
            route = in_force([found])
            return route is not None and test(route)

        with self._lock:
            return chain(*[each.select(lengths, passes) for each in self.stores.values()])

    def selective(self) -> set[Prefix]:
        with self._lock:
            return {prefix for each in self.stores.values() for prefix in each.selective}

    def store(self, protocol: int) -> RouteStore:
        if protocol not in self.stores:
            self.stores[protocol] = RouteStore(self._family)
        return self.stores[protocol]

    def swap(self, protocol: int, new: RouteStore) -> None:
        with self._lock:
            self.stores[protocol] = new

    def protocols_with(self, test: Callable[[FoundRoute], bool]) -> set[int]:
        return {protocol for protocol, each in self.stores.items() if any(map(test, each.kinds))}

    def apply(self, event: RouteEvent, beside_ours: bool = False) -> set[int]:
        """It does no harm if the copy has the result already.

        Return the protocols that the event leaves in doubt. `beside_ours` says that we have a route
        with its prefix and metric.
        """
        prefix, new, deleted, flags = event
        with self._lock:
            peers = [
                each
                for each in self._all(prefix)
                if (each.only_for, each.route.metric) == (new.only_for, new.route.metric)
            ]
            same = [each for each in peers if each.is_same(new)]
            rivals = peers if flags & netlink.REPLACE else []
            # IPv6 adds and deletes single hops, and shows them all under the first one's protocol.
            ipv6 = self._family is IPV6
            merged = [each for each in peers if each.shares_a_hop(new)] if ipv6 else []
            if flags & netlink.EXCLUSIVE and not deleted:
                # It came as the only one, so any other is of a later dump, and will come.
                gone = peers
            elif same or rivals or not merged:
                gone = (same or rivals)[:1]
            elif deleted:
                return {merged[0].protocol, ALL}
            else:
                gone, new = merged, merged[0].with_hops_of(new)
            for each in gone:
                self.stores[each.protocol].remove(prefix, each)
            if not deleted:
                self.store(new.protocol).add(prefix, new, ipv6 or bool(flags & netlink.APPEND))
            unsure = [each for each in gone if prefix in self.stores[each.protocol].repeated]
        # A replacement does not name the route that it has ousted.
        unsure += rivals if len(rivals) + beside_ours > 1 else ()
        return {each.protocol for each in unsure}

    def _all(self, prefix: Prefix) -> list[FoundRoute]:
        return [route for each in self.stores.values() if each.size for route in each.get(prefix)]


def in_force(routes: Iterable[FoundRoute]) -> ForeignRoute | None:
    """Of one prefix's routes, the one that the kernel prefers: at equal metrics, the first.

    We know the order only within a protocol. Else the connected route is taken to be the oldest.
    """
    alive = [each for each in routes if not (each.dead or each.only_for)]
    if not alive:
        return None
    best = min(alive, key=lambda each: (each.route.metric, each.protocol))
    discards = best.route.type in _DISCARDING
    return ForeignRoute(
        best.route.metric,
        best.protocol == PROTOCOLS["kernel"],
        best.protocol in HAND_MADE,
        best.usable,
        discards,
        discards or best.route.type == UNICAST,
        best.gateways,
        best.protocol,
    )
