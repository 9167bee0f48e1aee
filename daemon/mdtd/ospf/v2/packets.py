"""The five packet types on the wire (appendix A.3)."""

import struct
from typing import NamedTuple

from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.v2 import lsa

IP_PROTOCOL = 89
ALL_ROUTERS = 0xE0000005
ALL_DESIGNATED = 0xE0000006

ENVELOPE = struct.Struct("!BBHIIHH8s")
REQUEST = struct.Struct("!III")
DESCRIPTION = struct.Struct("!HBBI")
_HELLO = struct.Struct("!IHBBIII")

INIT = 0x04
MORE = 0x02
MASTER = 0x01


class Hello(NamedTuple):
    mask: int
    hello_interval: int
    options: int
    priority: int
    dead_interval: int
    dr: int
    bdr: int
    neighbors: tuple[int, ...]

    @classmethod
    def decode(cls, data: bytes) -> "Hello":
        neighbors = tuple(each for (each,) in struct.iter_unpack("!I", data[_HELLO.size :]))
        return cls._make((*_HELLO.unpack_from(data), neighbors))

    def encode(self) -> bytes:
        return _HELLO.pack(*self[:-1]) + struct.pack(f"!{len(self.neighbors)}I", *self.neighbors)


class Description(NamedTuple):
    mtu: int
    options: int
    flags: int
    sequence: int
    headers: tuple[lsa.Header, ...]

    @classmethod
    def decode(cls, data: bytes) -> "Description":
        return cls._make((*DESCRIPTION.unpack_from(data), _headers(data[DESCRIPTION.size :])))

    def encode(self) -> bytes:
        return DESCRIPTION.pack(*self[:-1]) + b"".join(each.encode() for each in self.headers)


class Request(NamedTuple):
    wanted: tuple[tuple[int, int, int], ...]  # type, ID and advertising router

    @classmethod
    def decode(cls, data: bytes) -> "Request":
        return cls(tuple(REQUEST.iter_unpack(data)))

    def encode(self) -> bytes:
        return b"".join(REQUEST.pack(*each) for each in self.wanted)


class Update(NamedTuple):
    lsas: tuple[bytes, ...]  # only cut apart here, so that one bad LSA does not spoil the others

    @classmethod
    def decode(cls, data: bytes) -> "Update":
        (count,) = struct.unpack_from("!I", data)
        lsas = []
        offset = 4
        for _ in range(count):
            (length,) = struct.unpack_from("!H", data, offset + 18)
            if length < lsa.HEADER.size:
                raise struct.error
            lsas.append(data[offset : offset + length])
            offset += length
        if offset > len(data):
            raise struct.error
        return cls(tuple(lsas))

    def encode(self) -> bytes:
        return len(self.lsas).to_bytes(4) + b"".join(self.lsas)


class Ack(NamedTuple):
    headers: tuple[lsa.Header, ...]

    @classmethod
    def decode(cls, data: bytes) -> "Ack":
        return cls(_headers(data))

    def encode(self) -> bytes:
        return b"".join(each.encode() for each in self.headers)


Packet = Hello | Description | Request | Update | Ack

_TYPES: dict[int, type[Packet]] = {1: Hello, 2: Description, 3: Request, 4: Update, 5: Ack}
TYPE_CODES = {kind: code for code, kind in _TYPES.items()}


class Envelope(NamedTuple):
    """The header that all packets share."""

    version: int
    type: int
    length: int
    router_id: int
    area: int
    checksum: int
    auth_type: int
    auth: bytes

    @classmethod
    def decode(cls, data: bytes) -> "Envelope":
        if len(data) < ENVELOPE.size:
            raise DropError(Reason.MALFORMED, f"{len(data)} bytes are too few for a header")
        envelope = cls(*ENVELOPE.unpack_from(data))
        must_match(Reason.VERSION, "OSPF version", 2, envelope.version)
        if not ENVELOPE.size <= envelope.length <= len(data):
            detail = f"the header claims {envelope.length} bytes, and {len(data)} arrived"
            raise DropError(Reason.MALFORMED, detail)
        if envelope.type not in _TYPES:
            raise DropError(Reason.MALFORMED, f"there is no packet type {envelope.type}")
        if envelope.router_id == 0:
            raise DropError(Reason.MALFORMED, "the router ID is 0.0.0.0")
        return envelope

    def encode(self) -> bytes:
        return ENVELOPE.pack(*self)

    def open(self, data: bytes) -> Packet:
        """Decode the body. What follows it, a digest or link-local signalling, is left out."""
        kind = _TYPES[self.type]
        try:
            return kind.decode(data[ENVELOPE.size : self.length])
        except struct.error:
            detail = f"the {kind.__name__} packet does not fit its length of {self.length}"
            raise DropError(Reason.MALFORMED, detail) from None


def _headers(data: bytes) -> tuple[lsa.Header, ...]:
    return tuple(lsa.Header.decode(data, at) for at in range(0, len(data), lsa.HEADER.size))


def split_ip(data: bytes) -> tuple[int, int, bytes]:
    """The source, the destination and the payload of an IPv4 packet that the kernel has checked."""
    source, destination = struct.unpack_from("!II", data, 12)
    return source, destination, data[(data[0] & 15) * 4 :]
