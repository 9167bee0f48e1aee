"""From content to TLVs."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from mdtd.isis.wire import layouts
from mdtd.isis.wire.content import NLPIDS, Bandwidth, Content, Offer, Reach, Tlv
from mdtd.linkstate.abilities import encode_abilities
from mdtd.net.family import IPV4, IPV6, family_of
from mdtd.net.prefix import Prefix

MAX_VALUE = 255

_EXTERNAL_MARK = bytes([3, layouts.ATTRIBUTES, 1, layouts.EXTERNAL_FLAG])  # as sub-TLVs
_UNSUPPORTED = b"\x80\x80\x80"  # the delay, expense and error metrics


class Item(NamedTuple):
    """The least that a TLV can hold. Those with the same type and head may share one."""

    type: int
    data: bytes
    head: bytes = b""


Items = dict[Hashable, Item]
"""Each by a key that stays the same when a metric changes."""


def encode(content: Content) -> bytes:
    return pack(items_of(content).values())


def pack(items: Iterable[Item]) -> bytes:
    values: dict[tuple[int, bytes], list[bytes]] = {}
    for kind, data, head in items:
        own = values.setdefault((kind, head), [head])
        if len(own[-1]) + len(data) > MAX_VALUE:
            own.append(head)
        own[-1] += data
    return b"".join(tlv(kind, each) for (kind, _), own in values.items() for each in own)


def tlv(kind: int, value: bytes) -> bytes:
    return bytes((kind, len(value))) + value


def padding(size: int) -> bytes:
    """No TLV has a single byte, so a size of 1 gives none."""
    whole, rest = divmod(max(size, 0), MAX_VALUE + 2)
    sizes = [MAX_VALUE + 2] * whole + [rest]
    if rest == 1 and whole:
        sizes[-2:] = MAX_VALUE + 1, 2
    return b"".join(tlv(Tlv.PADDING, bytes(each - 2)) for each in sizes if each >= 2)


def items_of(content: Content) -> Items:
    items: Items = {each: each for each in (*_plain_items(content), *_hello_items(content))}
    parallel: Counter[Reach] = Counter()
    bandwidths = dict(content.bandwidths)
    for index, reach in enumerate(content.reaches):
        link = reach._replace(metric=0)
        parallel[link] += 1
        items[link, parallel[link]] = _reach(reach, bandwidths.get(index))
    for offer in content.offers:
        items[offer.prefix, offer.topology, offer.narrow] = _offer(offer)
    return items


def _plain_items(content: Content) -> Iterator[Item]:
    yield from (Item(Tlv.AREAS, bytes([len(each)]) + each) for each in content.areas)
    yield from (Item(Tlv.PROTOCOLS, bytes([NLPIDS[each]])) for each in content.families)
    for topology, overloaded, attached in content.memberships:
        flags = layouts.TOPOLOGY_OVERLOADED * overloaded | layouts.TOPOLOGY_ATTACHED * attached
        yield Item(Tlv.TOPOLOGIES, (topology | flags).to_bytes(2))
    for address in content.addresses:
        family = family_of(address)
        yield Item(
            Tlv.IPV4_ADDRESSES if family is IPV4 else Tlv.IPV6_ADDRESSES, family.pack(address)
        )
    if content.hostname:
        yield Item(Tlv.HOSTNAME, content.hostname.encode()[:MAX_VALUE])
    if content.abilities:
        yield Item(Tlv.PRIVATE, encode_abilities(content.abilities), layouts.ABILITIES_MARK)
    for place, (permit, within, shortest, longest, _) in content.rules:
        flags = layouts.RULE_PERMITS * permit | layouts.RULE_IPV6 * (within.family is IPV6)
        rule = layouts.RULE.pack(place, flags, within.length, shortest, longest)
        yield Item(Tlv.PRIVATE, rule + _significant(within), layouts.RULES_MARK)
    for lsp_id, sequence, lifetime, checksum in content.summaries:
        yield Item(Tlv.SUMMARIES, layouts.SUMMARY.pack(lifetime, lsp_id, sequence, checksum))


def _hello_items(content: Content) -> Iterator[Item]:
    yield from (Item(Tlv.LAN_NEIGHBORS, each.to_bytes(6)) for each in content.macs)
    if content.three_way:
        parts = zip(content.three_way, (1, 4, 6, 4), strict=True)
        yield Item(Tlv.THREE_WAY, b"".join(e.to_bytes(size) for e, size in parts if e is not None))
    if content.restart:
        flags, seconds, neighbor = content.restart
        neighbor_id = neighbor.to_bytes(6) if neighbor else b""
        yield Item(Tlv.RESTART, bytes([flags]) + seconds.to_bytes(2) + neighbor_id)


def _reach(reach: Reach, bandwidth: Bandwidth | None) -> Item:
    node = reach.node.to_bytes(7)
    if reach.narrow:
        return Item(Tlv.NARROW_REACH, bytes([reach.metric]) + _UNSUPPORTED + node, b"\0")
    subs = _bandwidth(bandwidth) if bandwidth else b""
    data = node + reach.metric.to_bytes(3) + bytes([len(subs)]) + subs
    if reach.topology:
        return Item(Tlv.TOPOLOGY_REACH, data, reach.topology.to_bytes(2))
    return Item(Tlv.REACH, data)


def _bandwidth(bandwidth: Bandwidth) -> bytes:
    """The residual is what reservations leave. What traffic leaves is the available bandwidth."""
    capacity, spare, _ = bandwidth
    rates = {
        layouts.MAXIMUM: capacity,
        layouts.RESIDUAL: capacity,
        layouts.AVAILABLE: spare,
        layouts.UTILIZED: capacity - spare,
    }
    return b"".join(tlv(kind, layouts.RATE.pack(rate / 8)) for kind, rate in rates.items())


def _offer(offer: Offer) -> Item:
    prefix, metric, flags = offer.prefix, offer.metric, layouts.LEAKED * offer.leaked
    if offer.narrow:
        flags |= metric | layouts.EXTERNAL_METRIC * offer.external_metric
        data = layouts.NARROW_PREFIX.pack(flags, _UNSUPPORTED, prefix.network, prefix.mask)
        return Item(Tlv.NARROW_EXTERNAL if offer.external else Tlv.NARROW_INTERNAL, data)
    # IPv6 has a bit of its own for this. But FRR never sets it, and of two advertisements that
    # differ in it follows the farther, which loops.
    rest = _significant(prefix) + _EXTERNAL_MARK * offer.external
    if prefix.family is IPV4:
        flags |= prefix.length | layouts.IPV4_HAS_SUBS * offer.external
        return Item(Tlv.IPV4_PREFIXES, metric.to_bytes(4) + bytes([flags]) + rest)
    flags |= layouts.IPV6_HAS_SUBS * offer.external
    data = metric.to_bytes(4) + bytes([flags, prefix.length]) + rest
    if offer.topology:
        return Item(Tlv.TOPOLOGY_IPV6_PREFIXES, data, offer.topology.to_bytes(2))
    return Item(Tlv.IPV6_PREFIXES, data)


def _significant(prefix: Prefix) -> bytes:
    return prefix.family.pack(prefix.network)[: prefix.length + 7 >> 3]
