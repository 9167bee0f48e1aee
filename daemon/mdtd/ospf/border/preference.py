"""OSPF's order of preference among several areas (sections 16.1 to 16.4, and RFC 3101).

Within one area, owners that compete on cost alone make one destination, and the path search picks
among them. No search spans two areas, so here the nearest areas are picked first.
"""

from collections.abc import Collection, Iterable, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from mdtd.config.area import BACKBONE, AreaSettings
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import Distances, Route, Translatable
from mdtd.ospf.facts import Advert, Adverts
from mdtd.ospf.routes.graph import AreaGraph
from mdtd.ospf.routes.preference import Exit, Metrics, lowest
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.wire.lsa import FLAG_ABR, Kind
from mdtd.topology import Claim

Offers = tuple[Adverts, ...]  # for one prefix, in the order of the areas
_Rank = tuple[bool, int, int, bool]


class Situation(NamedTuple):
    """What every route rests on."""

    areas: tuple[AreaSettings, ...]
    border: bool  # our LSAs say so
    on_backbone: bool  # as a border router with a neighbour there (RFC 3509)
    transit: frozenset[int]  # the areas that virtual links cross

    def heeds_summaries(self, area: int) -> bool:
        return area == BACKBONE or not self.on_backbone


class Way(NamedTuple):
    legs: dict[int, Metrics]  # by area; all are equally near
    area: int  # see `Route`
    inside: bool  # an intra-area path
    last_resort: bool = False

    def route(self, kind: str | None = None, external_metric: int | None = None) -> Route:
        kind = kind or ("intra-area" if self.inside else "inter-area")
        claims = {area: Claim.of(e, kind, external_metric) for area, e in self.legs.items()}
        return Route(claims, self.area)


def measure(graph: AreaGraph) -> Distances:
    """Only the costs. The next hops come from the path search."""
    found: dict[str, int] = {}
    queue = [(0, graph.root)]
    while queue:
        cost, node = heappop(queue)
        if node not in found:
            found[node] = cost
            for link in graph.links_from(node):
                if link.target not in found:
                    heappush(queue, (cost + link.cost, link.target))
    return found


def _is_next_door(graph: AreaGraph, router: str, distances: Distances) -> bool:
    """Whether a shortest path to it passes no other router."""
    for link in graph.links_from(graph.root):
        beyond = graph.links_from(link.target) if link.target in graph.topology.lans else ()
        reached = {link.target, *(each.target for each in beyond)}
        if router in reached and link.cost == distances.get(router):
            return True
    return False


