"""A network of several areas, and the claims that its routers settle on."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.topology import Claim, Destination, Topology

Legs = Mapping[str, Claim]
"""One route, by the areas that have its best next hops."""

Table = Mapping[Prefix, Legs]
Ends = frozenset[str]  # the two nodes of a link


class Settled(NamedTuple):
    topologies: Mapping[str, Topology]  # by area, with the claims that its routers have in common
    tables: Mapping[str, Table]  # by router; those with equal tables may share one object
    astray: Mapping[str, Mapping[str, Set[Destination]]]  # by area and router; see `DomainChange`


class Changes(NamedTuple):
    costs: Mapping[Ends, int]
    failed_links: Set[Ends]
    failed_routers: Set[str]


class Rules(Protocol):
    """The link-state protocol, applied to one network."""

    def changed(self, changes: Changes) -> "Areas": ...

    def settle(self, upgraded: Collection[str]) -> Settled:
        """Border routers that run mdtd say where longer hops may pass them."""


@dataclass(kw_only=True)
class Areas(Topology):
    """As a topology, it lists all nodes, links and prefixes. No router computes on that graph."""

    family: Family
    types: Mapping[str, str]  # by area: "normal", "stub" or "nssa"
    members: Mapping[str, Set[str]]  # the routers of each area
    area_of: Mapping[tuple[str, str], str]  # by a link's source and name
    addresses: Mapping[str, Prefix]  # that the routers' names stand for
    rules: Rules

    def title(self, area: str) -> str:
        return area + {"stub": " (stub)", "nssa": " (NSSA)"}.get(self.types[area], "")

    def target(self, name: str) -> Prefix:
        """Any prefix will do, since a range or a default route may lead toward it."""
        if name in self.addresses:
            return self.addresses[name]
        if name in self.routers:
            raise InputError(f"the router {name!r} advertises no address; name a prefix instead")
        try:
            return Prefix.from_user(name, self.family)
        except ValueError:
            raise InputError(
                f"the destination {name!r} is neither a router nor an {self.family} address or "
                f"prefix; {suggest(name, self.routers | self.claims.keys())}"
            ) from None
