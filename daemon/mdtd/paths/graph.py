"""A topology packed into flat arrays for the search."""

from array import array
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import accumulate
from math import inf
from typing import NamedTuple

from mdtd.paths import search, stops
from mdtd.topology import Link, Topology


class Hop(NamedTuple):
    """A first hop: one of the root's links, and a router at its far end."""

    via: str
    link: str
    link_cost: int
    drained: bool = False
    direct: bool = True  # not across a LAN

    @property
    def key(self) -> tuple[str, str]:
        """What stays the same when the cost changes."""
        return self.link, self.via

    def ceiling(self, standby_cost: float) -> int:
        """As a longer hop, it must add less than this to the best cost: rule (2)."""
        return 0 if self.drained or self.link_cost >= standby_cost else self.link_cost


class Graph:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        # The search breaks ties by node number. Sorting makes that independent of the input's
        # order, and LANs come first so that they settle before the routers they reach for free.
        self.names = sorted(topology.lans) + sorted(topology.routers)
        self.number = {name: number for number, name in enumerate(self.names)}
        self._links: list[list[Link]] = [[] for _ in self.names]
        for link in topology.links:
            self._links[self.number[link.source]].append(link)
        packed = [link for links in self._links for link in links]
        self.first_edge = array("i", accumulate(map(len, self._links), initial=0))
        self.edge_target = array("i", [self.number[link.target] for link in packed])
        self.edge_cost = array("d", [link.cost for link in packed])
        self._drained_links = sum(link.drained for link in packed)
        self._marked: dict[float, tuple[Graph, int]] = {}

    def relinked(self, topology: Topology, links: Mapping[str, list[Link]]) -> "Graph":
        """The graph of a topology with the same nodes, some of which have other links now."""
        new = copy(self)
        new.topology, new._links, new._marked = topology, self._links[:], {}
        new.edge_target, new.edge_cost = self.edge_target[:], self.edge_cost[:]
        # From the end, so that the edges still to be replaced stay where they were.
        for node in sorted(map(self.number.__getitem__, links), reverse=True):
            own = new._links[node] = links[self.names[node]]
            edges = slice(self.first_edge[node], self.first_edge[node + 1])
            new.edge_target[edges] = array("i", [self.number[link.target] for link in own])
            new.edge_cost[edges] = array("d", [link.cost for link in own])
            new._drained_links += sum(link.drained for link in own)
            new._drained_links -= sum(link.drained for link in self._links[node])
        new.first_edge = array("i", accumulate(map(len, new._links), initial=0))
        return new

    @property
    def has_drains(self) -> bool:
        return bool(self.topology.drained or self._drained_links)

    def links_from(self, node: str) -> list[Link]:
        return self._links[self.number[node]]

    def attached(self, root: str) -> dict[str, int]:
        """What the root reaches with no next hop, and at what cost."""
        links = sorted(self.links_from(root), key=lambda link: -link.cost)  # the cheapest is last
        return {root: 0} | {e.target: e.cost for e in links if e.target in self.topology.lans}

    def by_node(self, known: Mapping[str, int]) -> "array[float]":
        """These costs by node number. The others are infinite."""
        costs = array("d", [inf]) * len(self.names)
        for node, cost in known.items():
            costs[self.number[node]] = cost
        return costs

    def hops(self, root: str) -> list[Hop]:
        hops = []
        for link in self.links_from(root):
            if link.target in self.topology.lans:
                routers = {onward.target for onward in self.links_from(link.target)} - {root}
                hops += [Hop(via, link.name, link.cost, link.drained, False) for via in routers]
            else:
                direct = link.target not in self.topology.hosts
                hops.append(Hop(link.target, link.name, link.cost, link.drained, direct))
        return sorted(hops)

    def search_from(self, root: str, hops: list[Hop]) -> search.Search:
        return search.Search(
            self.first_edge,
            self.edge_target,
            self.edge_cost,
            self.number[root],
            array("i", [self.number[hop.via] for hop in hops]),
            array("d", [hop.link_cost for hop in hops]),
        )

    def stop_finder(self, root: str, hops: list[Hop], exact: search.Search) -> stops.StopFinder:
        edges = self.first_edge, self.edge_target, self.edge_cost
        nodes = array("i", [self.number[hop.via] for hop in hops])
        return stops.StopFinder(*edges, self.number[root], nodes, exact.best, exact.cost_via)

    def distances(self, root: str) -> Sequence[float]:
        """By node number."""
        result = self.search_from(root, [])
        result.dijkstra()
        return memoryview(result.best)

    def marked(self, standby_cost: float) -> tuple["Graph", int]:
        """This graph with each cost multiplied by a scale, less 1 on marked links; and the scale.

        Drained links are marked, and those of the standby cost or more. Shortest paths stay
        shortest, but among equal ones a marked path now wins, and shows itself by a cost that the
        scale does not divide.
        """
        if standby_cost in self._marked:
            return self._marked[standby_cost]
        topology = self.topology
        marks = [
            link.drained or link.source in topology.drained or link.cost >= standby_cost
            for link in topology.links
        ]
        scale = len({link.source for link, mark in zip(topology.links, marks, strict=True) if mark})
        scale += 2  # a path leaves each router once, and may end at a drained owner
        links = [
            link._replace(cost=max(0, link.cost * scale - mark))
            for link, mark in zip(topology.links, marks, strict=True)
        ]
        self._marked[standby_cost] = Graph(replace(topology, links=links)), scale
        return self._marked[standby_cost]
