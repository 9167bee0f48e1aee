"""The bodies of OSPFv3's LSAs on the wire (appendix A.4).

They hold the prefixes of either family alike, from the first bit of the field on (RFC 5838).
"""

import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from mdtd.net.family import IPV6, Family, family_of
from mdtd.net.prefix import Prefix
from mdtd.ospf.wire.lsa import UNREACHABLE

OPTION_V6 = 0x01
OPTION_ROUTER = 0x10  # it forwards
OPTION_FAMILIES = 0x100  # it knows that an instance ID stands for a family (RFC 5838)
OPTION_SIGNALLING = 0x200  # link-local signalling follows the packet (RFC 5613)
OPTION_TRAILER = 0x400  # RFC 7166

NO_UNICAST, LOCAL_ADDRESS, PROPAGATE = 0x01, 0x02, 0x08  # the options of a prefix

OPTIONS = 0xFFFFFF  # of a word whose first byte is something else
ROUTER_LINK = struct.Struct("!BxHIII")
_PREFIX = struct.Struct("!BBH")
_TYPE_2, _FORWARDS, _TAGGED = 0x04, 0x02, 0x01  # the flags of an external route


class LsaType(IntEnum):
    ROUTER = 0x2001
    NETWORK = 0x2002
    SUMMARY = 0x2003  # inter-area-prefix
    ASBR_SUMMARY = 0x2004  # inter-area-router
    EXTERNAL = 0x4005
    NSSA = 0x2007
    LINK = 0x0008
    PREFIX = 0x2009  # intra-area-prefix
    TRAFFIC = 0xA00A  # RFC 5329
    GRACE = 0x000B  # RFC 5187
    INFORMATION = 0xA00C  # RFC 7770


class Listed(NamedTuple):
    """A prefix in an LSA (appendix A.4.1)."""

    prefix: Prefix
    options: int = 0
    metric: int = 0  # only an intra-area-prefix LSA has one here

    @classmethod
    def decode(cls, data: bytes, offset: int, family: Family) -> tuple["Listed", int]:
        """Also return where it ends."""
        length, options, metric = _PREFIX.unpack_from(data, offset)
        start = offset + _PREFIX.size
        end = start + (length + 31) // 32 * 4
        if length > IPV6.width or end > len(data):
            raise struct.error
        if length > family.width:  # it is left unused, but the rest counts (RFC 5838, section 2.3)
            length, options = family.width, options | NO_UNICAST
        size = family.width // 8
        network = family.unpack(data[start:end].ljust(size, b"\0")[:size])
        return cls(Prefix.around(network, length), options, metric), end

    @property
    def size(self) -> int:
        return _PREFIX.size + (self.prefix.length + 31) // 32 * 4

    def encode(self) -> bytes:
        network, length = self.prefix
        whole = _PREFIX.pack(length, self.options, self.metric) + family_of(network).pack(network)
        return whole[: self.size]


class RouterLink(NamedTuple):
    type: int
    metric: int
    interface_id: int
    neighbor_interface_id: int  # on a LAN, this and the next are the DR's
    neighbor: int


class RouterBody(NamedTuple):
    flags: int
    options: int
    links: tuple[RouterLink, ...]

    @classmethod
    def decode(cls, data: bytes, _: Family) -> "RouterBody":
        (word,) = struct.unpack_from("!I", data)
        links = map(RouterLink._make, ROUTER_LINK.iter_unpack(data[4:]))
        return cls(word >> 24, word & OPTIONS, tuple(links))

    def encode(self) -> bytes:
        links = (ROUTER_LINK.pack(*each) for each in self.links)
        return (self.flags << 24 | self.options).to_bytes(4) + b"".join(links)


class NetworkBody(NamedTuple):
    options: int
    routers: tuple[int, ...]

    @classmethod
    def decode(cls, data: bytes, _: Family) -> "NetworkBody":
        word, *routers = struct.unpack(f"!II{max(0, len(data) // 4 - 2)}I", data)
        return cls(word & OPTIONS, tuple(routers))

    def encode(self) -> bytes:
        return struct.pack(f"!I{len(self.routers)}I", self.options, *self.routers)


class SummaryBody(NamedTuple):
    metric: int
    prefix: Prefix
    prefix_options: int = 0

    @classmethod
    def decode(cls, data: bytes, family: Family) -> "SummaryBody":
        ((prefix, options, _),) = _decode_all(data, 4, 1, family)
        return cls(int.from_bytes(data[1:4]), prefix, options)

    def encode(self) -> bytes:
        return self.metric.to_bytes(4) + Listed(self.prefix, self.prefix_options).encode()


