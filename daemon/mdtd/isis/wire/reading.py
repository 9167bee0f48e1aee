"""From TLVs to their content."""

import struct
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import isfinite

from mdtd.config.filters import FilterRule
from mdtd.isis.wire import layouts
from mdtd.isis.wire.content import (
    NLPIDS,
    STANDARD,
    Bandwidth,
    Content,
    Membership,
    Offer,
    Reach,
    Restart,
    State,
    Summary,
    ThreeWay,
    Tlv,
)
from mdtd.linkstate.abilities import decode_abilities
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.prefix import Prefix

Readers = Mapping[int, Callable[[Content, bytes], None]]
"""By type. A reader changes nothing if it raises one of the `FAULTS`."""

FAULTS = ValueError, IndexError, struct.error


def split(data: bytes, offset: int = 0) -> Iterator[tuple[int, int, bytes]]:
    """Each TLV as its type, the offset of its value, and that value."""
    end = len(data)
    while offset < end:
        start = offset + 2
        if start > end or (offset := start + data[start - 1]) > end:
            raise ValueError(f"TLV {data[start - 2]} runs past the end")
        yield data[start - 2], start, data[start:offset]


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _pieces(value: bytes, size: int) -> list[bytes]:
    _require(len(value) % size == 0)
    return [value[at : at + size] for at in range(0, len(value), size)]


def _areas(content: Content, value: bytes) -> None:
    found, at = [], 0
    while at < len(value):
        start, at = at + 1, at + 1 + value[at]
        _require(start < at <= len(value))
        found.append(value[start:at])
    content.areas += tuple(found)


def _families(content: Content, value: bytes) -> None:
    content.families = tuple(e for e, n in NLPIDS.items() if n in value or e in content.families)


