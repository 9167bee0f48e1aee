"""The area's routers and LANs as a topology (section 16.1), kept up to date LSA by LSA."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import chain
from sys import intern
from typing import NamedTuple

from mdtd.config.filters import FilterRule
from mdtd.net.devices import Gateway
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.v2 import abilities
from mdtd.ospf.v2.filters import announced_rules, rule_of
from mdtd.ospf.v2.lsa import (
    MAX_AGE,
    MAX_LINK_METRIC,
    LinkType,
    Lsa,
    LsaType,
    NetworkBody,
    OpaqueBody,
    RouterBody,
    RouterLink,
)
from mdtd.ospf.v2.snapshot import NOBODY, AreaSnapshot, Attachment
from mdtd.topology import Abilities, Link, Topology

_DIRECT = (LinkType.POINT_TO_POINT, LinkType.VIRTUAL)
_STUB, _TRANSIT = int(LinkType.STUB), int(LinkType.TRANSIT)  # an enum's members are slow to reach

MAX_HOSTS = 512  # each is a first hop, and the search grows with their square

NodeBody = RouterBody | NetworkBody
Hosts = dict[int, list[tuple[Prefix, Link, Gateway]]]
"""By address: each of our subnets that leads there, with the link and the gateway."""


def router_name(router_id: int) -> str:
    return intern(dotted(router_id))


def lan_name(dr_address: int) -> str:
    return intern(f"lan {dotted(dr_address)}")


def host_name(address: int) -> str:
    return f"host {dotted(address)}"


class GraphChange(NamedTuple):
    """What one update changed."""

    bodies: list[tuple[int, NodeBody | None, NodeBody | None]]  # an ID, the old and the new
    moved: set[str]  # nodes that came within reach, or left it
    relinked: dict[str, list[Link]]  # nodes within reach, with the other links that they have now


class AreaGraph:
    def __init__(self, router_id: int) -> None:
        self.router_id = router_id
        self.root = router_name(router_id)
        self.topology = Topology()
        """What we reach over links that both ends report. A change makes a new one."""
        self.reached: set[str] = set()
        self.routers: dict[int, RouterBody] = {}
        self.gateways: dict[tuple[str, str], Gateway] = {}  # by a first hop's link and router
        self.hosts: Hosts = {}
        """Forwarding addresses on our own subnets. Each is itself a next hop, and so a node."""
        self.no_gateways: set[int] = set()
        """Our own and our broadcast addresses, and the hosts that are past the limit."""
        self.filters: dict[str, tuple[FilterRule, ...]] = {}  # of the routers that have one
        self._lans: dict[int, NetworkBody] = {}
        self._networks: dict[int, dict[int, NetworkBody]] = defaultdict(dict)  # by their sender
        # For the two-way check: the link data with which a router names a router or a LAN.
        self._reported: dict[int, dict[tuple[int, int], int]] = {}
        self._advertised = RouterBody(0, ())  # by us
        self._own: list[Attachment] = []
        self._links: dict[str, list[Link]] = {}
        self._targets: dict[str, tuple[str, ...]] = {}
        self._drained: set[str] = set()
        self._abilities: dict[str, Abilities] = {}
        self._abilities_changed = False

    def update(self, snapshot: AreaSnapshot, forwarding_addresses: Collection[int]) -> GraphChange:
        news = GraphChange([], set(), {})
        routers: set[int] = set()  # whose links may have changed
        lans: set[int] = set()
        bodies = self._read(snapshot.lsas, lans)
        if self.router_id != NOBODY:
            self._follow_own(snapshot, forwarding_addresses, bodies, lans)
        for router_id, body in bodies.items():
            news.bodies.append((router_id, self.routers.get(router_id), body))
            self._set_router(router_id, body, routers, lans)
        for address in lans:
            old, new = self._lans.pop(address, None), self._choose_network(address)
            if new:
                self._lans[address] = new
            if old != new:
                news.bodies.append((address, old, new))
                routers.update(*(each.routers for each in (old, new) if each))
        links = {router_name(each): self._router_links(each) for each in routers}
        links |= {lan_name(each): self._lan_links(each) for each in lans}
        self._relink(links, news)
        if routers or lans:
            self.gateways = dict(self._gateways())
        return news

    def _read(self, lsas: Iterable[Lsa], lans: set[int]) -> dict[int, RouterBody | None]:
        routers = {}
        for header, body, _ in lsas:
            alive = header.age < MAX_AGE
            if isinstance(body, RouterBody) and header.id == header.router != NOBODY:
                routers[header.id] = body if alive else None
                self.filters.pop(router_name(header.id), None)
                if alive and (rules := announced_rules(body.links)):
                    self.filters[router_name(header.id)] = rules
            elif isinstance(body, NetworkBody):
                lans.add(header.id)
                self._networks[header.id][header.router] = body
                if not alive:
                    del self._networks[header.id][header.router]
            elif (header.type, header.id) == (LsaType.OPAQUE_AREA, abilities.LSA_ID):
                name, body = router_name(header.router), body if alive else OpaqueBody(b"")
                old = self._abilities.pop(name, None)
                if isinstance(body, OpaqueBody) and (new := abilities.announced_abilities(body)):
                    self._abilities[name] = new
                self._abilities_changed |= old != self._abilities.get(name)
        return routers

    def _follow_own(
        self,
        snapshot: AreaSnapshot,
        addresses: Collection[int],
        bodies: dict[int, RouterBody | None],
        lans: set[int],
    ) -> None:
        """Our own links are those that we have, not those in our LSA."""
        if self.router_id in bodies:
            self._advertised = bodies.pop(self.router_id) or RouterBody(0, ())
        own = _usable(snapshot.attachments, self._advertised)
        self.no_gateways = _our_addresses(snapshot.attachments)
        hosts = _hosts(self.root, snapshot.attachments, set(addresses) - self.no_gateways)
        for address in sorted(hosts)[MAX_HOSTS:]:
            del hosts[address]
            self.no_gateways.add(address)
        body = RouterBody(self._advertised.flags, tuple(each.link for each in own))
        if (own, hosts, body) != (self._own, self.hosts, self.routers.get(self.router_id)):
            self._own, self.hosts, bodies[self.router_id] = own, hosts, body
            lans.update(each.link.id for each in snapshot.attachments if each.link.type == _TRANSIT)

    def _set_router(
        self, router_id: int, body: RouterBody | None, routers: set[int], lans: set[int]
    ) -> None:
        old = self._reported.pop(router_id, {})
        self.routers.pop(router_id, None)
        self._drained.discard(router_name(router_id))
        new = {}
        if body:
            links = sorted((link for link in body.links if link.type != _STUB), reverse=True)
            if router_name(router_id) in self.filters:
                links = [link for link in links if not rule_of(link)]
            new = self._reported[router_id] = {link[:2]: link.data for link in links}
            self.routers[router_id] = body
            if {link.metric for link in links} == {MAX_LINK_METRIC}:  # a stub router (RFC 6987)
                self._drained.add(router_name(router_id))
        routers.add(router_id)
        routers.update(peer for kind, peer in old.keys() ^ new.keys() if kind in _DIRECT)
        lans.update(address for kind, address in (*old, *new) if kind == _TRANSIT)

    def _choose_network(self, address: int) -> NetworkBody | None:
        """An address can have a stale LSA from its last holder. Its present one wins."""
        found = self._networks[address]
        if not found:
            del self._networks[address]
            return None
        return found[max(found, key=lambda each: (self._on_lan(each, address) == address, each))]

    def _on_lan(self, router_id: int, address: int) -> int | None:
        """The router's own address there."""
        return self._reported.get(router_id, {}).get((_TRANSIT, address))

    def _router_links(self, router_id: int) -> list[Link] | None:
        if router_id not in self.routers:
            return None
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
            two_way = (link.type, router_id) in self._reported.get(link.id, ())
            return router_name(link.id) if two_way else None
        lan = self._lans.get(link.id) if link.type == _TRANSIT else None
        return lan_name(link.id) if lan and router_id in lan.routers else None

    def _lan_links(self, address: int) -> list[Link] | None:
        if address not in self._lans:
            return None
        name = lan_name(address)
        links = [Link(name, router_name(each), 0) for each in self._members(address)]
        return links + self._host_links(name)

    def _host_links(self, node: str) -> list[Link]:
        return [link for ways in self.hosts.values() for _, link, _ in ways if link.source == node]

    def _members(self, address: int) -> dict[int, int]:
        """The routers of a LAN, each with its address there."""
        found = ((each, self._on_lan(each, address)) for each in self._lans[address].routers)
        return {router_id: own for router_id, own in found if own is not None}

    def _gateways(self) -> Iterable[tuple[tuple[str, str], Gateway]]:
        for own in self._own:
            if self._far_end(self.router_id, own.link):
                peers = {own.link.id: own.peer} if own.peer else self._members(own.link.id)
                for router_id, address in peers.items():
                    yield (own.name, router_name(router_id)), own.gateway(address)
        for _, link, gateway in chain.from_iterable(self.hosts.values()):
            yield (link.name, link.target), gateway

    def _relink(self, links: dict[str, list[Link] | None], news: GraphChange) -> None:
        rewired = False
        for node, new in links.items():
            if new == self._links.get(node):
                continue
            self._links.pop(node, None)
            old_targets = self._targets.pop(node, None)
            if new is not None:
                self._links[node] = news.relinked[node] = new
                self._targets[node] = tuple(link.target for link in new)
            rewired |= self._targets.get(node) != old_targets
        if rewired:
            before, self.reached = self.reached, self._walk()
            news.moved.update(before ^ self.reached)
        for node in news.relinked.keys() - self.reached:
            del news.relinked[node]
        drains_changed = self._drained & self.reached != self.topology.drained
        if news.moved or news.relinked or drains_changed or self._abilities_changed:
            self.topology = self._topology(bool(news.moved))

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
        links = list(chain.from_iterable(filter(None, map(self._links.get, self.reached))))
        able = self.topology.abilities
        if other_nodes or self._abilities_changed:
            able = {name: each for name, each in self._abilities.items() if name in routers}
            self._abilities_changed = False
        drained = self._drained & self.reached
        return Topology(routers, lans, links, drained=drained, hosts=hosts, abilities=able)


def _usable(attachments: list[Attachment], advertised: RouterBody) -> list[Attachment]:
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
    broadcasts = {last for each in attachments if (last := each.address.subnet.broadcast)}
    return broadcasts | {each.address.local for each in attachments}


def _hosts(root: str, attachments: list[Attachment], addresses: Collection[int]) -> Hosts:
    hosts: Hosts = {}
    for own in sorted(attachments if addresses else (), key=lambda e: -e.address.subnet.length):
        kind, link_id, _, metric = own.link
        if kind in _DIRECT:
            continue
        source, cost = (root, metric or 1) if kind == _STUB else (lan_name(link_id), 0)
        subnet = own.address.subnet
        for address in sorted(filter(subnet.covers, addresses)):
            ways = hosts.setdefault(address, [])
            if not ways or ways[0][0] == subnet:  # where our subnets overlap, the longest
                link = Link(source, host_name(address), cost, own.name)
                ways.append((subnet, link, own.gateway(address)))
    return hosts
