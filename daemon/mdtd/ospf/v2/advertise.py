"""What our own LSAs say about our links (section 12.4)."""

from collections.abc import Iterator

import structlog

from mdtd.ospf.area import Area
from mdtd.ospf.database import LsaKey
from mdtd.ospf.interface import Interface
from mdtd.ospf.origination import Content
from mdtd.ospf.states import Role
from mdtd.ospf.v2 import bandwidth
from mdtd.ospf.v2.lsa import (
    FLAG_ASBR,
    OPTION_EXTERNAL,
    LinkType,
    LsaType,
    NetworkBody,
    OpaqueBody,
    RouterBody,
    RouterLink,
)

log = structlog.get_logger()

MAX_LINKS = 5400  # a router LSA must fit one IP packet


def links_of(interface: Interface) -> Iterator[RouterLink]:
    """Section 12.4.1."""
    port, address, cost = interface.port, interface.address, interface.cost
    adjacent = [each for each in interface.neighbors.values() if each.adjacent]
    if interface.role == Role.POINT_TO_POINT:
        data = port.device.ifindex if address.unnumbered else address.local
        for neighbor in adjacent:
            yield RouterLink(LinkType.POINT_TO_POINT, neighbor.router_id, data, cost)
        if address.unnumbered:
            return
    elif any(interface.role == Role.DR or each.address == interface.dr for each in adjacent):
        yield RouterLink(LinkType.TRANSIT, interface.dr, address.local, cost)
        return
    yield RouterLink(LinkType.STUB, address.subnet.network, address.subnet.mask, cost)


def topology_lsas(area: Area) -> dict[LsaKey, Content]:
    """Our router LSA, and a network LSA for each LAN where we are the DR."""
    options = area.options & OPTION_EXTERNAL
    links = sorted(link for interface in area.interfaces() for link in links_of(interface))
    if len(links) > MAX_LINKS:
        log.error("too many subnets for one router LSA", left_out=len(links) - MAX_LINKS)
    flags = FLAG_ASBR if area.config.originates_externals else 0
    body = RouterBody(flags, tuple(links[:MAX_LINKS]))
    lsas = {LsaKey(LsaType.ROUTER, area.router_id, area.router_id): Content(options, body)}
    for interface in area.interfaces():
        adjacent = sorted(each.router_id for each in interface.neighbors.values() if each.adjacent)
        if interface.role == Role.DR and adjacent:
            network = NetworkBody(interface.address.subnet.mask, (area.router_id, *adjacent))
            lsas[LsaKey(LsaType.NETWORK, interface.dr, area.router_id)] = Content(options, network)
    return lsas


def bandwidth_lsas(area: Area, bodies: dict[int, OpaqueBody]) -> dict[LsaKey, Content]:
    first, options = bandwidth.OPAQUE_TYPE << 24, area.options & OPTION_EXTERNAL
    return {
        LsaKey(LsaType.OPAQUE_AREA, first + number, area.router_id): Content(options, body)
        for number, body in bodies.items()
    }
