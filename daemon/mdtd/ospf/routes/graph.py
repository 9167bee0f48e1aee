"""The area's routers and LANs as a topology (section 16.1), kept up to date LSA by LSA."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from mdtd.config.filters import FilterRule
from mdtd.linkstate.reach import same_reach
from mdtd.net.devices import Gateway
from mdtd.net.family import format_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Attachment, Lan, News, Router, lan_name, router_name
from mdtd.ospf.routes.snapshot import NOBODY
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC, LinkType, RouterLink
from mdtd.topology import Abilities, LazyTopology, Link, Topology

_DIRECT = (LinkType.POINT_TO_POINT, LinkType.VIRTUAL)
# An enum's members are slow to reach.
_POINT_TO_POINT, _STUB, _TRANSIT = LinkType.POINT_TO_POINT, LinkType.STUB, LinkType.TRANSIT

MAX_HOSTS = 512  # each is a first hop, and the search grows with their square

Node = Router | Lan
Hosts = dict[int, list[tuple[Prefix, Link, Gateway]]]
"""By address: each of our subnets that leads there, with the link and the gateway."""


def host_name(address: int) -> str:
    return f"host {format_address(address)}"


class GraphChange(NamedTuple):
    """What one update changed."""

    bodies: list[tuple[int, Node | None, Node | None]]  # an ID, the old and the new
    moved: set[str]  # nodes that came within reach, or left it
    relinked: dict[str, list[Link]]  # nodes within reach, with the other links that they have now


class AreaGraph:
    def __init__(self, router_id: int) -> None:
        self.router_id = router_id
        self.root = router_name(router_id)
        self.topology = Topology()
        """What we reach over links that both ends report. A change makes a new one."""
        self.reached: set[str] = set()
        self.routers: dict[int, Router] = {}
        self.gateways: dict[tuple[str, str], Gateway] = {}  # by a first hop's link and router
        self.hosts: Hosts = {}
        """Forwarding addresses on our own subnets. Each is itself a next hop, and so a node."""
        self.no_gateways: set[int] = set()
        """Our own and our broadcast addresses, and the hosts that are past the limit."""
        self.filters: dict[str, tuple[FilterRule, ...]] = {}  # of the routers that have one
        self.exceptions: dict[str, tuple[Prefix, ...]] = {}  # of those that say how they forward
        self._lans: dict[int, Lan] = {}
        self._networks: dict[int, dict[int, Lan]] = defaultdict(dict)  # by their sender
        # For the two-way check: the link with which a router names a router or a LAN, by `_key`.
        self._reported: dict[int, dict[object, RouterLink]] = {}
        self._advertised = Router(0, ())  # by us
        self._own: list[Attachment] = []
        self._own_by_lan: dict[int, list[Attachment]] = {}
        self._own_lans: set[int] = set()  # also those that our LSA does not list
        self._links: dict[str, list[Link]] = {}
        self._targets: dict[str, tuple[str, ...]] = {}
        self._drained: set[str] = set()
        self._abilities: dict[str, Abilities] = {}
        self._abilities_changed = False

    def update(
        self, news: News, attachments: list[Attachment], forwarding_addresses: Collection[int]
    ) -> GraphChange:
        change = GraphChange([], set(), {})
        routers: set[int] = set()  # whose links may have changed
        lans: set[int] = set()
        bodies = news.routers
        self._read(news, lans)
        if self.router_id != NOBODY:
            self._follow_own(attachments, forwarding_addresses, bodies, lans)
        for router_id, body in bodies.items():
            change.bodies.append((router_id, self.routers.get(router_id), body))
            self._set_router(router_id, body, routers, lans)
        for lan_id in lans:
            old, new = self._lans.pop(lan_id, None), self._choose_network(lan_id)
            if new:
                self._lans[lan_id] = new
            if old != new:
                change.bodies.append((lan_id, old, new))
                routers.update(*(each.routers for each in (old, new) if each))
        links = {router_name(each): self._router_links(each) for each in routers}
        links |= {lan_name(each): self._lan_links(each) for each in lans}
        self._relink(links, change)
        if routers or lans:
            self.gateways = dict(self._gateways())
        return change

    def links_from(self, node: str) -> Sequence[Link]:
        return self._links.get(node, ())

    def _read(self, news: News, lans: set[int]) -> None:
        for router_id, rules in news.filters.items():
            self.filters.pop(router_name(router_id), None)
            if rules:
                self.filters[router_name(router_id)] = rules
        for router_id, prefixes in news.exceptions.items():
            self.exceptions.pop(router_name(router_id), None)
            if prefixes is not None:
                self.exceptions[router_name(router_id)] = prefixes
        for (lan_id, sender), lan in news.lans.items():
            lans.add(lan_id)
            self._networks[lan_id].pop(sender, None)
            if lan:
                self._networks[lan_id][sender] = lan
        for router_id, abilities in news.abilities.items():
            self._abilities_changed |= (
                self._abilities.pop(router_name(router_id), None) != abilities
            )
            if abilities:
                self._abilities[router_name(router_id)] = abilities

    def _follow_own(
        self,
        attachments: list[Attachment],
        addresses: Collection[int],
        bodies: dict[int, Router | None],
        lans: set[int],
    ) -> None:
        """Our own links are those that we have, not those in our LSA."""
        if self.router_id in bodies:
            self._advertised = bodies.pop(self.router_id) or Router(0, ())
        own = _usable(attachments, self._advertised)
        self.no_gateways = _our_addresses(attachments)
        hosts = _hosts(self.root, attachments, set(addresses) - self.no_gateways)
        for address in sorted(hosts)[MAX_HOSTS:]:
            del hosts[address]
            self.no_gateways.add(address)
        body = Router(self._advertised.flags, tuple(each.link for each in own))
        if (own, hosts, body) != (self._own, self.hosts, self.routers.get(self.router_id)):
            self._own, self.hosts, bodies[self.router_id] = own, hosts, body
            attached = {each.link.id for each in attachments if each.link.type == _TRANSIT}
            lans.update(self._own_lans, attached)
            self._own_lans, self._own_by_lan = attached, {}
            for each in own:
                if each.link.type == _TRANSIT:
                    self._own_by_lan.setdefault(each.link.id, []).append(each)

    def _set_router(
        self, router_id: int, body: Router | None, routers: set[int], lans: set[int]
    ) -> None:
        old = self._reported.pop(router_id, {})
        self.routers.pop(router_id, None)
        self._drained.discard(router_name(router_id))
        new = {}
        if body:
            links = sorted((link for link in body.links if link.type != _STUB), reverse=True)
            new = self._reported[router_id] = {_key(link.type, link.id): link for link in links}
            self.routers[router_id] = body
            if {link.metric for link in links} == {MAX_LINK_METRIC}:  # a stub router (RFC 6987)
                self._drained.add(router_name(router_id))
        routers.add(router_id)
        either = old | new
        toggled = map(either.__getitem__, old.keys() ^ new.keys())
        routers.update(link.id for link in toggled if link.type in _DIRECT)
        lans.update(link.id for link in either.values() if link.type == _TRANSIT)

    def _choose_network(self, lan_id: int) -> Lan | None:
        """A DR's address can have a stale LSA from its last holder. Its present one wins."""
        found = self._networks[lan_id]
        if not found:
            del self._networks[lan_id]
            return None
        return found[max(found, key=lambda each: (self._on_lan(each, lan_id) == lan_id, each))]

    def _on_lan(self, router_id: int, lan_id: int) -> int | None:
        """The router's link data there."""
        link = self._reported.get(router_id, {}).get(_key(_TRANSIT, lan_id))
        return link.data if link else None

    def _router_links(self, router_id: int) -> list[Link] | None:
        if router_id not in self.routers:
            return None
        if not self.routers[router_id].forwards:
            return []
        name = router_name(router_id)
        own = router_id == self.router_id
        links = [
            Link(
                name,
                target,
                link.metric,
                self._own[at].name if own else dotted(link.data),
                link.metric == MAX_LINK_METRIC,
            )
            for at, link in enumerate(self.routers[router_id].links)
            if link.type != _STUB and (target := self._far_end(router_id, link))
        ]
        return links + self._host_links(name)

    def _far_end(self, router_id: int, link: RouterLink) -> str | None:
        if link.type in _DIRECT and link.id != router_id:
            two_way = _key(link.type, router_id) in self._reported.get(link.id, ())
            return router_name(link.id) if two_way else None
        lan = self._lans.get(link.id) if link.type == _TRANSIT else None
        return lan_name(link.id) if lan and router_id in lan.routers else None

    def _lan_links(self, lan_id: int) -> list[Link] | None:
        if lan_id not in self._lans:
            return None
        name, members = lan_name(lan_id), self._members(lan_id)
        us = self.router_id
        for own in self._own_by_lan.get(lan_id, ()):  # we can use only those that we can address
            members = {e: at for e, at in members.items() if e == us or own.next_hop(e, at)}
        return [Link(name, router_name(each), 0) for each in members] + self._host_links(name)

    def _host_links(self, node: str) -> list[Link]:
        return [link for ways in self.hosts.values() for _, link, _ in ways if link.source == node]

    def _members(self, lan_id: int) -> dict[int, int]:
        """The routers of a LAN, each with its link data there."""
        found = ((each, self._on_lan(each, lan_id)) for each in self._lans[lan_id].routers)
        return {router_id: data for router_id, data in found if data is not None}

    def _gateways(self) -> Iterable[tuple[tuple[str, str], Gateway]]:
        for own in self._own:
            if not self._far_end(self.router_id, own.link):
                continue
            if own.peer:
                yield (own.name, router_name(own.link.id)), own.gateway(own.peer)
                continue
            for router_id, data in self._members(own.link.id).items():
                if address := own.next_hop(router_id, data):
                    yield (own.name, router_name(router_id)), own.gateway(address)
        for _, link, gateway in chain.from_iterable(self.hosts.values()):
            yield (link.name, link.target), gateway

    def _relink(self, links: dict[str, list[Link] | None], change: GraphChange) -> None:
        rewired = {}  # with their old targets
        for node, new in links.items():
            if new == self._links.get(node):
                continue
            self._links.pop(node, None)
            old_targets = self._targets.pop(node, None)
            if new is not None:
                self._links[node] = change.relinked[node] = new
                self._targets[node] = tuple(link.target for link in new)
            if self._targets.get(node) != old_targets:
                rewired[node] = old_targets or ()
        known = self.router_id != NOBODY and same_reach(self.reached, rewired, self._targets)
        if rewired and not known:
            before, self.reached = self.reached, self._walk()
            change.moved.update(before ^ self.reached)
        for node in change.relinked.keys() - self.reached:
            del change.relinked[node]
        drains_changed = self._drained & self.reached != self.topology.drained
        if change.moved or change.relinked or drains_changed or self._abilities_changed:
            self.topology = self._topology(bool(change.moved))

    def _walk(self) -> set[str]:
        outside = self.router_id == NOBODY
        reached = set(map(router_name, self.routers)) if outside else {self.root}
        frontier = reached
        while frontier:
            frontier = set().union(*filter(None, map(self._targets.get, frontier))) - reached
            reached |= frontier
        return reached

    def _topology(self, other_nodes: bool) -> Topology:
        routers, lans, hosts = self.topology.routers, self.topology.lans, self.topology.hosts
        if other_nodes:
            lans = self.reached.intersection(map(lan_name, self._lans))
            routers, hosts = self.reached - lans, self.reached - self._links.keys()
        links, reached = self._links.copy(), self.reached
        able = self.topology.abilities
        if other_nodes or self._abilities_changed:
            able = {name: each for name, each in self._abilities.items() if name in routers}
            self._abilities_changed = False
        drained = self._drained & self.reached
        topology = LazyTopology(routers, lans, drained=drained, hosts=hosts, abilities=able)
        return topology.with_links(lambda: filter(None, map(links.get, reached)))


