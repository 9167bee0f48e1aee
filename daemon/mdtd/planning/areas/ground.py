"""What a study of several areas rests on. The costs are those of whole routes."""

from collections.abc import Collection, Iterator
from math import inf
from typing import Any

from mdtd.dtp.rows import Rows
from mdtd.net.prefix import Prefix
from mdtd.paths import Graph, Hop
from mdtd.planning.areas.forwarding import Entry, Forwarding
from mdtd.planning.areas.network import Areas
from mdtd.planning.ground import MAX_PAIRS_WITH_DEPTH, Progress, Tables, check_size
from mdtd.planning.protection import taking_part
from mdtd.planning.survey import ALGORITHMS, Survey, Surveyor, Tally
from mdtd.planning.tables import Validation
from mdtd.topology import Destination


class AreaGround:
    """A router's hops are those of all its areas, one area after the other.

    A pair counts as reachable only if all of its routes arrive.
    """

    def __init__(
        self, network: Areas, only: Collection[str] | None, detours: bool, progress: Progress[Any]
    ) -> None:
        self.graph, self._progress = Graph(network), progress
        self._forwarding = forwarding = Forwarding(network, 0, only, detours)
        self._targets, self.names = self._alike(network)
        pairs = len(network.routers) * len(self._targets)
        check_size(pairs, MAX_PAIRS_WITH_DEPTH, "for several areas")
        self._entries = {
            router: [forwarding.entry(router, each) for each in self._targets]
            for router in sorted(network.routers)
        }
        self._first_hop: dict[tuple[str, str], int] = {}  # by router and area
        self._best = {router: [inf] * len(self._targets) for router in self._entries}
        for at, target in enumerate(self._targets):
            for router in forwarding.arriving(target):
                self._best[router][at] = self._cost(router, at)
        self.searched = 0
        self.surveys = {each: self._survey(each) for each in progress(self._entries, "Paths")}
        self._corrections: dict[tuple[str, Destination], dict[str, bool]] = {}
        self.detours = [dict(self._detours(e)) for e in progress(range(len(self.names)), "Detours")]

    def _alike(self, network: Areas) -> tuple[list[Prefix], list[list[str]]]:
        """One prefix for each destination, and the names of all."""
        forwarding = self._forwarding
        tables = {id(each): each for each in forwarding.settled.tables.values()}.values()
        groups: dict[object, list[str]] = {}
        for name in sorted(network.claims):
            target = Prefix.parse(name)
            routes = (e[found] if (found := forwarding.match(e, target)) else {} for e in tables)
            key = tuple(
                tuple((area, e.destination, e.discards) for area, e in legs.items())
                for legs in routes
            )
            groups.setdefault(key, []).append(name)
        return [Prefix.parse(names[0]) for names in groups.values()], [*groups.values()]

    def _cost(self, router: str, at: int) -> float:
        """Of the cheapest route over best hops. A summary's metric may say something else."""
        entry = self._entries[router][at]
        assert entry
        if hops := entry.best_hops():
            return min(hop.link_cost + self._best[hop.via][at] for hop in hops)
        routes = (leg.table.route(leg.claim.destination) for leg in entry.legs)
        return min(each.choice.best for each in routes if each)

    def _survey(self, router: str) -> Survey:
        best, size = self._best[router], len(self._targets)
        hops: list[Hop] = []
        shortest, valid, protected = [0] * size, [0] * size, [False] * size
        tallies = dict.fromkeys(ALGORITHMS, Tally(0, 0, 0))
        for area in self._forwarding.tables[router]:
            graph, first = self._forwarding.graphs[area], len(hops)
            self._first_hop[router, area] = first
            hops += graph.hops(router)
            wanted = {
                at: leg.claim.destination
                for at, entry in enumerate(self._entries[router])
                if entry and best[at] < inf and entry.hops()
                for leg in entry.legs
                if leg.area == area
            }
            if not wanted:
                continue
            part = Surveyor(graph, [*wanted.values()]).survey(router)
            self.searched += len(wanted)
            for number, at in enumerate(wanted):
                protected[at] = bool(shortest[at]) or part.protected[number]
                shortest[at] |= part.shortest[number] << first
                valid[at] |= part.valid[number] << first
            for name, (candidates, good, seconds) in part.tallies.items():
                old = tallies[name]
                tallies[name] = Tally(old[0] + candidates, old[1] + good, old[2] + seconds)
        return Survey(hops, best, shortest, valid, protected, tallies)

    def _detours(self, at: int) -> Iterator[tuple[str, bool]]:
        for router, (area, destination) in self._in_one_area(at).items():
            if (area, destination) not in self._corrections:
                found = self._forwarding.shields[area].corrections(destination)
                self._corrections[area, destination] = found
            if router in (found := self._corrections[area, destination]):
                yield router, found[router]

    def _in_one_area(self, at: int) -> dict[str, tuple[str, Destination]]:
        """The routers that pass the traffic on within one area."""
        entries: dict[str, Entry | None] = {r: each[at] for r, each in self._entries.items()}
        return {
            router: (entry.legs[0].area, entry.legs[0].claim.destination)
            for router, entry in entries.items()
            if entry and len(entry.legs) == 1 and self.surveys[router].shortest[at]
        }

    def tables(self, depth: int, upgraded: Collection[str]) -> Tables:
        forwarding, surveys = self._forwarding, self.surveys
        networks = {}
        for area, graph in forwarding.graphs.items():
            ours = graph.topology.routers.intersection(upgraded if depth > 0 else ())
            topology = taking_part(graph.topology, graph.topology.abilities, depth)
            astray = forwarding.settled.astray[area]
            networks[area] = Validation(topology, dict.fromkeys(ours, depth), astray)
        far_end = {near: far for each in networks.values() for near, far in each.far_end.items()}
        for at in self._progress(range(len(self._targets)), "Routes"):
            main = {r: (s.valid if r in upgraded else s.shortest)[at] for r, s in surveys.items()}
            proved = {
                router: (rows, rows.view.number[destination], self._first_hop[router, area])
                for router, (area, destination) in self._in_one_area(at).items()
                if (rows := networks[area].rows.get(router)) and destination in rows.view.number
            }

            def row(
                router: str,
                hop: int,
                at: int = at,
                main: dict[str, int] = main,
                proved: dict[str, tuple[Rows, int, int]] = proved,
            ) -> int:
                step = surveys[router].hops[hop]
                _, way_in = far_end.get((router, step.link), ("", ""))
                if step.via in proved and way_in in proved[step.via][0].inflows:
                    rows, number, first = proved[step.via]
                    hops = self._arriving(step.via, at, rows.arriving(way_in, number) << first)
                    return hops or main[step.via]
                return main[step.via]

            own = {
                r: self._arriving(r, at, e.own(n) << first) for r, (e, n, first) in proved.items()
            }
            yield at, main | own, row

    def _arriving(self, router: str, at: int, mask: int) -> int:
        """Those of the hops from whose routers the traffic arrives."""
        hops = enumerate(self.surveys[router].hops)
        return mask & sum(1 << number for number, hop in hops if self._best[hop.via][at] < inf)
