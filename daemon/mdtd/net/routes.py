"""What we need to know of another program's route."""

from collections.abc import Callable, Iterator, Set
from typing import NamedTuple, Protocol

from mdtd.net.devices import Gateway
from mdtd.net.prefix import Prefix

MAIN_TABLE, LOCAL_TABLE = 254, 255
IPV6_PLAIN_METRIC = 1024  # of a route that is added without one, or learned from an advertisement

# Who made a route, by the names that `ip route` prints.
PROTOCOLS = {
    "kernel": 2, "boot": 3, "static": 4, "ra": 9, "zebra": 11, "bird": 12, "dhcp": 16,
    "keepalived": 18, "babel": 42, "openr": 99, "bgp": 186, "isis": 187, "ospf": 188, "rip": 189,
    "ripng": 190, "nhrp": 191, "eigrp": 192, "frr-static": 196, "openfabric": 197,
}  # fmt: skip
BY_ZEBRA = range(186, 199)
HAND_MADE = (PROTOCOLS["boot"], PROTOCOLS["static"])


class ForeignRoute(NamedTuple):
    """Of the routes that others have for one prefix, the one that the kernel prefers."""

    metric: int
    connected: bool
    static: bool = False
    usable: bool = True  # else it has no carrier
    discards: bool = False
    exportable: bool = True  # by its type
    gateways: tuple[Gateway, ...] = ()
    protocol: int = 0
    copy_to: tuple[int, ...] = ()  # devices, of a subnet that the main table has and ours lacks


class RouteIndex(Protocol):
    """All routes that other programs have in our table. It is live, and any thread may ask."""

    def sizes(self) -> dict[int, int]:
        """The number of routes of each protocol."""

    def get(self, prefix: Prefix) -> ForeignRoute | None: ...

    def within(self, outer: Prefix, most: int | None = None) -> list[Prefix]:
        """Those that have a route, among them `outer` itself."""

    def select(self, lengths: Set[int], test: Callable[[ForeignRoute], bool]) -> Iterator[Prefix]:
        """Those of these lengths that have a route which passes, whether or not it is in force."""

    def selective(self) -> set[Prefix]:
        """Those with a route that `get` passes over: one for some sources or types of service."""
