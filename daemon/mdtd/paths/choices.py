"""Which first hops may carry traffic to a destination: rule (2), and the objections beside it."""

from array import array
from collections.abc import Iterable
from enum import StrEnum
from functools import cached_property
from itertools import repeat
from math import inf
from operator import add
from threading import Lock
from typing import Literal, NamedTuple

from mdtd.paths import search, stops
from mdtd.paths.graph import Graph, Hop
from mdtd.paths.packed import PackedDestinations
from mdtd.paths.profiles import Profiles
from mdtd.topology import Destination, caveats_of

Algorithm = Literal["mdt", "dt", "kd", "exact", "ecmp"]


def core() -> str:
    """Which form of the search is running."""
    return "python" if search.__file__.endswith(".py") else "compiled"


class Verdict(StrEnum):
    BEST = "best"
    DOWNSTREAM = "downstream"
    NOT_DOWNSTREAM = "not-downstream"
    NO_PATH = "no-path"
    # The rest pass rule (2), but meet an objection.
    DRAINED = "drained"
    STANDBY = "standby"
    OTHER_ADVERTISER = "other-advertiser"
    BORDER_ROUTER = "border-router"
    OTHER_EXIT = "other-exit"
    DISPUTED = "disputed"
    FILTER = "filter"


class Objection(NamedTuple):
    """Why a hop must not be used, unless it is on a shortest path."""

    verdict: Verdict
    router: str | None = None


class Candidate(NamedTuple):
    hop: Hop
    cost: int | None
    verdict: Verdict
    objection: Objection | None = None


class Choice(NamedTuple):
    """Every first hop, judged for one destination. No candidates: the root delivers it itself."""

    best: int
    candidates: tuple[Candidate, ...]

    def valid(self) -> list[tuple[int, Hop]]:
        """The loop-free hops with their path costs, cheapest first."""
        return sorted(
            (cost, hop)
            for hop, cost, verdict, _ in self.candidates
            if cost is not None and verdict in (Verdict.BEST, Verdict.DOWNSTREAM)
        )