def _key(kind: int, far_end: int) -> object:
    """The commonest kind needs no tuple, which saves much memory."""
    return far_end if kind == _POINT_TO_POINT else (kind, far_end)


def _usable(attachments: list[Attachment], advertised: Router) -> list[Attachment]:
    """A lost link is dropped at once. A new link or cost counts once the others can know it."""
    known: dict[tuple[int, ...], list[RouterLink]] = defaultdict(list)
    for link in advertised.links:
        known[link[:3]].append(link)
    own = []
    for each in attachments:
        same = known[each.link[:3]]
        if each.link.type == _STUB or each.link in same:
            own.append(each)
        elif same:
            own.append(each._replace(link=same[0]._replace(metric=same[0].metric or 1)))
    return own


def _our_addresses(attachments: list[Attachment]) -> set[int]:
    addresses = [address for each in attachments for address in each.addresses]
    broadcasts = {last for each in addresses if (last := each.subnet.broadcast)}
    return broadcasts | {each.local for each in addresses}


def _hosts(root: str, attachments: list[Attachment], addresses: Collection[int]) -> Hosts:
    holders: dict[Prefix, list[Attachment]] = defaultdict(list)
    for own in attachments if addresses else ():
        if own.link.type not in _DIRECT:
            for subnet in (*(each.subnet for each in own.addresses), *own.unaddressed):
                holders[subnet].append(own)
    lengths = sorted({each.length for each in holders}, reverse=True)
    hosts: Hosts = {}
    for address in sorted(addresses):
        around = (Prefix.around(address, each) for each in lengths)
        if longest := next(filter(holders.__contains__, around), None):
            hosts[address] = [
                (longest, _host_link(root, own, address), own.gateway(address))
                for own in holders[longest]
            ]
    return hosts


def _host_link(root: str, own: Attachment, address: int) -> Link:
    kind, link_id, _, metric = own.link
    source, cost = (root, metric or 1) if kind == _STUB else (lan_name(link_id), 0)
    return Link(source, host_name(address), cost, own.name)
