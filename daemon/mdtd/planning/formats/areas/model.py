"""All that the routers of a network say of themselves, without what border routers pass on."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from mdtd.config.area import BACKBONE, AreaSettings
from mdtd.config.filters import FilterRule
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, Lan, Router, router_name
from mdtd.ospf.wire.lsa import FLAG_ABR, Kind

Subject = Prefix | str  # or the name of an AS boundary router
Offer = tuple[Subject, Advert]


class Slot(NamedTuple):
    """What one of a border router's LSAs is about."""

    area: int | None  # None for a type 5 LSA
    subject: Subject
    kind: Kind


class Quirks(NamedTuple):
    """Where a border router's recorded LSAs are not what its known settings would give."""

    withheld: Set[Slot] = frozenset()
    altered: Mapping[Slot, Advert] = MappingProxyType({})
    added: Mapping[Slot, Advert] = MappingProxyType({})

    def applied_to(self, computed: Mapping[Slot, Advert]) -> dict[Slot, Advert]:
        kept = {k: self.altered.get(k, e) for k, e in computed.items() if k not in self.withheld}
        return {**self.added, **kept}


@dataclass
class AreaFacts:
    routers: dict[int, Router] = field(default_factory=dict)  # whose stub links are in `offers`
    lans: dict[tuple[int, int], Lan] = field(default_factory=dict)
    offers: set[Offer] = field(default_factory=set)
    subnets: dict[tuple[int, int], set[Prefix]] = field(default_factory=dict)
    """Those that go with a point-to-point link, by its router and its link data."""


@dataclass
class Model:
    family: Family
    areas: dict[int, AreaFacts] = field(default_factory=dict)
    externals: set[Offer] = field(default_factory=set)  # that all normal areas share
    settings: dict[int, dict[int, AreaSettings]] = field(default_factory=dict)  # by router and area
    filters: dict[int, tuple[FilterRule, ...]] = field(default_factory=dict)
    quirks: dict[int, Quirks] = field(default_factory=dict)
    unsaved: Set[tuple[int, Kind]] = frozenset()  # the kinds of LSA that a file lacks, by area
    names: dict[str, str] = field(default_factory=dict)  # of the nodes that do not go by their IDs
    ports: dict[tuple[str, str], tuple[str, float]] = field(default_factory=dict)
    """The name and the capacity of a link, by its router and its link data."""

    def name(self, node: str) -> str:
        return self.names.get(node, node)

    def offers_with(self, area: AreaSettings, said: Iterable[Mapping[Slot, Advert]]) -> set[Offer]:
        """All that an area holds, once the border routers have said this."""
        normal = area.type == "normal"
        scopes = (area.id, None) if normal else (area.id,)
        passed = {(k.subject, e) for each in said for k, e in each.items() if k.area in scopes}
        return passed.union(self.areas[area.id].offers, self.externals if normal else ())

    def all_offers(self) -> Iterator[Offer]:
        for facts in self.areas.values():
            yield from facts.offers
        yield from self.externals

    def is_border(self, router_id: int) -> bool:
        """It ceases to be one when its last interface in the backbone fails."""
        areas = self.settings[router_id]
        if not any(self.areas[each].routers[router_id].flags & FLAG_ABR for each in areas):
            return False
        if BACKBONE not in areas or self.areas[BACKBONE].routers[router_id].links:
            return True
        name, offers = router_name(router_id), self.areas[BACKBONE].offers
        return any(each.owner == name and each.kind is Kind.PREFIX for _, each in offers)
