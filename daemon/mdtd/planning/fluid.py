"""A network as a fluid: demands flow along the routers' rows, and add up on the links."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from mdtd.balance import Policy
from mdtd.balance.dynamic import MAIN, OWN, Hops, RowKey
from mdtd.dtp.memory import far_ends, with_link_names
from mdtd.dtp.rows import all_rows
from mdtd.paths import Graph, Hop
from mdtd.paths.widest import LinkKey
from mdtd.planning.routes import forwarding_tables
from mdtd.topology import Destination, Topology

Demands = Mapping[tuple[str, Destination], float]
"""By source router and destination."""


class Place(NamedTuple):
    """A router, and the row that some traffic follows there."""

    router: str
    row: RowKey


class Junction(NamedTuple):
    place: Place
    demand: float  # what starts here
    exits: list[tuple[int, int]]  # for each hop, its link and the next junction; -1 at the end


class Rowbook:
    """Every router's rows toward some destinations."""

    def __init__(
        self,
        topology: Topology,
        destinations: Collection[Destination],
        depth: int = 0,
        only: Collection[str] | None = None,
    ) -> None:
        self.graph = Graph(with_link_names(topology))
        named, routers = self.graph.topology, sorted(topology.routers)
        self.upgraded = set(routers if only is None else only)
        self.far_end = far_ends(named)
        self.capacities = {
            (link.source, link.name): link.capacity
            for link in named.links
            if link.source in named.routers
        }
        self.rows: dict[str, dict[RowKey, Hops]] = {}
        self.reachable: dict[str, set[Destination]] = {}
        for table, rows in forwarding_tables(named, routers, "mdt", Policy(), depth, only):
            self.rows[table.root] = all_rows(table, destinations, rows)
            self.reachable[table.root] = set(filter(table.route, destinations))

    def hops(self, place: Place) -> Hops:
        return self.rows[place.router][place.row]

    def entry(self, router: str, destination: Destination, table: str = OWN) -> Place | None:
        """None if the router delivers the traffic, or has no route."""
        keys = (table, destination), (MAIN, destination)
        return next((Place(router, key) for key in keys if key in self.rows[router]), None)

    def after(self, place: Place, hop: Hop) -> Place | None:
        _, link = self.far_end.get((place.router, hop.link), ("", MAIN))
        return self.entry(hop.via, place.row[1], link)


class Fluid:
    def __init__(self, book: Rowbook, demands: Demands) -> None:
        self.book, self.demands = book, demands
        self.links: list[LinkKey] = sorted(book.capacities)
        self.capacities = [book.capacities[link] for link in self.links]
        starts: dict[Place, float] = defaultdict(float)
        for (source, destination), amount in demands.items():
            if place := book.entry(source, destination):
                starts[place] += amount
        onward = self._explore(starts)
        ahead = {place: [each for each in after if each] for place, after in onward.items()}
        order = list(TopologicalSorter(ahead).static_order())[::-1]
        number: dict[Place | None, int] = {place: at for at, place in enumerate(order)}
        link_number = {link: at for at, link in enumerate(self.links)}
        self.junctions = [
            Junction(
                place,
                starts.get(place, 0),
                [
                    (link_number[place.router, hop.link], number.get(after, -1))
                    for (_, hop), after in zip(book.hops(place), onward[place], strict=True)
                ],
            )
            for place in order
        ]

    def _explore(self, starts: Iterable[Place]) -> dict[Place, list[Place | None]]:
        onward: dict[Place, list[Place | None]] = {}
        waiting = list(starts)
        while waiting:
            if (place := waiting.pop()) not in onward:
                onward[place] = [self.book.after(place, hop) for _, hop in self.book.hops(place)]
                waiting += filter(None, onward[place])
        return onward

    def utilizations(self, weights: Callable[[Place], Sequence[int]]) -> list[float]:
        """Of each link. `weights` is asked only about rows that have a choice."""
        loads = [0.0] * len(self.links)
        arriving = [0.0] * (len(self.junctions) + 1)
        for at, (place, demand, exits) in enumerate(self.junctions):
            flow = demand + arriving[at]
            if len(exits) == 1:
                loads[exits[0][0]] += flow
                arriving[exits[0][1]] += flow
            elif flow:
                split = weights(place)
                flow /= sum(split)
                for (link, onward), weight in zip(exits, split, strict=True):
                    loads[link] += flow * weight
                    arriving[onward] += flow * weight
        return [load / capacity for load, capacity in zip(loads, self.capacities, strict=True)]
