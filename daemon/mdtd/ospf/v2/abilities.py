"""What an mdtd router takes part in, in a Router Information LSA (RFC 7770).

FRR floods no opaque LSAs by default. That does no harm, since routers that work together are
neighbours, and so hear each other's. docs/protocol.md has the format.
"""

import struct

from mdtd.config.model import MultipathSettings
from mdtd.ospf.v2.lsa import OPTION_EXTERNAL, Content, LsaKey, LsaType, OpaqueBody
from mdtd.ospf.v2.tlvs import decode_tlvs, encode_tlv
from mdtd.topology import Abilities

LSA_ID = 4 << 24
VERSION = 1  # of the rules for detours and ordered change, on which all routers must agree

_OURS = 32_768  # this type is for experimental use, so its value names us
_VALUE = struct.Struct("!4sBBH")
_NAME = b"mdtd"
_DETOURS, _DTP = 0x01, 0x02


def ability_lsas(
    router_id: int, options: int, settings: MultipathSettings
) -> dict[LsaKey, Content]:
    flags = _DETOURS * settings.backups | _DTP * bool(settings.depth)
    value = _VALUE.pack(_NAME, VERSION, flags, settings.port)
    body = OpaqueBody(encode_tlv(_OURS, value))
    key = LsaKey(LsaType.OPAQUE_AREA, LSA_ID, router_id)
    return {key: Content(options & OPTION_EXTERNAL, body)}


def announced_abilities(body: OpaqueBody) -> Abilities | None:
    for kind, value in decode_tlvs(body.data):
        if kind == _OURS and len(value) >= _VALUE.size:
            name, version, flags, port = _VALUE.unpack_from(value)
            if (name, version) == (_NAME, VERSION):
                return Abilities(port, bool(flags & _DETOURS), bool(flags & _DTP))
    return None
