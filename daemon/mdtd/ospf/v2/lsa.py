"""Link-state advertisements on the wire (appendix A.4)."""

import struct
from enum import IntEnum
from typing import NamedTuple

from mdtd.net.identifiers import dotted
from mdtd.ospf.drops import DropError, Reason

MAX_AGE = 3600
MAX_AGE_DIFFERENCE = 900
INITIAL_SEQUENCE = -0x7FFFFFFF
MAX_SEQUENCE = 0x7FFFFFFF
UNREACHABLE = 0xFFFFFF  # LSInfinity
MAX_LINK_METRIC = 0xFFFF  # RFC 6987

OPTION_EXTERNAL = 0x02
OPTION_NSSA = 0x08  # the N bit of a hello, and the P bit of an NSSA LSA
OPTION_OPAQUE = 0x40

FLAG_ABR = 0x01
FLAG_ASBR = 0x02

HEADER = struct.Struct("!HBBIIiHH")
IDENTITY = struct.Struct("!3xBII")  # the header's type, ID and router
_LINK = struct.Struct("!IIBBH")
_EXTERNAL = struct.Struct("!IIII")


class LsaType(IntEnum):
    ROUTER = 1
    NETWORK = 2
    SUMMARY = 3
    ASBR_SUMMARY = 4
    EXTERNAL = 5
    NSSA = 7
    OPAQUE_LINK = 9
    OPAQUE_AREA = 10
    OPAQUE_AS = 11


class LinkType(IntEnum):
    POINT_TO_POINT = 1
    TRANSIT = 2
    STUB = 3
    VIRTUAL = 4


class Header(NamedTuple):
    age: int
    options: int
    type: int
    id: int
    router: int
    sequence: int
    checksum: int
    length: int

    @classmethod
    def decode(cls, data: bytes, offset: int = 0) -> "Header":
        age, *rest = HEADER.unpack_from(data, offset)
        return cls(min(age & 0x7FFF, MAX_AGE), *rest)  # the top bit is DoNotAge

    def encode(self) -> bytes:
        return HEADER.pack(*self)

    def compare(self, other: "Header") -> int:
        """Section 13.1: positive if this instance is the more recent, zero if they are the same."""
        if self.sequence != other.sequence:
            return self.sequence - other.sequence
        if self.checksum != other.checksum:
            return self.checksum - other.checksum
        if MAX_AGE in (self.age, other.age):
            return self.age - other.age
        return other.age - self.age if abs(self.age - other.age) > MAX_AGE_DIFFERENCE else 0

    def __str__(self) -> str:
        return f"type {self.type} LSA {dotted(self.id)} of {dotted(self.router)}"


class RouterLink(NamedTuple):
    type: int
    id: int
    data: int
    metric: int


class RouterBody(NamedTuple):
    flags: int
    links: tuple[RouterLink, ...]

    @classmethod
    def decode(cls, data: bytes) -> "RouterBody":
        flags, count = struct.unpack_from("!BxH", data)
        links = []
        offset = 4
        for _ in range(count):
            link_id, link_data, kind, extra_metrics, metric = _LINK.unpack_from(data, offset)
            links.append(RouterLink(kind, link_id, link_data, metric))
            offset += _LINK.size + 4 * extra_metrics
        if offset != len(data):
            raise struct.error
        return cls(flags, tuple(links))

    def encode(self) -> bytes:
        links = (_LINK.pack(each.id, each.data, each.type, 0, each.metric) for each in self.links)
        return struct.pack("!BxH", self.flags, len(self.links)) + b"".join(links)


class NetworkBody(NamedTuple):
    mask: int
    routers: tuple[int, ...]

    @classmethod
    def decode(cls, data: bytes) -> "NetworkBody":
        mask, *routers = struct.unpack(f"!II{max(0, len(data) // 4 - 2)}I", data)
        return cls(mask, tuple(routers))

    def encode(self) -> bytes:
        return struct.pack(f"!I{len(self.routers)}I", self.mask, *self.routers)


class SummaryBody(NamedTuple):
    mask: int
    metric: int

    @classmethod
    def decode(cls, data: bytes) -> "SummaryBody":
        mask, metric = struct.unpack_from("!II", data)
        return cls(mask, metric & UNREACHABLE)

    def encode(self) -> bytes:
        return struct.pack("!II", *self)


