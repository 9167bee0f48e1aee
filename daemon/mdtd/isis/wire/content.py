"""What the TLVs of a PDU say, as far as we read them."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from mdtd.config.filters import FilterRule
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.prefix import Prefix
from mdtd.topology import Abilities

NLPIDS = {IPV4: 0xCC, IPV6: 0x8E}
STANDARD, IPV6_TOPOLOGY = 0, 2  # of RFC 5120
UNUSABLE_LINK = 0xFFFFFF  # the metric of a link that no path may take (RFC 5305, section 3)
MAX_PATH_METRIC = 0xFE000000


class Tlv(IntEnum):
    AREAS = 1
    NARROW_REACH = 2
    LAN_NEIGHBORS = 6
    PADDING = 8
    SUMMARIES = 9
    AUTHENTICATION = 10
    PURGE_ORIGINATOR = 13
    REACH = 22
    NARROW_INTERNAL = 128
    PROTOCOLS = 129
    NARROW_EXTERNAL = 130
    IPV4_ADDRESSES = 132
    IPV4_PREFIXES = 135
    HOSTNAME = 137
    RESTART = 211
    TOPOLOGY_REACH = 222
    TOPOLOGIES = 229
    IPV6_ADDRESSES = 232
    IPV6_PREFIXES = 236
    TOPOLOGY_IPV6_PREFIXES = 237
    THREE_WAY = 240
    PRIVATE = 250  # its value begins with our name


class State(IntEnum):
    """Of an adjacency, with the numbers of RFC 5303."""

    UP = 0
    INIT = 1
    DOWN = 2

    def __str__(self) -> str:
        return self.name.title()


class ThreeWay(NamedTuple):
    state: State
    circuit: int | None = None
    neighbor: int | None = None  # its system ID
    neighbor_circuit: int | None = None


class RestartFlag(IntEnum):
    """RFC 8706."""

    REQUEST = 0x01
    ACKNOWLEDGEMENT = 0x02
    SUPPRESS = 0x04
    PLANNED = 0x08
    PLANNED_ACKNOWLEDGEMENT = 0x10


class Restart(NamedTuple):
    flags: int
    seconds: int = 0  # for which the adjacency holds
    neighbor: int = 0  # whom an acknowledgement is for


class Summary(NamedTuple):
    """One version of an LSP, as a sequence numbers PDU lists it."""

    id: int
    sequence: int
    lifetime: int
    checksum: int


class Membership(NamedTuple):
    """In one topology."""

    topology: int
    overloaded: bool = False
    attached: bool = False


class Reach(NamedTuple):
    """A link to another node."""

    node: int
    metric: int
    topology: int = STANDARD
    narrow: bool = False


class Bandwidth(NamedTuple):
    """Of a link, in bits a second."""

    capacity: float
    spare: float
    follows_load: bool = True  # else it tells only what reservations leave


class Offer(NamedTuple):
    """One advertisement of a prefix."""

    prefix: Prefix
    metric: int
    topology: int = STANDARD
    narrow: bool = False
    leaked: bool = False  # from level 2, which the up/down bit tells
    external: bool = False
    external_metric: bool = False  # it does not compare with the cost of a path


@dataclass(slots=True)
class Content:
    """Two that are equal give the same routes."""

    areas: tuple[bytes, ...] = ()
    families: tuple[Family, ...] = ()
    addresses: tuple[int, ...] = ()
    memberships: tuple[Membership, ...] = ()
    # In LSPs.
    hostname: str | None = None
    reaches: tuple[Reach, ...] = ()
    offers: tuple[Offer, ...] = ()
    abilities: Abilities | None = None
    rules: tuple[tuple[int, FilterRule], ...] = ()  # of `kernel.filter`, each with its place
    bandwidths: tuple[tuple[int, Bandwidth], ...] = field(default=(), compare=False)
    """Each with the index of its link in `reaches`."""
    # In hellos.
    macs: tuple[int, ...] = ()
    three_way: ThreeWay | None = None
    restart: Restart | None = None
    # In sequence numbers PDUs.
    summaries: tuple[Summary, ...] = ()

    def is_in(self, topology: int) -> bool:
        """A router that names none is in the standard one alone."""
        if not self.memberships:
            return topology == STANDARD
        return any(each.topology == topology for each in self.memberships)

    def routes(self, family: Family, topology: int) -> bool:
        """Of a first fragment. With a topology for IPv6, the standard one is for IPv4 alone."""
        if topology != STANDARD:
            return self.is_in(topology)
        apart = family is IPV6 and self.is_in(IPV6_TOPOLOGY)
        return family in self.families and self.is_in(STANDARD) and not apart

    def routes_alike(self, other: "Content") -> bool:
        return (self.families, self.memberships) == (other.families, other.memberships)
