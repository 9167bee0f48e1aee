"""A topology as the detour finder needs it, and the finder's results by name."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from hashlib import blake2b
from itertools import accumulate, compress, count, pairwise
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from mdtd.paths import detours, roles, search
from mdtd.paths.graph import Graph, Hop
from mdtd.topology import Abilities, Destination, caveats_of

MAX_ROUTERS = 4000
MAX_HOPS = 40_000  # of all routers together; a LAN with n routers has n * (n - 1)

NONE = -1


class Way(NamedTuple):
    """The rest of a detour. It holds no cost, so it is equal while it leads the same way."""

    link: str
    routers: tuple[str, ...]  # the last one uses its main table

    @property
    def hop(self) -> Hop:
        return Hop(self.routers[0], self.link, 0)

    @property
    def key(self) -> tuple[str, str]:
        return self.link, self.routers[0]

    @property
    def climbs(self) -> bool:
        """Whether the next router needs a row for it."""
        return len(self.routers) > 1


class Detour(NamedTuple):
    way: Way
    cost: int
    rise: int  # of the best cost, from the router to its neighbour on the detour
    avoids_next_router: bool


class Duty(NamedTuple):
    """One router's part in the detours toward one destination."""

    detour: Detour | None = None  # its own
    alternate: Way | None = None  # its loop-free alternate, if mdtd's longer hops leave it one
    rows: Mapping[str, Way | None] = MappingProxyType({})
    """By sender. None stands for the hops of the main table, without their backup."""
    barred: Mapping[str, int] = MappingProxyType({})
    """By sender: the hops that DT(p) may not allow, as a mask over `Graph.hops`."""
    second_path: bool = True  # False if it is known that there is none


def refusal(graph: Graph) -> str | None:
    """Why this topology gets no detours."""
    lans, first, costs = len(graph.topology.lans), graph.first_edge, graph.edge_cost
    members = (end - start for start, end in pairwise(first[: lans + 1]))  # LANs come first
    hops = len(costs) + sum(each * (each - 3) for each in members)
    if len(graph.topology.routers) > MAX_ROUTERS or hops > MAX_HOPS:
        return f"the area has over {MAX_ROUTERS:,} routers or over {MAX_HOPS:,} hops"
    if 0.0 not in costs[first[lans] :]:
        return None
    router = graph.names[bisect_right(first, costs.index(0.0, first[lans])) - 1]
    return f"{router} has a link of cost 0, so its traffic may not go downhill"