class AsbrSummaryBody(NamedTuple):
    options: int
    metric: int
    router: int

    @classmethod
    def decode(cls, data: bytes, _: Family) -> "AsbrSummaryBody":
        options, metric, router = struct.unpack("!III", data)
        return cls(options & OPTIONS, metric & UNREACHABLE, router)

    def encode(self) -> bytes:
        return struct.pack("!III", *self)


class ExternalBody(NamedTuple):
    prefix: Prefix
    metric_type: int
    metric: int
    forwarding_address: int = 0
    tag: int = 0
    prefix_options: int = 0

    @classmethod
    def decode(cls, data: bytes, family: Family) -> "ExternalBody":
        (prefix, options, referenced_type), end = Listed.decode(data, 4, family)
        flags, metric = data[0], int.from_bytes(data[1:4])
        sizes = 16 * bool(flags & _FORWARDS), 4 * bool(flags & _TAGGED), 4 * bool(referenced_type)
        address, tag, _ = struct.unpack("{}s{}s{}s".format(*sizes), data[end:])
        metric_type, forward_to = 1 + bool(flags & _TYPE_2), _decode_address(address, family)
        return cls(prefix, metric_type, metric, forward_to, int.from_bytes(tag), options)

    def encode(self) -> bytes:
        address = _encode_address(self.forwarding_address) if self.forwarding_address else b""
        tag = self.tag.to_bytes(4) if self.tag else b""
        flags = _TYPE_2 * (self.metric_type == 2) | _FORWARDS * bool(address) | _TAGGED * bool(tag)
        prefix = Listed(self.prefix, self.prefix_options).encode()
        return (flags << 24 | self.metric).to_bytes(4) + prefix + address + tag


class LinkBody(NamedTuple):
    priority: int
    options: int
    address: int  # the next hop to its router on this link; 0 if it has none of the family
    prefixes: tuple[Listed, ...]

    @classmethod
    def decode(cls, data: bytes, family: Family) -> "LinkBody":
        word, address, count = struct.unpack_from("!I16sI", data)
        # Only an IPv6 address goes beyond the first word.
        address = _decode_address(address, IPV6 if any(address[4:]) else family)
        return cls(word >> 24, word & OPTIONS, address, _decode_all(data, 24, count, family))

    def encode(self) -> bytes:
        head = (self.priority << 24 | self.options).to_bytes(4) + _encode_address(self.address)
        return head + len(self.prefixes).to_bytes(4) + _encode_all(self.prefixes)


class PrefixBody(NamedTuple):
    """The prefixes of the router or the LAN whose LSA it refers to."""

    referenced_type: int
    referenced_id: int
    referenced_router: int
    prefixes: tuple[Listed, ...]

    @classmethod
    def decode(cls, data: bytes, family: Family) -> "PrefixBody":
        count, *reference = struct.unpack_from("!HHII", data)
        return cls._make((*reference, _decode_all(data, 12, count, family)))

    def encode(self) -> bytes:
        return struct.pack("!HHII", len(self.prefixes), *self[:3]) + _encode_all(self.prefixes)


Known = (
    RouterBody | NetworkBody | SummaryBody | AsbrSummaryBody | ExternalBody | LinkBody | PrefixBody
)

BODIES: dict[int, type[Known]] = {
    LsaType.ROUTER: RouterBody,
    LsaType.NETWORK: NetworkBody,
    LsaType.SUMMARY: SummaryBody,
    LsaType.ASBR_SUMMARY: AsbrSummaryBody,
    LsaType.EXTERNAL: ExternalBody,
    LsaType.NSSA: ExternalBody,
    LsaType.LINK: LinkBody,
    LsaType.PREFIX: PrefixBody,
}


def _decode_all(data: bytes, offset: int, count: int, family: Family) -> tuple[Listed, ...]:
    """They must fill the rest of the data."""
    found = []
    for _ in range(count):
        listed, offset = Listed.decode(data, offset, family)
        found.append(listed)
    if offset != len(data):
        raise struct.error
    return tuple(found)


def _encode_all(prefixes: Iterable[Listed]) -> bytes:
    return b"".join(each.encode() for each in prefixes)


def _decode_address(data: bytes, family: Family) -> int:
    """0 for none, in either family."""
    data = data[: family.width // 8]
    return family.unpack(data) if any(data) else 0


def _encode_address(address: int) -> bytes:
    return family_of(address).pack(address).ljust(16, b"\0")
