"""Destinations packed into flat arrays, under numbers that last from one graph to the next."""

from array import array
from collections.abc import Collection, Mapping
from itertools import repeat
from math import inf

from mdtd.paths import profiles, stops
from mdtd.topology import Destination, caveats_of


class PackedDestinations:
    """Beside its owners, each lists the routers that its caveats name, at an infinite metric."""

    def __init__(self, destinations: Collection[Destination] = ()) -> None:
        self.unpacked: list[Destination] = []
        self.number: dict[Destination, int] = {}
        self.disputed: list[int] = []
        self.demands = array("i")
        self.has_caveats = False
        self._first_owner = array("i", [0])
        self._names: list[str] = []
        self._metrics = array("d")
        self._nodes = array("i")
        self._numbering: Mapping[str, int] = {}
        self.add(destinations)

    def add(self, destinations: Collection[Destination]) -> list[int]:
        """Return their numbers, whether or not they are new."""
        new = [destination for destination in destinations if destination not in self.number]
        if new:
            # Copies, since an array cannot grow while compiled code holds it.
            self._first_owner, self._metrics = self._first_owner[:], self._metrics[:]
            self.demands = self.demands[:]
        for destination in new:
            number = self.number[destination] = len(self.unpacked)
            self.unpacked.append(destination)
            metrics: dict[str, float] = dict(destination)
            demand = stops.NOTHING
            if caveats := caveats_of(destination):
                metrics = dict.fromkeys(caveats.stops, inf) | metrics
                demand = stops.SAME_EXITS if caveats.outside else stops.SAME_STOPS
                self.disputed += [number] * caveats.disputed
            self.demands.append(demand)
            self.has_caveats |= demand != stops.NOTHING
            self._names += metrics
            self._metrics.extend(metrics.values())
            self._first_owner.append(len(self._names))
        return [*map(self.number.__getitem__, destinations)]

    def packed(self, numbering: Mapping[str, int]) -> "tuple[array[int], array[int], array[float]]":
        """Where each destination's nodes begin, those nodes by their numbers, and their metrics."""
        if numbering is not self._numbering:
            self._numbering, self._nodes = numbering, array("i")
        if missing := self._names[len(self._nodes) :]:
            self._nodes = self._nodes + array("i", map(numbering.get, missing, repeat(-1)))
        return self._first_owner, self._nodes, self._metrics

    def blank_profiles(
        self, numbering: Mapping[str, int], root: str, width: int
    ) -> profiles.Profiles:
        return profiles.Profiles(*self.packed(numbering), numbering[root], width)