class Mesh:
    """The routers alone, with an edge for each hop. All routers number both alike."""

    def __init__(self, graph: Graph) -> None:
        self._graph, topology = graph, graph.topology
        self._names = sorted(topology.routers - topology.hosts)
        self._number = {name: number for number, name in enumerate(self._names)}
        self._roles = array("i", (_role(topology.abilities.get(name)) for name in self._names))
        self._hops: list[Hop] = []  # by edge
        self._direct: dict[tuple[int, int], int] = {}  # the cheapest edge between two routers
        self._attached: dict[str, list[tuple[int, int]]] = {}  # by LAN: its routers, with costs
        self._first_edge = array("i", [0])
        self._hop_bits: dict[str, list[int]] = {}

    @classmethod
    def built(cls, graph: Graph) -> "Mesh":
        mesh = cls(graph)
        for _ in mesh.build():
            pass
        return mesh

    def build(self) -> Iterator[None]:
        """It pauses often, so that a caller can do other work."""
        graph, number, size = self._graph, self._number, len(self._names)
        far, flags = array("i"), array("i")
        inward: list[list[tuple[int, int]]] = [[] for _ in self._names]
        for node, name in enumerate(self._names):
            for target, lan, hop in sorted(self._edges_from(name), key=_common_order):
                flags.append(self._flags(node, target, lan, hop))
                far.append(size + graph.number[lan] if lan else target)
                inward[target].append((node, hop.link_cost))
                self._hops.append(hop)
            self._first_edge.append(len(self._hops))
            yield
        self._inward = (
            array("i", accumulate(map(len, inward), initial=0)),
            array("i", [node for edges in inward for node, _ in edges]),
            array("d", [cost for edges in inward for _, cost in edges]),
        )
        yield
        self._targets = array("i", [number[hop.via] for hop in self._hops])
        costs = array("d", [hop.link_cost for hop in self._hops])
        labels = array("q")
        for node in range(size):
            labels.extend(_label(node, self._targets[edge]) for edge in self._edges(node))
            yield
        self._finder = detours.DetourFinder(
            self._roles, self._first_edge, self._targets, costs, flags, far, labels
        )

    def _edges_from(self, name: str) -> Iterator[tuple[int, str, Hop]]:
        """Each with its target, and the LAN that it crosses."""
        graph, number = self._graph, self._number
        for link in graph.links_from(name):
            hop = Hop(link.target, link.name, link.cost, link.drained)
            if link.target in graph.topology.lans:
                self._attached.setdefault(link.target, []).append((number[name], link.cost))
                for via in {each.target for each in graph.links_from(link.target)} - {name}:
                    if via in number:
                        yield number[via], link.target, hop._replace(via=via, direct=False)
            elif link.target in number:
                yield number[link.target], "", hop

    def _flags(self, node: int, target: int, lan: str, hop: Hop) -> int:
        flags = roles.DIRECT * hop.direct | roles.DRAINED * hop.drained
        back = self._graph.links_from(hop.via) if self._graph.has_drains else ()
        if hop.drained or any(e.drained and e.target == (lan or self._names[node]) for e in back):
            flags |= roles.CLOSED
        if hop.direct and (node, target) not in self._direct:
            self._direct[node, target] = len(self._hops)
            flags |= roles.CLIMBABLE * self._work_together(node, target)
        return flags

    def _work_together(self, one: int, other: int) -> bool:
        if not self._roles[one] & self._roles[other] & roles.TAKES_PART:
            return False
        abilities = self._graph.topology.abilities
        return abilities[self._names[one]].port == abilities[self._names[other]].port

    def _edges(self, node: int) -> range:
        return range(self._first_edge[node], self._first_edge[node + 1])

    def solve(self, destination: Destination, only_for: str | None = None) -> None:
        """The other methods then answer for this destination."""
        size, entries = len(self._names), self._entries(destination)
        first_edge, sources, costs = self._inward
        found = search.Search(
            first_edge + array("i", [first_edge[-1] + len(entries)]),
            sources + array("i", [node for node, _, _ in entries]),
            costs + array("d", [cost for _, cost, _ in entries]),
            size,
            array("i"),
            array("d"),
        )
        found.dijkstra()
        self._cost = cost = memoryview(found.best)
        ends = {node: owner for node, metric, owner in entries if metric == cost[node]}
        stops = self._stops(destination, ends)
        self._finder.survey(found.best, found.parent, found.settled, found.reached, *stops)
        root = self._number[only_for] if only_for else NONE
        traced = root == NONE or self._roles[root] & roles.DTP
        self._finder.solve(inf if traced else cost[root])
        self._traced = False

    def _entries(self, destination: Destination) -> list[tuple[int, int, str]]:
        """The routers that could deliver it, each with its cost and the owner."""
        found = [(self._number[e], metric, e) for e, metric in destination if e in self._number]
        for lan, metric in destination:
            found += [(node, cost + metric, lan) for node, cost in self._attached.get(lan, ())]
        return found

    def _stops(self, destination: Destination, ends: dict[int, str]) -> tuple[dict[int, int], int]:
        """A bit for each stop, and the bits of those at which any path may end."""
        caveats, graph = caveats_of(destination), self._graph
        names = {*dict(destination), *caveats.stops} if caveats else set()
        outside = caveats and caveats.outside
        if not (graph.has_drains or outside or names.difference(ends.values())):
            return {}, 0
        bits = {name: 2 << at for at, name in enumerate(names.union(ends.values()))}
        stops = {node: bits[owner] for node, owner in ends.items()}
        stops |= {self._number[name]: bits[name] for name in names if name in self._number}
        for node in ends if len(destination) > 1 else ():  # a sole owner gets the traffic anyway
            stops[node] |= self._names[node] in graph.topology.drained
        return stops, 0 if outside else sum({bits[owner] for owner in ends.values()})

    def exposed(self) -> dict[str, bool]:
        """The routers that need a detour and have a second path, and whether they got one."""
        first, nodes = self._finder.first, compress(count(), self._finder.bit)
        return {self._names[node]: first[node] != NONE for node in nodes}

    def duty(self, router: str, alternate: Hop | None) -> Duty:
        """`alternate` is its loop-free alternate, unless that is downhill."""
        finder, node = self._finder, self._number[router]
        if finder.ahead[node] == NONE:
            return Duty()
        detour = self._detour(node)
        spare = Way(alternate.link, (alternate.via,)) if alternate else None
        if alternate and not self.is_loop_free(router, alternate):
            spare = None
        rows: dict[str, Way | None] = {}
        barred = {}
        for departure in self._edges(node):
            sender = self._targets[departure]
            arrival = self._direct.get((sender, node))
            if arrival is None or self._direct.get((node, sender)) != departure:
                continue
            if finder.after[arrival] != NONE:
                rows[self._names[sender]] = self._way(finder.follow(finder.after[arrival]))
            elif (detour or spare) and self._only_detours(sender, node):
                rows[self._names[sender]] = None
            if self._roles[node] & roles.DTP and (mask := self._barred(arrival, departure)):
                barred[self._names[sender]] = mask
        return Duty(detour, spare, rows, barred, finder.has_second_path(node))

    def _way(self, edges: list[int]) -> Way:
        return Way(self._hops[edges[0]].link, tuple([self._hops[edge].via for edge in edges]))

    def _detour(self, node: int) -> Detour | None:
        finder, cost = self._finder, self._cost
        if not (edges := finder.follow(finder.first[node])):
            return None
        last = self._targets[edges[-1]]
        return Detour(
            self._way(edges),
            sum([self._hops[edge].link_cost for edge in edges]) + int(cost[last]),
            int(cost[self._targets[edges[0]]] - cost[node]),
            not finder.passes(last, self._targets[finder.ahead[node]]),
        )

    def _only_detours(self, sender: int, node: int) -> bool:
        """Traffic on a level link has met a failure already, unless DT(p) granted the link."""
        both, finder = self._roles[sender] & self._roles[node], self._finder
        if self._cost[sender] != self._cost[node] or both & roles.DTP:
            return False
        used = finder.bit[sender] or self._direct[sender, node] in finder.leaving
        return bool(used) and self._work_together(sender, node)

    def is_loop_free(self, router: str, alternate: Hop) -> bool:
        node, other = self._number[router], self._number.get(alternate.via)
        if other is None:  # a forwarding address
            return True
        if alternate.direct and self._finder.after[self._direct[node, other]] != NONE:
            return False  # a row would take the traffic elsewhere
        has_row = alternate.direct and self._only_detours(node, other)
        return not self._finder.may_return(node, other, has_row)

    def _barred(self, arrival: int, departure: int) -> int:
        node = self._targets[arrival]
        name = self._names[node]
        if name not in self._hop_bits:
            bits = {hop: 1 << at for at, hop in enumerate(self._graph.hops(name))}
            self._hop_bits[name] = [bits[self._hops[edge]] for edge in self._edges(node)]
        if not self._traced:
            self._finder.trace_traffic()
            self._traced = True
        sender = self._targets[departure]
        return self._finder.barred(sender, arrival, departure, self._hop_bits[name])


def _common_order(edge: tuple[int, str, Hop]) -> tuple[object, ...]:
    """A link's name comes last, since only its own router knows it."""
    target, lan, hop = edge
    return target, lan, hop.link_cost, hop.link


def _role(abilities: Abilities | None) -> int:
    if abilities is None:
        return 0
    return roles.ANNOUNCED | roles.TAKES_PART * abilities.detours | roles.DTP * abilities.dtp


def _label(source: int, target: int) -> int:
    """Python's own hash is too regular for this: sums of it collide."""
    ends = b"%d %d" % (min(source, target), max(source, target))
    size = int.from_bytes(blake2b(ends, digest_size=5).digest())
    return size if source < target else -size
