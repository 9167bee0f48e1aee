"""One router's IGP, in no daemon's words. The readers fill in their daemon's defaults."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.config.area import BACKBONE
from mdtd.config.interface import Network
from mdtd.config.isis import Net
from mdtd.config.protocols import ROUTED
from mdtd.config.values import MAX_WORD
from mdtd.importing.area import Area, AreaType
from mdtd.importing.prefixes import ANY, EVERYTHING, Address, PrefixSet, Subnet
from mdtd.importing.reading import Place
from mdtd.net.family import IPV4, Family

ANY_KERNEL_METRIC = range(MAX_WORD + 1)
ISIS_DISTANCE = 115


class Match(NamedTuple):
    """The addresses in `subnet` on the devices that fit the glob `name`."""

    place: Place
    name: str = "*"
    subnet: Subnet = ANY[IPV4]  # one of length 0 asks for no address, of either family
    negated: bool = False

    @property
    def by_address(self) -> bool:
        return self.subnet.prefixlen > 0


@dataclass
class Key:
    place: Place
    algorithm: str
    secret: bytes = field(repr=False)
    id: int = 1
    times: dict[str, datetime] = field(default_factory=dict)
    """By `send_from`, `send_until`, `accept_from` and `accept_until`, in the router's time zone."""


class Bfd(NamedTuple):
    place: Place
    receive_ms: int
    transmit_ms: int
    multiplier: int


@dataclass
class Interface:
    """Settings for the addresses whose first fitting match is not negated."""

    place: Place
    matches: list[Match]
    area: int = 0
    families: frozenset[Family] = frozenset()  # those that IS-IS has here
    instance_id: int | None = None
    network: Network | None = None  # None goes by the kind of device
    neighbors: list[Address] = field(default_factory=list)
    passive: bool = False
    cost: int | None = None
    capacity_mbps: int | None = None
    priority: int = 1
    hello_interval: int = 10
    dead_interval: int | None = None  # None is four hellos
    retransmit_interval: int = 5
    mtu_ignore: bool = False
    bfd: Bfd | None = None
    authenticated: bool = False
    keys: list[Key] = field(default_factory=list)  # of equals, the last is sent


class External(NamedTuple):
    metric: int
    metric_type: int = 2
    tag: int = 0


class Origin(NamedTuple):
    """Routes of one kind, by what tells them apart in the kernel."""

    connected: bool = False
    devices: tuple[str, ...] = ()  # of connected routes, as in `redistribute.interfaces`
    protocols: tuple[str | int, ...] = ()  # empty for all
    except_protocols: tuple[str | int, ...] = ()
    kernel_metrics: range = ANY_KERNEL_METRIC


class Export(NamedTuple):
    """Routes that are advertised as external ones. The default route is never among them."""

    place: Place
    origin: Origin
    prefixes: PrefixSet
    external: External


class DefaultRoute(NamedTuple):
    place: Place
    always: bool
    external: External


@dataclass
class Restart:
    enabled: bool = False
    grace_period: int = 120
    helper: bool = False
    strict_lsa_checking: bool = True


@dataclass
class Kernel:
    """Where an instance's routes go."""

    place: Place
    prefixes: PrefixSet = EVERYTHING
    source: Address | None = None
    table: int | None = None
    vrf: str | None = None
    metric: int | None = None
    zebra_distance: int | None = None  # set if zebra stays, and so has to rank them


@dataclass
class Ospf:
    """One instance, of either version."""

    place: Place
    protocol: ProtocolName
    kernel: Kernel
    router_id: int | None = None
    areas: dict[int, Area] = field(default_factory=dict)
    interfaces: list[Interface] = field(default_factory=list)  # the first that fits applies
    exports: list[Export] = field(default_factory=list)
    default_route: DefaultRoute | None = None
    reference_bandwidth_mbps: int | None = None
    rfc1583: bool = False
    max_paths: int | None = None
    drained: bool | int = False  # for good, or for so many seconds after the start
    restart: Restart = field(default_factory=Restart)

    @property
    def family(self) -> Family:
        return ROUTED[self.protocol]

    @property
    def used_areas(self) -> dict[int, Area]:
        """Those that have an interface. If none has, the backbone or else the first stands in."""
        used = dict.fromkeys(each.area for each in self.interfaces)
        first = BACKBONE if BACKBONE in self.areas else next(iter(self.areas), BACKBONE)
        return {each: self.areas.get(each) or Area(self.place) for each in used or [first]}

    @property
    def has_several_areas(self) -> bool:
        return len(self.used_areas) > 1

    def type_of(self, area: int) -> AreaType:
        return "normal" if area == BACKBONE else self.areas[area].type


@dataclass
class IsisFamily:
    """What IS-IS does with the routes of one family."""

    place: Place
    family: Family
    kernel: Kernel
    exports: list[Export] = field(default_factory=list)
    default_route: DefaultRoute | None = None
    protocol: ProtocolName = "isis"


Routing = Ospf | IsisFamily
"""One protocol in one family."""


class Backoff(NamedTuple):
    place: Place
    initial_delay_ms: int
    short_delay_ms: int
    long_delay_ms: int
    holddown_ms: int
    time_to_learn_ms: int


@dataclass
class Isis:
    """One instance, at one level."""

    place: Place
    vrf: str | None = None
    nets: list[Net] = field(default_factory=list)
    level: int = 2
    hostname: str | None = None  # None is the machine's, and "" is none
    families: list[IsisFamily] = field(default_factory=list)
    interfaces: list[Interface] = field(default_factory=list)  # each for one device, by its name
    multi_topology: bool = False
    narrow: bool = False  # whether it sends narrow metrics
    follow_attached: bool = True
    distance: int = ISIS_DISTANCE  # against an OSPF that has mdtd's
    lsp_lifetime: int = 1200
    lsp_mtu: int | None = None
    keys: list[Key] = field(default_factory=list)
    checks_snps: bool = False
    drained: bool | int = False
    backoff: Backoff | None = None


@dataclass
class Router:
    software: str
    instances: list[Ospf]
    """At most one for each family. The first decides what mdtd has only once."""
    isis: Isis | None = None
    """It has at least one NET. With it, there need be no instance of OSPF."""
    has_bgp: bool = False

    @property
    def routings(self) -> list[Routing]:
        """Never empty. Those of OSPF come first."""
        return [*self.instances, *(self.isis.families if self.isis else ())]

    @property
    def families(self) -> list[Family]:
        return list(dict.fromkeys(each.family for each in self.routings))
