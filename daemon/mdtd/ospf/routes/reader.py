"""What the LSAs of an area mean. One costs work only for the prefixes that it touches."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Mapping
from dataclasses import replace
from functools import cache, partial

from mdtd.base.mappings import differences, in_order_of
from mdtd.config.externals import External
from mdtd.config.protocols import OSPF_DISTANCE
from mdtd.linkstate.book import Book, tally
from mdtd.linkstate.change import Domain, DomainChange, Wiring
from mdtd.linkstate.filters import Filters
from mdtd.net.family import Family
from mdtd.net.identifiers import dotted, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, Attachment, Lan, News, Router, lan_name, router_name
from mdtd.ospf.routes.graph import AreaGraph, Hosts, Node
from mdtd.ospf.routes.preference import Exit, Preference
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.version import Version
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAGS, MAX_LINK_METRIC, Kind, LinkType, RouterLink
from mdtd.topology import Claim, Topology


def read_area(version: Version, snapshot: AreaSnapshot) -> Topology:
    """From a whole database, with each claim named by its prefix."""
    change = AreaReader(version, snapshot.router_id).update(snapshot)
    claims = {str(prefix): each for prefix, each in change.claims.best.items()}
    return replace(change.topology, claims=claims)


def domain_of(family: Family, area_id: int) -> Domain:
    return Domain("OSPF", dotted(area_id), family, OSPF_DISTANCE, MAX_LINK_METRIC, (1, area_id))


class AreaReader:
    """It reads as a router of this area alone, and is also the `Claims` of its changes.

    All calls must come from one thread at a time.
    """

    def __init__(self, version: Version, router_id: int) -> None:
        self._family, self._interpreter = version.family, version.interpreter(router_id)
        self.graph = AreaGraph(router_id)
        self.best: dict[Prefix, Claim] = {}
        self.others_see: dict[Prefix, Claim | None] = {}
        self.adverts: Book[Prefix, Advert] = Book()
        self.asbrs: Book[str, Advert] = Book()
        self._on_lans: dict[int, Counter[Prefix]] = {}
        self._on_link: Mapping[Prefix, int] = {}
        self.addresses: Counter[int] = Counter()  # forwarding addresses, by their use
        self._exits: dict[int, tuple[Exit | None, Exit | None]] = {}  # ours, and as others see it
        self._own: tuple[Hosts, set[int]] = {}, set()  # what the exits knew of our subnets
        self._own_externals = 0
        self._flagged: dict[int, set[str]] = {flag: set() for flag in FLAGS}
        self._borders: tuple[str, ...] = ()  # those that have not said how they forward
        self._excepted: dict[Prefix, tuple[str, ...]] = {}  # with the ones that make an exception
        self._filters = Filters()
        self._compatible = False
        self.touched: set[Prefix] = set()  # by the last update, whether or not their winner changed
        self._stale: set[Prefix] = set()
        self._stale_owners: set[str] = set()

    def update(self, snapshot: AreaSnapshot, addresses: Collection[int] = ()) -> DomainChange:
        """`addresses` are forwarding addresses from other areas, which may lie in this one."""
        news = self._interpreter.read(snapshot.lsas)
        self._read_routes(news)
        attachments = [*map(self._with_unaddressed, snapshot.attachments)]
        change = self.graph.update(news, attachments, {*self.addresses, *addresses})
        self._stale_owners |= change.moved
        for node_id, old, new in change.bodies:
            self._read_subnets(node_id, old, new)
        self.adverts.settle()
        self.asbrs.settle()
        self._follow_borders()
        self._follow_filters()
        known = snapshot, self.graph, self.adverts, self.asbrs
        ours, as_others = Preference(*known, as_others=False), Preference(*known, as_others=True)
        self.preference: Preference = ours
        self._widen(self._rerouted(ours, as_others))
        if snapshot.area.rfc1583_compatibility != self._compatible:
            self._compatible = snapshot.area.rfc1583_compatibility
            self._stale.update(self.adverts)
        wiring = _wiring(self.graph, attachments, snapshot.passive_devices)
        rewired = {each: self.best.get(each) for each in differences(self._on_link, wiring.on_link)}
        self._on_link = wiring.on_link
        return DomainChange(
            domain_of(self._family, snapshot.area.id),
            self.graph.root,
            self.graph.topology,
            wiring,
            claims=self,
            router_id=partial(_router_id, self.graph.topology.hosts),
            relinked=None if change.moved else change.relinked,
            prefixes=self._choose(ours, as_others) | rewired,
        )

    def flagged(self, flag: int) -> set[str]:
        """The routers within reach whose LSA has it."""
        return self._flagged[flag] & self.graph.reached

    def seen(self, prefix: Prefix) -> Claim | None:
        """By the other routers."""
        return self.others_see.get(prefix, self.best.get(prefix))

    def from_others(self, prefix: Prefix) -> Claim | None:
        return unless_redistributed(self.best.get(prefix), self.graph.root)

    def as_ours(self, rule: External) -> Claim:
        if rule.metric_type == 1:
            return Claim.of({self.graph.root: rule.metric}, "external-1")
        return Claim.of({self.graph.root: 0}, "external-2", rule.metric)

    def ours_comes_first(self, prefix: Prefix) -> bool:
        """By the type and the metric, and then by the highest router ID."""
        ranked = [
            (each.metric_type, each.metric, -parse_dotted(each.owner), each.owner)
            for each in self.adverts.get(prefix, ())
            if each.owner in self.graph.topology.routers or each.owner in self.asbrs
            if not each.forwarding_address or self._exits[each.forwarding_address][1]
        ]
        return bool(ranked) and min(ranked)[-1] == self.graph.root

    def _follow_borders(self) -> None:
        said = self.graph.exceptions
        borders = tuple(sorted(self.flagged(FLAG_ABR) - said.keys()))
        old, self._excepted = self._excepted, {}
        for router in self.flagged(FLAG_ABR) & said.keys():
            for prefix in said[router]:
                self._excepted[prefix] = tuple(
                    sorted({*self._excepted.get(prefix, borders), router})
                )
        self._stale |= differences(old, self._excepted)
        if borders != self._borders:
            self._borders = borders
            self._stale.update(p for p, e in self.best.items() if e.kind != "intra-area")
            self._stale.update(self.others_see)

    def _follow_filters(self) -> None:
        reached = {name: e for name, e in self.graph.filters.items() if name in self.graph.reached}
        self._stale.update(self._filters.follow(reached, self.adverts))

    def _rerouted(self, ours: Preference, as_others: Preference) -> set[int]:
        """The forwarding addresses whose way has changed."""
        old, self._exits = self._exits, {}
        own, self._own = self._own, (self.graph.hosts, self.graph.no_gateways)
        doubt_all = self._stale_owners or own != self._own
        lengths = {prefix.length for prefix in self._stale if old}
        for address in self.addresses:
            covering = (Prefix.around(address, length) for length in lengths)
            if doubt_all or address not in old or not self._stale.isdisjoint(covering):
                self._exits[address] = ours.exit_to(address), as_others.exit_to(address)
            else:
                self._exits[address] = old[address]
        return {address for address, way in self._exits.items() if old.get(address, way) != way}

    def _read_routes(self, news: News) -> None:
        root = self.graph.root
        for prefix, advert, change in news.prefixes:
            self.adverts.restate(prefix, advert, change)
            self._stale.add(prefix)
            if advert.metric_type:
                self._own_externals += change * (advert.owner == root)
                tally(self.addresses, advert.forwarding_address, change)
        for asbr, advert, change in news.asbrs:
            self.asbrs.restate(asbr, advert, change)
            self._stale_owners.add(asbr)
        for lan_id, prefix, change in news.on_lans:
            tally(self._on_lans.setdefault(lan_id, Counter()), prefix, change)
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
        # What is out of reach wins nothing, and is looked at when it comes within reach.
        matters = name in self.graph.reached or name in self._stale_owners
        for subnets, change in ((before - after, -1), (after - before, 1)):
            by_metric = defaultdict(list)
            for _, address, mask, metric in subnets:
                if prefix := Prefix.from_mask(address, mask):
                    by_metric[metric].append(prefix)
            for metric, prefixes in by_metric.items():
                self.adverts.restate_all(prefixes, Advert(Kind.PREFIX, name, metric), change)
                self._stale.update(prefixes if matters else ())
        for flag, names in self._flagged.items():
            (names.add if isinstance(new, Router) and new.flags & flag else names.discard)(name)
        routers = [each for each in (old, new) if isinstance(each, Router)]
        if len({(each.flags, each.forwards) for each in routers}) > 1:
            self._stale_owners.add(name)

    def _widen(self, rerouted: set[int]) -> None:
        """From routers and forwarding addresses to the prefixes that rest on them."""
        owners, self._stale_owners = self._stale_owners, set()
        if not (owners or rerouted):
            return
        owners.update(
            [asbr for asbr, ways in self.asbrs.items() for way in ways if way.owner in owners]
        )
        if len(owners) > len(self.graph.routers) // 2:  # as at a start, and quicker than to look
            self._stale.update(self.adverts)
            return
        self._stale.update(
            prefix
            for prefix, adverts in self.adverts.items()
            for advert in adverts
            if advert.owner in owners or advert.forwarding_address in rerouted
        )

    def _choose(self, ours: Preference, as_others: Preference) -> dict[Prefix, Claim | None]:
        self.touched, self._stale = self._stale, set()
        changed = {}
        disputed = cache(Claim.disputed)
        may_differ = self.addresses or self._own_externals or self.others_see
        last = None
        for prefix in in_order_of(self.adverts, self.touched):
            adverts = self.adverts.get(prefix, ()) if prefix.routable else ()
            if adverts is not last or self._filters or self._excepted:  # many in a row share them
                filtering = self._filters.denying(prefix) if self._filters else ()
                borders = self._excepted.get(prefix, self._borders)
                last, winner = adverts, ours.choose(adverts, filtering, borders)
            old, new = self.best.get(prefix), winner
            if may_differ:
                theirs = as_others.choose(adverts, filtering, borders)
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


def unless_redistributed(claim: Claim | None, root: str) -> Claim | None:
    external = claim and claim.kind in ("external-1", "external-2") and not claim.discards
    return None if claim and external and [*claim.destination] == [(root, 0)] else claim


def _router_id(hosts: Container[str], node: str) -> int:
    return 0 if node in hosts else parse_dotted(node)


def _wiring(graph: AreaGraph, attachments: list[Attachment], passive: tuple[str, ...]) -> Wiring:
    subnets = {e.subnet: each.link.metric for each in attachments for e in each.addresses}
    cheapest_last = sorted(attachments, key=lambda each: -each.link.metric)
    on_link = {e: own.ifindex for own in cheapest_last for e in own.unaddressed if e not in subnets}
    devices = {each.name: each.device for each in attachments}
    return Wiring(graph.gateways, devices, passive, subnets, on_link)


def _subnets(body: Node | None) -> set[RouterLink]:
    """As stub links."""
    if isinstance(body, Lan):
        subnet = body.subnet
        return {RouterLink(LinkType.STUB, subnet.network, subnet.mask, 0)} if subnet else set()
    stub = LinkType.STUB
    return {link for link in body.links if link.type == stub} if body else set()
