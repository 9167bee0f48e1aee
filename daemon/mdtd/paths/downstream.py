"""The routes that rule (2) allows at every router, as one router can tell them."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from math import inf

from mdtd.paths.graph import Graph, Hop
from mdtd.paths.widest import Routes, Step
from mdtd.topology import Destination, Link, caveats_of


class Downstream:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._attached = cache(graph.attached)
        # Routes are kept for thousands of destinations, so they share their parts.
        self._exits = cache(lambda router: {hop: _exit(router, hop) for hop in graph.hops(router)})

    @cached_property
    def _costs_to(self) -> Callable[[str], Sequence[float]]:
        topology = self.graph.topology
        backward = [Link(link.target, link.source, link.cost) for link in topology.links]
        return cache(Graph(replace(topology, links=backward)).distances)

    def routes(
        self, root: str, first: Iterable[Hop], destination: Destination, multipath: Container[str]
    ) -> Routes[str]:
        """Through the given first hops. Routers outside `multipath` keep to shortest paths.

        So do all toward a destination with caveats, for all that we can tell at little cost.
        """
        multipath = () if caveats_of(destination) else multipath
        number, drained = self.graph.number, self.graph.topology.drained
        tables = [(self._costs_to(node), metric) for node, metric in destination]

        @cache
        def cost(node: str) -> float:
            return min(table[number[node]] + metric for table, metric in tables)

        def allowed(router: str, hop: Hop) -> bool:
            if hop.link_cost + cost(hop.via) == cost(router):
                return True
            avoided = hop.drained or hop.via in drained
            return router in multipath and cost(hop.via) < cost(router) and not avoided

        def onward(router: str) -> list[tuple[Step, str]] | None:
            if router == root:
                return [_exit(root, hop) for hop in first]
            attached = self._attached(router)
            if any(
                attached.get(node, inf) + metric == cost(router) for node, metric in destination
            ):
                return None
            # A first hop by DT(p) may be upstream of the root, and never hands traffic back.
            exits = self._exits(router).items()
            return [each for hop, each in exits if hop.via != root and allowed(router, hop)]

        return Routes(root, onward)


def _exit(router: str, hop: Hop) -> tuple[Step, str]:
    return Step((router, hop.link), hop.via), hop.via
