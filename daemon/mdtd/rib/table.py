"""One router's routing table. The daemon and the offline commands both compute it here."""

from functools import cached_property
from typing import NamedTuple

from mdtd.balance import Policy, Split, split
from mdtd.paths import Algorithm, Choice, Graph, Paths
from mdtd.paths.alternates import Alternates
from mdtd.topology import Owners


class Route(NamedTuple):
    """How to reach all destinations with the same owners. Costs leave out their offsets."""

    choice: Choice
    split: Split


class RoutingTable:
    """The hops of rule (2), which are safe for traffic from anywhere."""

    def __init__(
        self, graph: Graph, root: str, algorithm: Algorithm, policy: Policy, depth: int = 0
    ) -> None:
        self.root = root
        self.algorithm = algorithm
        self.policy = policy
        self.depth = depth
        self.graph = graph
        self.topology = graph.topology
        # DT(p) needs the very candidates that the exact search prunes. kD has the same valid hops.
        searched: Algorithm = "kd" if depth and algorithm == "exact" else algorithm
        self.paths = Paths(graph, root, searched, policy.standby_cost)
        self._routes: dict[Owners, Route | None] = {}

    @cached_property
    def routes(self) -> dict[Owners, Route]:
        """Toward each of the topology's destinations that can be reached."""
        sinks = {destination.owners for destination in self.topology.destinations.values()}
        return {owners: route for owners in sinks if (route := self.route(owners))}

    @cached_property
    def alternates(self) -> Alternates:
        return Alternates(self.graph, self.root)

    def route(self, owners: Owners) -> Route | None:
        if owners not in self._routes:
            choice = self.paths.toward(owners)
            self._routes[owners] = Route(choice, split(choice, self.policy)) if choice else None
        return self._routes[owners]
