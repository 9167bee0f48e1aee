"""What the route computation hands back, for a border router to advertise."""

from collections.abc import Mapping, Sequence, Set
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from mdtd.config.area import Range
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert
from mdtd.topology import Claim

Distances = Mapping[str, int]  # from us to each node of one area


class Route(NamedTuple):
    claims: Mapping[int, Claim]  # by area: those that have its best next hops
    area: int  # that OSPF counts it to; a transit area may have the hops of the backbone's route

    @property
    def kind(self) -> str | None:
        return next(iter(self.claims.values())).kind

    def owners(self) -> list[tuple[int, str]]:
        """Each with its area."""
        return [(area, e) for area, claim in self.claims.items() for e, _ in claim.destination]

    def cost(self, distances: Mapping[int, Distances]) -> int:
        area, claim = next(iter(self.claims.items()))
        return claim.offset + min([distances[area][e] + metric for e, metric in claim.destination])


class BoundaryRoute(NamedTuple):
    """To an AS boundary router."""

    route: Route
    forwards: bool


class Translatable(NamedTuple):
    """The best of an NSSA's offers for one prefix."""

    advert: Advert
    route: Route


class Aggregate(NamedTuple):
    """A range that is *active*, as we have a route inside it."""

    area: int
    range: Range
    members: Set[Prefix]


class Exports(NamedTuple):
    """Nothing in it changes, so any thread may read it. By default, nothing is passed on."""

    routes: Mapping[Prefix, Route] = MappingProxyType({})
    aggregates: Sequence[Aggregate] = ()
    changed: Set[Prefix] | None = None
    """The routes and ranges that may differ from the last ones, in cost too. None if any may."""
    asbrs: Mapping[str, BoundaryRoute] = MappingProxyType({})
    distances: Mapping[int, Distances] = MappingProxyType({})
    transit: Set[int] = frozenset()  # the areas that virtual links cross
    border: bool = False
    translatable: Mapping[Prefix, Translatable] = MappingProxyType({})
    external_aggregates: Sequence[Aggregate] = ()
    translators: Mapping[int, str] = MappingProxyType({})  # our state in each NSSA
    exceptions: Mapping[int, tuple[Prefix, ...] | None] = MappingProxyType({})  # by area
    deadline: float = inf  # for another computation, even with no news

    def after(self, earlier: "Exports") -> "Exports":
        """Both as one."""
        if self.changed is None or earlier.changed is None:
            return self._replace(changed=None)
        return self._replace(changed=self.changed | earlier.changed)
