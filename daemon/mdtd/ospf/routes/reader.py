"""What the LSAs of an area mean. One costs work only for the prefixes that it touches."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import TypeVar

from mdtd.base.mappings import differences
from mdtd.config.externals import External
from mdtd.config.filters import FilterRule, permits
from mdtd.config.model import AreaSettings
from mdtd.linkstate.change import Domain, DomainChange, Wiring
from mdtd.net.family import Family
from mdtd.net.identifiers import dotted, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, Attachment, Lan, News, Router, lan_name, router_name
from mdtd.ospf.routes.graph import AreaGraph, Hosts, Node
from mdtd.ospf.routes.preference import Adverts, Exit, Preference
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.version import Version
from mdtd.ospf.wire.lsa import FLAG_ABR, MAX_LINK_METRIC, Kind, LinkType
from mdtd.topology import Claim, Topology

K = TypeVar("K")

CROWD = 16  # advertisements of one prefix
DISTANCE = 110  # as in FRR and most routers


def read_area(version: Version, snapshot: AreaSnapshot) -> Topology:
    """From a whole database, with each claim named by its prefix."""
    change = AreaReader(version, snapshot.router_id).update(snapshot)
    claims = {str(prefix): each for prefix, each in change.claims.best.items()}
    return replace(change.topology, claims=claims)


def domain_of(family: Family, area_id: int) -> Domain:
    return Domain("OSPF", dotted(area_id), family, DISTANCE, MAX_LINK_METRIC)


class AreaReader:
    """It is also the `Claims` of its changes. All calls must come from one thread at a time."""

    def __init__(self, version: Version, router_id: int) -> None:
        self._family, self._interpreter = version.family, version.interpreter(router_id)
        self._graph = AreaGraph(router_id)
        self.best: dict[Prefix, Claim] = {}
        self.others_see: dict[Prefix, Claim | None] = {}
        self._adverts: _Book[Prefix] = _Book()
        self._asbrs: _Book[str] = _Book()
        self._on_lans: dict[int, Counter[Prefix]] = {}
        self._on_link: Mapping[Prefix, int] = {}
        self._addresses: Counter[int] = Counter()  # forwarding addresses, by their use
        self._exits: dict[int, tuple[Exit | None, Exit | None]] = {}  # ours, and as others see it
        self._own: tuple[Hosts, set[int]] = {}, set()  # what the exits knew of our subnets
        self._own_externals = 0
        self._border_routers: set[str] = set()  # also those out of reach
        self._borders: tuple[str, ...] = ()
        self._filters: dict[tuple[FilterRule, ...], list[str]] = {}  # with their routers
        self._settings: AreaSettings | None = None
        self._stale: set[Prefix] = set()
        self._stale_owners: set[str] = set()

    def update(self, snapshot: AreaSnapshot) -> DomainChange:
        news = self._interpreter.read(snapshot.lsas)
        self._read_routes(news)
        attachments = [*map(self._with_unaddressed, snapshot.attachments)]
        change = self._graph.update(news, attachments, self._addresses)
        for node_id, old, new in change.bodies:
            self._read_subnets(node_id, old, new)
        self._adverts.settle()
        self._asbrs.settle()
        self._stale_owners |= change.moved
        self._follow_borders()
        self._follow_filters()
        known = snapshot, self._graph, self._adverts, self._asbrs, self._borders
        ours, as_others = Preference(*known, as_others=False), Preference(*known, as_others=True)
        self._widen(self._rerouted(ours, as_others))
        if snapshot.area != self._settings:
            self._settings = snapshot.area
            self._stale.update(self._adverts)
        wiring = _wiring(self._graph, attachments, snapshot.passive_devices)
        rewired = {each: self.best.get(each) for each in differences(self._on_link, wiring.on_link)}
        self._on_link = wiring.on_link
        return DomainChange(
            domain_of(self._family, snapshot.area.id),
            self._graph.root,
            self._graph.topology,
            wiring,
            claims=self,
            router_id=partial(_router_id, self._graph.topology.hosts),
            relinked=None if change.moved else change.relinked,
            prefixes=self._choose(ours, as_others) | rewired,
        )

    def from_others(self, prefix: Prefix) -> Claim | None:
        found = self.best.get(prefix)
        if found and found.kind != "intra-area" and [*found.destination] == [(self._graph.root, 0)]:
            return None
        return found

    def as_ours(self, rule: External) -> Claim:
        if rule.metric_type == 1:
            return Claim.of({self._graph.root: rule.metric}, "external-1")
        return Claim.of({self._graph.root: 0}, "external-2", rule.metric)

    def ours_comes_first(self, prefix: Prefix) -> bool:
        """By the type and the metric, and then by the highest router ID."""
        ranked = [
            (each.metric_type, each.metric, -parse_dotted(each.owner), each.owner)
            for each in self._adverts.get(prefix, ())
            if each.owner in self._graph.topology.routers or each.owner in self._asbrs
            if not each.forwarding_address or self._exits[each.forwarding_address][1]
        ]
        return bool(ranked) and min(ranked)[-1] == self._graph.root

    def _follow_borders(self) -> None:
        borders = tuple(sorted(self._border_routers & self._graph.reached))
        if borders != self._borders:
            self._borders = borders
            self._stale.update(p for p, e in self.best.items() if e.kind != "intra-area")
            self._stale.update(self.others_see)

    def _follow_filters(self) -> None:
        filters = defaultdict(list)
        for router in sorted(self._graph.filters.keys() & self._graph.reached):
            filters[self._graph.filters[router]].append(router)
        old, self._filters = self._filters, filters
        if changed := differences(old, filters):
            self._stale.update(p for p in self._adverts if not all(permits(e, p) for e in changed))

    def _filtering(self, prefix: Prefix) -> tuple[str, ...]:
        denying = (
            routers for rules, routers in self._filters.items() if not permits(rules, prefix)
        )
        return tuple(sorted(chain.from_iterable(denying)))

    def _rerouted(self, ours: Preference, as_others: Preference) -> set[int]:
        """The forwarding addresses whose way has changed."""
        old, self._exits = self._exits, {}
        own, self._own = self._own, (self._graph.hosts, self._graph.no_gateways)
        doubt_all = self._stale_owners or own != self._own
        lengths = {prefix.length for prefix in self._stale if old}
        for address in self._addresses:
            covering = (Prefix.around(address, length) for length in lengths)
            if doubt_all or address not in old or not self._stale.isdisjoint(covering):
                self._exits[address] = ours.exit_to(address), as_others.exit_to(address)
            else:
                self._exits[address] = old[address]
        return {address for address, way in self._exits.items() if old.get(address, way) != way}

    def _read_routes(self, news: News) -> None:
        root = self._graph.root
        for prefix, advert, change in news.prefixes:
            self._advertise(prefix, advert, change)
            if advert.metric_type:
                self._own_externals += change * (advert.owner == root)
                _tally(self._addresses, advert.forwarding_address, change)
        for asbr, advert, change in news.asbrs:
            self._asbrs.restate(asbr, advert, change)
            self._stale_owners.add(asbr)
        for lan_id, prefix, change in news.on_lans:
            _tally(self._on_lans.setdefault(lan_id, Counter()), prefix, change)
            if not self._on_lans[lan_id]:
                del self._on_lans[lan_id]

    def _with_unaddressed(self, own: Attachment) -> Attachment:
        if own.link.type != LinkType.TRANSIT or own.link.id not in self._on_lans:
            return own
        subnets = self._on_lans[own.link.id].keys() - {each.subnet for each in own.addresses}
        return own._replace(unaddressed=tuple(sorted(subnets)))

    def _read_subnets(self, node_id: int, old: Node | None, new: Node | None) -> None:
        before, after = _subnets(old), _subnets(new)
        name = lan_name(node_id) if isinstance(old or new, Lan) else router_name(node_id)
        for subnets, change in ((before - after, -1), (after - before, 1)):
            adverts = {each: Advert(Kind.PREFIX, name, each) for each in {e[2] for e in subnets}}
            for address, mask, metric in subnets:
                if prefix := Prefix.from_mask(address, mask):
                    self._advertise(prefix, adverts[metric], change)
        self._border_routers.discard(name)
        if isinstance(new, Router) and new.flags & FLAG_ABR:
            self._border_routers.add(name)
        routers = [each for each in (old, new) if isinstance(each, Router)]
        if len({(each.flags, each.forwards) for each in routers}) > 1:
            self._stale_owners.add(name)

    def _advertise(self, prefix: Prefix, advert: Advert, change: int) -> None:
        self._adverts.restate(prefix, advert, change)
        self._stale.add(prefix)

    def _widen(self, rerouted: set[int]) -> None:
        """From routers and forwarding addresses to the prefixes that rest on them."""
        owners, self._stale_owners = self._stale_owners, set()
        if not (owners or rerouted):
            return
        owners.update(
            [asbr for asbr, ways in self._asbrs.items() for way in ways if way.owner in owners]
        )
        self._stale.update(
            prefix
            for prefix, adverts in self._adverts.items()
            for advert in adverts
            if advert.owner in owners or advert.forwarding_address in rerouted
        )

    def _choose(self, ours: Preference, as_others: Preference) -> dict[Prefix, Claim | None]:
        stale, self._stale = self._stale, set()
        changed = {}
        disputed = cache(Claim.disputed)
        may_differ = self._addresses or self._own_externals or self.others_see
        for prefix in stale:
            adverts = self._adverts.get(prefix, ()) if prefix.routable else ()
            filtering = self._filtering(prefix) if self._filters else ()
            old, new = self.best.get(prefix), ours.choose(adverts, filtering)
            if may_differ:
                theirs = as_others.choose(adverts, filtering)
                if self.others_see.pop(prefix, old) != theirs:
                    changed[prefix] = old
                if theirs != new:
                    self.others_see[prefix], new = theirs, new and disputed(new)
            if new != old:
                changed[prefix] = old
                if new:
                    self.best[prefix] = new
                else:
                    del self.best[prefix]
        return changed


def _router_id(hosts: Container[str], node: str) -> int:
    return 0 if node in hosts else parse_dotted(node)


def _tally(counts: Counter[K], item: K, change: int) -> None:
    if item:
        counts[item] += change
        if not counts[item]:
            del counts[item]


def _wiring(graph: AreaGraph, attachments: list[Attachment], passive: tuple[str, ...]) -> Wiring:
    subnets = {e.subnet: each.link.metric for each in attachments for e in each.addresses}
    cheapest_last = sorted(attachments, key=lambda each: -each.link.metric)
    on_link = {e: own.ifindex for own in cheapest_last for e in own.unaddressed if e not in subnets}
    devices = {each.name: each.device for each in attachments}
    return Wiring(graph.gateways, devices, passive, subnets, on_link)


def _subnets(body: Node | None) -> set[tuple[int, int, int]]:
    """Each as an address, a mask and a metric."""
    if isinstance(body, Lan):
        return {(body.subnet.network, body.subnet.mask, 0)} if body.subnet else set()
    stub = LinkType.STUB
    return {link[1:] for link in body.links if link.type == stub} if body else set()


class _Book(dict[K, Adverts]):
    """Tuples are small, but slow to change when long. Those wait in a counter for `settle`."""

    def __init__(self) -> None:
        self._crowded: dict[K, Counter[Advert]] = {}

    def restate(self, subject: K, advert: Advert, change: int) -> None:
        adverts = self.pop(subject, ())
        if len(adverts) >= CROWD:
            self._crowded[subject] = Counter(adverts)
        if subject in self._crowded:
            self._crowded[subject][advert] += change
        elif change > 0:
            self[subject] = (*adverts, advert)
        elif len(adverts) > 1:
            at = adverts.index(advert)
            self[subject] = adverts[:at] + adverts[at + 1 :]

    def settle(self) -> None:
        while self._crowded:
            subject, counts = self._crowded.popitem()
            if adverts := tuple(counts.elements()):
                self[subject] = adverts
