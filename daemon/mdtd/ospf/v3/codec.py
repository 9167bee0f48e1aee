"""The layout of OSPFv3's packets (appendix A.3), and which of its LSAs go where (A.4.2.1)."""

import struct
from types import MappingProxyType
from typing import NamedTuple

from mdtd.net.family import IPV6, Family
from mdtd.ospf.v3.lsa import BODIES, OPTIONS, LsaType
from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.lsa import Body, Header, Kind, OpaqueBody
from mdtd.ospf.wire.packets import Description, Hello

ENVELOPE = struct.Struct("!BBHIIHBx")
_HELLO = struct.Struct("!IIHHII")
_DESCRIPTION = struct.Struct("!IHxBI")

# The top bits of an LSA's type: what to do if we do not know it, and how far it goes.
_FLOOD_ANYWAY, _SCOPE = 0x8000, 0x6000
_LINK_SCOPE, _AREA_SCOPE, _AS_SCOPE = 0x0000, 0x2000, 0x4000

_KINDS = {int(each): Kind[each.name] for each in LsaType}


class Envelope(NamedTuple):
    version: int
    type: int
    length: int
    router_id: int
    area: int
    checksum: int
    instance: int

    def encode(self) -> bytes:
        return ENVELOPE.pack(*self)


class Codec3(Codec):
    number, transport = 3, IPV6
    all_routers, all_designated = IPV6.parse("ff02::5"), IPV6.parse("ff02::6")
    lsa_types = _KINDS.keys()
    shelved = MappingProxyType({LsaType.ROUTER: Kind.ROUTER, LsaType.LINK: Kind.LINK})
    envelope_size, hello_size, description_size = ENVELOPE.size, _HELLO.size, _DESCRIPTION.size
    request = identity = struct.Struct("!2xHII")

    def __init__(self, family: Family) -> None:
        """The family is that of the prefixes in its LSAs."""
        self._family = family

    def kind(self, lsa_type: int, lsa_id: int) -> Kind:
        kind = _KINDS.get(lsa_type, Kind.OTHER)
        return Kind.OTHER if lsa_id and kind is Kind.INFORMATION else kind

    def stays_on_link(self, lsa_type: int) -> bool:
        if lsa_type in _KINDS or lsa_type & _FLOOD_ANYWAY:
            return lsa_type & _SCOPE == _LINK_SCOPE
        return True

    def spans_areas(self, lsa_type: int) -> bool:
        return lsa_type & _SCOPE == _AS_SCOPE and not self.stays_on_link(lsa_type)

    def belongs(self, lsa_type: int, area_type: str) -> bool:
        """Section 4.5.1."""
        if lsa_type == LsaType.NSSA:
            return area_type == "nssa"
        scope = lsa_type & _SCOPE
        return scope in (_LINK_SCOPE, _AREA_SCOPE) or (scope == _AS_SCOPE and area_type == "normal")

    def _envelope(self, data: bytes) -> Envelope:
        return Envelope(*ENVELOPE.unpack_from(data))

    def _hello(self, body: bytes, neighbors: tuple[int, ...]) -> Hello:
        interface_id, word, interval, dead, dr, bdr = _HELLO.unpack_from(body)
        return Hello(interface_id, interval, word & OPTIONS, word >> 24, dead, dr, bdr, neighbors)

    def _hello_head(self, hello: Hello) -> bytes:
        interface_id, interval, options, priority, dead, dr, bdr, _ = hello
        return _HELLO.pack(interface_id, priority << 24 | options, interval, dead, dr, bdr)

    def _description(self, body: bytes, headers: tuple[Header, ...]) -> Description:
        options, mtu, flags, sequence = _DESCRIPTION.unpack_from(body)
        return Description(mtu, options & OPTIONS, flags, sequence, headers)

    def _description_head(self, description: Description) -> bytes:
        mtu, options, flags, sequence, _ = description
        return _DESCRIPTION.pack(options, mtu, flags, sequence)

    def _options_and_type(self, code: int) -> tuple[int, int]:
        return 0, code

    def _body(self, header: Header, data: bytes) -> Body:
        known = BODIES.get(header.type)
        return known.decode(data, self._family) if known else OpaqueBody(data)
