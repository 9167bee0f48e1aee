"""Address families, and addresses as integers, which hash far faster than `ipaddress` objects.

An address carries its family: an IPv6 address has bit 128 set above its own. So addresses of both
families can share a dictionary, sort by family first, and need no tag beside them.
"""

import socket
import struct
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class SocketOptions(NamedTuple):
    """Linux's numbers for the options that both families have under other names."""

    level: int
    traffic_class: int
    hop_limit: int
    receive_hop_limit: int
    mtu_discover: int
    packet_info: int
    packet_info_layout: struct.Struct
    ifindex_first: bool  # in that layout; the other field is the source address
    receive_packet_info: int  # 0 if a raw socket gets the IP header, which says as much
    multicast_loop: int
    join_group: int
    membership_layout: struct.Struct  # a group and an ifindex


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    name: str
    af: int  # AF_INET or AF_INET6
    width: int  # bits
    zero: int  # the address whose bits are all zero
    header_bytes: int
    has_broadcast: bool
    sysctls: str  # the folder under /proc/sys/net
    forwarding_sysctl: str
    options: SocketOptions
    # In the form of text, since a prefix needs its family to exist first.
    loopback: str
    multicast: str
    link_local: str

    def __repr__(self) -> str:
        return self.name

    def __hash__(self) -> int:
        return self.af  # the same in every run, so that sets keep their order

    def host_bits(self, length: int) -> int:
        return (1 << self.width - length) - 1

    def mask(self, length: int) -> int:
        return (1 << self.width) - (1 << self.width - length)

    @cached_property
    def mask_lengths(self) -> dict[int, int]:
        return {self.mask(length): length for length in range(self.width + 1)}

    def pack(self, address: int) -> bytes:
        return (address - self.zero).to_bytes(self.width // 8)

    def unpack(self, data: bytes) -> int:
        return self.zero + int.from_bytes(data)

    def parse(self, text: str) -> int:
        """Raises OSError or ValueError unless the text is an address of this family."""
        return self.unpack(socket.inet_pton(self.af, text))


IPV4 = Family(
    name="IPv4",
    af=int(socket.AF_INET),
    width=32,
    zero=0,
    header_bytes=20,
    has_broadcast=True,
    sysctls="ipv4",
    forwarding_sysctl="ip_forward",
    options=SocketOptions(
        level=0,
        traffic_class=1,
        hop_limit=2,
        receive_hop_limit=12,
        mtu_discover=10,
        packet_info=8,
        packet_info_layout=struct.Struct("=i4s4x"),
        ifindex_first=True,
        receive_packet_info=0,
        multicast_loop=34,
        join_group=35,
        membership_layout=struct.Struct("=4s4xi"),
    ),
    loopback="127.0.0.0/8",
    multicast="224.0.0.0/4",
    link_local="169.254.0.0/16",
)
IPV6 = Family(
    name="IPv6",
    af=int(socket.AF_INET6),
    width=128,
    zero=1 << 128,
    header_bytes=40,
    has_broadcast=False,
    sysctls="ipv6",
    forwarding_sysctl="conf/all/forwarding",
    options=SocketOptions(
        level=41,
        traffic_class=67,
        hop_limit=16,
        receive_hop_limit=51,
        mtu_discover=23,
        packet_info=50,
        packet_info_layout=struct.Struct("=16si"),
        ifindex_first=False,
        receive_packet_info=49,
        multicast_loop=19,
        join_group=20,
        membership_layout=struct.Struct("=16si"),
    ),
    loopback="::1/128",
    multicast="ff00::/8",
    link_local="fe80::/10",
)
BY_AF = {family.af: family for family in (IPV4, IPV6)}


def family_of(address: int) -> Family:
    return IPV4 if address < IPV6.zero else IPV6


def family_in(text: str) -> Family:
    """Of an address or prefix as people write it, whether or not it is valid."""
    return IPV6 if ":" in text else IPV4


def parse_address(text: str) -> int:
    return family_in(text).parse(text)


def format_address(address: int) -> str:
    family = family_of(address)
    return socket.inet_ntop(family.af, family.pack(address))
