"""Packets and LSAs to bytes and back. Each version fills in the layouts that are its own."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

from mdtd.net.family import Family
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.wire.lsa import HEADER, INITIAL_SEQUENCE, MAX_AGE, Body, Header, Kind, Lsa, is_intact
from mdtd.ospf.wire.packets import (
    TYPES,
    Ack,
    Description,
    Envelope,
    Hello,
    Packet,
    Request,
    Update,
)


class Codec(ABC):
    """What is malformed raises a `DropError`. The abstract methods may raise `struct.error`."""

    number: int
    transport: Family
    all_routers: int
    all_designated: int
    lsa_types: Collection[int]  # that we know
    shelved: Mapping[int, Kind]  # of those, the ones that must be found without their ID
    envelope_size: int
    hello_size: int
    description_size: int
    request: struct.Struct  # of one LSA
    identity: struct.Struct  # reads the type, ID and router from an LSA

    def decode_envelope(self, data: bytes) -> Envelope:
        if len(data) < self.envelope_size:
            raise DropError(Reason.MALFORMED, f"{len(data)} bytes are too few for a header")
        must_match(Reason.VERSION, "OSPF version", self.number, data[0])
        envelope = self._envelope(data)
        if not self.envelope_size <= envelope.length <= len(data):
            detail = f"the header claims {envelope.length} bytes, and {len(data)} arrived"
            raise DropError(Reason.MALFORMED, detail)
        if envelope.type not in TYPES:
            raise DropError(Reason.MALFORMED, f"there is no packet type {envelope.type}")
        if envelope.router_id == 0:
            raise DropError(Reason.MALFORMED, "the router ID is 0.0.0.0")
        return envelope

    def open(self, envelope: Envelope, data: bytes) -> Packet:
        """Decode the body. What follows it, a digest or link-local signalling, is left out."""
        kind = TYPES[envelope.type]
        try:
            return self._packet(kind, data[self.envelope_size : envelope.length])
        except struct.error:
            detail = f"the {kind.__name__} packet does not fit its length of {envelope.length}"
            raise DropError(Reason.MALFORMED, detail) from None

    def encode(self, packet: Packet) -> bytes:
        """Without its envelope."""
        if isinstance(packet, Hello):
            return self._hello_head(packet) + b"".join(e.to_bytes(4) for e in packet.neighbors)
        if isinstance(packet, Request):
            return b"".join(self.request.pack(*each) for each in packet.wanted)
        if isinstance(packet, Update):
            return len(packet.lsas).to_bytes(4) + b"".join(packet.lsas)
        head = self._description_head(packet) if isinstance(packet, Description) else b""
        return head + b"".join(each.encode() for each in packet.headers)

    def decode_header(self, data: bytes, offset: int = 0) -> Header:
        age, code, lsa_id, router, sequence, checksum, length = HEADER.unpack_from(data, offset)
        if age > MAX_AGE:
            age = min(age & 0x7FFF, MAX_AGE)  # the top bit is DoNotAge
        options, lsa_type = self._options_and_type(code)
        return Header(age, options, lsa_type, lsa_id, router, sequence, checksum, length)

    def decode_lsa(self, data: bytes, held: Lsa | None = None) -> Lsa:
        """One that has already been cut to the length in its header."""
        header = self.decode_header(data)
        if held and held.data[2:] == data[2:]:  # each neighbour sends a copy, which differs in age
            return Lsa(header, held.body, data)
        if not is_intact(data):
            raise DropError(Reason.LSA_CHECKSUM, f"{header} has a wrong checksum")
        if header.sequence < INITIAL_SEQUENCE:
            raise DropError(Reason.LSA_MALFORMED, f"{header} has the reserved sequence number")
        try:
            if len(data) % 4:
                raise struct.error
            return Lsa(header, self._body(header, data[HEADER.size :]), data)
        except struct.error:
            detail = f"the body of {header} does not fit its length of {len(data)}"
            raise DropError(Reason.LSA_MALFORMED, detail) from None

    @abstractmethod
    def kind(self, lsa_type: int, lsa_id: int) -> Kind: ...

    @abstractmethod
    def stays_on_link(self, lsa_type: int) -> bool: ...

    @abstractmethod
    def spans_areas(self, lsa_type: int) -> bool:
        """Whether all normal areas share such an LSA."""

    @abstractmethod
    def belongs(self, lsa_type: int, area_type: str) -> bool:
        """Whether such an LSA may be flooded in such an area."""

    def understood(self, lsa_type: int, options: int) -> bool:
        """By a neighbour whose database descriptions have these options."""
        return True

    def _packet(self, kind: type[Packet], body: bytes) -> Packet:
        if kind is Hello:
            neighbors = tuple(each for (each,) in struct.iter_unpack("!I", body[self.hello_size :]))
            return self._hello(body, neighbors)
        if kind is Description:
            return self._description(body, self._headers(body[self.description_size :]))
        if kind is Request:
            return Request(tuple(self.request.iter_unpack(body)))
        return Update(_cut_apart(body)) if kind is Update else Ack(self._headers(body))

    def _headers(self, data: bytes) -> tuple[Header, ...]:
        return tuple(self.decode_header(data, at) for at in range(0, len(data), HEADER.size))

    @abstractmethod
    def _envelope(self, data: bytes) -> Envelope: ...

    @abstractmethod
    def _hello(self, body: bytes, neighbors: tuple[int, ...]) -> Hello: ...

    @abstractmethod
    def _hello_head(self, hello: Hello) -> bytes: ...

    @abstractmethod
    def _description(self, body: bytes, headers: tuple[Header, ...]) -> Description: ...

    @abstractmethod
    def _description_head(self, description: Description) -> bytes: ...

    @abstractmethod
    def _options_and_type(self, code: int) -> tuple[int, int]: ...

    @abstractmethod
    def _body(self, header: Header, data: bytes) -> Body: ...


def _cut_apart(update: bytes) -> tuple[bytes, ...]:
    (count,) = struct.unpack_from("!I", update)
    lsas = []
    offset = 4
    for _ in range(count):
        (length,) = struct.unpack_from("!H", update, offset + 18)
        if length < HEADER.size:
            raise struct.error
        lsas.append(update[offset : offset + length])
        offset += length
    if offset > len(update):
        raise struct.error
    return tuple(lsas)
