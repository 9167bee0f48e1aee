"""What an mdtd router takes part in, in a Router Information LSA (RFC 7770).

FRR's ospfd floods no opaque LSAs by default. That does no harm, since routers that work together
are neighbours, and so hear each other's. docs/protocol.md has the format.
"""

import struct

from mdtd.config.model import MultipathSettings
from mdtd.ospf.wire.lsa import OpaqueBody
from mdtd.ospf.wire.tlvs import decode_tlvs, encode_tlv
from mdtd.topology import Abilities

NAME = b"mdtd"
VERSION = 1  # of the rules for detours and ordered change, on which all routers must agree

_OURS = 32_768  # this type is for experimental use, so its value names us
_VALUE = struct.Struct("!4sBBH")
_DETOURS, _DTP = 0x01, 0x02


def encode_abilities(settings: MultipathSettings) -> bytes:
    flags = _DETOURS * settings.backups | _DTP * bool(settings.depth)
    return encode_tlv(_OURS, _VALUE.pack(NAME, VERSION, flags, settings.port))


def announced_abilities(body: OpaqueBody) -> Abilities | None:
    for kind, value in decode_tlvs(body.data):
        if kind == _OURS and len(value) >= _VALUE.size:
            name, version, flags, port = _VALUE.unpack_from(value)
            if (name, version) == (NAME, VERSION):
                return Abilities(port, bool(flags & _DETOURS), bool(flags & _DTP))
    return None
