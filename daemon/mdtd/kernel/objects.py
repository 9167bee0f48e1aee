"""Routes, rules and nexthops as netlink messages (linux/rtnetlink.h, fib_rules.h, nexthop.h)."""

import os
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

from mdtd.kernel import netlink
from mdtd.kernel.netlink import Message, Netlink, attribute, number, number_attribute
from mdtd.net.devices import Gateway
from mdtd.net.family import BY_AF, IPV4, IPV6, Family, family_of
from mdtd.net.prefix import Prefix

NEW_ROUTE, DELETE_ROUTE, GET_ROUTE = 24, 25, 26
NEW_RULE, DELETE_RULE, GET_RULE = 32, 33, 34
NEW_NEXTHOP, DELETE_NEXTHOP, GET_NEXTHOP = 104, 105, 106
NEW_BUCKET = 116

MAIN_TABLE = 254
UNICAST, BLACKHOLE, UNREACHABLE, PROHIBIT = 1, 6, 7, 8
PROTOCOL_KERNEL, PROTOCOL_BOOT, PROTOCOL_STATIC = 2, 3, 4

_ROUTE = struct.Struct("=BBBBBBBBI")
_ROUTE_FORMS = [
    (family.af, family.zero, size, struct.Struct(f"=BB3xBBB4x HH{size}s HHI HHI HHI").pack)
    for family in (IPV4, IPV6)
    for size in [family.width // 8]
]
_RTA_DST, _RTA_GATEWAY, _RTA_PRIORITY, _RTA_MULTIPATH, _RTA_TABLE, _RTA_NH_ID = 1, 5, 6, 9, 15, 30
_HOP = struct.Struct("=HB5x")
_ANY_SCOPE = 255
_DEAD, _LINK_DOWN = 0x01, 0x10

_FRA_IIFNAME, _FRA_PRIORITY, _FRA_SUPPRESS, _FRA_TABLE, _FRA_PROTOCOL = 3, 6, 14, 15, 21
_TO_TABLE = 1

_NEXTHOP = struct.Struct("=BBBxI")
_SHORT = struct.Struct("=H")
_MEMBER = struct.Struct("=IBxxx")
_NHA_ID, _NHA_GROUP, _NHA_OIF, _NHA_GATEWAY = 1, 2, 5, 6
_NHA_GROUP_TYPE, _NHA_RES_GROUP = 3, 12
_RES_BUCKETS, _RES_IDLE_TIMER = 1, 2
_NESTED = 0x8000
_RESILIENT = 1
_ONLINK = 4

Members = tuple[tuple[int, int], ...]
"""A group's nexthop IDs, each with its weight."""


class KernelRoute(NamedTuple):
    """All but its prefix, so that thousands of prefixes can share one."""

    metric: int
    nexthop: int
    table: int = MAIN_TABLE
    type: int = UNICAST


class FoundRoute(NamedTuple):
    prefix: Prefix
    route: KernelRoute
    protocol: int
    dead: bool  # the kernel passes over it
    usable: bool  # some hop has carrier
    gateways: tuple[int, ...]  # of the usable hops


class Rule(NamedTuple):
    priority: int
    device: str  # where the packet came in
    table: int
    skip_default: bool  # suppress_prefixlength 0


class FoundNexthop(NamedTuple):
    id: int
    protocol: int
    gateway: Gateway
    members: Members
    buckets: int  # 0 unless the group is resilient


def add_route(prefix: Prefix, route: KernelRoute, protocol: int) -> Message:
    # Never REPLACE: that matches on prefix and metric alone, whoever owns the route.
    return Message(NEW_ROUTE, netlink.CREATE | netlink.APPEND, _route(prefix, route, protocol, 0))


def delete_route(prefix: Prefix, route: KernelRoute, protocol: int) -> Message:
    return Message(DELETE_ROUTE, 0, _route(prefix, route, protocol, _ANY_SCOPE))


def _route(prefix: Prefix, route: KernelRoute, protocol: int, scope: int) -> bytes:
    metric, nexthop, table, kind = route
    network, length = prefix
    # One change may write a route for every prefix, so this makes no call to `Family`.
    af, zero, size, pack = _ROUTE_FORMS[network >= IPV6.zero]
    packed = pack(
        af, length, protocol, scope, kind,
        4 + size, _RTA_DST, (network - zero).to_bytes(size),
        8, _RTA_TABLE, table,
        8, _RTA_PRIORITY, metric,
        8, _RTA_NH_ID, nexthop,
    )  # fmt: skip
    return packed if nexthop else packed[:-8]


def parse_route(payload: bytes) -> FoundRoute:
    af, length, _, _, _, protocol, _, kind, flags = _ROUTE.unpack_from(payload)
    family = BY_AF[af]
    found = netlink.attributes(payload, _ROUTE.size)
    route = KernelRoute(
        number(found.get(_RTA_PRIORITY)),
        number(found.get(_RTA_NH_ID)),
        number(found.get(_RTA_TABLE)),
        kind,
    )
    prefix = Prefix(family.unpack(found.get(_RTA_DST, b"")), length)
    if _RTA_MULTIPATH in found:  # each hop has its own flags
        hops = [*_hops(found[_RTA_MULTIPATH])]
    else:
        hops = [(flags, found.get(_RTA_GATEWAY))]
    usable = [gateway for flags, gateway in hops if not flags & (_DEAD | _LINK_DOWN)]
    dead = not usable and all(flags & _DEAD for flags, _ in hops)
    gateways = tuple(map(family.unpack, filter(None, usable)))
    return FoundRoute(prefix, route, protocol, dead, bool(usable), gateways)


def _hops(data: bytes) -> Iterator[tuple[int, bytes | None]]:
    """The flags and the gateway of each."""
    offset = 0
    while offset + _HOP.size <= len(data):
        length, flags = _HOP.unpack_from(data, offset)
        yield flags, netlink.attributes(data[offset : offset + length], _HOP.size).get(_RTA_GATEWAY)
        offset += max(_HOP.size, (length + 3) & ~3)


def await_writers(kernel: Netlink, family: Family, protocol: int) -> None:
    """The kernel announces a deletion before it carries it out, and a dump takes no lock.

    So queue behind whoever is writing, by deleting a route of ours that does not exist.
    """
    kernel.write([delete_route(Prefix.host(family.zero), KernelRoute(0xFFFFFFFF, 0), protocol)])


def dump_routes(
    kernel: Netlink, family: Family, table: int = 0, protocol: int = 0, but_not: int = -1
) -> list[FoundRoute]:
    """The routes of one table or one protocol; 0 matches all. `but_not` is a protocol too."""
    header = _ROUTE.pack(family.af, 0, 0, 0, 0, protocol, 0, 0, 0)
    header += number_attribute(_RTA_TABLE, table) if table else b""
    return [parse_route(each) for each in kernel.dump(GET_ROUTE, header) if each[5] != but_not]


def add_rule(rule: Rule, family: Family, protocol: int) -> Message:
    return Message(NEW_RULE, netlink.CREATE | netlink.EXCLUSIVE, _rule(rule, family, protocol))


def delete_rule(rule: Rule, family: Family, protocol: int) -> Message:
    return Message(DELETE_RULE, 0, _rule(rule, family, protocol))


def _rule(rule: Rule, family: Family, protocol: int) -> bytes:
    return (
        _ROUTE.pack(family.af, 0, 0, 0, 0, 0, 0, _TO_TABLE, 0)
        + number_attribute(_FRA_PRIORITY, rule.priority)
        + (attribute(_FRA_IIFNAME, os.fsencode(rule.device) + b"\0") if rule.device else b"")
        + number_attribute(_FRA_TABLE, rule.table)
        + (number_attribute(_FRA_SUPPRESS, 0) if rule.skip_default else b"")
        + attribute(_FRA_PROTOCOL, bytes([protocol]))
    )


def parse_rule(payload: bytes) -> tuple[Rule, int]:
    """With its protocol."""
    found = netlink.attributes(payload, _ROUTE.size)
    rule = Rule(
        number(found.get(_FRA_PRIORITY)),
        os.fsdecode(found.get(_FRA_IIFNAME, b"").rstrip(b"\0")),
        number(found.get(_FRA_TABLE)),
        found.get(_FRA_SUPPRESS) == bytes(4),
    )
    return rule, int.from_bytes(found.get(_FRA_PROTOCOL, b""))


def dump_rules(kernel: Netlink, family: Family) -> list[tuple[Rule, int]]:
    header = _ROUTE.pack(family.af, 0, 0, 0, 0, 0, 0, 0, 0)
    return [parse_rule(payload) for payload in kernel.dump(GET_RULE, header)]


def add_nexthop(nexthop_id: int, gateway: Gateway, protocol: int) -> Message:
    family = family_of(gateway.address)
    return Message(
        NEW_NEXTHOP,
        netlink.CREATE | netlink.EXCLUSIVE,
        _NEXTHOP.pack(family.af, 0, protocol, _ONLINK if gateway.onlink else 0)
        + number_attribute(_NHA_ID, nexthop_id)
        + number_attribute(_NHA_OIF, gateway.ifindex)
        + attribute(_NHA_GATEWAY, family.pack(gateway.address)),
    )


def set_group(group_id: int, members: Members, buckets: int, protocol: int, new: bool) -> Message:
    """With buckets it is resilient: new weights move only as many of them as they must."""
    packed = b"".join(_MEMBER.pack(member, weight - 1) for member, weight in members)
    return Message(
        NEW_NEXTHOP,
        netlink.CREATE | netlink.EXCLUSIVE if new else netlink.REPLACE,
        _NEXTHOP.pack(socket.AF_UNSPEC, 0, protocol, 0)
        + number_attribute(_NHA_ID, group_id)
        + attribute(_NHA_GROUP, packed)
        + (_resilience(buckets) if buckets else b""),
    )


def _resilience(buckets: int) -> bytes:
    # By default a bucket moves only when idle, and on a congested link none ever is.
    table = attribute(_RES_BUCKETS, _SHORT.pack(buckets)) + number_attribute(_RES_IDLE_TIMER, 0)
    kind = attribute(_NHA_GROUP_TYPE, _SHORT.pack(_RESILIENT))
    return kind + attribute(_NHA_RES_GROUP | _NESTED, table)


def delete_nexthop(nexthop_id: int) -> Message:
    return Message(DELETE_NEXTHOP, 0, bytes(_NEXTHOP.size) + number_attribute(_NHA_ID, nexthop_id))


def parse_nexthop(payload: bytes) -> FoundNexthop:
    af, _, protocol, flags = _NEXTHOP.unpack_from(payload)
    found = netlink.attributes(payload, _NEXTHOP.size)
    address = BY_AF[af].unpack(found.get(_NHA_GATEWAY, b"")) if af in BY_AF else 0
    members = _MEMBER.iter_unpack(found.get(_NHA_GROUP, b""))
    resilience = netlink.attributes(found.get(_NHA_RES_GROUP, b""), 0)
    return FoundNexthop(
        number(found.get(_NHA_ID)),
        protocol,
        Gateway(number(found.get(_NHA_OIF)), address, bool(flags & _ONLINK)),
        tuple((member, weight + 1) for member, weight in members),
        _SHORT.unpack(resilience.get(_RES_BUCKETS, bytes(2)))[0],
    )


def dump_nexthops(kernel: Netlink) -> list[FoundNexthop]:
    return [parse_nexthop(payload) for payload in kernel.dump(GET_NEXTHOP, bytes(_NEXTHOP.size))]