class ExternalBody(NamedTuple):
    mask: int
    metric_type: int
    metric: int
    forwarding_address: int = 0
    tag: int = 0

    @classmethod
    def decode(cls, data: bytes) -> "ExternalBody":
        mask, metric, forwarding_address, tag = _EXTERNAL.unpack_from(data)
        if (len(data) - 4) % 12:
            raise struct.error
        return cls(mask, 1 + (metric >> 31), metric & UNREACHABLE, forwarding_address, tag)

    def encode(self) -> bytes:
        metric = (self.metric_type - 1) << 31 | self.metric
        return _EXTERNAL.pack(self.mask, metric, self.forwarding_address, self.tag)


class OpaqueBody(NamedTuple):
    data: bytes

    @classmethod
    def decode(cls, data: bytes) -> "OpaqueBody":
        return cls(data)

    def encode(self) -> bytes:
        return self.data


Body = RouterBody | NetworkBody | SummaryBody | ExternalBody | OpaqueBody

_BODIES: dict[int, type[Body]] = {
    LsaType.ROUTER: RouterBody,
    LsaType.NETWORK: NetworkBody,
    LsaType.SUMMARY: SummaryBody,
    LsaType.ASBR_SUMMARY: SummaryBody,
    LsaType.EXTERNAL: ExternalBody,
    LsaType.NSSA: ExternalBody,
    LsaType.OPAQUE_LINK: OpaqueBody,
    LsaType.OPAQUE_AREA: OpaqueBody,
    LsaType.OPAQUE_AS: OpaqueBody,
}


class LsaKey(NamedTuple):
    type: int
    id: int
    router: int
    link: int = 0  # the ifindex, for an LSA that stays on one link


class Content(NamedTuple):
    """What we want one of our own LSAs to say."""

    options: int
    body: Body


class Lsa(NamedTuple):
    header: Header
    body: Body
    data: bytes
    """As received, so that fields we do not read are flooded on unchanged."""

    @classmethod
    def decode(cls, data: bytes, held: "Lsa | None" = None) -> "Lsa":
        """Decode one LSA that has already been cut to the length in its header."""
        header = Header.decode(data)
        if held and held.data[2:] == data[2:]:  # each neighbour sends a copy, which differs in age
            return cls(header, held.body, data)
        if _fletcher_sums(data[2:]) != (0, 0):
            raise DropError(Reason.LSA_CHECKSUM, f"{header} has a wrong checksum")
        if header.type not in _BODIES:
            raise DropError(Reason.LSA_TYPE, f"{header} is of an unknown type")
        if header.sequence < INITIAL_SEQUENCE:
            raise DropError(Reason.LSA_MALFORMED, f"{header} has the reserved sequence number")
        try:
            if len(data) % 4:
                raise struct.error
            return cls(header, _BODIES[header.type].decode(data[HEADER.size :]), data)
        except struct.error:
            detail = f"the body of {header} does not fit its length of {len(data)}"
            raise DropError(Reason.LSA_MALFORMED, detail) from None

    @classmethod
    def build(
        cls, kind: int, lsa_id: int, router: int, sequence: int, options: int, body: Body
    ) -> "Lsa":
        payload = body.encode()
        header = Header(0, options, kind, lsa_id, router, sequence, 0, HEADER.size + len(payload))
        header = header._replace(checksum=_checksum(header.encode() + payload))
        return cls(header, body, header.encode() + payload)

    def aged(self, age: int) -> "Lsa":
        return self._replace(header=self.header._replace(age=age))

    def encode(self, age: int) -> bytes:
        return age.to_bytes(2) + self.data[2:]


def _fletcher_sums(data: bytes) -> tuple[int, int]:
    # 256^k is 1 + 255k modulo 255^2, so the bytes as one number hold their sum weighted by place.
    plain = sum(data)
    by_place = (int.from_bytes(data) - plain) % 255**2 // 255
    return plain % 255, (by_place + plain) % 255


def _checksum(data: bytes) -> int:
    """The two bytes at offset 16 that bring both sums to zero (section 12.1.7)."""
    plain, weighted = _fletcher_sums(data[2:])
    first = ((len(data) - 17) * plain - weighted) % 255 or 255
    second = (-plain - first) % 255 or 255
    return first << 8 | second