class Paths:
    """The paths from one router."""

    def __init__(
        self,
        graph: Graph,
        root: str,
        algorithm: Algorithm | Literal["complete"] = "mdt",
        standby_cost: float = inf,
    ) -> None:
        self.hops = graph.hops(root)
        self._hop_number = {hop: number for number, hop in enumerate(self.hops)}
        self._graph = graph
        self._root = root
        self._algorithm = algorithm
        self._search = graph.search_from(root, self.hops)
        getattr(self._search, algorithm)()
        self._attached = graph.attached(root)
        has_standbys = standby_cost < inf and max(graph.edge_cost, default=0) >= standby_cost
        self._standby_cost = standby_cost if has_standbys else inf
        self._marked: dict[float, tuple[search.Search, int]] = {}
        # The finder has scratch space, and `show routes` asks from another thread.
        self._finder_lock = Lock()

    def toward(self, destination: Destination) -> Choice | None:
        """Judge each hop by its cost to the nearest owner. None if no owner can be reached.

        Judging each owner apart and joining the results would loop: between two owners, each
        router would be downstream of the other.
        """
        best, costs = self.costs(destination)
        if best == inf:
            return None
        if not costs:
            return Choice(int(best), ())
        objections = {} if self._algorithm == "ecmp" else self.objections(destination)
        candidates = []
        for hop, cost in zip(self.hops, costs, strict=True):
            objection = objections.get(hop)
            if cost == best:
                verdict = Verdict.BEST
            elif cost == inf or self._algorithm == "ecmp":
                candidates.append(Candidate(hop, None, Verdict.NO_PATH))
                continue
            elif cost - hop.link_cost >= best:  # rule (2)
                verdict = Verdict.NOT_DOWNSTREAM
            else:
                verdict = objection.verdict if objection else Verdict.DOWNSTREAM
            candidates.append(Candidate(hop, int(cost), verdict, objection))
        return Choice(int(best), tuple(candidates))

    def costs(self, destination: Destination) -> tuple[float, list[float]]:
        """The best cost, and the cost through each hop; none if no hop is called for."""
        number, reach = self._graph.number, self._search.best
        best = min([reach[number[node]] + metric for node, metric in destination])
        for node, metric in destination:
            if self._attached.get(node, inf) + metric == best:
                return best, []
        return best, self._costs_via(self._search, destination)

    def profiles(self, destinations: PackedDestinations) -> Profiles:
        """`costs` and `objections` for each destination."""
        graph = self._graph
        profiles = destinations.blank_profiles(graph.number, self._root, len(self.hops))
        profiles.fill(self._search.best, self._search.cost_via, graph.by_node(self._attached))
        if graph.has_drains or self._standby_cost < inf:
            result, scale = self._marked_search(self._standby_cost)
            drained = array("i", map(graph.topology.drained.__contains__, graph.names))
            profiles.mark_avoided(result.cost_via, scale, drained)
        if destinations.has_caveats:
            profiles.mark_unsafe(self._stop_verdicts(destinations))
        return profiles

    @property
    def cost_via(self) -> "array[float]":
        """By node number, and then by hop."""
        return self._search.cost_via

    def onward_cost(self, hop: Hop, node: str) -> float:
        """From the hop's router to a node, not through the root. Exact only for kD."""
        at = self._graph.number[node] * len(self.hops) + self._hop_number[hop]
        return self._search.cost_via[at] - hop.link_cost

    def _costs_via(
        self, result: search.Search, destination: Iterable[tuple[str, int]]
    ) -> list[float]:
        width = len(self.hops)
        matrix = memoryview(result.cost_via)
        costs = [inf] * width
        for node, metric in destination:
            if node != self._root:
                start = self._graph.number[node] * width
                row = matrix[start : start + width]
                costs = list(map(min, costs, map(add, row, repeat(metric))))
        return costs

    def objections(self, destination: Destination) -> dict[Hop, Objection]:
        """Of several against one hop, the gravest."""
        found: dict[Hop, Objection] = {}
        if self._standby_cost < inf:
            avoided = self.avoided_hops(destination, self._standby_cost)
            found |= dict.fromkeys(avoided, Objection(Verdict.STANDBY))
        if self._graph.has_drains:
            found |= dict.fromkeys(self.avoided_hops(destination), Objection(Verdict.DRAINED))
        return found | self._unsafe_hops(destination)

    def avoided_hops(self, destination: Destination, standby_cost: float = inf) -> set[Hop]:
        """The hops from which some shortest path crosses a drained link or router, or a standby."""
        result, scale = self._marked_search(standby_cost)
        # A sole owner gets the traffic whichever way it goes.
        avoidable = self._graph.topology.drained if len(destination) > 1 else set()
        marked = [(node, metric * scale - (node in avoidable)) for node, metric in destination]
        return {
            hop
            for hop, cost in zip(self.hops, self._costs_via(result, marked), strict=True)
            if hop.drained or hop.link_cost >= standby_cost or cost % scale
        }

    def _marked_search(self, standby_cost: float) -> tuple[search.Search, int]:
        if standby_cost not in self._marked:
            graph, scale = self._graph.marked(standby_cost)
            free = [hop._replace(link_cost=0) for hop in self.hops]
            result = graph.search_from(self._root, free)
            result.kd()
            self._marked[standby_cost] = result, scale
        return self._marked[standby_cost]

    def _unsafe_hops(self, destination: Destination) -> dict[Hop, Objection]:
        caveats = caveats_of(destination)
        if caveats is None:
            return {}
        if caveats.disputed:
            return dict.fromkeys(self.hops, Objection(Verdict.DISPUTED))
        roles = dict.fromkeys(caveats.borders, Verdict.BORDER_ROUTER)
        roles |= dict.fromkeys(caveats.filters, Verdict.FILTER)
        roles |= dict.fromkeys((*caveats.advertisers, *dict(destination)), Verdict.OTHER_ADVERTISER)
        found, codes = {}, self._stop_verdicts(PackedDestinations([destination]))
        for hop, code in zip(self.hops, codes, strict=True):
            if code != stops.SAFE:
                router = self._graph.names[code // 2]
                found[hop] = Objection(Verdict.OTHER_EXIT if code % 2 else roles[router], router)
        return found

    def _stop_verdicts(self, destinations: PackedDestinations) -> "array[int]":
        width = len(self.hops)
        with self._finder_lock:
            verdicts = self._stop_finder.judge(
                destinations.demands, *destinations.packed(self._graph.number)
            )
        for number in destinations.disputed:
            for at in range(number * width, (number + 1) * width):
                verdicts[at] = 0
        return verdicts

    @cached_property
    def _stop_finder(self) -> stops.StopFinder:
        exact = self._search
        if self._algorithm not in ("kd", "complete"):
            exact = self._graph.search_from(self._root, self.hops)
            exact.complete()
        return self._graph.stop_finder(self._root, self.hops, exact)
