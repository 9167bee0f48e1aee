"""Network devices, their addresses and counters, and the gateways beyond them."""

from typing import NamedTuple

from mdtd.net.family import family_of, format_address
from mdtd.net.prefix import Prefix


class Address(NamedTuple):
    """An address on a device. With a peer address, `subnet` is the peer's."""

    local: int
    subnet: Prefix

    @property
    def has_peer(self) -> bool:
        return not self.subnet.covers(self.local)

    @property
    def unnumbered(self) -> bool:
        return self.subnet == Prefix.host(self.local)

    def __str__(self) -> str:
        if self.has_peer:
            return f"{format_address(self.local)} peer {self.subnet}"
        return f"{format_address(self.local)}/{self.subnet.length}"


class Device(NamedTuple):
    """A network device as the kernel has it now."""

    ifindex: int
    name: str
    mtu: int
    up: bool
    loopback: bool = False  # `lo`, or a VRF's own device
    addresses: tuple[Address, ...] = ()
    point_to_point: bool = False  # by its flag, as a tunnel is
    speed_mbps: int = 0  # 0 if it is unknown, or if no cost depends on it
    vrf: str | None = None  # the name of the VRF that it is in, or is
    table: int = 0  # of the VRF that it is
    fading: frozenset[int] = frozenset()  # of `addresses`, the deprecated and the temporary ones
    # These two are not in `addresses`, since no packet may come from them.
    tentative: frozenset[int] = frozenset()  # duplicate address detection has not ended
    duplicate: frozenset[int] = frozenset()  # another node on the link has it
    mac: int = 0  # if it is like Ethernet


class Gateway(NamedTuple):
    """A next hop as the kernel needs it. `onlink` is for one outside the device's subnets."""

    ifindex: int
    address: int
    onlink: bool = False

    @property
    def direct(self) -> bool:
        """With its family's zero for an address, it delivers on the link itself."""
        return self.address == family_of(self.address).zero


class Counters(NamedTuple):
    packets: int
    bytes: int
    drops: int  # packets, by the device
    queue_drops: int = 0
    backlog: int = 0  # bytes
    shaped_to: int = 0  # bits a second
