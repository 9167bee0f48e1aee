"""What a study rests on: each router's hops toward each destination."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

from mdtd.base.errors import InputError
from mdtd.dtp.memory import End, MemoryNetwork, with_link_names
from mdtd.dtp.rows import Rows
from mdtd.paths import Graph
from mdtd.planning.progress import Progress
from mdtd.planning.protection import Shields, taking_part
from mdtd.planning.study.marks import REACHED
from mdtd.planning.study.sheet import Sheet
from mdtd.planning.study.survey import Surveyor
from mdtd.topology import Destination, Topology

MAX_PAIRS = 30_000_000
MAX_PAIRS_WITH_DEPTH = 1_000_000  # or with several areas
MAX_CHOICES = 1_000_000_000  # the hops of all routers, times the destinations


class Proved(NamedTuple):
    """The rows that DT(p) gives one router toward one destination."""

    rows: Rows
    number: int  # of the destination, in them
    first_hop: int = 0  # of their area, among the router's hops


class Grants(NamedTuple):
    far_end: Mapping[End, End]
    toward: Callable[[int], dict[str, Proved]]


class Ground(Protocol):
    """Prefixes that all routers treat alike are one destination, which goes by its number."""

    names: list[list[str]]
    sheet: Sheet

    def graphs_of(self, router: str) -> list[Graph]:
        """Those that it searches."""

    def detours(self, at: int) -> dict[str, bool]:
        """See `Shields.corrections`."""

    def grants(self, depth: int, upgraded: Collection[str]) -> Grants: ...


def check_size(pairs: int, limit: int, where: str) -> None:
    if pairs > limit:
        raise InputError(f"routers times destinations is over {limit:,}, the limit {where}")


class OneAreaGround:
    def __init__(self, topology: Topology, depth: int, progress: Progress[Any]) -> None:
        names: dict[Destination, list[str]] = {}
        for name, claim in sorted(topology.claims.items()):
            names.setdefault(claim.destination, []).append(name)
        self._destinations, self.names = list(names), list(names.values())
        limit = MAX_PAIRS_WITH_DEPTH if depth else MAX_PAIRS
        check_size(len(topology.routers) * len(names), limit, "at this depth")
        self._topology = with_link_names(topology)
        graph = Graph(self._topology)
        members = (len(graph.links_from(lan)) for lan in topology.lans)
        if (len(topology.links) + sum(n * (n - 3) for n in members)) * len(names) > MAX_CHOICES:
            raise InputError(f"next hops times destinations is over the limit of {MAX_CHOICES:,}")
        surveyor = Surveyor(graph, dict.fromkeys(names, 1))
        self.sheet = Sheet(graph, [*map(len, self.names)], surveyor.survey, progress)
        self._shields = Shields(Graph(taking_part(self._topology, topology.abilities, 0)))

    def graphs_of(self, router: str) -> list[Graph]:
        return [self.sheet.graph]

    def detours(self, at: int) -> dict[str, bool]:
        return self._shields.corrections(self._destinations[at], partial(self.sheet.backup, at=at))

    def grants(self, depth: int, upgraded: Collection[str]) -> Grants:
        network = MemoryNetwork(self._topology, dict.fromkeys(upgraded, depth))
        network.settle()

        def toward(at: int) -> dict[str, Proved]:
            destination = self._destinations[at]
            return {
                router: Proved(rows, rows.view.number[destination])
                for router, rows in network.rows.items()
                if destination in rows.view.number and self.sheet.has(router, at, REACHED)
            }

        return Grants(network.far_end, toward)
