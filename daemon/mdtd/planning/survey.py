"""One router's hops toward all destinations at once, by every algorithm.

`Paths.toward` judges one destination at a time, which is too slow for all pairs of a large map.
This applies the same inequalities to whole columns. Sets of hops are bit masks.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, compress, cycle, repeat
from math import inf
from operator import add, eq, lt
from time import perf_counter
from typing import NamedTuple

from mdtd.balance import Policy
from mdtd.paths import Algorithm, Graph, Hop
from mdtd.planning.overload import Horizon
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination, caveats_of

ALGORITHMS: tuple[Algorithm, ...] = ("ecmp", "dt", "mdt", "exact", "kd")


class Tally(NamedTuple):
    candidates: int
    valid: int
    seconds: float


class Survey(NamedTuple):
    """The lists have one entry for each destination."""

    hops: list[Hop]
    best: Sequence[float]
    shortest: list[int]  # empty where we deliver it, or cannot reach it
    valid: list[int]  # by mDT
    protected: list[bool]
    tallies: dict[Algorithm, Tally]


class Surveyor:
    def __init__(self, graph: Graph, destinations: list[Destination]) -> None:
        self._graph, self._destinations = graph, destinations
        self._numbered = [
            [(graph.number[node], metric) for node, metric in each] for each in destinations
        ]
        self._first = [destination[0][0] for destination in self._numbered]
        self._shared = [at for at, destination in enumerate(destinations) if len(destination) > 1]
        self._unusual = (
            graph.topology.lans or graph.has_drains or any(map(caveats_of, destinations))
        )

    def survey(self, root: str) -> Survey:
        graph = self._graph
        hops, number = graph.hops(root), graph.number[root]
        columns, seconds = {}, dict.fromkeys(ALGORITHMS, inf)
        for algorithm in ALGORITHMS:
            for _ in range(3):  # the quickest counts, as other work may interrupt one
                search, start = graph.search_from(root, hops), perf_counter()
                getattr(search, algorithm)()
                seconds[algorithm] = min(seconds[algorithm], perf_counter() - start)
            matrix = memoryview(search.cost_via).tolist()
            way_back = matrix[number * len(hops) : (number + 1) * len(hops)]  # kD's, in the end
            matrix[number * len(hops) : (number + 1) * len(hops)] = [inf] * len(hops)  # type: ignore[list-item]
            columns[algorithm] = [
                self._by_destination(matrix[at :: len(hops)]) for at in range(len(hops))
            ]
        best = self._by_destination(memoryview(search.best).tolist())
        if graph.topology.toll:
            self._leave_out_tolls(root, best, chain.from_iterable(columns.values()))
        remote = self._remote(root, best)
        limits = [list(map(add, remote, repeat(hop.link_cost))) for hop in hops]
        finite = [inf if each >= 0 else each for each in remote]
        shortest = _masks(map(eq, column, remote) for column in columns["ecmp"]) or [0] * len(best)
        valid = _masks(map(lt, *pair) for pair in zip(columns["mdt"], limits, strict=True))
        equal = sum(map(int.bit_count, shortest))
        tallies: dict[Algorithm, Tally] = {"ecmp": Tally(equal, equal, seconds["ecmp"])}
        for name in ALGORITHMS[1:]:
            flat = list(chain.from_iterable(columns[name]))
            candidates = sum(map(lt, flat, cycle(finite)))
            downstream = sum(map(lt, flat, chain.from_iterable(limits)))  # rule (2)
            tallies[name] = Tally(candidates, downstream, seconds[name])
        if self._unusual or not hops:
            return Survey(hops, best, shortest, *self._one_by_one(root, hops, best), tallies)
        alternates = _masks(  # RFC 5286, inequality 1
            map(lt, column, map(add, remote, repeat(back)))
            for column, back in zip(columns["kd"], way_back, strict=True)
        )
        return Survey(hops, best, shortest, valid, [m.bit_count() > 1 for m in alternates], tallies)

    def _by_destination(self, by_node: Sequence[float]) -> list[float]:
        costs = [by_node[node] for node in self._first]
        for at in self._shared:
            costs[at] = min(by_node[node] + metric for node, metric in self._numbered[at])
        return costs

    def _leave_out_tolls(
        self, root: str, best: list[float], columns: Iterable[list[float]]
    ) -> None:
        """A path across an overloaded router is no path."""
        horizon, toll = Horizon(self._graph, root), self._graph.topology.toll
        for at in compress(range(len(best)), map(horizon.hides, self._destinations)):
            best[at] = inf
        ceilings = [0 if each == inf else (each // toll + 1) * toll for each in best]
        for column in columns:
            column[:] = [e if e < top else inf for e, top in zip(column, ceilings, strict=True)]

    def _remote(self, root: str, best: list[float]) -> list[float]:
        """The best costs, with minus infinity wherever no next hop is called for."""
        graph = self._graph
        attached = [inf] * len(graph.names)
        for node, cost in graph.attached(root).items():
            attached[graph.number[node]] = cost
        pairs = zip(best, self._by_destination(attached), strict=True)
        return [-inf if cost == direct else cost for cost, direct in pairs]

    def _one_by_one(
        self, root: str, hops: list[Hop], best: list[float]
    ) -> tuple[list[int], list[bool]]:
        """LANs, drains and caveats have rules of their own, so ask the daemon's code."""
        table = RoutingTable(self._graph, root, "mdt", Policy())
        protection = Protection(table, lambda hop: hop.link, on=True)
        bits = {hop: 1 << at for at, hop in enumerate(hops)}
        pairs = [(each, cost < inf) for each, cost in zip(self._destinations, best, strict=True)]
        routes = [table.routes.get(each) if reached else None for each, reached in pairs]
        valid = [
            sum(bits[each.hop] for each in route.selection.shares) if route else 0
            for route in routes
        ]
        return valid, [reached and protection.protects(each) for each, reached in pairs]


def _masks(columns: Iterable[Iterable[bool]]) -> list[int]:
    masks: list[int] = []
    for at, column in enumerate(map(list, columns)):
        masks = masks or [0] * len(column)
        for number in compress(range(len(column)), column):
            masks[number] |= 1 << at
    return masks
