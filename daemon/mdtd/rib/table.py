"""One router's routing table. The daemon and the offline commands both compute it here."""

from functools import cached_property
from typing import NamedTuple

from mdtd.balance import Policy, Selection, select
from mdtd.paths import Algorithm, Choice, Graph, Paths
from mdtd.paths.alternates import Alternates
from mdtd.topology import Destination


class NextHops(NamedTuple):
    """How to reach all destinations with the same owners. Costs leave out their offsets."""

    choice: Choice
    selection: Selection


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
        self._routes: dict[Destination, NextHops | None] = {}

    @cached_property
    def routes(self) -> dict[Destination, NextHops]:
        """Toward each of the topology's destinations that can be reached."""
        destinations = {claim.destination for claim in self.topology.claims.values()}
        return {each: route for each in destinations if (route := self.route(each))}

    @cached_property
    def alternates(self) -> Alternates:
        return Alternates(self.graph, self.root)

    def route(self, destination: Destination) -> NextHops | None:
        if destination not in self._routes:
            choice = self.paths.toward(destination)
            route = NextHops(choice, select(choice, self.policy)) if choice else None
            self._routes[destination] = route
        return self._routes[destination]
