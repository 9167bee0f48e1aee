"""Destinations packed into flat arrays, under numbers that last from one graph to the next."""

from array import array
from collections.abc import Iterable, Mapping
from itertools import repeat
from math import inf

from mdtd.paths import profiles, stops
from mdtd.topology import Owners, caveats_of


class Sinks:
    """Beside its owners, a sink lists the routers that its caveats name, at an infinite metric."""

    def __init__(self, sinks: Iterable[Owners] = ()) -> None:
        self.owners: list[Owners] = []
        self.number: dict[Owners, int] = {}
        self.disputed: list[int] = []
        self.demands = array("i")
        self._first_owner = array("i", [0])
        self._names: list[str] = []
        self._metrics = array("d")
        self._nodes = array("i")
        self._numbering: Mapping[str, int] = {}
        self.add(sinks)

    def add(self, sinks: Iterable[Owners]) -> None:
        new = [owners for owners in sinks if owners not in self.number]
        if new:
            # Copies, since an array cannot grow while compiled code holds it.
            self._first_owner, self._metrics = self._first_owner[:], self._metrics[:]
            self.demands = self.demands[:]
        for owners in new:
            number = self.number[owners] = len(self.owners)
            self.owners.append(owners)
            metrics: dict[str, float] = dict(owners)
            demand = stops.NOTHING
            if caveats := caveats_of(owners):
                metrics = dict.fromkeys((*caveats.advertisers, *caveats.borders), inf) | metrics
                demand = stops.SAME_EXITS if caveats.outside else stops.SAME_STOPS
                self.disputed += [number] * caveats.disputed
            self.demands.append(demand)
            self._names += metrics
            self._metrics.extend(metrics.values())
            self._first_owner.append(len(self._names))

    def packed(self, numbering: Mapping[str, int]) -> "tuple[array[int], array[int], array[float]]":
        """Where each sink's nodes begin, those nodes by their numbers, and their metrics."""
        if numbering is not self._numbering:
            self._numbering, self._nodes = numbering, array("i")
        if missing := self._names[len(self._nodes) :]:
            self._nodes = self._nodes + array("i", map(numbering.get, missing, repeat(-1)))
        return self._first_owner, self._nodes, self._metrics

    def blank_profiles(
        self, numbering: Mapping[str, int], root: str, width: int
    ) -> profiles.Profiles:
        return profiles.Profiles(*self.packed(numbering), numbering[root], width)
