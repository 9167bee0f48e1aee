"""Overloaded routers of IS-IS, which no path may cross.

Their links stay in the topology with its `toll`. Each daemon leaves out what only such a link would
reach, but a study has one graph for all routers, and so has to ask here.
"""

from collections.abc import Set
from dataclasses import replace

from mdtd.paths import Graph
from mdtd.topology import Destination, Topology


def overloaded(topology: Topology) -> Set[str]:
    """A drained router of OSPF has no toll, and does carry what has no other way."""
    return topology.drained if topology.toll else frozenset()


def toll_in(cost: int, topology: Topology) -> int:
    return cost - cost % topology.toll if topology.toll else 0


def without_tolls(topology: Topology) -> Topology:
    links = [
        each._replace(cost=each.cost - toll_in(each.cost, topology)) for each in topology.links
    ]
    return replace(topology, links=links, toll=0)


class Horizon:
    """How far one router's routes lead."""

    def __init__(self, graph: Graph, root: str) -> None:
        closed = overloaded(graph.topology)
        self._reached = {root} if closed else None
        waiting = [root]
        while self._reached and waiting:
            found = {each.target for each in graph.links_from(waiting.pop())} - self._reached
            self._reached |= found
            waiting += found.difference(closed)

    def hides(self, destination: Destination) -> bool:
        """Whether a path to it, if there is any, would cross an overloaded router."""
        return self._reached is not None and self._reached.isdisjoint(dict(destination))
