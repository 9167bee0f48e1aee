"""What a study of several areas rests on. The costs are those of whole routes."""

from array import array
from collections import defaultdict
from collections.abc import Collection
from itertools import accumulate
from math import inf
from typing import Any

from mdtd.net.prefix import Prefix
from mdtd.paths import Graph
from mdtd.planning.areas.forwarding import Forwarding
from mdtd.planning.areas.network import Areas
from mdtd.planning.progress import Progress
from mdtd.planning.protection import taking_part
from mdtd.planning.study.ground import MAX_PAIRS_WITH_DEPTH, Grants, Proved, check_size
from mdtd.planning.study.marks import PROTECTED, REACHED, ROUTED, SECOND_PATH
from mdtd.planning.study.sheet import Sheet
from mdtd.planning.study.survey import ALGORITHMS, Survey, Surveyor, Tally
from mdtd.planning.tables import Validation
from mdtd.topology import Destination

_IN_TWO_AREAS = REACHED | ROUTED | SECOND_PATH | PROTECTED  # even by ECMP


class AreaGround:
    """A router's hops are those of all its areas, one area after the other.

    A pair counts as reachable only if all of its routes arrive.
    """

    def __init__(
        self, network: Areas, only: Collection[str] | None, detours: bool, progress: Progress[Any]
    ) -> None:
        self._forwarding = forwarding = Forwarding(network, 0, only, detours)
        self._targets, self.names = self._alike(network)
        pairs = len(network.routers) * len(self._targets)
        check_size(pairs, MAX_PAIRS_WITH_DEPTH, "for several areas")
        self._entries = {
            router: [forwarding.entry(router, each) for each in self._targets]
            for router in sorted(network.routers)
        }
        self._best = {router: [inf] * len(self._targets) for router in self._entries}
        for at, target in enumerate(self._targets):
            for router in forwarding.arriving(target):
                self._best[router][at] = self._cost(router, at)
        self.sheet = Sheet(Graph(network), [*map(len, self.names)], self._survey, progress)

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

    def graphs_of(self, router: str) -> list[Graph]:
        return [self._forwarding.graphs[area] for area in self._forwarding.tables[router]]

    def _survey(self, router: str) -> Survey:
        best = self._best[router]
        hops = [hop for graph in self.graphs_of(router) for hop in graph.hops(router)]
        pair_marks = bytearray(REACHED * (cost < inf) for cost in best)
        hop_marks = bytearray(len(best) * len(hops))
        tallies, searched = dict.fromkeys(ALGORITHMS, Tally()), 0
        for area, first in self._first_hops(router).items():
            wanted = self._routed_in(router, area)
            times = {destination: len(targets) for destination, targets in wanted.items()}
            part = Surveyor(self._forwarding.graphs[area], times).survey(router)
            width = len(part.hops)
            for number, targets in enumerate(wanted.values()):
                marks, own = part.pair_marks[number], slice(number * width, (number + 1) * width)
                for at in targets:
                    in_two_areas = pair_marks[at] & marks & ROUTED
                    pair_marks[at] = _IN_TWO_AREAS if in_two_areas else pair_marks[at] | marks
                    start = at * len(hops) + first
                    hop_marks[start : start + width] = part.hop_marks[own]
            searched += part.searched
            for name, (candidates, valid) in part.tallies.items():
                tallies[name] = Tally(tallies[name][0] + candidates, tallies[name][1] + valid)
        return Survey(
            hops, array("d", best), bytes(pair_marks), bytes(hop_marks), tallies, searched
        )

    def _first_hops(self, router: str) -> dict[str, int]:
        """Where the hops of each area begin."""
        widths = (len(graph.hops(router)) for graph in self.graphs_of(router))
        return dict(
            zip(self._forwarding.tables[router], accumulate(widths, initial=0), strict=False)
        )

    def _routed_in(self, router: str, area: str) -> dict[Destination, list[int]]:
        """The area's destinations that the router uses, each with the targets that it serves."""
        found = defaultdict(list)
        for at, entry in enumerate(self._entries[router]):
            if entry and self._best[router][at] < inf and entry.hops():
                for leg in (each for each in entry.legs if each.area == area):
                    found[leg.claim.destination].append(at)
        return found

    def _in_one_area(self, at: int) -> dict[tuple[str, Destination], list[str]]:
        """The routers that pass the traffic on within one area, by that and its destination."""
        found = defaultdict(list)
        for router, entries in self._entries.items():
            entry = entries[at]
            if entry and len(entry.legs) == 1 and self.sheet.has(router, at, ROUTED):
                found[entry.legs[0].area, entry.legs[0].claim.destination].append(router)
        return found

    def detours(self, at: int) -> dict[str, bool]:
        detours: dict[str, bool] = {}
        for (area, destination), routers in self._in_one_area(at).items():
            backups = {router: self.sheet.backup(router, at) for router in routers}
            found = self._forwarding.shields[area].corrections(destination, backups.get)
            detours |= {router: found[router] for router in routers if router in found}
        return detours

    def grants(self, depth: int, upgraded: Collection[str]) -> Grants:
        forwarding, networks = self._forwarding, {}
        for area, graph in forwarding.graphs.items():
            ours = graph.topology.routers.intersection(upgraded)
            topology = taking_part(graph.topology, graph.topology.abilities, depth)
            astray = forwarding.settled.astray[area]
            networks[area] = Validation(topology, dict.fromkeys(ours, depth), astray)
        far_end = {near: far for each in networks.values() for near, far in each.far_end.items()}
        first_hops = {router: self._first_hops(router) for router in upgraded}

        def toward(at: int) -> dict[str, Proved]:
            return {
                router: Proved(rows, rows.view.number[destination], first_hops[router][area])
                for (area, destination), routers in self._in_one_area(at).items()
                for router in routers
                if (rows := networks[area].rows.get(router)) and destination in rows.view.number
            }

        return Grants(far_end, toward)
