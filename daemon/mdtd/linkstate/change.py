"""What a source hands to the route computation."""

from collections.abc import Callable, Mapping, Sequence, Set
from types import MappingProxyType
from typing import NamedTuple, Protocol

from mdtd.config.externals import External
from mdtd.net.devices import Gateway
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.topology import Claim, Destination, Link, Topology


class Domain(NamedTuple):
    """The routers that share one graph, such as those of an OSPF area or an IS-IS level."""

    protocol: str
    area: str
    family: Family
    distance: int  # a static route with a higher metric floats behind the domain's routes
    max_cost: int  # of a link, which marks it as drained
    numbers: tuple[int, int] = (0, 0)  # for the protocol and the area, in talk with neighbours
    promoted: bool = False  # it outranks another source that most routers would prefer


class Wiring(NamedTuple):
    """What turns a first hop of the graph into a next hop of this machine."""

    gateways: Mapping[tuple[str, str], Gateway]  # by the hop's link and router
    device_of: Mapping[str, str]  # by link
    passive_devices: Sequence[str]  # what arrives on these counts as our own traffic
    subnets: Mapping[Prefix, int]  # of our interfaces, with their costs
    on_link: Mapping[Prefix, int] = MappingProxyType({})
    """With their ifindexes: the subnets of our links to which the kernel has no route by itself."""


class Claims(Protocol):
    """Who advertises each prefix. Only the computing thread may ask, since it is live state."""

    @property
    def best(self) -> Mapping[Prefix, Claim]:
        """The winner for each prefix, by the protocol's own order of preference.

        Where a source has several domains, a prefix is in those that have its best next hops.
        """

    @property
    def others_see(self) -> Mapping[Prefix, Claim | None]:
        """For the prefixes where the other routers find another winner than we do: theirs."""

    def from_others(self, prefix: Prefix) -> Claim | None:
        """The winner, unless that is only a route that we redistribute."""

    def ours_comes_first(self, prefix: Prefix) -> bool:
        """Among the routers that redistribute the prefix, in an order that all agree on."""

    def as_ours(self, rule: External) -> Claim:
        """The claim of a route that we redistribute."""


class DomainChange(NamedTuple):
    """A domain as it is now, and where that differs from the last change.

    Node names are only names. What they stand for is in `wiring` and `router_id`.
    """

    domain: Domain
    root: str  # this router's node
    topology: Topology  # the same object for as long as the graph stays the same
    wiring: Wiring
    claims: Claims
    router_id: Callable[[str], int]  # of a router's node, for DT(p)
    relinked: Mapping[str, list[Link]] | None
    """The nodes that have other links now. None if nodes have come or gone."""
    prefixes: Mapping[Prefix, Claim | None]
    """Those whose entry in `claims` has changed, each with the winner that it had."""
    astray: Set[Destination] = frozenset()
    """Those of the other routers for which our traffic, or a part of it, follows another domain."""


class Redistributed(NamedTuple):
    """The answer that a source gets back: the routes of other programs that it is to advertise."""

    rules: Mapping[Prefix, External]
    gateways: Mapping[Prefix, int]  # for those that lead to another router of the domain
