"""Loop-free alternates (RFC 5286): where to send traffic the moment an interface fails."""

from array import array
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

from mdtd.paths.backups import Backups
from mdtd.paths.choices import Paths
from mdtd.paths.graph import Graph, Hop
from mdtd.paths.packed import PackedDestinations
from mdtd.topology import Destination

Position = Literal["downstream", "level", "upstream"]


class Backup(NamedTuple):
    hop: Hop
    cost: int
    position: Position  # its best cost against ours
    node_protecting: bool


class Alternates:
    def __init__(self, graph: Graph, root: str) -> None:
        self._root = root
        self.paths = Paths(graph, root, "complete")  # the inequalities need true costs, not bounds
        self._graph = graph
        lans = graph.topology.lans
        self._lans = {e.name: e.target for e in graph.links_from(root) if e.target in lans}

    def best(
        self, destination: Destination, active: Sequence[Hop], interface: Callable[[Hop], Hashable]
    ) -> Backup | None:
        """For a destination whose active hops all leave by one interface."""
        best, onward = self._onward(destination)
        barred = self._costed_out | self.paths.objections(destination).keys()
        lost = active[0]
        lan = self._lan_of(lost)
        beyond_lan = min(own for hop, own in onward if hop.link == lost.link) if lan else 0
        beyond = {hop.via: own for hop, own in onward}
        ranked = []
        for hop, own in onward:
            if not self._avoids(hop, own, self._root, best):  # inequality 1
                continue
            if hop in barred or interface(hop) == interface(lost):
                continue
            needs_lan = lan is not None and not self._avoids(hop, own, lan, beyond_lan)
            if needs_lan and own > best:  # if the LAN has failed, it would turn back to us
                continue
            protects = all(self._avoids(hop, own, each.via, beyond[each.via]) for each in active)
            ranked.append(
                (own >= best, not protects, own > best, needs_lan, own + hop.link_cost, hop)
            )
        if not ranked:
            return None
        no_nearer, exposed, farther, _, cost, hop = min(ranked)
        position: Position = "upstream" if farther else "level" if no_nearer else "downstream"
        return Backup(hop, int(cost), position, not exposed)

    def _lan_of(self, hop: Hop) -> str | None:
        return None if hop.direct else self._lans.get(hop.link)

    def clear_of(self, destination: Destination, router: str) -> set[Hop]:
        """The hops whose shortest paths pass neither the root nor this neighbour of it."""
        best, onward = self._onward(destination)
        # Its cost without the root. If its way leads through the root, the first test covers it.
        theirs = min((own for hop, own in onward if hop.via == router), default=inf)
        return {
            hop
            for hop, own in onward
            if self._avoids(hop, own, self._root, best) and self._avoids(hop, own, router, theirs)
        }

    def backups(self, destinations: PackedDestinations, ports: "array[int]") -> Backups:
        """`best` for each of them. Hops on one interface have the same port."""
        hops, number = self.paths.hops, self._graph.number
        return Backups(
            self.paths.profiles(destinations).rows,
            self.paths.cost_via,
            number[self._root],
            link_cost=array("d", [hop.link_cost for hop in hops]),
            port=ports,
            via=array("i", [number[hop.via] for hop in hops]),
            lan=array("i", [number[lan] if lan else -1 for lan in map(self._lan_of, hops)]),
            barred=array("i", [hop.drained or hop in self._costed_out for hop in hops]),
        )

    def _onward(self, destination: Destination) -> tuple[float, list[tuple[Hop, float]]]:
        """The root's best cost, and each hop with its router's own."""
        best, costs = self.paths.costs(destination)
        hops = zip(self.paths.hops, costs, strict=False)
        return best, [(hop, cost - hop.link_cost) for hop, cost in hops]

    @cached_property
    def _costed_out(self) -> set[Hop]:
        """Section 3.5: the far end has given the link the highest cost."""
        return {
            hop
            for hop in (self.paths.hops if self._graph.has_drains else ())
            for link in self._graph.links_from(hop.via)
            if link.drained
            and link.target == (self._root if hop.direct else self._lans.get(hop.link))
        }

    def _avoids(self, hop: Hop, own: float, node: str, from_node: float) -> bool:
        """No shortest path from the hop's router passes the node."""
        return own < self.paths.onward_cost(hop, node) + from_node
