"""What our own LSAs say about our links (section 12.4)."""

from collections import Counter
from collections.abc import Iterator, Sequence

import structlog

from mdtd.config import Config
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Attachment
from mdtd.ospf.states import InterfaceState, Role
from mdtd.ospf.v2.filters import filter_links
from mdtd.ospf.v2.lsa import LsaType, NetworkBody, RouterBody
from mdtd.ospf.wire.lsa import Content, LinkType, LsaKey, RouterLink

log = structlog.get_logger()

MAX_LINKS = 5400  # a router LSA must fit one IP packet


def links_of(interface: InterfaceState) -> Iterator[RouterLink]:
    """Section 12.4.1."""
    device, address, role, cost, dr, adjacent, multipoint, *_ = interface
    if multipoint:
        yield from (
            RouterLink(LinkType.POINT_TO_POINT, e.router_id, address.local, cost) for e in adjacent
        )
        yield RouterLink(LinkType.STUB, address.local, Prefix.host(address.local).mask, 0)
        return
    if role == Role.POINT_TO_POINT:
        data = device.ifindex if address.unnumbered else address.local
        for each in adjacent:
            yield RouterLink(LinkType.POINT_TO_POINT, each.router_id, data, cost)
        if address.unnumbered:
            return
    elif any(role == Role.DR or each.address == dr for each in adjacent):
        yield RouterLink(LinkType.TRANSIT, dr, address.local, cost)
        return
    yield RouterLink(LinkType.STUB, address.subnet.network, address.subnet.mask, cost)


def topology_lsas(
    router_id: int, options: int, flags: int, config: Config, interfaces: Sequence[InterfaceState]
) -> dict[LsaKey, Content]:
    """Our router LSA, and a network LSA for each LAN where we are the DR."""
    links = sorted(link for interface in interfaces for link in links_of(interface))
    rules = filter_links(config.kernel.filter)
    if len(links) > (room := MAX_LINKS - len(rules)):
        log.error("too many subnets for one router LSA", left_out=len(links) - room)
    body = RouterBody(flags, (*links[:room], *rules))
    lsas = {LsaKey(LsaType.ROUTER, router_id, router_id): Content(options, body)}
    for each in interfaces:
        if each.role == Role.DR and each.adjacent:
            others = sorted(other.router_id for other in each.adjacent)
            network = NetworkBody(each.address.subnet.mask, (router_id, *others))
            lsas[LsaKey(LsaType.NETWORK, each.dr, router_id)] = Content(options, network)
    return lsas


def attachments(interfaces: Sequence[InterfaceState]) -> list[Attachment]:
    speaking = Counter(each.device.ifindex for each in interfaces if each.role != Role.PASSIVE)
    found = []
    for interface in interfaces:
        device, address = interface.device, interface.address
        name = f"{device.name} ({address})" if speaking[device.ifindex] > 1 else device.name
        peers = {each.router_id: each.address for each in interface.adjacent}
        for link in links_of(interface):
            peer = peers[link.id] if link.type == LinkType.POINT_TO_POINT else 0
            found.append(Attachment(link, device.name, device.ifindex, (address,), name, peer))
    return found
