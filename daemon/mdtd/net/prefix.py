"""IPv4 addresses as integers, which hash and compare far faster than `ipaddress` objects."""

import socket
from typing import NamedTuple

ALL_ONES = 0xFFFFFFFF


def dotted(address: int) -> str:
    return socket.inet_ntoa(address.to_bytes(4))


def parse_address(text: str) -> int:
    return int.from_bytes(socket.inet_pton(socket.AF_INET, text))


def mask_of(length: int) -> int:
    return ALL_ONES ^ (ALL_ONES >> length)


_LENGTHS = {mask_of(length): length for length in range(33)}


class Prefix(NamedTuple):
    network: int
    length: int

    @classmethod
    def around(cls, address: int, length: int) -> "Prefix":
        return cls(address & mask_of(length), length)

    @classmethod
    def from_mask(cls, address: int, mask: int) -> "Prefix | None":
        """None if the mask has holes."""
        length = _LENGTHS.get(mask)
        return None if length is None else cls(address & mask, length)

    @classmethod
    def parse(cls, text: str) -> "Prefix":
        address, _, length = text.partition("/")
        return cls.around(parse_address(address), int(length or 32))

    @property
    def mask(self) -> int:
        return mask_of(self.length)

    @property
    def last(self) -> int:
        return self.network | ALL_ONES >> self.length

    @property
    def routable(self) -> bool:
        """False inside the loopback and multicast ranges, which no router forwards to."""
        first = self.network >> 24
        return not (first == 127 or 224 <= first < 240)

    def covers(self, address: int) -> bool:
        return address & self.mask == self.network

    def __str__(self) -> str:
        return f"{dotted(self.network)}/{self.length}"


DEFAULT_ROUTE = Prefix(0, 0)


class Address(NamedTuple):
    """An address on a device. With a peer address, `subnet` is the peer's."""

    local: int
    subnet: Prefix

    @property
    def has_peer(self) -> bool:
        return not self.subnet.covers(self.local)

    @property
    def unnumbered(self) -> bool:
        return self.subnet == (self.local, 32)

    def __str__(self) -> str:
        if self.has_peer:
            return f"{dotted(self.local)} peer {self.subnet}"
        return f"{dotted(self.local)}/{self.subnet.length}"


class Device(NamedTuple):
    """A network device as the kernel has it now."""

    ifindex: int
    name: str
    mtu: int
    up: bool
    loopback: bool = False
    addresses: tuple[Address, ...] = ()


class Gateway(NamedTuple):
    """A next hop as the kernel needs it. `onlink` is for one outside the device's subnets."""

    ifindex: int
    address: int
    onlink: bool = False
