"""Prefixes. Like an address, each carries its family."""

import ipaddress
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mdtd.net.family import BY_AF, IPV6, Family, family_in, family_of, format_address, parse_address


class Prefix(NamedTuple):
    network: int
    length: int

    @classmethod
    def around(cls, address: int, length: int) -> "Prefix":
        shift = family_of(address).width - length
        return cls(address >> shift << shift, length)

    @classmethod
    def host(cls, address: int) -> "Prefix":
        return cls(address, family_of(address).width)

    @classmethod
    def default(cls, family: Family) -> "Prefix":
        return cls(family.zero, 0)

    @classmethod
    def from_mask(cls, address: int, mask: int) -> "Prefix | None":
        """None if the mask has holes."""
        family = family_of(address)
        if (length := family.mask_lengths.get(mask)) is None:
            return None
        network = address & mask | family.zero
        # Asked for every prefix, so it shares the integer and passes over the slow constructor.
        return tuple.__new__(cls, (address if address == network else network, length))

    @classmethod
    def parse(cls, text: str) -> "Prefix":
        address, _, length = text.partition("/")
        value = parse_address(address)
        return cls.around(value, int(length)) if length else cls.host(value)

    @classmethod
    def from_user(cls, text: str, family: Family | None = None, strict: bool = True) -> "Prefix":
        """A ValueError says what is wrong. If `strict`, set host bits are wrong too."""
        if "%" in text:
            raise ValueError(f"{text} names a device; leave out the part after %")
        kind = getattr(ipaddress, f"{(family or family_in(text)).name}Network")
        return cls.parse(str(kind(text, strict)))

    @property
    def family(self) -> Family:
        return family_of(self.network)

    @property
    def mask(self) -> int:
        return family_of(self.network).mask(self.length)

    @property
    def last(self) -> int:
        return self.network | family_of(self.network).host_bits(self.length)

    @property
    def broadcast(self) -> int | None:
        """Only IPv4 has one, and not in a subnet of two addresses (RFC 3021)."""
        return self.last if self.family.has_broadcast and self.last - self.network > 1 else None

    @property
    def routable(self) -> bool:
        """False inside the loopback and multicast ranges, which no router forwards to."""
        network = self.network
        for first, last in _UNROUTABLE:  # noqa: SIM110 - thrice as fast, and asked of every prefix
            if first <= network <= last:
                return False
        return True

    @property
    def link_local(self) -> bool:
        return _LINK_LOCAL[self.family.af].covers(self.network)

    def covers(self, address: int) -> bool:
        return self.network <= address <= self.last

    def wider(self, lengths: Iterable[int]) -> "Iterator[Prefix]":
        """Those of these lengths that it lies inside, without itself."""
        return (Prefix.around(self.network, each) for each in lengths if each < self.length)

    def enclosing(self) -> "list[Prefix]":
        """Itself and all that it lies inside, in the order of a longest match."""
        return [Prefix.around(self.network, length) for length in range(self.length, -1, -1)]

    def __str__(self) -> str:
        return f"{format_address(self.network)}/{self.length}"


def is_scoped(address: int) -> bool:
    """Whether it means nothing without a device. IPv4's link-local addresses need none."""
    return _SCOPED[0] <= address <= _SCOPED[1]


_UNROUTABLE = [
    (prefix.network, prefix.last)
    for family in BY_AF.values()
    for prefix in map(Prefix.parse, (family.loopback, family.multicast))
]
_LINK_LOCAL = {af: Prefix.parse(family.link_local) for af, family in BY_AF.items()}
_SCOPED = _LINK_LOCAL[IPV6.af].network, _LINK_LOCAL[IPV6.af].last
