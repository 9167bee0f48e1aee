"""The bodies of OSPFv2's LSAs on the wire (appendix A.4)."""

import struct
from enum import IntEnum
from itertools import repeat
from typing import NamedTuple

from mdtd.net.family import IPV4
from mdtd.ospf.wire.lsa import UNREACHABLE, OpaqueBody, RouterLink

_LINK = struct.Struct("!IIBBH")
_MASKS = {each: each for each in IPV4.mask_lengths}  # so that all links share these integers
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


class RouterBody(NamedTuple):
    flags: int
    links: tuple[RouterLink, ...]

    @classmethod
    def decode(cls, data: bytes) -> "RouterBody":
        flags, count = struct.unpack_from("!BxH", data)
        if count and len(data) == 4 + count * _LINK.size and not any(data[13 :: _LINK.size]):
            # No link has further metrics, as in all but the oldest networks.
            ids, link_data, kinds, _, metrics = zip(*_LINK.iter_unpack(data[4:]), strict=True)
            fields = zip(kinds, ids, map(_MASKS.get, link_data, link_data), metrics, strict=True)
            return cls(flags, tuple(map(tuple.__new__, repeat(RouterLink), fields)))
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


BODIES: dict[int, type[RouterBody | NetworkBody | SummaryBody | ExternalBody | OpaqueBody]] = {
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
