"""How an mdtd router announces what it takes part in. docs/protocol.md has the format."""

import struct

from mdtd.config.model import MultipathSettings
from mdtd.topology import Abilities

VERSION = 1  # of the rules for detours and ordered change, on which all routers must agree

_LAYOUT = struct.Struct("!BBH")
_DETOURS, _DTP = 0x01, 0x02


def abilities_of(settings: MultipathSettings) -> Abilities:
    return Abilities(settings.port, settings.backups, bool(settings.depth))


def encode_abilities(abilities: Abilities) -> bytes:
    flags = _DETOURS * abilities.detours | _DTP * abilities.dtp
    return _LAYOUT.pack(VERSION, flags, abilities.port)


def decode_abilities(data: bytes) -> Abilities | None:
    """None for another version, whose router then counts as plain."""
    if len(data) < _LAYOUT.size or data[0] != VERSION:
        return None
    _, flags, port = _LAYOUT.unpack_from(data)
    return Abilities(port, bool(flags & _DETOURS), bool(flags & _DTP))
