"""From a set of changed costs to the ways that the traffic may take."""

from array import array
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.paths import Graph, Paths
from mdtd.paths.packed import PackedDestinations
from mdtd.planning.flows import traffic
from mdtd.planning.flows.fluid import Fluid
from mdtd.planning.formats.demands import Matrix
from mdtd.planning.tuning.ways import Ways
from mdtd.planning.whatif import Costs, repriced, with_costs
from mdtd.topology import Topology


@dataclass(frozen=True)
class Case:
    """All that is given."""

    topology: Topology  # with capacities
    matrices: Sequence[Matrix]
    only: Collection[str] | None = None
    standby_cost: float = inf

    def offer(self, matrix: Matrix, costs: Costs) -> tuple[Fluid, float]:
        topology = with_costs(self.topology, costs)
        return traffic.offer(topology, matrix, 0, self.only, self.standby_cost)


class Routed(NamedTuple):
    """Links have the numbers that they have in a `Fluid`."""

    ways: Ways
    demands: Sequence["array[float]"]  # for each matrix, by junction


class OneArea:
    """The daemon's searches, without the tables that it builds from them."""

    def __init__(self, case: Case, fluids: Sequence[Fluid]) -> None:
        book = fluids[0].book
        self._graph, self._upgraded, self._standby = book.graph, book.upgraded, case.standby_cost
        self._routers = {name: at for at, name in enumerate(sorted(case.topology.routers))}
        self._links = {link: at for at, link in enumerate(fluids[0].links)}
        self._destinations = PackedDestinations(
            dict.fromkeys(destination for each in fluids for _, destination in each.demands)
        )
        self._demands = [*map(self._by_junction, fluids)]
        self._hops = sum(len(self._graph.hops(router)) for router in self._routers)

    def _by_junction(self, fluid: Fluid) -> "array[float]":
        number = self._destinations.number
        found = array("d", [0]) * (len(self._routers) * len(number))
        for (source, destination), amount in fluid.demands.items():
            if destination in fluid.book.reachable[source]:
                found[self._routers[source] * len(number) + number[destination]] = amount
        return found

    def route(self, costs: Costs) -> Routed | None:
        graph, size = changed_graph(self._graph, costs), len(self._destinations.number)
        ways = Ways(len(self._routers) * size, self._hops * size)
        for router in self._routers:
            paths = Paths(graph, router, "mdt", self._standby)
            hops = paths.hops
            ways.add_router(
                paths.profiles(self._destinations).rows,
                router in self._upgraded,
                array("i", [self._links[router, hop.link] for hop in hops]),
                array("i", [self._routers[hop.via] for hop in hops]),
                array("d", [hop.ceiling(self._standby) for hop in hops]),
            )
        return Routed(ways, self._demands) if ways.sort() else None


class SeveralAreas:
    """A cost also changes the summaries, so the border routers have to settle each time."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._pairs = {pair: 1.0 for each in case.matrices for pair in each if each[pair]}
        _, self._lost = case.offer(self._pairs, {})

    def route(self, costs: Costs) -> Routed | None:
        """None if more traffic would be lost than now."""
        try:
            fluid, lost = self._case.offer(self._pairs, costs)
        except InputError:  # it would loop
            return None
        if lost > self._lost + 1e-12:
            return None
        book, junctions = fluid.book, fluid.junctions
        ways = Ways(len(junctions), sum(len(each.exits) for each in junctions))
        for junction in junctions:
            totals = [cost for cost, _ in book.hops(junction.place)]
            for (link, onward), cost in zip(junction.exits, totals, strict=True):
                ways.add_exit(link, onward, cost == min(totals))
            ways.add_junction(junction.place.lane in book.lanes)
        number = {each.place: at for at, each in enumerate(junctions)}
        demands = [array("d", [0]) * len(junctions) for _ in self._case.matrices]
        for source, name in self._pairs:
            if source in book.graph.number and (
                place := book.entry(source, book.destinations[name])
            ):
                for matrix, demand in zip(self._case.matrices, demands, strict=True):
                    demand[number[place]] += matrix.get((source, name), 0)
        return Routed(ways, demands) if ways.sort() else None


def changed_graph(graph: Graph, costs: Costs) -> Graph:
    topology = graph.topology
    links = {node: repriced(graph.links_from(node), costs, topology) for e in costs for node in e}
    others = [link for link in topology.links if link.source not in links]
    whole = replace(topology, links=others + [link for own in links.values() for link in own])
    return graph.relinked(whole, links)