class BorderPreference:
    """It serves one state of the areas."""

    def __init__(
        self,
        situation: Situation,
        readers: Mapping[int, AreaReader],
        distances: Mapping[int, Distances],
    ) -> None:
        self.comparisons = 0
        """Of costs. An answer that took none holds whatever the distances are."""
        self.asbrs: Mapping[str, Way] = {}
        self.exits: Mapping[int, Way | None] = {}
        """External routes rest on these two, so the caller sets them before it asks for one."""
        self._situation, self._readers, self._distances = situation, readers, distances
        self._settings = {each.id: each for each in situation.areas}
        self._normal = [each.id for each in situation.areas if each.type == "normal"]
        self._root = next(iter(readers.values())).graph.root

    def offers(self, prefix: Prefix) -> Offers:
        return tuple([each.adverts.get(prefix, ()) for each in self._readers.values()])

    def internal(self, offers: Offers, default: bool) -> Way | None:
        """`default` says that they are for the default route."""
        by_area = dict(zip(self._readers, offers, strict=True))
        found = (
            (area, self._readers[area].preference.intra_area(e)) for area, e in by_area.items()
        )
        if legs := {area: metrics for area, metrics in found if metrics}:
            way = self._nearest(legs, inside=True)
            return self._through_transit(way, by_area, Kind.SUMMARY)
        exits = {
            area: found_exit
            for area, adverts in by_area.items()
            if self._situation.heeds_summaries(area)
            # Two border routers of a stub area would follow each other's default route.
            if not (default and self._situation.border and area not in self._normal)
            if (found_exit := self._summarised(area, adverts, Kind.SUMMARY))
        }
        if not exits:
            return None
        last_resort = all(each.last_resort for each in exits.values())
        legs = {area: e.metrics for area, e in exits.items() if e.last_resort == last_resort}
        way = self._nearest(legs, inside=False)._replace(last_resort=last_resort)
        return self._through_transit(way, by_area, Kind.SUMMARY)

    def to_asbr(self, router: str) -> Way | None:
        """For its type 5 LSAs (section 16.4, step 3). Of equal ways, the highest area's wins."""
        summaries = {area: self._readers[area].asbrs.get(router, ()) for area in self._normal}
        ways = []
        for area, adverts in summaries.items():
            heeded = self._theirs(adverts) if self._situation.heeds_summaries(area) else ()
            if found := self._readers[area].preference.to_asbr(router, heeded):
                way = Way({area: found.metrics}, area, found.inside, found.last_resort)
                ways.append(self._through_transit(way, summaries, Kind.ASBR_SUMMARY))
        return min(
            ways,
            key=lambda e: (e.last_resort, self._second_class(e), self._cost(e), -e.area),
            default=None,
        )

    def exit_to(
        self, address: int, lengths: Iterable[int], ranges: Collection[Prefix]
    ) -> Way | None:
        """Follow the longest match among prefixes of these `lengths`. The `ranges` discard."""
        if any(address in each.graph.no_gateways for each in self._readers.values()):
            return None
        for prefix in (Prefix.around(address, length) for length in lengths):
            way = self.internal(self.offers(prefix), default=not prefix.length)
            if way and way.inside:
                hosts = {area: self._readers[area].preference.with_host for area in way.legs}
                return way._replace(
                    legs={a: hosts[a](address, prefix, e) for a, e in way.legs.items()}
                )
            if way or prefix in ranges:
                return None if prefix in ranges else way
        return None

    def external(self, offers: Offers, default: bool) -> Route | None:
        """Our own count only in that nobody else is left."""
        usable = self._without_translations(self._externals(offers, default))
        best = self._best([each for each in usable if each[1].owner != self._root] or usable)
        return best.route if best else None

    def translatable(
        self, offers: Offers, default: bool, areas: Collection[int]
    ) -> Translatable | None:
        """Of these NSSAs, even if we have a better route: others may be nearer to this one."""
        usable = [
            (area, advert)
            for area, advert in (self._externals(offers, default) if areas else ())
            if area in areas and advert.propagate and advert.forwarding_address
            if advert.owner != self._root
        ]
        return self._best(usable)

    def agree(self, area: int, ours: Claim, theirs: Claim) -> bool:
        """Whether the area's own claim leads to the same owners as ours, at the same cost."""
        if (ours.kind, ours.external_metric) != (theirs.kind, theirs.external_metric):
            return False
        if (*ours.destination, ours.offset) == (*theirs.destination, theirs.offset):
            return True
        self.comparisons += 1
        return self._nearest_owners(area, ours) == self._nearest_owners(area, theirs)

    def _nearest_owners(self, area: int, claim: Claim) -> set[tuple[int, str]]:
        distances = self._distances[area]
        costs = [(distances[e] + metric + claim.offset, e) for e, metric in claim.destination]
        least = min(costs)[0]
        return {each for each in costs if each[0] == least}

    def _theirs(self, adverts: Adverts) -> Adverts:
        return tuple(each for each in adverts if each.owner != self._root)

    def _summarised(self, area: int, adverts: Adverts, kind: Kind) -> Exit | None:
        return self._readers[area].preference.by_border_routers(self._theirs(adverts), kind)

    def _through_transit(self, way: Way, adverts: Mapping[int, Adverts], kind: Kind) -> Way:
        """Section 16.3: an area that a virtual link crosses may have a shorter way."""
        if way.area != BACKBONE or not self._situation.on_backbone:
            return way
        exits = ((e, self._summarised(e, adverts[e], kind)) for e in self._situation.transit)
        legs = way.legs | {area: found.metrics for area, found in exits if found}
        return way._replace(legs=self._nearest(legs, way.inside).legs)

    def _nearest(self, legs: dict[int, Metrics], inside: bool) -> Way:
        if len(legs) > 1:
            self.comparisons += 1
            costs = {area: self._cost(Way({area: e}, area, inside)) for area, e in legs.items()}
            least = min(costs.values())
            legs = {area: metrics for area, metrics in legs.items() if costs[area] == least}
        return Way(legs, min(legs, key=lambda area: (area == BACKBONE, area)), inside)

    def _cost(self, way: Way) -> int:
        area, metrics = next(iter(way.legs.items()))
        return min([self._distances[area][owner] + metric for owner, metric in metrics.items()])

    def _second_class(self, way: Way) -> bool:
        """Section 16.4.1: an exit in one of our areas beside the backbone wins at any cost."""
        compatible = self._situation.areas[0].rfc1583_compatibility
        return not (compatible or (way.inside and way.area != BACKBONE))

    def _externals(self, offers: Offers, default: bool) -> list[tuple[int, Advert]]:
        """Each with its area. All normal areas have the same type 5 LSAs."""
        found = []
        for area, adverts in zip(self._readers, offers, strict=True):
            if self._settings[area].type == "nssa":
                wary = default and self._situation.border
                type_7 = (each for each in adverts if each.metric_type)
                found += [(area, e) for e in type_7 if not wary or self._may_follow(area, e)]
            elif area in self._normal[:1]:
                found += [(area, each) for each in adverts if each.metric_type]
        return found

    def _may_follow(self, area: int, default: Advert) -> bool:
        """A type 7 default (RFC 3101, section 2.5), unless the routers on its way follow ours."""
        settings, graph = self._settings[area], self._readers[area].graph
        if not (default.propagate and settings.summaries):
            return False
        ours = settings.default_metric_type, settings.default_cost
        beats_ours = ours[0] == 2 and (default.metric_type, default.metric) < ours
        if settings.default == "none" or (settings.default == "external" and beats_ours):
            return True
        self.comparisons += 1
        return _is_next_door(graph, default.owner, self._distances[area])

    def _without_translations(self, adverts: list[tuple[int, Advert]]) -> list[tuple[int, Advert]]:
        """One that has lost its forwarding address looks near, but its router may follow ours."""
        translators = {
            router
            for area, advert in adverts
            if not self._settings[area].keep_forwarding_address and self._way_of(area, advert)
            for router in self._readers[area].flagged(FLAG_ABR) - {advert.owner}
        }
        return [
            (area, each)
            for area, each in adverts
            if each.kind is Kind.NSSA or each.forwarding_address or each.owner not in translators
        ]

    def _way_of(self, area: int, advert: Advert) -> Way | None:
        nssa = advert.kind is Kind.NSSA
        if advert.owner == self._root:
            return Way({area: {self._root: 0}}, area, inside=True)
        way = self.asbrs.get(advert.owner)
        if nssa:
            found = self._readers[area].preference.to_asbr(advert.owner, ())
            way = found and Way({area: found.metrics}, area, True, found.last_resort)
        if not (way and advert.forwarding_address):
            return way
        other = self.exits.get(advert.forwarding_address)
        if not other or (nssa and not (other.inside and area in other.legs)):
            return None
        return other._replace(last_resort=way.last_resort or other.last_resort)

    def _best(self, adverts: Iterable[tuple[int, Advert]]) -> Translatable | None:
        """The lowest rank wins, and equal ranks compete on cost. With one of the nearest."""
        ranked: dict[_Rank, list[tuple[Advert, Way]]] = {}
        for area, advert in adverts:
            if way := self._way_of(area, advert):
                kept, added = (advert.metric, 0) if advert.metric_type == 2 else (0, advert.metric)
                rank = way.last_resort, advert.metric_type, kept, self._second_class(way)
                legs = {a: {e: m + added for e, m in ms.items()} for a, ms in way.legs.items()}
                ranked.setdefault(rank, []).append((advert, way._replace(legs=legs)))
        if not ranked:
            return None
        (_, metric_type, kept, _), rivals = min(ranked.items())
        owners: dict[int, list[tuple[str, int]]] = {}
        for area, metrics in (leg for _, way in rivals for leg in way.legs.items()):
            owners.setdefault(area, []).extend(metrics.items())
        way = self._nearest({area: lowest(each) for area, each in owners.items()}, inside=False)
        self.comparisons += len(rivals) > 1
        advert, _ = min(rivals, key=lambda each: (self._cost(each[1]), each[0]))
        route = way.route(f"external-{metric_type}", kept if metric_type == 2 else None)
        return Translatable(advert, route)
