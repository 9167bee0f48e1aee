"""Link-state advertisements: their header, their checksum, and which instance is newer."""

import struct
from enum import IntEnum, auto
from typing import NamedTuple, Protocol

from mdtd.linkstate import fletcher
from mdtd.net.identifiers import dotted

MAX_AGE = 3600
MAX_AGE_DIFFERENCE = 900
INITIAL_SEQUENCE = -0x7FFFFFFF
MAX_SEQUENCE = 0x7FFFFFFF
UNREACHABLE = 0xFFFFFF  # LSInfinity
MAX_LINK_METRIC = 0xFFFF  # RFC 6987

OPTION_EXTERNAL = 0x02
OPTION_NSSA = 0x08  # the N bit of a hello, and the P bit of an NSSA LSA
AREA_OPTIONS = {"normal": OPTION_EXTERNAL, "stub": 0, "nssa": OPTION_NSSA}

FLAG_ABR = 0x01
FLAG_ASBR = 0x02
FLAG_VIRTUAL = 0x04  # it ends a virtual link that crosses the area
FLAG_TRANSLATES = 0x10  # always, and without an election (RFC 3101)
FLAGS = FLAG_ABR, FLAG_ASBR, FLAG_VIRTUAL, FLAG_TRANSLATES

HEADER = struct.Struct("!HHIIiHH")  # OSPFv2 shares the second field between options and type


class Kind(IntEnum):
    """What an LSA is for, whatever type its version gives it."""

    LINK = auto()
    ROUTER = auto()
    NETWORK = auto()
    PREFIX = auto()
    SUMMARY = auto()
    ASBR_SUMMARY = auto()
    EXTERNAL = auto()
    NSSA = auto()
    INFORMATION = auto()
    TRAFFIC = auto()
    GRACE = auto()
    OTHER = auto()


ROUTING = frozenset(each for each in Kind if Kind.ROUTER <= each <= Kind.NSSA)
"""The kinds on which every router's routes rest."""


class LinkType(IntEnum):
    POINT_TO_POINT = 1
    TRANSIT = 2
    STUB = 3
    VIRTUAL = 4


class Header(NamedTuple):
    age: int
    options: int  # 0 in OSPFv3, which has them in the body
    type: int
    id: int
    router: int
    sequence: int
    checksum: int
    length: int

    def encode(self) -> bytes:
        return HEADER.pack(self.age, self.options << 8 | self.type, *self[3:])

    def compare(self, other: "Header") -> int:
        """Section 13.1: positive if this instance is the more recent, zero if they are the same."""
        if self.sequence != other.sequence:
            return self.sequence - other.sequence
        if self.checksum != other.checksum:
            return self.checksum - other.checksum
        return compare_ages(self.age, other.age)

    def __str__(self) -> str:
        kind = f"{self.type:#06x}" if self.type > 0xFF else self.type
        return f"type {kind} LSA {dotted(self.id)} of {dotted(self.router)}"


def compare_ages(one: int, other: int) -> int:
    """As `Header.compare`, for instances that differ in nothing else."""
    if MAX_AGE in (one, other):
        return one - other
    return other - one if abs(one - other) > MAX_AGE_DIFFERENCE else 0


class RouterLink(NamedTuple):
    """As OSPFv2 has it on the wire. The links of OSPFv3 are put in these terms too."""

    type: int
    id: int  # of the router, the LAN or the subnet that it leads to
    data: int  # our address or interface ID there, or the subnet's mask
    metric: int


class Body(Protocol):
    def encode(self) -> bytes: ...


class OpaqueBody(NamedTuple):
    data: bytes

    @classmethod
    def decode(cls, data: bytes) -> "OpaqueBody":
        return cls(data)

    def encode(self) -> bytes:
        return self.data


class LsaKey(NamedTuple):
    type: int
    id: int
    router: int
    link: int = 0  # the ifindex, for an LSA that stays on one link


class Content(NamedTuple):
    """What we want one of our own LSAs to say."""

    options: int
    body: Body


class Lsa(NamedTuple):
    header: Header
    body: Body
    data: bytes
    """As received, so that fields we do not read are flooded on unchanged."""

    @classmethod
    def build(
        cls, kind: int, lsa_id: int, router: int, sequence: int, options: int, body: Body
    ) -> "Lsa":
        payload = body.encode()
        length = HEADER.size + len(payload)
        data = HEADER.pack(0, options << 8 | kind, lsa_id, router, sequence, 0, length) + payload
        checksum = fletcher.checksum(data[2:], 14)
        header = Header(0, options, kind, lsa_id, router, sequence, checksum, length)
        return cls(header, body, data[:16] + checksum.to_bytes(2) + data[18:])

    def aged(self, age: int) -> "Lsa":
        return self._replace(header=self.header._replace(age=age))

    def encode(self, age: int) -> bytes:
        return age.to_bytes(2) + self.data[2:]


def is_intact(data: bytes) -> bool:
    return fletcher.is_intact(data[2:])
