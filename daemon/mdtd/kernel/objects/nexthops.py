"""Nexthops and nexthop groups (linux/nexthop.h)."""

import socket
import struct
from typing import NamedTuple

from mdtd.kernel import netlink
from mdtd.kernel.netlink import Message, Netlink, attribute, number, number_attribute
from mdtd.net.devices import Gateway
from mdtd.net.family import BY_AF, IPV6, Family, family_of

NEW_NEXTHOP, DELETE_NEXTHOP, GET_NEXTHOP = 104, 105, 106
NEW_BUCKET = 116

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


class FoundNexthop(NamedTuple):
    id: int
    protocol: int
    gateway: Gateway
    members: Members
    buckets: int  # 0 unless the group is resilient


def id_range(family: Family, protocol: int) -> range:
    """For the routes of one family, whatever the family of their gateways.

    It is far above the IDs that the kernel and other daemons hand out, which count up from 1.
    """
    first = protocol << 24 | (family is IPV6) << 23
    return range(first + 1, first + (1 << 23))


def add_nexthop(nexthop_id: int, gateway: Gateway, protocol: int) -> Message:
    family = family_of(gateway.address)
    return Message(
        NEW_NEXTHOP,
        netlink.CREATE | netlink.EXCLUSIVE,
        _NEXTHOP.pack(family.af, 0, protocol, _ONLINK if gateway.onlink else 0)
        + number_attribute(_NHA_ID, nexthop_id)
        + number_attribute(_NHA_OIF, gateway.ifindex)
        + (b"" if gateway.direct else attribute(_NHA_GATEWAY, family.pack(gateway.address))),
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
    found = kernel.dump(GET_NEXTHOP, bytes(_NEXTHOP.size), lambda each: parse_nexthop(each).id)
    return [parse_nexthop(payload) for payload in found]
