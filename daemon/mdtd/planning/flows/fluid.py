"""A network as a fluid: demands flow along the routers' rows, and add up on the links."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from mdtd.paths.widest import LinkKey
from mdtd.planning.flows.rowbook import Place, Rowbook
from mdtd.topology import Destination

Demands = Mapping[tuple[str, Destination], float]
"""By source router and destination."""


class Junction(NamedTuple):
    place: Place
    demand: float  # what starts here
    exits: list[tuple[int, int]]  # for each hop, its link and the next junction; -1 at the end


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
