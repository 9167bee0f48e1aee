"""The bandwidth that a link has to spare, in traffic engineering LSAs (RFC 3630 and RFC 7471)."""

import struct
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from math import isfinite
from typing import TypeVar

from mdtd.ospf.v2.lsa import LinkType, OpaqueBody, RouterLink
from mdtd.ospf.v2.tlvs import decode_tlvs, encode_tlv

K = TypeVar("K")

OPAQUE_TYPE = 1

_ROUTER_ADDRESS, _LINK = 1, 2
_LINK_TYPE, _LINK_ID, _LOCAL_ADDRESS, _REMOTE_ADDRESS, _MAXIMUM = 1, 2, 3, 4, 6
_IDENTIFIERS = 11  # of an unnumbered link (RFC 4203)
# RFC 7471's residual is what reservations leave. What traffic leaves is the available bandwidth.
_RESIDUAL, _AVAILABLE, _UTILIZED = 31, 32, 33

_FLOAT = struct.Struct("!f")


def number_links(links: Collection[K], before: Mapping[K, int]) -> dict[K, int]:
    """Each has an LSA of its own, and keeps its number. Number 0 is for the router's address."""
    numbers = {link: before[link] for link in links if link in before}
    taken = set(numbers.values())
    free = (number for number in count(1) if number not in taken)
    return numbers | {link: next(free) for link in links if link not in numbers}


def router_body(address: int) -> OpaqueBody:
    return OpaqueBody(encode_tlv(_ROUTER_ADDRESS, address.to_bytes(4)))


def link_body(link: RouterLink, peer: int, used: float, capacity: float) -> OpaqueBody:
    """Bandwidths are given in bits a second, and sent in bytes."""
    direct = link.type == LinkType.POINT_TO_POINT
    parts = {_LINK_TYPE: bytes([1 if direct else 2]), _LINK_ID: link.id.to_bytes(4)}
    if link.data >> 24:
        parts[_LOCAL_ADDRESS] = link.data.to_bytes(4)
        parts[_REMOTE_ADDRESS] = peer.to_bytes(4)
    else:  # an ifindex
        parts[_IDENTIFIERS] = link.data.to_bytes(4) + bytes(4)
    rates = {_MAXIMUM: capacity, _RESIDUAL: capacity, _AVAILABLE: capacity - used, _UTILIZED: used}
    parts |= {kind: _FLOAT.pack(rate / 8) for kind, rate in rates.items()}
    return OpaqueBody(
        encode_tlv(_LINK, b"".join(encode_tlv(*part) for part in sorted(parts.items())))
    )


def tells_load(body: OpaqueBody) -> bool:
    """A router that only does reservations does not, and is taken to keep to shortest paths."""
    return any(
        _AVAILABLE in dict(decode_tlvs(link))
        for kind, link in decode_tlvs(body.data)
        if kind == _LINK
    )


def spare_bandwidths(body: OpaqueBody) -> Iterator[tuple[int, float]]:
    """Each link's data, as in its router LSA, with bits a second. What is malformed is skipped."""
    for kind, link in decode_tlvs(body.data):
        parts = dict(decode_tlvs(link)) if kind == _LINK else {}
        ours = parts.get(_LOCAL_ADDRESS) or parts.get(_IDENTIFIERS, b"")
        rate = parts.get(_AVAILABLE) or parts.get(_RESIDUAL) or parts.get(_MAXIMUM, b"")
        if len(ours) >= 4 and len(rate) == 4 and isfinite(spare := _FLOAT.unpack(rate)[0]):
            yield int.from_bytes(ours[:4]), max(0, 8 * spare)
