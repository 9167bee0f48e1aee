"""Our own links. OSPFv3 has one for each device, whatever subnets that has."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from mdtd.config.interface import MAX_NEIGHBORS
from mdtd.net.devices import Address, Device
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.ospf.database import Database
from mdtd.ospf.facts import Attachment
from mdtd.ospf.states import InterfaceState, Peer, Role
from mdtd.ospf.v3.interpreter import neutral_link
from mdtd.ospf.v3.lsa import LinkBody, Listed, LsaType, RouterLink
from mdtd.ospf.wire import lsa
from mdtd.ospf.wire.lsa import LinkType, LsaKey

MAX_SHARED = 50  # subnets in a link LSA, which must fit a packet. We advertise the rest ourselves


class OwnLink(NamedTuple):
    device: Device
    cost: int
    speaker: InterfaceState | None
    addresses: tuple[Address, ...]  # one in each subnet, or on a multipoint network all

    @property
    def shared(self) -> list[Prefix]:
        """The subnets for our link LSA, from which a DR learns them."""
        plain = (e.subnet for e in self.addresses if not (e.unnumbered or e.has_peer))
        return sorted(plain)[:MAX_SHARED] if self.speaker and not self.speaker.multipoint else []

    def router_links(self, us: int) -> list[RouterLink]:
        """Section 4.4.3.2."""
        if self.speaker is None:
            return []
        role, ifindex, peers = self.speaker.role, self.device.ifindex, self.speaker.adjacent
        if role == Role.DR and peers:
            return [RouterLink(LinkType.TRANSIT, self.cost, ifindex, ifindex, us)]
        kind = LinkType.POINT_TO_POINT if role == Role.POINT_TO_POINT else LinkType.TRANSIT
        return [
            RouterLink(kind, self.cost, ifindex, each.interface_id, each.router_id)
            for each in peers
            if role == Role.POINT_TO_POINT or each.router_id == self.speaker.dr
        ]

    def stubs(self, us: int) -> Iterator[tuple[Address, Listed]]:
        """What we advertise ourselves, since no DR does (section 4.4.3.9).

        Our own addresses go without the LA bit. FRR 8.4 copies it into its summaries, and ignores
        those that have it, so that other areas could not reach us.
        """
        transit = any(each.type == LinkType.TRANSIT for each in self.router_links(us))
        by_dr = set(self.shared if transit else ())
        for each in self.addresses:
            if self.speaker and self.speaker.multipoint:
                yield each, Listed(Prefix.host(each.local))
            elif each.subnet not in by_dr:
                yield each, Listed(each.subnet, metric=self.cost)


def own_links(interfaces: Iterable[InterfaceState]) -> Iterator[OwnLink]:
    by_device = defaultdict(list)
    for each in interfaces:
        by_device[each.device.ifindex].append(each)
    for states in by_device.values():
        speaker = next((e for e in states if e.role not in (Role.PASSIVE, Role.STANDBY)), None)
        addresses = tuple(each.address for each in states if each.role == Role.PASSIVE)
        yield OwnLink(states[0].device, states[0].cost, speaker, addresses)


def link_lsa_of(database: Database, ifindex: int, peer: Peer) -> LinkBody | None:
    body = database.body(LsaKey(LsaType.LINK, peer.interface_id, peer.router_id, ifindex))
    return body if isinstance(body, LinkBody) else None


def next_hop(family: Family, database: Database, ifindex: int, peer: Peer) -> int:
    """Its link-local address, unless it has one of another family to offer (RFC 5838, 2.5)."""
    body = None if family is IPV6 else link_lsa_of(database, ifindex, peer)
    return body.address if body and _is_next_hop(family, body.address) else peer.address


def attachments(
    family: Family, us: int, interfaces: Iterable[InterfaceState], database: Database
) -> Iterator[Attachment]:
    for own in own_links(interfaces):
        name, ifindex = own.device.name, own.device.ifindex
        hops = _next_hops(family, database, own.speaker) if own.speaker else {}
        for link in own.router_links(us):
            plain = Attachment(neutral_link(link), name, ifindex, own.addresses, name)
            if link.type == LinkType.POINT_TO_POINT:
                far = link.neighbor_interface_id
                yield plain._replace(peer=hops[link.neighbor], peer_interface_id=far)
            else:
                yield plain._replace(members=hops)
        for address, (prefix, _, metric) in own.stubs(us):
            stub = lsa.RouterLink(LinkType.STUB, prefix.network, prefix.mask, metric)
            yield Attachment(stub, name, ifindex, (address,), name)


def _next_hops(family: Family, database: Database, interface: InterfaceState) -> dict[int, int]:
    """By router ID. A link LSA tells of a router that we have yet to hear.

    One that has several interfaces here lists them all, but only the one that speaks is watched.
    That is usually the highest (section 4.9).
    """
    ifindex = interface.device.ifindex
    entries = sorted(islice(database.link_lsas(ifindex), MAX_NEIGHBORS), key=lambda e: e.key.id)
    found = {
        entry.key.router: body.address
        for entry in entries
        if isinstance(body := entry.lsa.body, LinkBody) and _is_next_hop(family, body.address)
    }
    for peer in (*interface.heard, *interface.adjacent):
        found[peer.router_id] = next_hop(family, database, ifindex, peer)
    return found


def _is_next_hop(family: Family, address: int) -> bool:
    host = Prefix.host(address)
    return is_scoped(address) or (family is host.family is IPV4 and bool(address) and host.routable)
