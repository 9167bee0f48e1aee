"""What neighbours tell each other to order a change, and its wire format, which is version 2."""

import hashlib
import hmac
import socket
import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from mdtd.dtp import wire
from mdtd.dtp.wire import Header, RejectedError
from mdtd.linkstate.change import Domain
from mdtd.topology import Destination, Link, Topology, caveats_of

VERSION = 2
ORDER = 2  # the topic; 1 is kept for DT(p) in the domains that version 1 cannot name
HEADER = struct.Struct("!BBBB8sQQ24sIIII")
DIGEST_SIZE, ID_SIZE = 16, 8
EVERYTHING = 0  # in place of a destination

_RETRACTED = 0x80  # added to a record's type

Peer = tuple[str, str]
"""A neighbour that takes part, by our link to it and its name."""


class Say(IntEnum):
    """About a destination, and for as long as both routers keep their view."""

    WANT = 1  # I am about to send you this traffic, so tell me when you are ready
    CHECK = 2  # the same, but it can wait until you have settled
    READY = 3
    USING = 4  # an old detour of mine still needs your row
    MISSING = 5  # my kernel would not follow the detour
    # These are about everything.
    BLANK = 6  # I have started afresh, and my rows are gone
    SETTLED = 7  # I have this view's hops and detours, and have told all that I am USING


Statements = Mapping[Say, frozenset[int]]


class Record(NamedTuple):
    say: Say
    holds: bool  # else it is taken back
    ids: Sequence[int]


class Heard(NamedTuple):
    """What the neighbours say about one view."""

    topology: Topology
    generation: int
    statements: Mapping[Peer, Statements]  # of those that have this view
    absent: frozenset[Peer] = frozenset()  # they have long been silent


class Told(NamedTuple):
    """What we say about one view. The kernel has taken all that it rests on."""

    topology: Topology
    generation: int | None  # of the statements that it answers, if it answers any
    statements: Mapping[Peer, Statements]  # for every peer
    patience: float = 0  # seconds, before which no silent peer is to count as absent


class OrderDialect:
    """A header's digest is that of the topology, followed by the generation."""

    version, header_size = VERSION, HEADER.size
    first_retransmission = 0.05

    def __init__(self, domain: Domain) -> None:
        family = 4 if domain.family.af == socket.AF_INET else 6
        protocol, area = domain.numbers
        self._domain = struct.pack("!BB2xI", protocol, family, area)

    def encode_header(self, header: Header) -> bytes:
        return HEADER.pack(VERSION, header.flags, ORDER, header.key_id, self._domain, *header[4:11])

    def decode_header(self, data: bytes) -> Header:
        wire.check_frame(data, VERSION, HEADER.size)
        version, flags, topic, key_id, domain, *rest = HEADER.unpack_from(data)
        if (topic, domain) != (ORDER, self._domain):
            raise RejectedError("domain")
        return Header._make((version, flags, 0, key_id, *rest, b""))

    def encode_record(self, record: Record) -> bytes:
        code, count = record.say + _RETRACTED * (not record.holds), len(record.ids)
        return wire.RECORD.pack(code, ID_SIZE * count) + struct.pack(f"!{count}Q", *record.ids)

    def decode_records(self, data: bytes) -> list[Record]:
        """Records of unknown types are skipped."""
        records = []
        for code, body in wire.split_records(data):
            if min(Say) <= (say := code & ~_RETRACTED) <= max(Say):
                wire.require(len(body) % ID_SIZE == 0)
                ids = struct.unpack(f"!{len(body) // ID_SIZE}Q", body)
                records.append(Record(Say(say), code < _RETRACTED, ids))
        return records

    def mac(self, secret: bytes, receiver: int, data: bytes) -> bytes:
        signed = b"mdtd version 2" + receiver.to_bytes(8) + data
        return hmac.digest(secret, signed, "sha256")[: wire.MAC_SIZE]


@lru_cache(1 << 15)
def destination_id(destination: Destination) -> int:
    """A hash, and no rank, so that routers need not agree on the list of all destinations."""
    parts = [",".join(f"{node}+{metric}" for node, metric in destination)]
    if caveats := caveats_of(destination):
        parts += map(",".join, (caveats.advertisers, caveats.borders, caveats.filters))
        parts.append("outside" * caveats.outside + "disputed" * caveats.disputed)
    return _hash(";".join(parts), ID_SIZE)


def topology_digest(topology: Topology) -> bytes:
    """A sum, so that a change costs a hash only for what is new."""
    links = topology.links
    if topology.hosts:
        links = [link for link in links if link.target not in topology.hosts]
    total = sum(map(_link_hash, links))
    total += sum(map(_router_hash, topology.abilities.items()))
    return (total % (1 << 8 * DIGEST_SIZE)).to_bytes(DIGEST_SIZE)


@lru_cache(1 << 15)
def _link_hash(link: Link) -> int:
    return _hash(f"link {link.source},{link.target},{link.cost}", DIGEST_SIZE)


@lru_cache(1 << 13)
def _router_hash(router: tuple[str, tuple[int, ...]]) -> int:
    name, abilities = router
    return _hash(f"router {name}," + ",".join(f"{each:d}" for each in abilities), DIGEST_SIZE)


def _hash(text: str, size: int) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:size])
