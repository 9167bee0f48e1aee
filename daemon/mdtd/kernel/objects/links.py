"""What the kernel tells of devices and their addresses (linux/if_link.h, linux/if_addr.h)."""

import socket
import struct
from typing import NamedTuple

from mdtd.kernel.netlink import attributes, number
from mdtd.net.devices import Address
from mdtd.net.family import BY_AF
from mdtd.net.prefix import Prefix

NEW_LINK, DELETE_LINK, GET_LINK = 16, 17, 18
NEW_ADDRESS, DELETE_ADDRESS, GET_ADDRESS = 20, 21, 22

LINK_HEADER = struct.Struct("=B3xiI4x")  # a family, an ifindex and flags
_MAC, _NAME, _MTU, _MASTER, _INFO = 1, 3, 4, 10, 18
_KIND, _DATA, _VRF_TABLE = 1, 2, 1

ADDRESS_HEADER = struct.Struct("=BBBxi")  # a family, a prefix length, flags and an ifindex
_PEER, _LOCAL = 1, 2


class LinkNews(NamedTuple):
    ifindex: int
    name: str
    flags: int
    mtu: int
    master: int  # an ifindex, or 0
    table: int  # of a VRF's own device; else 0
    mac: int = 0


class AddressNews(NamedTuple):
    ifindex: int
    address: Address
    flags: int


def decode_link(payload: bytes) -> LinkNews | None:
    """None for what a bridge says of its port, or a radio of its network."""
    family, ifindex, flags = LINK_HEADER.unpack_from(payload)
    found = attributes(payload, LINK_HEADER.size)
    if family != socket.AF_UNSPEC or _MTU not in found:
        return None
    name = found[_NAME].rstrip(b"\0").decode(errors="surrogateescape")
    info = attributes(found.get(_INFO, b""), 0)
    vrf = attributes(info.get(_DATA, b""), 0) if info.get(_KIND) == b"vrf\0" else {}
    numbers = found[_MTU], found.get(_MASTER), vrf.get(_VRF_TABLE)
    mac = int.from_bytes(found[_MAC]) if len(found.get(_MAC, b"")) == 6 else 0
    return LinkNews(ifindex, name, flags, *map(number, numbers))._replace(mac=mac)


def decode_address(payload: bytes) -> AddressNews | None:
    """None unless it is an IP address."""
    af, length, flags, ifindex = ADDRESS_HEADER.unpack_from(payload)
    found = attributes(payload, ADDRESS_HEADER.size)
    ends = [found[each] for each in (_LOCAL, _PEER) if each in found]
    if af not in BY_AF or not ends:
        return None
    local, peer = map(BY_AF[af].unpack, (ends[0], ends[-1]))
    return AddressNews(ifindex, Address(local, Prefix.around(peer, length)), flags)
