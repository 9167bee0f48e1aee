"""Every prefix as a destination. An LSA costs work only for the prefixes that it touches."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import TypeVar

from mdtd.net.prefix import Prefix, parse_address
from mdtd.ospf.v2.graph import AreaGraph, News, NodeBody, lan_name, router_name
from mdtd.ospf.v2.lsa import (
    FLAG_ABR,
    MAX_AGE,
    UNREACHABLE,
    ExternalBody,
    LinkType,
    Lsa,
    LsaType,
    NetworkBody,
    RouterBody,
    SummaryBody,
)
from mdtd.ospf.v2.preference import INTRA_AREA, Claim, Claims, Preference
from mdtd.ospf.v2.snapshot import View
from mdtd.topology import Caveats, Destination, Topology, qualified

K = TypeVar("K")

Key = tuple[int, int, int]  # of an LSA: its type, ID and router

CROWD = 16  # claims of one prefix


def read_area(view: View) -> Topology:
    """From a whole database, with each destination named by its prefix."""
    reader = AreaReader(view.router_id)
    reader.update(view)
    destinations = {str(prefix): each for prefix, each in reader.destinations.items()}
    return replace(reader.graph.topology, destinations=destinations)


class AreaReader:
    def __init__(self, router_id: int) -> None:
        self.graph = AreaGraph(router_id)
        self.destinations: dict[Prefix, Destination] = {}
        self.neutral: dict[Prefix, Destination | None] = {}
        """The prefixes that other routers see otherwise, as they see them."""
        self._bodies: dict[Key, SummaryBody | ExternalBody] = {}
        self._claims: _Book[Prefix] = _Book()
        self._asbrs: _Book[str] = _Book()
        self._addresses: Counter[int] = Counter()  # forwarding addresses, by their use
        self._exits: dict[int, tuple[object, object]] = {}  # ours, and as others see it
        self._own: object = None  # what the exits knew of our own subnets
        self._own_externals = 0
        self._border_routers: set[str] = set()  # also those out of reach
        self._borders: tuple[str, ...] = ()
        self._settings: object = None
        self._stale: set[Prefix] = set()
        self._stale_owners: set[str] = set()

    def update(self, view: View) -> tuple[News, dict[Prefix, Destination | None]]:
        """Also return the prefixes that changed, each with the destination that it had."""
        self._read_routes(view.lsas)
        news = self.graph.update(view, self._addresses)
        for node_id, old, new in news.bodies:
            self._read_subnets(node_id, old, new)
        self._claims.settle()
        self._asbrs.settle()
        self._stale_owners |= news.moved
        self._follow_borders()
        known = view, self.graph, self._claims, self._asbrs, self._borders
        ours, neutral = Preference(*known, neutral=False), Preference(*known, neutral=True)
        self._widen(self._rerouted(ours, neutral))
        if view.area != self._settings:
            self._settings = view.area
            self._stale.update(self._claims)
        return news, self._choose(ours, neutral)

    def offered(self, prefix: Prefix) -> Destination | None:
        """The destination, unless it is only our own external route."""
        found = self.destinations.get(prefix)
        own = found and found.kind != "intra-area" and [*found.owners] == [(self.graph.root, 0)]
        return None if own else found

    def outranks(self, prefix: Prefix) -> bool:
        """Whether our external route comes first by its type and metric, then by the highest ID."""
        ranked = [
            (each.metric_type, each.metric, -parse_address(each.owner), each.owner)
            for each in self._claims.get(prefix, ())
            if each.owner in self.graph.topology.routers or each.owner in self._asbrs
            if not each.forwarding_address or self._exits[each.forwarding_address][1]
        ]
        return bool(ranked) and min(ranked)[-1] == self.graph.root

    def _follow_borders(self) -> None:
        borders = tuple(sorted(self._border_routers & self.graph.reached))
        if borders != self._borders:
            self._borders = borders
            self._stale.update(p for p, e in self.destinations.items() if e.kind != "intra-area")
            self._stale.update(self.neutral)

    def _rerouted(self, ours: Preference, neutral: Preference) -> set[int]:
        """The forwarding addresses whose way has changed."""
        old, self._exits = self._exits, {}
        own, self._own = self._own, (self.graph.hosts, self.graph.no_gateways)
        doubt_all = self._stale_owners or own != self._own
        lengths = {prefix.length for prefix in self._stale if old}
        for address in self._addresses:
            covering = (Prefix.around(address, length) for length in lengths)
            if doubt_all or address not in old or not self._stale.isdisjoint(covering):
                self._exits[address] = ours.exit_to(address), neutral.exit_to(address)
            else:
                self._exits[address] = old[address]
        return {address for address, way in self._exits.items() if old.get(address, way) != way}

    def _read_routes(self, lsas: Iterable[Lsa]) -> None:
        for header, body, _ in lsas:
            if isinstance(body, SummaryBody | ExternalBody):
                key = header[2:5]
                if old := self._bodies.pop(key, None):
                    self._count(key, old, -1)
                if header.age < MAX_AGE and body.metric != UNREACHABLE:
                    self._bodies[key] = body
                    self._count(key, body, 1)

    def _count(self, key: Key, body: SummaryBody | ExternalBody, change: int) -> None:
        kind, lsa_id, router = key
        if isinstance(body, ExternalBody):
            address = body.forwarding_address
            claim = Claim(kind, router_name(router), body.metric, body.metric_type, address)
            self._own_externals += change * (router == self.graph.router_id)
            if address:
                self._addresses[address] += change
                if not self._addresses[address]:
                    del self._addresses[address]
        else:
            claim = Claim(kind, router_name(router), body.metric)
        if kind == LsaType.ASBR_SUMMARY:
            self._asbrs.restate(router_name(lsa_id), claim, change)
            self._stale_owners.add(router_name(lsa_id))
        else:
            self._claim(lsa_id, body.mask, claim, change)

    def _read_subnets(self, node_id: int, old: NodeBody | None, new: NodeBody | None) -> None:
        before, after = _subnets(node_id, old), _subnets(node_id, new)
        name = lan_name(node_id) if isinstance(old or new, NetworkBody) else router_name(node_id)
        for subnets, change in ((before - after, -1), (after - before, 1)):
            claims = {each: Claim(INTRA_AREA, name, each) for each in {e[2] for e in subnets}}
            for address, mask, metric in subnets:
                self._claim(address, mask, claims[metric], change)
        self._border_routers.discard(name)
        if isinstance(new, RouterBody) and new.flags & FLAG_ABR:
            self._border_routers.add(name)
        if isinstance(old, RouterBody) and isinstance(new, RouterBody) and old.flags != new.flags:
            self._stale_owners.add(name)

    def _claim(self, address: int, mask: int, claim: Claim, change: int) -> None:
        if prefix := Prefix.from_mask(address, mask):
            self._claims.restate(prefix, claim, change)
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
            for prefix, claims in self._claims.items()
            for claim in claims
            if claim.owner in owners or claim.forwarding_address in rerouted
        )

    def _choose(self, ours: Preference, neutral: Preference) -> dict[Prefix, Destination | None]:
        stale, self._stale = self._stale, set()
        changed = {}
        disputed = cache(_disputed)
        may_differ = self._addresses or self._own_externals or self.neutral
        for prefix in stale:
            claims = self._claims.get(prefix, ()) if prefix.routable else ()
            old, new = self.destinations.get(prefix), ours.choose(claims)
            if may_differ:
                theirs = neutral.choose(claims)
                if self.neutral.pop(prefix, old) != theirs:
                    changed[prefix] = old
                if theirs != new:
                    self.neutral[prefix], new = theirs, new and disputed(new)
            if new != old:
                changed[prefix] = old
                if new:
                    self.destinations[prefix] = new
                else:
                    del self.destinations[prefix]
        return changed


def _disputed(ours: Destination) -> Destination:
    return ours._replace(owners=qualified(ours.owners, Caveats(disputed=True)))


def _subnets(node_id: int, body: NodeBody | None) -> set[tuple[int, int, int]]:
    """Each as an address, a mask and a metric."""
    if isinstance(body, NetworkBody):
        return {(node_id, body.mask, 0)}
    stub = LinkType.STUB
    return {link[1:] for link in body.links if link.type == stub} if body else set()


class _Book(dict[K, Claims]):
    """Tuples are small, but slow to change when long. Those wait in a counter for `settle`."""

    def __init__(self) -> None:
        self._crowded: dict[K, Counter[Claim]] = {}

    def restate(self, subject: K, claim: Claim, change: int) -> None:
        claims = self.pop(subject, ())
        if len(claims) >= CROWD:
            self._crowded[subject] = Counter(claims)
        if subject in self._crowded:
            self._crowded[subject][claim] += change
        elif change > 0:
            self[subject] = (*claims, claim)
        elif len(claims) > 1:
            at = claims.index(claim)
            self[subject] = claims[:at] + claims[at + 1 :]

    def settle(self) -> None:
        while self._crowded:
            subject, counts = self._crowded.popitem()
            if claims := tuple(counts.elements()):
                self[subject] = claims