def _addresses(family: Family, content: Content, value: bytes) -> None:
    content.addresses += tuple(map(family.unpack, _pieces(value, family.width // 8)))


def _memberships(content: Content, value: bytes) -> None:
    content.memberships += tuple(
        Membership(
            each & layouts.TOPOLOGY_ID,
            bool(each & layouts.TOPOLOGY_OVERLOADED),
            bool(each & layouts.TOPOLOGY_ATTACHED),
        )
        for each in map(int.from_bytes, _pieces(value, 2))
    )


def _hostname(content: Content, value: bytes) -> None:
    content.hostname = content.hostname or value.decode(errors="replace") or None


def _narrow_reaches(content: Content, value: bytes) -> None:
    content.reaches += tuple(
        Reach(int.from_bytes(each[4:]), each[0] & layouts.NARROW_METRIC, narrow=True)
        for each in _pieces(value[1:], 11)
    )


def _reaches(content: Content, value: bytes, topology: int = STANDARD) -> None:
    found, bandwidths, at, end = list[Reach](), [], 0, len(value)
    while at < end:
        both, start = int.from_bytes(value[at : at + 10]), at + 11
        at = start + value[at + 10]
        if at > start and (bandwidth := _bandwidth(value[start:at])):
            bandwidths.append((len(content.reaches) + len(found), bandwidth))
        found.append(Reach(both >> 24, both & 0xFFFFFF, topology))
    _require(at == end)
    content.reaches += tuple(found)
    content.bandwidths += tuple(bandwidths)


def _bandwidth(subs: bytes) -> Bandwidth | None:
    """A fault here must not cost the link."""
    try:
        values = {kind: value for kind, _, value in split(subs) if len(value) == layouts.RATE.size}
    except ValueError:
        return None
    kinds = [e for e in (layouts.AVAILABLE, layouts.RESIDUAL, layouts.MAXIMUM) if e in values]
    rates = [8 * layouts.RATE.unpack(values[each])[0] for each in kinds]
    if not rates or not all(map(isfinite, rates)):
        return None
    return Bandwidth(max(0, rates[-1]), max(0, rates[0]), layouts.AVAILABLE in values)


def _narrow_offers(external: bool, content: Content, value: bytes) -> None:
    found = []
    for flags, _, address, mask in layouts.NARROW_PREFIX.iter_unpack(value):
        incomparable = bool(flags & layouts.EXTERNAL_METRIC)
        # An internal route with an external metric is to be ignored (RFC 5302, section 3.3).
        if (prefix := Prefix.from_mask(address, mask)) and (external or not incomparable):
            metric, leaked = flags & layouts.NARROW_METRIC, bool(flags & layouts.LEAKED)
            found.append(Offer(prefix, metric, STANDARD, True, leaked, external, incomparable))
    content.offers += tuple(found)


def _offers(family: Family, content: Content, value: bytes, topology: int = STANDARD) -> None:
    found, at, end = [], 0, len(value)
    while at < end:
        metric, flags = int.from_bytes(value[at : at + 4]), value[at + 4]
        if family is IPV4:
            length, at = flags & layouts.IPV4_LENGTH, at + 5
            external, has_subs = 0, flags & layouts.IPV4_HAS_SUBS
        else:
            length, at = value[at + 5], at + 6
            external, has_subs = flags & layouts.IPV6_EXTERNAL, flags & layouts.IPV6_HAS_SUBS
        prefix, at = _prefix(family, length, value, at)
        if has_subs:
            start, at = at + 1, at + 1 + value[at]
            subs = {kind: sub for kind, _, sub in split(value[start:at])}
            external |= (
                int.from_bytes(subs.get(layouts.ATTRIBUTES, b"")[:1]) & layouts.EXTERNAL_FLAG
            )
            if family is IPV6 and any(subs.get(layouts.SOURCE_PREFIX, b"")[:1]):
                continue
        found.append(Offer(prefix, metric, topology, False, flags >= layouts.LEAKED, external > 0))
    _require(at == end)
    content.offers += tuple(found)


def _prefix(family: Family, length: int, value: bytes, at: int) -> tuple[Prefix, int]:
    """It has only as many bytes as its length needs. Also return where they end."""
    size = length + 7 >> 3
    bits = int.from_bytes(value[at : at + size]) >> 8 * size - length
    return Prefix(family.zero | bits << family.width - length, length), at + size


def _of_topology(
    read: Callable[[Content, bytes, int], None], content: Content, value: bytes
) -> None:
    """These TLVs are not for the standard topology (RFC 5120, section 7.2)."""
    _require(len(value) >= 2)
    if topology := int.from_bytes(value[:2]) & layouts.TOPOLOGY_ID:
        read(content, value[2:], topology)


def _private(content: Content, value: bytes) -> None:
    if value.startswith(layouts.ABILITIES_MARK):
        content.abilities = decode_abilities(value[len(layouts.ABILITIES_MARK) :])
    elif value.startswith(layouts.RULES_MARK):
        found, at = [], len(layouts.RULES_MARK)
        while at < len(value):
            place, flags, length, shortest, longest = layouts.RULE.unpack_from(value, at)
            family = IPV6 if flags & layouts.RULE_IPV6 else IPV4
            within, at = _prefix(family, length, value, at + layouts.RULE.size)
            permit = bool(flags & layouts.RULE_PERMITS)
            found.append((place, FilterRule(permit, within, shortest, longest)))
        _require(at == len(value))
        content.rules += tuple(found)


def _macs(content: Content, value: bytes) -> None:
    content.macs += tuple(map(int.from_bytes, _pieces(value, 6)))


def _three_way(content: Content, value: bytes) -> None:
    _require(len(value) in (1, 5, 11, 15))
    parts = value[1:5], value[5:11], value[11:]
    content.three_way = ThreeWay(
        State(value[0]), *(int.from_bytes(e) if e else None for e in parts)
    )


def _restart(content: Content, value: bytes) -> None:
    content.restart = Restart(value[0], int.from_bytes(value[1:3]), int.from_bytes(value[3:9]))


def _summaries(content: Content, value: bytes) -> None:
    content.summaries += tuple(
        Summary(lsp_id, sequence, lifetime, checksum)
        for lifetime, lsp_id, sequence, checksum in layouts.SUMMARY.iter_unpack(value)
    )


_ABOUT_THE_SENDER: Readers = {
    Tlv.AREAS: _areas,
    Tlv.PROTOCOLS: _families,
    Tlv.IPV4_ADDRESSES: partial(_addresses, IPV4),
    Tlv.IPV6_ADDRESSES: partial(_addresses, IPV6),
    Tlv.TOPOLOGIES: _memberships,
}
IN_HELLOS: Readers = {
    **_ABOUT_THE_SENDER,
    Tlv.LAN_NEIGHBORS: _macs,
    Tlv.THREE_WAY: _three_way,
    Tlv.RESTART: _restart,
}
IN_LSPS: Readers = {
    **_ABOUT_THE_SENDER,
    Tlv.HOSTNAME: _hostname,
    Tlv.NARROW_REACH: _narrow_reaches,
    Tlv.REACH: _reaches,
    Tlv.TOPOLOGY_REACH: partial(_of_topology, _reaches),
    Tlv.NARROW_INTERNAL: partial(_narrow_offers, False),
    Tlv.NARROW_EXTERNAL: partial(_narrow_offers, True),
    Tlv.IPV4_PREFIXES: partial(_offers, IPV4),
    Tlv.IPV6_PREFIXES: partial(_offers, IPV6),
    Tlv.TOPOLOGY_IPV6_PREFIXES: partial(_of_topology, partial(_offers, IPV6)),
    Tlv.PRIVATE: _private,
}
IN_SNPS: Readers = {Tlv.SUMMARIES: _summaries}
