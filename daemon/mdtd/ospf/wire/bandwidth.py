"""The bandwidth that a link has to spare, in traffic engineering LSAs (RFC 3630 and RFC 7471)."""

import struct
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from math import isfinite
from typing import TypeVar

from mdtd.ospf.wire.lsa import OpaqueBody
from mdtd.ospf.wire.tlvs import decode_tlvs, encode_tlv

K = TypeVar("K")

ROUTER_ADDRESS, _LINK = 1, 2
# The sub-TLVs of a link.
_LINK_TYPE, LINK_ID, LOCAL_ADDRESS, REMOTE_ADDRESS, _MAXIMUM = 1, 2, 3, 4, 6
IDENTIFIERS = 11  # of an unnumbered link (RFC 4203)
NEIGHBOR_ID = 18  # in OSPFv3 (RFC 5329)
# RFC 7471's residual is what reservations leave. What traffic leaves is the available bandwidth.
_RESIDUAL, _AVAILABLE, _UTILIZED = 31, 32, 33

_FLOAT = struct.Struct("!f")


def number_links(links: Collection[K], before: Mapping[K, int]) -> dict[K, int]:
    """Each has an LSA of its own, and keeps its number. Number 0 is for the router's address."""
    numbers = {link: before[link] for link in links if link in before}
    taken = set(numbers.values())
    free = (number for number in count(1) if number not in taken)
    return numbers | {link: next(free) for link in links if link not in numbers}


def link_body(direct: bool, ends: Mapping[int, bytes], used: float, capacity: float) -> OpaqueBody:
    """`ends` are the sub-TLVs that name it. Bandwidths come in bits a second, and go in bytes."""
    rates = {_MAXIMUM: capacity, _RESIDUAL: capacity, _AVAILABLE: capacity - used, _UTILIZED: used}
    parts = {_LINK_TYPE: bytes([1 if direct else 2]), **ends}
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
        ours = parts.get(LOCAL_ADDRESS) or parts.get(IDENTIFIERS, b"")
        rate = parts.get(_AVAILABLE) or parts.get(_RESIDUAL) or parts.get(_MAXIMUM, b"")
        if len(ours) >= 4 and len(rate) == 4 and isfinite(spare := _FLOAT.unpack(rate)[0]):
            yield int.from_bytes(ours[:4]), max(0, 8 * spare)
