"""Letting the border routers answer each other's LSAs, until none has anything new to say."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Set
from math import inf

from mdtd.base.errors import InputError
from mdtd.config.area import BACKBONE, AreaSettings
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.translation import STABILITY_INTERVAL
from mdtd.ospf.facts import Advert, router_name
from mdtd.ospf.wire.lsa import Kind
from mdtd.planning.formats.areas.border import Border
from mdtd.planning.formats.areas.listener import Listener
from mdtd.planning.formats.areas.model import Model, Offer, Quirks, Slot
from mdtd.rib.restrictions import Restrictions
from mdtd.topology import Claim, Destination, Topology

MAX_ROUNDS = 50

Table = dict[Prefix, dict[int, Claim]]  # each route by the areas of its best next hops


def graph_of(model: Model, area: int) -> Topology:
    listener = Listener(model, AreaSettings(id=area))
    return listener.reader.update(listener.snapshot).topology


class Settlement:
    """Its nodes go by their IDs."""

    def __init__(self, model: Model, upgraded: Collection[int]) -> None:
        self._model = model
        self._borders = {e: Border(model, e) for e, own in model.settings.items() if len(own) > 1}
        self._said: dict[int, dict[Slot, Advert]] = {}
        self._exceptions: dict[int, dict[int, tuple[Prefix, ...] | None]] = defaultdict(dict)
        self._converge(upgraded)
        self.graphs = {area: graph_of(model, area) for area in model.areas}
        self.shared: dict[int, list[Claim]] = {area: [] for area in model.areas}
        self.astray: dict[int, dict[str, Set[Destination]]] = {area: {} for area in model.areas}
        self.tables: dict[int, Table] = {}
        for area, graph in self.graphs.items():
            for part in _parts(graph):
                self._read_part(area, part)
        for router_id, border in self._borders.items():
            self._read_border(router_id, border)
        self._add_own_externals()
        self._apply_filters()

    def _offers(self, area: AreaSettings) -> set[Offer]:
        return self._model.offers_with(area, self._said.values())

    def _converge(self, upgraded: Collection[int]) -> None:
        for count in range(MAX_ROUNDS):
            now, quiet = count * STABILITY_INTERVAL, True
            for router_id, border in self._borders.items():
                computed = border.compute(self._offers, self._exceptions, now)
                said = self._model.quirks.get(router_id, Quirks()).applied_to(computed)
                exports = border.reading.exports
                quiet &= said == self._said.get(router_id) and exports.deadline == inf
                self._said[router_id] = said
                for area, prefixes in exports.exceptions.items() if router_id in upgraded else ():
                    quiet &= self._exceptions[area].get(router_id) == prefixes
                    self._exceptions[area][router_id] = prefixes
            if quiet:
                return
        raise InputError("the summaries of its border routers do not settle")

    def _read_part(self, area: int, part: Set[int]) -> None:
        """Routers that reach each other have the same claims, if their settings are the same."""
        tables: dict[tuple[str, bool], Table] = {}
        for router_id in sorted(part):
            settings = self._model.settings[router_id][area]
            key = settings.type, settings.rfc1583_compatibility
            if key not in tables:
                listener = Listener(self._model, settings, among=part)
                listener.tell(self._offers(settings), self._exceptions[area])
                claims = listener.reader.update(listener.snapshot).claims.best
                tables[key] = {prefix: {area: each} for prefix, each in claims.items()}
                self.shared[area] += claims.values()
            self.tables[router_id] = tables[key]

    def _read_border(self, router_id: int, border: Border) -> None:
        table = self.tables[router_id] = {}
        for area, change in zip(border.areas, border.reading.changes, strict=True):
            self.astray[area][border.name] = change.astray
            for prefix, claim in change.claims.best.items():
                table.setdefault(prefix, {})[area] = claim
        # It tells of these, and we cannot see why. So they lie in an area that the input lacks.
        for slot, advert in self._model.quirks.get(router_id, Quirks()).added.items():
            certain = slot.area == BACKBONE or BACKBONE not in border.areas
            for prefix, kind in self._beyond(slot) if slot.area is not None else ():
                if prefix not in table or (certain and _kind(table[prefix]) != "intra-area"):
                    area = next(iter(border.areas))
                    table[prefix] = {area: Claim.of({border.name: advert.metric}, kind)}

    def _beyond(self, slot: Slot) -> Iterator[tuple[Prefix, str]]:
        if isinstance(slot.subject, Prefix):
            yield slot.subject, "inter-area"
            return
        for prefix, advert in self._model.externals:
            if advert.owner == slot.subject and isinstance(prefix, Prefix):
                yield prefix, f"external-{advert.metric_type}"

    def _add_own_externals(self) -> None:
        """A router redistributes a route only while it follows that route itself."""
        own: dict[int, Table] = defaultdict(dict)
        for prefix, advert in self._model.all_offers():
            if advert.kind not in (Kind.EXTERNAL, Kind.NSSA) or not isinstance(prefix, Prefix):
                continue
            router_id = parse_dotted(advert.owner)
            legs = self.tables.get(router_id, {}).get(prefix)
            if legs and _kind(legs).startswith("external"):
                claim = Claim.of({advert.owner: 0}, f"external-{advert.metric_type}")
                own[router_id][prefix] = {next(iter(legs)): claim}
        for router_id, routes in own.items():
            self.tables[router_id] = self.tables[router_id] | routes

    def _apply_filters(self) -> None:
        for router_id in self._model.filters.keys() & self.tables.keys():
            table, limits = self.tables[router_id], Restrictions(self._model.family)
            limits.update([*self._model.filters[router_id]], table, table, frozenset())
            us = router_name(router_id)
            table = {p: e for p, e in table.items() if p not in limits.filtered or _owns(us, e)}
            for prefix in table.keys() & limits.shortest_only:
                table[prefix] = {area: each.disputed() for area, each in table[prefix].items()}
            self.tables[router_id] = table


def _kind(legs: Mapping[int, Claim]) -> str:
    return next(iter(legs.values())).kind or ""


def _owns(router: str, legs: Mapping[int, Claim]) -> bool:
    return any(router in dict(each.destination) for each in legs.values())


def _parts(graph: Topology) -> Iterator[set[int]]:
    """The routers of each piece into which the area has fallen."""
    neighbors = defaultdict(set)
    for link in graph.links:
        neighbors[link.source].add(link.target)
        neighbors[link.target].add(link.source)
    left = set(graph.routers)
    while left:
        part = frontier = {min(left)}
        while frontier := set[str]().union(*map(neighbors.__getitem__, frontier)) - part:
            part = part | frontier
        left -= part
        yield set(map(parse_dotted, part - graph.lans))
