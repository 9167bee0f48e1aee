"""The PDUs (section 9)."""

import struct
from enum import IntEnum
from typing import NamedTuple

from mdtd.isis.drops import DropError, Reason, mismatch
from mdtd.isis.wire import reading, writing
from mdtd.isis.wire.content import Content, Summary, Tlv
from mdtd.linkstate import fletcher

DISCRIMINATOR = 0x83
OVERLOADED, ATTACHED, ROUTER_TYPE = 0x04, 0x08, 0x03  # the flags of an LSP
LIFETIME_AT, CHECKSUM_AT = 10, 24  # in an LSP
_SUMMED_FROM = 12

# The multicast addresses.
ALL_AT_LEVEL = {1: 0x0180C2000014, 2: 0x0180C2000015}
ALL_SYSTEMS = 0x09002B000005


class Frame(NamedTuple):
    """A PDU on a device, with the MAC address that it is from or for."""

    ifindex: int
    mac: int
    payload: bytes


class Kind(IntEnum):
    """By its type at level 1."""

    LAN_HELLO = 15
    DIRECT_HELLO = 17
    LSP = 18
    CSNP = 24
    PSNP = 26


class _Format(NamedTuple):
    header: struct.Struct  # after the common one
    at_level_2: int
    readers: reading.Readers


_COMMON = struct.Struct("!8B")
_FORMATS = {
    Kind.LAN_HELLO: _Format(struct.Struct("!B6sHHB7s"), 16, reading.IN_HELLOS),
    Kind.DIRECT_HELLO: _Format(struct.Struct("!B6sHHB"), 17, reading.IN_HELLOS),
    Kind.LSP: _Format(struct.Struct("!HHQIHB"), 20, reading.IN_LSPS),
    Kind.CSNP: _Format(struct.Struct("!H6sxQQ"), 25, reading.IN_SNPS),
    Kind.PSNP: _Format(struct.Struct("!H6sx"), 27, reading.IN_SNPS),
}
_TYPES = {int(kind): (kind, 1) for kind in Kind}
_TYPES |= {each.at_level_2: (kind, 2) for kind, each in _FORMATS.items()}
_TYPES[Kind.DIRECT_HELLO] = Kind.DIRECT_HELLO, 0
HELLOS = Kind.LAN_HELLO, Kind.DIRECT_HELLO


class Envelope(NamedTuple):
    """A PDU whose frame is sound, and whose TLVs have not been read."""

    kind: Kind
    level: int  # 0 for the hello of a point-to-point link, which serves both
    data: bytes  # without what the link has added at its end
    tlvs: list[tuple[int, int, bytes]]  # see `reading.split`

    @property
    def is_purge(self) -> bool:
        return self.kind is Kind.LSP and not any(self.data[LIFETIME_AT:_SUMMED_FROM])

    @property
    def sender(self) -> int | None:
        """Its system ID. An LSP does not name the router that has passed it on."""
        at = 9 if self.kind in HELLOS else 10
        return None if self.kind is Kind.LSP else int.from_bytes(self.data[at : at + 6])


class Hello(NamedTuple):
    levels: int  # 1, 2, or 3 for both
    sender: int
    holding_time: int
    content: Content
    priority: int | None = None  # these two only on a LAN
    lan: int = 0
    padded_to: int = 0  # its size, if it has padding

    def says(self, flags: int) -> bool:
        """Any of these flags of a restart."""
        return bool(self.content.restart and self.content.restart.flags & flags)


class Lsp(NamedTuple):
    id: int
    sequence: int
    lifetime: int  # when it came; 0 for a purge
    checksum: int
    flags: int
    content: Content
    data: bytes
    """As received, so that the TLVs which we do not read are flooded on unchanged."""
    faulty: int | None = None  # the type of a TLV that we could not read

    def encode(self, lifetime: int) -> bytes:
        return self.data[:LIFETIME_AT] + lifetime.to_bytes(2) + self.data[_SUMMED_FROM:]


class Snp(NamedTuple):
    """A sequence numbers PDU. A complete one lists all that its sender has in a span of IDs."""

    sender: int
    summaries: tuple[Summary, ...]
    span: tuple[int, int] | None = None


def header_size(kind: Kind) -> int:
    return _COMMON.size + _FORMATS[kind].header.size


def unwrap(data: bytes) -> Envelope:
    if len(data) < _COMMON.size or data[0] != DISCRIMINATOR:
        raise DropError(Reason.MALFORMED, "it has no header of IS-IS")
    _, size, extension, id_length, number, version, _, most_areas = _COMMON.unpack_from(data)
    if (extension, version) != (1, 1):
        raise mismatch(Reason.VERSION, "the version", 1, max(extension, version))
    if id_length not in (0, 6):
        raise mismatch(Reason.ID_LENGTH, "the length of system IDs", 6, id_length)
    if most_areas not in (0, 3):
        raise mismatch(Reason.AREA, "the highest number of area addresses", 3, most_areas)
    if number & 0x1F not in _TYPES:
        raise DropError(Reason.MALFORMED, f"there is no PDU of type {number & 0x1F}")
    kind, level = _TYPES[number & 0x1F]
    at = 17 if kind in HELLOS else 8
    length = int.from_bytes(data[at : at + 2])
    if not size == header_size(kind) <= length <= len(data):
        raise DropError(Reason.MALFORMED, f"its lengths do not fit its {len(data)} bytes")
    try:
        return Envelope(kind, level, data[:length], [*reading.split(data[:length], size)])
    except ValueError as error:
        raise DropError(Reason.MALFORMED, str(error)) from None


