"""Routes (linux/rtnetlink.h)."""

import errno
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from mdtd.kernel import netlink
from mdtd.kernel.netlink import Message, Netlink, attribute, number, number_attribute
from mdtd.kernel.wanted import Weights
from mdtd.net.devices import Gateway
from mdtd.net.family import BY_AF, IPV4, IPV6, Family, family_of
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE, PROTOCOLS

NEW_ROUTE, DELETE_ROUTE, GET_ROUTE = 24, 25, 26
UNICAST, BLACKHOLE, UNREACHABLE, PROHIBIT = 1, 6, 7, 8

_ROUTE = struct.Struct("=BBBBBBBBI")
_DST, _OIF, _GATEWAY, _PRIORITY, _PREFSRC, _MULTIPATH, _TABLE, _NH_ID = 1, 4, 5, 6, 7, 9, 15, 30
_SRC, _METRICS, _REALMS, _CACHE_INFO, _VIA, _ENCAP = 2, 8, 11, 12, 18, 22
_LIFETIME = struct.Struct("=8xi")  # in hundredths of a second
_EXPIRED = -10  # a router advertisement's route is announced before it has a lifetime
_HOP = struct.Struct("=HBBI")  # its length, flags, weight less one, and ifindex
_ANY_SCOPE = 255
_DEAD, _ONLINK, _LINK_DOWN = 0x01, 0x04, 0x10
_LAST_METRIC = 0xFFFFFFFF
_AF = struct.Struct("=H")  # before a gateway of the other family
LOOPBACK = 1  # its ifindex

GATEWAY_IS_GOOD = {IPV4: errno.ENOENT, IPV6: errno.EEXIST}
"""The answer to `try_gateway`."""

# The kernel writes the header, the table, and then the destination unless it is the default.
_DST_AT = _ROUTE.size + 8
_DST_HEADS = {af: attribute(_DST, each.pack(each.zero))[:4] for af, each in BY_AF.items()}


class KernelRoute(NamedTuple):
    """All but its prefix, so that thousands of prefixes can share one."""

    metric: int
    nexthop: int = 0  # an ID
    table: int = MAIN_TABLE
    type: int = UNICAST
    hops: Weights = ()  # in place of an ID, in a classic route
    source: int = 0
    unsure: bool = False  # in our record: it may be there, so it is never kept but written again

    @property
    def merges(self) -> bool:
        """In IPv6, all such routes with one prefix and metric become one, whoever owns them."""
        return bool(self.hops) and not self.hops[0][0].direct


class FoundRoute(NamedTuple):
    route: KernelRoute
    protocol: int
    dead: bool = False  # the kernel passes over it
    usable: bool = True  # some hop has carrier
    gateways: tuple[Gateway, ...] = ()  # of the usable hops
    devices: frozenset[int] = frozenset()
    only_for: bytes = b""  # packets with one type of service, or from one prefix
    details: bytes = b""  # all else that tells it from a twin, such as an MTU
    expires: bool = False

    def is_same(self, other: "FoundRoute") -> bool:
        """Whatever has become of its hops."""
        mine = self.route, self.protocol, self.only_for, self.details
        return mine == (other.route, other.protocol, other.only_for, other.details)

    def shares_a_hop(self, other: "FoundRoute") -> bool:
        theirs = {gateway[:2] for gateway, _ in other.route.hops}
        return any(gateway[:2] in theirs for gateway, _ in self.route.hops)

    def with_hops_of(self, other: "FoundRoute") -> "FoundRoute":
        route = self.route._replace(hops=other.route.hops)
        return other._replace(
            route=route, protocol=self.protocol, details=self.details, expires=self.expires
        )


def add_route(prefix: Prefix, route: KernelRoute, protocol: int) -> Message:
    # Never REPLACE: that matches on prefix and metric alone, whoever owns the route.
    place = netlink.EXCLUSIVE if needs_own_metric(prefix, route) else netlink.APPEND
    return Message(NEW_ROUTE, netlink.CREATE | place, _route(prefix, route, protocol, 0))


def needs_own_metric(prefix: Prefix, route: KernelRoute) -> bool:
    """Else its hops would become part of another program's route."""
    return prefix.network >= IPV6.zero and route.merges


def delete_route(prefix: Prefix, route: KernelRoute, protocol: int) -> Message:
    return Message(DELETE_ROUTE, 0, _route(prefix, route, protocol, _ANY_SCOPE))


def try_gateway(gateway: Gateway, family: Family, table: int, protocol: int) -> Message:
    """It changes nothing: the kernel checks the gateway, and then finds another fault.

    In IPv4, there is no route to replace. IPv6 would log that, so there the hop comes twice.
    """
    flags, hops = (netlink.CREATE, 2) if family is IPV6 else (netlink.REPLACE, 1)
    route = KernelRoute(_LAST_METRIC, table=table, hops=((gateway, 1),) * hops)
    return Message(NEW_ROUTE, flags, _route(Prefix.host(family.zero), route, protocol, 0))


def await_writers(kernel: Netlink, protocol: int) -> None:
    """The kernel announces a deletion before it carries it out, and a dump takes no lock.

    So queue behind whoever is writing, by deleting a route of ours that does not exist. It is
    one of IPv4 for either family, since newer kernels write IPv6 routes without that lock.
    """
    kernel.write([delete_route(Prefix.host(IPV4.zero), KernelRoute(_LAST_METRIC), protocol)])


def _route(prefix: Prefix, route: KernelRoute, protocol: int, scope: int) -> bytes:
    family = prefix.family
    head = _ROUTE.pack(family.af, prefix.length, 0, 0, 0, protocol, scope, route.type, 0)
    return head + _address(_DST, prefix.network) + _rest(family, route)


