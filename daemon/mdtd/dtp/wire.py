"""The datagrams of version 1, which carry DT(p): a header, then any number of records."""

import hmac
import struct
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from math import inf
from typing import NamedTuple

from mdtd.base.defaults import MAX_DEPTH

VERSION = 1

SIGNED = 0x01
LEAVING = 0x02
PRICING = 0x04  # the sender tells prices, and wants to hear them
STOPS = 0x08  # the sender uses a grant only for the prefixes with the fewest stops

HEADER = struct.Struct(f"!BBBBIQ16sIIII{4 * (MAX_DEPTH - 1)}s")
RECORD = struct.Struct("!BxH")
ITEM = struct.Struct("!IQ")
QUERY = struct.Struct("!IBB2x")
PRICE = struct.Struct("!If")
MAC_SIZE = 16
MAX_PRICE = 1e38
MAX_LIFETIME_MS = 600_000

Item = tuple[int, int]
"""A destination's number, and the best cost to it of the router that wants to know."""


class RejectedError(Exception):
    """The argument is the reason under which the datagram is counted."""


class Answer(IntEnum):
    """The highest answer of a router's candidates is the router's."""

    SKIP = 0
    VALID = 1
    LOOP = 2


class Header(NamedTuple):
    version: int
    flags: int
    depth: int
    key_id: int
    router_id: int
    counter: int
    digest: bytes
    epoch: int
    echo: int
    sequence: int
    ack: int
    surroundings: bytes


class Costs(NamedTuple):
    """The sender already forwards these destinations to the receiver, by rule (2)."""

    items: Sequence[Item]


class Ask(NamedTuple):
    """The sender would like to forward these destinations to the receiver."""

    items: Sequence[Item]


class Grant(NamedTuple):
    numbers: Sequence[int]


class Revoke(NamedTuple):
    numbers: Sequence[int]


class Query(NamedTuple):
    id: int
    remaining: int  # routers that may still be asked, the receiver included (the paper's q)
    path: tuple[int, ...]  # the router that wants to know (s), then those asked so far (P)
    items: Sequence[Item]


class Reply(NamedTuple):
    id: int
    answers: bytes


class Prices(NamedTuple):
    """What more traffic from the receiver would cost the network, by destination."""

    lifetime_ms: int
    items: Sequence[tuple[int, float]]


Record = Costs | Ask | Grant | Revoke | Query | Reply | Prices

_CODES = {Costs: 1, Ask: 2, Grant: 3, Revoke: 4, Query: 5, Reply: 6, Prices: 7}


def encode_record(record: Record) -> bytes:
    if isinstance(record, Reply):
        body = record.id.to_bytes(4) + record.answers
    elif isinstance(record, Prices):
        body = record.lifetime_ms.to_bytes(4) + b"".join(PRICE.pack(*each) for each in record.items)
    elif isinstance(record, Grant | Revoke):
        body = _pack_numbers(record.numbers)
    else:
        body = b"".join([ITEM.pack(*item) for item in record.items])
    if isinstance(record, Query):
        head = QUERY.pack(record.id, record.remaining, len(record.path))
        body = head + _pack_numbers(record.path) + body
    return RECORD.pack(_CODES[type(record)], len(body)) + body


def decode_header(data: bytes) -> Header:
    check_frame(data, VERSION, HEADER.size)
    return Header(*HEADER.unpack_from(data))


def check_frame(data: bytes, version: int, header_size: int) -> None:
    if data[:1] != bytes([version]):
        raise RejectedError("version" if data else "malformed")
    require(len(data) >= header_size + (MAC_SIZE if data[1:2] and data[1] & SIGNED else 0))


def decode_records(data: bytes, destinations: int) -> list[Record]:
    """`destinations` is how many the view has. Records of unknown types are skipped."""
    try:
        records = [_decode_record(*each, destinations) for each in split_records(data)]
    except struct.error:
        raise RejectedError("malformed") from None
    return [each for each in records if each]


def split_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each as its type and its body."""
    offset = 0
    while offset < len(data):
        require(offset + RECORD.size <= len(data))
        code, length = RECORD.unpack_from(data, offset)
        offset += RECORD.size + length
        require(offset <= len(data))
        yield code, data[offset - length : offset]


def _decode_record(code: int, body: bytes, destinations: int) -> Record | None:
    if code in (1, 2):
        return (Costs if code == 1 else Ask)(_items(body, destinations))
    if code in (3, 4):
        numbers = _numbers(body)
        require(max(numbers, default=-1) < destinations)
        return (Grant if code == 3 else Revoke)(numbers)
    if code == 5:
        query_id, remaining, length = QUERY.unpack_from(body)
        require(remaining >= 1 and length >= 2 and remaining + length - 1 <= MAX_DEPTH)
        path = struct.unpack_from(f"!{length}I", body, QUERY.size)
        return Query(
            query_id, remaining, path, _items(body[QUERY.size + 4 * length :], destinations)
        )
    if code == 6:
        require(len(body) >= 4 and max(body[4:], default=0) <= Answer.LOOP)
        return Reply(int.from_bytes(body[:4]), body[4:])
    if code == 7:
        (lifetime,), prices = struct.unpack_from("!I", body), list(PRICE.iter_unpack(body[4:]))
        require(lifetime <= MAX_LIFETIME_MS)
        require(all(number < destinations and 0 <= price < inf for number, price in prices))
        return Prices(lifetime, prices)
    return None


def _items(data: bytes, destinations: int) -> list[Item]:
    items: list[Item] = list(ITEM.iter_unpack(data))
    require(not items or max(items)[0] < destinations)
    return items


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack(f"!{len(data) // 4}I", data)


def _pack_numbers(numbers: Sequence[int]) -> bytes:
    return struct.pack(f"!{len(numbers)}I", *numbers)


def require(condition: bool) -> None:
    if not condition:
        raise RejectedError("malformed")


def mac(secret: bytes, receiver: int, data: bytes) -> bytes:
    """The prefix keeps it apart from OSPF's digests, which use the same key."""
    return hmac.digest(secret, b"mdtd DT(p)" + receiver.to_bytes(4) + data, "sha256")[:MAC_SIZE]


class DtpDialect:
    version, header_size = VERSION, HEADER.size
    first_retransmission = 0.1
    decode_header = staticmethod(decode_header)
    encode_record = staticmethod(encode_record)
    mac = staticmethod(mac)

    def __init__(self, destinations: Callable[[], int]) -> None:
        self._destinations = destinations

    def encode_header(self, header: Header) -> bytes:
        return HEADER.pack(*header)

    def decode_records(self, data: bytes) -> list[Record]:
        return decode_records(data, self._destinations())
