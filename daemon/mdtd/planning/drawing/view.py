"""The part of a network that a drawing shows."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice, takewhile
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.whatif import known
from mdtd.topology import Topology

MAX_NODES = 600
COMFORTABLE = 30  # nodes, up to which a view grows if it is not told how far


class View(NamedTuple):
    nodes: list[str]
    leaving: Mapping[str, int]  # how many links of a node lead out of the view
    centre: str | None = None
    hops: int = 0


def view_of(topology: Topology, around: str | None, hops: int | None) -> View:
    if around is None:
        if hops is not None:
            raise InputError("--hops counts from a router; name it with --around")
        view = View(sorted(topology.lans) + sorted(topology.routers), {})
        fix = "draw a part of the network with --around ROUTER"
    else:
        view = _surroundings(topology, known(around, topology.routers), hops)
        fix = "give fewer --hops" if view.hops > 1 else "choose another router for --around"
    if len(view.nodes) > MAX_NODES:
        raise InputError(f"a drawing of over {MAX_NODES} routers would be unreadable; {fix}")
    return view


def _surroundings(topology: Topology, centre: str, hops: int | None) -> View:
    if hops is not None and hops < 1:
        raise InputError(f"hops must be at least 1, not {hops}")
    growing = _growing(topology, centre)
    first = next(growing)
    if hops is None:
        further = [*takewhile(lambda nodes: len(nodes) <= COMFORTABLE, growing)]
    else:
        further = [*islice(growing, min(hops, MAX_NODES) - 1)]
    nodes = [first, *further][-1]
    leaving = Counter(
        e.source for e in topology.links if e.source in nodes and e.target not in nodes
    )
    return View(sorted(nodes), leaving, centre, 1 + len(further))


def _growing(topology: Topology, centre: str) -> Iterator[set[str]]:
    """What lies within one hop, two hops and so on. The way across a LAN is one hop."""
    neighbours: dict[str, set[str]] = defaultdict(set)
    for link in topology.links:
        neighbours[link.source].add(link.target)
    nodes = {centre}
    while True:
        wider = nodes.union(*(neighbours[node] for node in nodes))
        wider = wider.union(*(neighbours[lan] for lan in wider & topology.lans))
        if wider == nodes and len(nodes) > 1:
            return
        yield (nodes := wider)
        if not 1 < len(nodes) <= MAX_NODES:
            return
