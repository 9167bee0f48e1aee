"""Telling the other mdtd routers which routes we do not install, so that longer hops avoid us.

The rules are a TLV of our Router Information LSA. docs/protocol.md has the format.
"""

import struct
from collections.abc import Sequence
from contextlib import suppress

from mdtd.config.filters import PERMIT_ALL, FilterRule, parse_rule, rules_for
from mdtd.net.family import Family
from mdtd.ospf.v3.lsa import Listed
from mdtd.ospf.wire.abilities import NAME
from mdtd.ospf.wire.lsa import OpaqueBody
from mdtd.ospf.wire.tlvs import decode_tlvs, encode_tlv

MAX_RULES = 48  # so many fit any packet. What the later ones permit is taken as denied

_RULES = 32_769  # this type is for experimental use, so its value begins with our name


def encode_filter(rules: Sequence[FilterRule], family: Family) -> bytes:
    if rules[:1] == PERMIT_ALL:
        return b""
    ours = rules_for(family, rules)[:MAX_RULES] or [parse_rule("deny any")]
    spelled = (each.spelled_out(family) for each in ours)
    listed = (Listed(e.within, e.permit, e.shortest << 8 | e.longest) for e in spelled)
    return encode_tlv(_RULES, NAME + b"".join(each.encode() for each in listed))


def announced_rules(body: OpaqueBody, family: Family) -> tuple[FilterRule, ...]:
    """None at all means that the router installs every route."""
    values = (value for kind, value in decode_tlvs(body.data) if kind == _RULES)
    value = next((each for each in values if each.startswith(NAME)), b"")
    rules: list[FilterRule] = []
    offset = len(NAME)
    with suppress(struct.error):  # at the end
        while len(rules) < MAX_RULES:
            (within, permit, lengths), offset = Listed.decode(value, offset, family)
            rules.append(FilterRule(bool(permit), within, lengths >> 8, lengths & 0xFF))
    return tuple(rules)
