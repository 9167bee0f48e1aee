"""What LSAs say, in terms that fit both versions. Routes are computed from these alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from sys import intern
from typing import NamedTuple, Protocol

from mdtd.config.filters import FilterRule
from mdtd.net.devices import Address, Gateway
from mdtd.net.identifiers import MAX_ID, dotted
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.ospf.wire.lsa import Kind, Lsa, RouterLink
from mdtd.topology import Abilities


def router_name(router_id: int) -> str:
    return intern(dotted(router_id))


def lan_name(lan_id: int) -> str:
    """A LAN goes by its DR's address, or else by its router ID above its interface ID."""
    router_id, rest = lan_id >> 32, lan_id & MAX_ID
    return intern(f"lan {dotted(router_id)}/{rest}" if router_id else f"lan {dotted(rest)}")


class Router(NamedTuple):
    flags: int
    links: tuple[RouterLink, ...]
    forwards: bool = True  # else paths may end at it, but not cross it


class Lan(NamedTuple):
    routers: tuple[int, ...]
    subnet: Prefix | None = None  # if the same LSA names it


class Advert(NamedTuple):
    """One advertisement of a prefix, or of an AS boundary router."""

    kind: Kind
    owner: str
    metric: int
    metric_type: int = 0
    forwarding_address: int = 0
    forwards: bool = True  # the AS boundary router that it tells of
    propagate: bool = False  # this and the tag are read only where they may be translated
    tag: int = 0


Adverts = tuple[Advert, ...]


@dataclass
class News:
    """None stands for what is gone. The lists end each item with 1 if it came, or -1 if it went."""

    routers: dict[int, Router | None] = field(default_factory=dict)
    lans: dict[tuple[int, int], Lan | None] = field(default_factory=dict)  # by ID and sender
    abilities: dict[int, Abilities | None] = field(default_factory=dict)
    filters: dict[int, tuple[FilterRule, ...]] = field(default_factory=dict)
    exceptions: dict[int, tuple[Prefix, ...] | None] = field(default_factory=dict)
    prefixes: list[tuple[Prefix, Advert, int]] = field(default_factory=list)
    asbrs: list[tuple[str, Advert, int]] = field(default_factory=list)
    on_lans: list[tuple[int, Prefix, int]] = field(default_factory=list)
    """Those of `prefixes` that belong to a LAN, with its ID."""


class Interpreter(Protocol):
    def read(self, lsas: Iterable[Lsa]) -> News:
        """Give it each LSA that changes. One at MaxAge is gone."""


class Attachment(NamedTuple):
    """One of our own links as it is now. Our router LSA may lag behind."""

    link: RouterLink
    device: str
    ifindex: int
    addresses: tuple[Address, ...]
    name: str  # the device's, made unique where it has several interfaces
    peer: int = 0  # the next hop on a point-to-point link
    members: Mapping[int, int] | None = None
    """The next hops on a LAN by router ID, unless each router's link data is the next hop."""
    peer_interface_id: int = 0  # on a point-to-point link of OSPFv3
    unaddressed: tuple[Prefix, ...] = ()  # of a LAN's subnets, those in which we have no address

    def next_hop(self, router_id: int, link_data: int) -> int | None:
        """To a router of this LAN."""
        return link_data if self.members is None else self.members.get(router_id)

    def gateway(self, address: int) -> Gateway:
        near = is_scoped(address) or any(each.subnet.covers(address) for each in self.addresses)
        return Gateway(self.ifindex, address, onlink=not near)


class Standing(NamedTuple):
    """What our LSAs in one area say about the router itself."""

    area_type: str
    flags: int
    exceptions: tuple[Prefix, ...] | None = None
    """As a border router, we forward as the area's graph says, but for these. None says nothing."""


class ExternalRoute(NamedTuple):
    """One that we advertise, but for its prefix."""

    metric_type: int
    metric: int
    forwarding_address: int
    tag: int
    nssa: bool = False
    propagate: bool = False  # the P bit, which asks an NSSA's border router to pass it on


class LinkLoad(NamedTuple):
    attachment: Attachment
    used: float  # bits a second
    capacity: float
