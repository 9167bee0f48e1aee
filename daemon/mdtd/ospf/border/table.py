"""The routing table over all areas. A change costs work only for the prefixes that it touches."""

from collections.abc import Mapping, Set
from typing import NamedTuple

from mdtd.base.mappings import differences
from mdtd.config.filters import permits
from mdtd.net.family import Family
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import BoundaryRoute, Distances, Exports, Route, Translatable
from mdtd.ospf.border.preference import BorderPreference, Offers, Situation, Way, measure
from mdtd.ospf.border.ranges import Ranges
from mdtd.ospf.border.share import Share
from mdtd.ospf.border.translation import Elections, is_aggregated
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.wire.lsa import FLAG_ASBR
from mdtd.topology import Claim, Topology


class _Verdict(NamedTuple):
    route: Route | None
    contested: bool  # it holds only while the graphs do
    translatable: Translatable | None = None


class BorderTable:
    """For one situation. Update the readers, and then this."""

    def __init__(
        self, family: Family, situation: Situation, readers: Mapping[int, AreaReader]
    ) -> None:
        self.situation, self.readers = situation, readers
        self.shares = {area: Share(e, Prefix.default(family)) for area, e in readers.items()}
        self._settings = {each.id: each for each in situation.areas}
        self._root = next(iter(readers.values())).graph.root
        self._graphs: dict[int, Topology] = {}  # that were measured
        self._distances: dict[int, Distances] = {}
        self._internal: dict[Prefix, Route] = {}
        self._by_owner: dict[tuple[int, str], set[Prefix]] = {}  # of those, with the owner's area
        self._translatable: dict[Prefix, Translatable] = {}
        self._translating: frozenset[int] | None = None
        self._contested: set[Prefix] = set()
        self._lengths: set[int] = set()  # that our prefixes have had
        self._nesting = Nesting()  # of all that any area has
        self._asbrs: Mapping[str, Way] = {}
        self._exits: Mapping[int, Way | None] = {}
        areas = situation.areas if situation.border else ()
        self._ranges = Ranges({each.id: each.ranges for each in areas})
        self._external_ranges = Ranges({each.id: each.external_ranges for each in areas})
        self._discards: dict[Prefix, Route] = {}

    def update(self, elections: Elections, now: float) -> Exports:
        """In the order of OSPF's preference, since each step rests on those before it."""
        readers, first = self.readers, self._translating is None
        stale = set[Prefix]().union(*(e.adverts if first else e.touched for e in readers.values()))
        if any(e.graph.topology is not self._graphs.get(area) for area, e in readers.items()):
            stale |= self._contested
        moved = self._measure()
        self._contested -= stale
        self._lengths |= {prefix.length for prefix in stale}
        preference = BorderPreference(self.situation, readers, self._distances)
        changed = self._choose_internal(preference, stale)
        ranges = self._ranges.settle()
        stale |= self._follow_ways(preference)
        stale |= self._elect(elections, now)
        externals = self._choose_external(preference, stale)
        stale |= self._follow_discards(preference, externals, stale)
        self._share_out(preference, externals, stale)
        changed.update(*(self._by_owner.get(each, ()) for each in moved))
        touched = (e for e in self._ranges.active() if not changed.isdisjoint(e.members))
        changed |= ranges.union(each.range.prefix for each in touched)
        return self._exports(None if first else changed, elections)

    def _measure(self) -> list[tuple[int, str]]:
        """Return the nodes whose distance has changed, with their areas."""
        moved, self._distances = [], self._distances.copy()
        for area, reader in self.readers.items():
            if reader.graph.topology is not self._graphs.get(area):
                self._graphs[area] = reader.graph.topology
                old, self._distances[area] = self._distances.get(area, {}), measure(reader.graph)
                moved += [(area, each) for each in differences(old, self._distances[area])]
        return moved

    def _choose_internal(self, preference: BorderPreference, stale: Set[Prefix]) -> set[Prefix]:
        """Return the prefixes whose route has changed."""
        known: dict[tuple[Offers, bool], _Verdict] = {}  # thousands differ in their prefix alone
        changed = set()
        for prefix in stale:
            key = preference.offers(prefix) if prefix.routable else (), not prefix.length
            if (verdict := known.get(key)) is None:
                before = preference.comparisons
                way = preference.internal(*key) if key[0] else None
                verdict = known[key] = _Verdict(
                    way and way.route(), preference.comparisons > before
                )
            if verdict.contested:
                self._contested.add(prefix)
            if (route := verdict.route) == self._internal.get(prefix):
                continue
            changed.add(prefix)
            self._replace_internal(prefix, route)
            if self._ranges:
                inside = route and route.kind == "intra-area"
                leaves = route and inside and permits(self._settings[route.area].filter_out, prefix)
                self._ranges.place(prefix, route.area if route and leaves else None)
        return changed

    def _replace_internal(self, prefix: Prefix, route: Route | None) -> None:
        if old := self._internal.pop(prefix, None):
            for owner in old.owners():
                self._by_owner[owner].remove(prefix)
                if not self._by_owner[owner]:
                    del self._by_owner[owner]
        if route:
            self._internal[prefix] = route
            for owner in route.owners():
                self._by_owner.setdefault(owner, set()).add(prefix)

    def _follow_ways(self, preference: BorderPreference) -> set[Prefix]:
        """To AS boundary routers and forwarding addresses. Return the prefixes that they move."""
        readers = self.readers.values()
        names = set[str]().union(*(e.flagged(FLAG_ASBR) | e.asbrs.keys() for e in readers))
        ways = ((name, preference.to_asbr(name)) for name in names - {self._root})
        preference.asbrs = {name: way for name, way in ways if way}
        ranges = {each.range.prefix for each in self._ranges.active()}
        lengths = sorted(self._lengths.union(each.length for each in ranges), reverse=True)
        addresses = set[int]().union(*(each.addresses for each in readers))
        preference.exits = {each: preference.exit_to(each, lengths, ranges) for each in addresses}
        owners = differences(self._asbrs, preference.asbrs)
        addresses = differences(self._exits, preference.exits)
        self._asbrs, self._exits = preference.asbrs, preference.exits
        return {
            prefix
            for reader in (readers if owners or addresses else ())
            for prefix, adverts in reader.adverts.items()
            for advert in adverts
            if advert.metric_type
            if advert.owner in owners or advert.forwarding_address in addresses
        }

    def _elect(self, elections: Elections, now: float) -> set[Prefix]:
        """Return the prefixes of the areas in which we begin or cease to translate."""
        areas = {area: (self._settings[area], reader) for area, reader in self.readers.items()}
        elections.hold(areas, self.situation.border, self._asbrs, now)
        before, self._translating = self._translating or frozenset(), elections.translating
        return set[Prefix]().union(*(self.readers[e].adverts for e in before ^ self._translating))

    def _choose_external(
        self, preference: BorderPreference, stale: Set[Prefix]
    ) -> dict[Prefix, Route]:
        known: dict[tuple[Offers, bool], _Verdict] = {}
        found, nssas = {}, self._translating or ()
        for prefix in stale:
            if prefix in self._internal and not (nssas or self._translatable):
                continue
            key = preference.offers(prefix), not prefix.length
            if (verdict := known.get(key)) is None:
                before = preference.comparisons
                route, offer = preference.external(*key), preference.translatable(*key, nssas)
                verdict = known[key] = _Verdict(route, preference.comparisons > before, offer)
            if not prefix.routable:
                continue
            if verdict.contested:
                self._contested.add(prefix)
            if verdict.route:
                found[prefix] = verdict.route
            self._translatable.pop(prefix, None)
            if offer := verdict.translatable:
                self._translatable[prefix] = offer
            if self._external_ranges:
                self._external_ranges.place(prefix, offer.route.area if offer else None)
        self._external_ranges.settle()
        return found

    def _follow_discards(
        self, preference: BorderPreference, externals: dict[Prefix, Route], stale: Set[Prefix]
    ) -> set[Prefix]:
        """A range attracts traffic for which we have no route, and a default could bring it back.

        Return the ranges that have come or gone, and complete `externals` for them.
        """
        old, self._discards = self._discards, {}
        aggregates = filter(is_aggregated, self._external_ranges.active())
        for kind, ranges in (("external-2", aggregates), ("inter-area", self._ranges.active())):
            claim = Claim.of({self._root: 0}, kind)._replace(discards=True)
            for area, each, _ in ranges:
                if each.advertise or each.prefix not in self._discards:
                    self._discards[each.prefix] = Route(
                        {area: claim} if each.advertise else {}, area
                    )
        changed = differences(old, self._discards)
        externals |= self._choose_external(preference, changed - stale)
        return changed

    def _winner(self, prefix: Prefix, externals: Mapping[Prefix, Route]) -> Route | None:
        route, discard = self._internal.get(prefix), self._discards.get(prefix)
        if discard is None or (route and route.kind == "intra-area"):
            return route or externals.get(prefix)
        if not discard.claims:  # section 16.2, step 3: a hidden range still bars its summary
            return externals.get(prefix)
        if discard.kind == "inter-area":
            return discard
        # RFC 3101, section 3.2: the NSSA's own route to the whole range is better than none.
        inside = self._translatable.get(prefix)
        return route or (inside.route if inside else discard)

    def _share_out(
        self, preference: BorderPreference, externals: Mapping[Prefix, Route], stale: Set[Prefix]
    ) -> None:
        present = set()
        for prefix in stale:
            route, before = self._winner(prefix, externals), preference.comparisons
            claims = route.claims if route else {}
            for area, share in self.shares.items():
                ours, local = claims.get(area), self.readers[area].best.get(prefix)
                if ours and not ours.discards:
                    # Longer hops rest on all routers of the area having the same claim.
                    alike = local and len(claims) == 1 and preference.agree(area, ours, local)
                    ours = local if alike else ours.disputed()
                share.set(prefix, ours, routed=route is not None)
                if ours or local:
                    present.add(prefix)
            if preference.comparisons > before:
                self._contested.add(prefix)
        nesting = self._nesting
        added, removed = present - nesting.known, (stale - present) & nesting.known
        inside = set[Prefix]().union(*map(nesting.inner, removed if nesting.outer else ()))
        nesting.update(added, removed)
        inside.update(stale, *map(nesting.inner, stale if nesting.outer else ()))
        for share in self.shares.values():
            share.renest(inside, nesting)

    def _exports(self, changed: Set[Prefix] | None, elections: Elections) -> Exports:
        if not self.situation.border:
            return Exports(translators=elections.states)
        return Exports(
            routes=self._internal.copy(),
            aggregates=self._ranges.active(),
            changed=changed,
            asbrs={n: BoundaryRoute(e.route(), not e.last_resort) for n, e in self._asbrs.items()},
            distances=self._distances,
            transit=self.situation.transit,
            border=True,
            translatable=self._translatable.copy(),
            external_aggregates=self._external_ranges.active(),
            translators=elections.states,
            exceptions={area: share.exceptions() for area, share in self.shares.items()},
            deadline=elections.deadline,
        )