def read(envelope: Envelope) -> Hello | Lsp | Snp:
    kind, data = envelope.kind, envelope.data
    fields = _FORMATS[kind].header.unpack_from(data, _COMMON.size)
    if kind is Kind.LSP:
        return _read_lsp(envelope, *fields[1:])
    content, faulty = _content(envelope)
    if faulty is not None:
        raise DropError(Reason.MALFORMED, f"its TLV {faulty} is malformed")
    if kind not in HELLOS:
        return Snp(int.from_bytes(fields[1]), content.summaries, fields[2:] or None)
    levels, sender, holding_time, _, *on_lan = fields
    if not (levels & 3 and holding_time and any(sender)):
        raise DropError(Reason.MALFORMED, "its level, holding time or system ID is zero")
    padded = any(each == Tlv.PADDING for each, _, _ in envelope.tlvs)
    hello = Hello(
        levels & 3, int.from_bytes(sender), holding_time, content, None, 0, padded * len(data)
    )
    if kind is Kind.DIRECT_HELLO:
        return hello
    return hello._replace(priority=on_lan[0] & 0x7F, lan=int.from_bytes(on_lan[1]))


def _read_lsp(
    envelope: Envelope, lifetime: int, lsp_id: int, sequence: int, checksum: int, flags: int
) -> Lsp:
    data = envelope.data
    if not lifetime:  # routers differ on the checksum of a purge (RFC 3719, section 8)
        return Lsp(lsp_id, sequence, 0, checksum, flags, Content(), data)
    if not (checksum and fletcher.is_intact(data[_SUMMED_FROM:])):
        raise DropError(Reason.CHECKSUM, "the checksum of an LSP is wrong")
    if not sequence:
        raise DropError(Reason.MALFORMED, "an LSP has the sequence number zero")
    content, faulty = _content(envelope)
    return Lsp(lsp_id, sequence, lifetime, checksum, flags, content, data, faulty)


def _content(envelope: Envelope) -> tuple[Content, int | None]:
    content, faulty, readers = Content(), None, _FORMATS[envelope.kind].readers
    for kind, _, value in envelope.tlvs:
        if reader := readers.get(kind):
            try:
                reader(content, value)
            except reading.FAULTS:
                faulty = kind
    return content, faulty


def encode_hello(hello: Hello, level: int, first: bytes = b"") -> bytes:
    """`first` are TLVs that come before the others, here and below."""
    kind = Kind.DIRECT_HELLO if hello.priority is None else Kind.LAN_HELLO
    tlvs = first + writing.encode(hello.content)
    tlvs += writing.padding(hello.padded_to - header_size(kind) - len(tlvs))
    rest = [0] if hello.priority is None else [hello.priority, hello.lan.to_bytes(7)]
    fields = (
        hello.levels,
        hello.sender.to_bytes(6),
        hello.holding_time,
        header_size(kind) + len(tlvs),
    )
    return _header(kind, level, *fields, *rest) + tlvs


def encode_snp(snp: Snp, level: int, first: bytes = b"") -> bytes:
    kind = Kind.CSNP if snp.span else Kind.PSNP
    tlvs = first + writing.encode(Content(summaries=snp.summaries))
    fields = header_size(kind) + len(tlvs), snp.sender.to_bytes(6), *(snp.span or ())
    return _header(kind, level, *fields) + tlvs


def encode_lsp(level: int, lsp_id: int, sequence: int, flags: int, tlvs: bytes) -> bytes:
    """With neither a lifetime nor a checksum, which is how it is signed. See `complete_lsp`."""
    length = header_size(Kind.LSP) + len(tlvs)
    return _header(Kind.LSP, level, length, 0, lsp_id, sequence, 0, flags) + tlvs


def complete_lsp(data: bytes, lifetime: int) -> Lsp:
    checksum = fletcher.checksum(data[_SUMMED_FROM:], CHECKSUM_AT - _SUMMED_FROM)
    fields = lifetime.to_bytes(2) + data[_SUMMED_FROM:CHECKSUM_AT] + checksum.to_bytes(2)
    lsp = read(unwrap(data[:LIFETIME_AT] + fields + data[CHECKSUM_AT + 2 :]))
    assert isinstance(lsp, Lsp)
    return lsp


def _header(kind: Kind, level: int, *fields: object) -> bytes:
    layout, at_level_2, _ = _FORMATS[kind]
    number = at_level_2 if level == 2 else kind
    return _COMMON.pack(DISCRIMINATOR, header_size(kind), 1, 0, number, 1, 0, 0) + layout.pack(
        *fields
    )
