"""What a study rests on: each router's hops toward each destination."""

from collections.abc import Callable, Collection, Iterable, Iterator
from math import inf
from typing import Any, Protocol, TypeVar

from mdtd.base.errors import InputError
from mdtd.dtp.memory import MemoryNetwork, with_link_names
from mdtd.dtp.rows import Rows
from mdtd.paths import Graph
from mdtd.planning.protection import Shields, taking_part
from mdtd.planning.survey import Survey, Surveyor
from mdtd.planning.walks import Row
from mdtd.topology import Destination, Topology

T = TypeVar("T")
Progress = Callable[[Collection[T], str], Iterable[T]]
Tables = Iterator[tuple[int, dict[str, int], Row]]

MAX_PAIRS = 30_000_000
MAX_PAIRS_WITH_DEPTH = 1_000_000  # or with several areas


class Ground(Protocol):
    """Prefixes that all routers treat alike are one destination. The lists have one entry each."""

    graph: Graph
    names: list[list[str]]
    surveys: dict[str, Survey]
    detours: list[dict[str, bool]]  # see `Shields.corrections`
    searched: int  # the pairs that the surveys' tallies are over

    def tables(self, depth: int, upgraded: Collection[str]) -> Tables:
        """For each destination: its number, the hops for own traffic, and those for the rest."""


def check_size(pairs: int, limit: int, where: str) -> None:
    if pairs > limit:
        raise InputError(f"routers times destinations is over {limit:,}, the limit {where}")


class OneAreaGround:
    def __init__(self, topology: Topology, depth: int, progress: Progress[Any]) -> None:
        self._topology, self._progress = with_link_names(topology), progress
        names: dict[Destination, list[str]] = {}
        for name, claim in sorted(topology.claims.items()):
            names.setdefault(claim.destination, []).append(name)
        self._destinations, self.names = list(names), list(names.values())
        limit = MAX_PAIRS_WITH_DEPTH if depth else MAX_PAIRS
        check_size(len(topology.routers) * len(names), limit, "at this depth")
        self.graph = Graph(self._topology)
        surveyor = Surveyor(self.graph, self._destinations)
        self.surveys = {r: surveyor.survey(r) for r in progress(sorted(topology.routers), "Paths")}
        shields = Shields(Graph(taking_part(self._topology, topology.abilities, 0)))
        self.detours = [shields.corrections(e) for e in progress(self._destinations, "Detours")]
        self.searched = sum(sum(map(bool, each.shortest)) for each in self.surveys.values())

    def tables(self, depth: int, upgraded: Collection[str]) -> Tables:
        surveys = self.surveys
        network = MemoryNetwork(self._topology, dict.fromkeys(upgraded if depth > 0 else (), depth))
        network.settle()
        masks = {r: s.valid if r in upgraded else s.shortest for r, s in surveys.items()}
        for at in self._progress(range(len(self._destinations)), "Routes"):
            main = {router: each[at] for router, each in masks.items()}
            destination = self._destinations[at]
            proved = {
                r: rows
                for r, rows in network.rows.items()
                if destination in rows.view.number and surveys[r].best[at] < inf
            }
            number = next((rows.view.number[destination] for rows in proved.values()), 0)

            def row(
                router: str,
                hop: int,
                main: dict[str, int] = main,
                proved: dict[str, Rows] = proved,
                number: int = number,
            ) -> int:
                step = surveys[router].hops[hop]
                if step.direct and (rows := proved.get(step.via)):
                    _, way_in = network.far_end.get((router, step.link), ("", ""))
                    if way_in in rows.inflows:
                        return rows.arriving(way_in, number) or main[step.via]
                return main[step.via]

            yield at, main | {r: rows.own(number) for r, rows in proved.items()}, row
