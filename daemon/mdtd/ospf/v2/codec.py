"""The layout of OSPFv2's packets (appendix A.3), and which of its LSAs go where."""

import struct
from types import MappingProxyType
from typing import NamedTuple

from mdtd.net.family import IPV4
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.v2.lsa import BODIES, LsaType
from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.lsa import Body, Header, Kind
from mdtd.ospf.wire.packets import Description, Hello

OPTION_OPAQUE = 0x40
# The first byte of an opaque LSA's ID says what it is for.
TRAFFIC_ID, GRACE_ID, INFORMATION_ID = 1 << 24, 3 << 24, 4 << 24

ENVELOPE = struct.Struct("!BBHIIHH8s")
_HELLO = struct.Struct("!IHBBIII")
_DESCRIPTION = struct.Struct("!HBBI")

_KINDS = {int(each): Kind[each.name] for each in LsaType if each < LsaType.OPAQUE_LINK}
_OPAQUE_KINDS: dict[tuple[int, int], Kind] = {
    (LsaType.OPAQUE_AREA, TRAFFIC_ID): Kind.TRAFFIC,
    (LsaType.OPAQUE_LINK, GRACE_ID): Kind.GRACE,
}
_AREA_TYPES: dict[str, set[int]] = {
    "normal": {*LsaType} - {LsaType.NSSA},
    "stub": {*LsaType} - {LsaType.NSSA, LsaType.EXTERNAL, LsaType.OPAQUE_AS},
    "nssa": {*LsaType} - {LsaType.EXTERNAL, LsaType.OPAQUE_AS},
}
_SHARED = _AREA_TYPES["normal"] - _AREA_TYPES["stub"]
_ON_LINK = int(LsaType.OPAQUE_LINK)  # an enum's members are slow to reach


class Envelope(NamedTuple):
    version: int
    type: int
    length: int
    router_id: int
    area: int
    checksum: int
    auth_type: int
    auth: bytes

    @property
    def instance(self) -> int:
        return 0

    def encode(self) -> bytes:
        return ENVELOPE.pack(*self)


class Codec2(Codec):
    number, transport = 2, IPV4
    all_routers, all_designated = IPV4.parse("224.0.0.5"), IPV4.parse("224.0.0.6")
    lsa_types, shelved = BODIES.keys(), MappingProxyType({})
    envelope_size, hello_size, description_size = ENVELOPE.size, _HELLO.size, _DESCRIPTION.size
    request, identity = struct.Struct("!III"), struct.Struct("!3xBII")

    def kind(self, lsa_type: int, lsa_id: int) -> Kind:
        if kind := _KINDS.get(lsa_type):
            return kind
        if (lsa_type, lsa_id) == (LsaType.OPAQUE_AREA, INFORMATION_ID):
            return Kind.INFORMATION
        return _OPAQUE_KINDS.get((lsa_type, lsa_id & 0xFF000000), Kind.OTHER)

    def stays_on_link(self, lsa_type: int) -> bool:
        return lsa_type == _ON_LINK

    def spans_areas(self, lsa_type: int) -> bool:
        return lsa_type in _SHARED

    def belongs(self, lsa_type: int, area_type: str) -> bool:
        return lsa_type in _AREA_TYPES[area_type]

    def understood(self, lsa_type: int, options: int) -> bool:
        """RFC 5250, section 3.1."""
        return lsa_type < _ON_LINK or bool(options & OPTION_OPAQUE)

    def _envelope(self, data: bytes) -> Envelope:
        return Envelope(*ENVELOPE.unpack_from(data))

    def _hello(self, body: bytes, neighbors: tuple[int, ...]) -> Hello:
        return Hello._make((*_HELLO.unpack_from(body), neighbors))

    def _hello_head(self, hello: Hello) -> bytes:
        return _HELLO.pack(*hello[:-1])

    def _description(self, body: bytes, headers: tuple[Header, ...]) -> Description:
        return Description._make((*_DESCRIPTION.unpack_from(body), headers))

    def _description_head(self, description: Description) -> bytes:
        return _DESCRIPTION.pack(*description[:-1])

    def _options_and_type(self, code: int) -> tuple[int, int]:
        return code >> 8, code & 0xFF

    def _body(self, header: Header, data: bytes) -> Body:
        if header.type not in BODIES:
            raise DropError(Reason.LSA_TYPE, f"{header} is of an unknown type")
        return BODIES[header.type].decode(data)


CODEC = Codec2()
