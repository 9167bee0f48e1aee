"""Each router's next hops toward an address, and where they take a packet."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from mdtd.balance import Policy
from mdtd.dtp.rows import Rows
from mdtd.net.prefix import Prefix
from mdtd.paths import Algorithm, Graph, Hop
from mdtd.planning.areas.network import Areas, Table
from mdtd.planning.protection import Shields, taking_part
from mdtd.planning.tables import forwarding_tables
from mdtd.rib.table import RoutingTable
from mdtd.topology import Claim

Fate = Literal["delivered", "leaves", "discarded", "no-route", "loop"]

ARRIVES: tuple[Fate, ...] = ("delivered", "leaves")
FATES: dict[Fate, str] = {
    "delivered": "is delivered by {}",
    "leaves": "leaves the known network at {}",
    "discarded": "is discarded by a range of {}",
    "no-route": "is dropped by {}, which has no route",
    "loop": "loops back to {}",
}


class Leg(NamedTuple):
    """The part of a route that lies in one area."""

    area: str
    claim: Claim
    table: RoutingTable
    rows: Rows | None


class Entry(NamedTuple):
    """The route that a router's longest match finds."""

    prefix: Prefix
    legs: list[Leg]

    def hops(self) -> list[tuple[int, Hop]]:
        """Of the main table, with their costs. A route in several areas has only its best ones."""
        found = []
        for _, claim, table, _ in self.legs:
            route = table.route(claim.destination)
            if not (route and route.selection.shares):
                return []
            found += [
                (cost + claim.offset, hop)
                for hop, cost, _ in route.selection.shares
                if cost == route.choice.best or len(self.legs) == 1
            ]
        return found

    def best_hops(self) -> list[Hop]:
        hops = self.hops()
        least = min((cost for cost, _ in hops), default=0)
        return [hop for cost, hop in hops if cost == least]


class Trace(NamedTuple):
    routers: list[str]
    fate: Fate

    @property
    def ending(self) -> str:
        return FATES[self.fate].format(self.routers[-1])


class Forwarding:
    def __init__(
        self,
        network: Areas,
        depth: int = 0,
        only: Collection[str] | None = None,
        detours: bool = True,
        algorithm: Algorithm = "mdt",
        policy: Policy | None = None,
    ) -> None:
        self.network = network
        self.upgraded = set(network.routers if only is None else only)
        self.settled = network.rules.settle(self.upgraded)
        self.graphs: dict[str, Graph] = {}
        self.shields: dict[str, Shields] = {}
        self.tables: dict[str, dict[str, tuple[RoutingTable, Rows | None]]] = {}
        """By router and area."""
        self._enclosing = cache(Prefix.enclosing)
        for area, topology in self.settled.topologies.items():
            links = [e for e in network.links if network.area_of[e.source, e.name] == area]
            ours, routers = self.upgraded & topology.routers, sorted(topology.routers)
            topology = taking_part(replace(topology, links=links), ours, depth, detours)
            self.graphs[area] = Graph(topology)
            self.shields[area] = Shields(self.graphs[area])
            settings = algorithm, policy or Policy(), depth, ours, detours
            for each in forwarding_tables(topology, routers, *settings, self.settled.astray[area]):
                self.tables.setdefault(each[0].root, {})[area] = each

    def match(self, table: Table, target: Prefix) -> Prefix | None:
        return next(filter(table.__contains__, self._enclosing(target)), None)

    def entry(self, router: str, target: Prefix) -> Entry | None:
        table, own = self.settled.tables[router], self.tables[router]
        if (prefix := self.match(table, target)) is None:
            return None
        return Entry(prefix, [Leg(area, e, *own[area]) for area, e in table[prefix].items()])

    def fate(self, router: str, target: Prefix) -> Fate | None:
        """None if the router passes the packet on."""
        if (entry := self.entry(router, target)) is None:
            return "no-route"
        if entry.hops():
            return None
        claim = entry.legs[0].claim
        if claim.discards:
            return "discarded"
        return "delivered" if claim.kind == "intra-area" else "leaves"

    def onward(self, router: str, target: Prefix) -> list[str]:
        entry = self.entry(router, target)
        return [*dict.fromkeys(hop.via for _, hop in entry.hops())] if entry else []

    def arriving(self, target: Prefix) -> list[str]:
        """The routers from which every route arrives, each after those that it leads to."""
        waiting = {each: set(self.onward(each, target)) for each in sorted(self.tables)}
        senders: dict[str, list[str]] = {each: [] for each in waiting}
        for router, vias in waiting.items():
            for via in vias:
                senders[via].append(router)
        found = [e for e, vias in waiting.items() if not vias and self.fate(e, target) in ARRIVES]
        for router in found:  # which grows
            for sender in senders[router]:
                waiting[sender].remove(router)
                if not waiting[sender]:
                    found.append(sender)
        return found

    def traces(self, source: str, target: Prefix) -> list[Trace]:
        """One route to each router at which the traffic ends, and one into a loop, if any."""
        found, seen = [], {source}
        waiting = deque([[source]])
        while waiting:
            way = waiting.pop()
            if fate := self.fate(way[-1], target):
                found.append(Trace(way, fate))
            fresh = [each for each in self.onward(way[-1], target) if each not in seen]
            seen.update(fresh)
            waiting += ([*way, each] for each in reversed(fresh))  # the best hop is taken first
        return [*found, *self._loop(source, target)]

    def _loop(self, source: str, target: Prefix) -> Iterator[Trace]:
        way, cleared = [source], set()
        while way:
            via = next((e for e in self.onward(way[-1], target) if e not in cleared), None)
            if via is None:
                cleared.add(way.pop())
            elif via in way:
                yield Trace([*way, via], "loop")
                return
            else:
                way.append(via)
