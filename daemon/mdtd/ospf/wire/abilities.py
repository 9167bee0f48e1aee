"""What an mdtd router takes part in, in a Router Information LSA (RFC 7770).

FRR's ospfd floods no opaque LSAs by default. That does no harm, since routers that work together
are neighbours, and so hear each other's. docs/protocol.md has the format.
"""

from collections.abc import Sequence

from mdtd.config.model import MultipathSettings
from mdtd.linkstate import abilities
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.wire.lsa import OpaqueBody
from mdtd.ospf.wire.tlvs import decode_tlvs, encode_tlv
from mdtd.topology import Abilities

NAME = b"mdtd"
MAX_EXCEPTIONS = 16  # so many fit any packet, beside a filter

_OURS = 32_768  # this type is for experimental use, so its value names us
_EXCEPTIONS = 32_770


def encode_abilities(settings: MultipathSettings) -> bytes:
    return encode_tlv(_OURS, NAME + abilities.encode_abilities(abilities.abilities_of(settings)))


def announced_abilities(body: OpaqueBody) -> Abilities | None:
    ours = (e for kind, e in decode_tlvs(body.data) if kind == _OURS and e.startswith(NAME))
    return next(filter(None, (abilities.decode_abilities(e[len(NAME) :]) for e in ours)), None)


def encode_exceptions(prefixes: Sequence[Prefix] | None) -> bytes:
    """A border router's word that it forwards as the area's graph says, but for these prefixes."""
    if prefixes is None:
        return b""
    listed = (bytes([each.length]) + each.family.pack(each.network) for each in prefixes)
    return encode_tlv(_EXCEPTIONS, NAME + b"".join(listed))


def announced_exceptions(body: OpaqueBody, family: Family) -> tuple[Prefix, ...] | None:
    """None if it gives no such word, or one that we cannot read."""
    size = 1 + family.width // 8
    for kind, value in decode_tlvs(body.data):
        if kind == _EXCEPTIONS and value.startswith(NAME):
            items = [value[at : at + size] for at in range(len(NAME), len(value), size)]
            sound = all(len(each) == size and each[0] <= family.width for each in items)
            if sound and len(items) <= MAX_EXCEPTIONS:
                return tuple(Prefix.around(family.unpack(each[1:]), each[0]) for each in items)
    return None