def _rest(family: Family, route: KernelRoute) -> bytes:
    parts = [number_attribute(_TABLE, route.table), number_attribute(_PRIORITY, route.metric)]
    if route.nexthop:
        parts.append(number_attribute(_NH_ID, route.nexthop))
    elif family is IPV6 and not route.merges:
        # It takes no such hop in a list. And a deletion without a device would match any route.
        parts.append(number_attribute(_OIF, route.hops[0][0].ifindex if route.hops else LOOPBACK))
    elif route.hops:
        parts.append(attribute(_MULTIPATH, b"".join(_hop(family, *each) for each in route.hops)))
    if route.source:
        parts.append(_address(_PREFSRC, route.source))
    return b"".join(parts)


def _hop(family: Family, gateway: Gateway, weight: int) -> bytes:
    if gateway.direct:
        via = b""
    elif (other := family_of(gateway.address)) is family:
        via = _address(_GATEWAY, gateway.address)
    else:
        via = attribute(_VIA, _AF.pack(other.af) + other.pack(gateway.address))
    flags = _ONLINK if gateway.onlink else 0
    return _HOP.pack(_HOP.size + len(via), flags, weight - 1, gateway.ifindex) + via


def _address(kind: int, address: int) -> bytes:
    return attribute(kind, family_of(address).pack(address))


def parse_route(payload: bytes) -> tuple[Prefix, FoundRoute]:
    """A million routes may differ in little but their prefix, so the rest is parsed only once."""
    af, length = payload[0], payload[1]
    family, start = BY_AF[af], _DST_AT + 4
    if payload[_DST_AT:start] == _DST_HEADS[af]:
        end = start + family.width // 8
        destination, rest = payload[start:end], payload[2:_DST_AT] + payload[end:]
    else:
        destination, rest = netlink.attributes(payload, _ROUTE.size).get(_DST, b""), payload[2:]
    return Prefix(family.zero + int.from_bytes(destination), length), _parse_rest(af, rest)


@lru_cache(4096)
def _parse_rest(af: int, rest: bytes) -> FoundRoute:
    payload, family = bytes(2) + rest, BY_AF[af]
    _, _, source_length, tos, _, protocol, scope, kind, flags = _ROUTE.unpack_from(payload)
    found = netlink.attributes(payload, _ROUTE.size)
    if _MULTIPATH in found:  # each hop has its own flags
        hops = [*_hops(family, found[_MULTIPATH])]
        if family is IPV6:  # an event lists them from the newest on
            hops.sort(key=lambda each: each[2:])
    else:
        hops = [(flags, 1, number(found.get(_OIF)), _gateway(family, found))]
    weights = tuple(
        (Gateway(ifindex, via, bool(flags & _ONLINK)), weight)
        for flags, weight, ifindex, via in hops
        if ifindex and kind == UNICAST
    )
    nexthop = number(found.get(_NH_ID))
    route = KernelRoute(
        number(found.get(_PRIORITY)),
        nexthop,
        number(found.get(_TABLE)),
        kind,
        () if nexthop else weights,
        family.unpack(found[_PREFSRC]) if _PREFSRC in found else 0,
    )
    usable = [Gateway(at, via) for flags, _, at, via in hops if not flags & (_DEAD | _LINK_DOWN)]
    selector = bytes([tos, source_length]) + found.get(_SRC, b"")
    lifetime = _LIFETIME.unpack_from(found[_CACHE_INFO])[0] if _CACHE_INFO in found else 0
    details = (_METRICS,) if nexthop else (_METRICS, _REALMS, _ENCAP)
    return FoundRoute(
        route,
        protocol,
        dead=lifetime < _EXPIRED or all(flags & _DEAD for flags, *_ in hops),
        usable=bool(usable),
        gateways=tuple(each for each in usable if not each.direct),
        devices=frozenset(ifindex for _, _, ifindex, _ in hops if ifindex),
        only_for=selector if any(selector) else b"",
        details=bytes([scope]) + b"".join(attribute(e, found[e]) for e in details if e in found),
        expires=family is IPV6 and (lifetime != 0 or protocol == PROTOCOLS["ra"]),
    )


def _hops(family: Family, data: bytes) -> Iterator[tuple[int, int, int, int]]:
    """The flags, weight, ifindex and gateway of each."""
    offset = 0
    while offset + _HOP.size <= len(data):
        length, flags, weight, ifindex = _HOP.unpack_from(data, offset)
        via = _gateway(family, netlink.attributes(data[offset : offset + length], _HOP.size))
        yield flags, weight + 1, ifindex, via
        offset += max(_HOP.size, (length + 3) & ~3)


def _gateway(family: Family, found: dict[int, bytes]) -> int:
    if via := found.get(_VIA):
        return BY_AF[_AF.unpack_from(via)[0]].unpack(via[_AF.size :])
    return family.unpack(found.get(_GATEWAY, b""))


def stream_routes(
    kernel: Netlink, family: Family, table: int = 0, protocol: int = 0
) -> Iterator[tuple[Prefix, FoundRoute]]:
    """The routes of one table or one protocol; 0 matches all. Read it to its end.

    IPv6 finds its place for each further datagram by counting. So while the table changes, it can
    repeat or leave out the routes of any prefix, and does not say so.
    """
    header = _ROUTE.pack(family.af, 0, 0, 0, 0, protocol, 0, 0, 0)
    header += number_attribute(_TABLE, table) if table else b""
    try:
        for reply in kernel.stream(GET_ROUTE, header):
            if reply.payload[0] == family.af:  # a kernel without IPv6 answers with all the others
                yield parse_route(reply.payload)
    except OSError as error:
        if error.errno != errno.ENOENT:  # a table exists only once it has had a route
            raise
