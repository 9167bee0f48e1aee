"""One router's hops toward all destinations, and how many each algorithm finds."""

from array import array
from collections import defaultdict
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

from mdtd.paths import Algorithm, Graph, Hop
from mdtd.paths.alternates import Alternates
from mdtd.paths.packed import PackedDestinations
from mdtd.planning.overload import Horizon
from mdtd.planning.study.judge import Judge
from mdtd.planning.study.marks import REACHED, ROUTED
from mdtd.topology import Destination

ALGORITHMS: tuple[Algorithm, ...] = ("ecmp", "dt", "mdt", "exact", "kd")


class Tally(NamedTuple):
    candidates: int = 0
    valid: int = 0


class Survey(NamedTuple):
    """The bytes hold the bits of `marks`."""

    hops: list[Hop]
    best: "array[float]"  # by destination
    pair_marks: bytes  # by destination
    hop_marks: bytes  # by destination, and then by hop
    tallies: dict[Algorithm, Tally]
    searched: int  # the destinations that the tallies are over


class Surveyor:
    def __init__(self, graph: Graph, destinations: Mapping[Destination, int]) -> None:
        """Each destination counts so many times in the tallies."""
        self._times = array("i", destinations.values())
        self._graph, self._destinations = graph, PackedDestinations(destinations)
        self._owned: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for at, destination in enumerate(destinations):
            for node, metric in destination:
                self._owned[node].append((at, metric))

    def survey(self, root: str) -> Survey:
        alternates = Alternates(self._graph, root)
        hops = alternates.paths.hops
        found = self._rows(root, hops, "mdt")
        best = array("d", memoryview(found)[len(hops) :: len(hops) + 1].tobytes())
        self._hide_behind_overloaded(root, best)
        links = [hop.link for hop in hops]
        ports = array("i", map(links.index, links))
        backups = alternates.backups(self._destinations, ports)
        link_costs = array("d", [hop.link_cost for hop in hops])
        drained = array("i", [hop.drained for hop in hops])
        judge = Judge(best, self._graph.topology.toll, backups, link_costs, ports, drained)
        # The complete search gives the result of kD, sooner. It also shows the shortest paths.
        rows = {"mdt": found, "kd": backups.rows}
        tallies = {}
        for name in ALGORITHMS[1:]:
            own = rows[name] if name in rows else self._rows(root, hops, name)
            candidates, valid, shortest = judge.tally(own, self._times)
            tallies[name] = Tally(candidates, valid)
        tallies["ecmp"] = Tally(shortest, shortest)
        searched = sum(compress(self._times, map((-1.0).__ne__, best)))
        judge.judge(found)
        for node, cost in self._graph.attached(root).items():
            for at, metric in self._owned.get(node, ()):
                if not judge.pairs[at] & ROUTED:
                    best[at], judge.pairs[at] = min(best[at], cost + metric), REACHED
        return Survey(hops, best, bytes(judge.pairs), bytes(judge.hops), tallies, searched)

    def _rows(self, root: str, hops: list[Hop], algorithm: Algorithm) -> "array[float]":
        """Those of `Profiles`, with no objections."""
        graph = self._graph
        search = graph.search_from(root, hops)
        getattr(search, algorithm)()
        profiles = self._destinations.blank_profiles(graph.number, root, len(hops))
        profiles.fill(search.best, search.cost_via, graph.by_node(graph.attached(root)))
        return profiles.rows

    def _hide_behind_overloaded(self, root: str, best: "array[float]") -> None:
        toll = self._graph.topology.toll
        if toll and (tolled := [at for at, cost in enumerate(best) if cost >= toll]):
            horizon = Horizon(self._graph, root)
            for at in tolled:
                if horizon.hides(self._destinations.unpacked[at]):
                    best[at] = -1
