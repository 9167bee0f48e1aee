"""Sets of prefixes, in which prefix lists, route maps and filters can all be worked out.

For each family, a set has a binary tree over the bits of the address. A leaf is a mask of lengths
that holds for all below it: bit 0 stands for the leaf's own prefix, and bit n for all that are n
bits longer. Equal sets have equal trees.
"""

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import NamedTuple

from mdtd.net.family import IPV4, IPV6, Family

Address = IPv4Address | IPv6Address
Subnet = IPv4Network | IPv6Network

ANY: dict[Family, Subnet] = {IPV4: IPv4Network("0.0.0.0/0"), IPV6: IPv6Network("::/0")}


class _Fork(NamedTuple):
    member: int  # 1 if the fork's own prefix is in the set
    low: "_Tree"
    high: "_Tree"


_Tree = int | _Fork


class Rule(NamedTuple):
    permit: bool
    within: Subnet
    shortest: int
    longest: int


class _Leaning(NamedTuple):
    """The lengths that most of a tree has, and those that most of it lacks."""

    has: int
    lacks: int
    halves: "tuple[_Leaning, ...]" = ()


@dataclass(frozen=True)
class PrefixSet:
    _trees: tuple[_Tree, ...] = (0, 0)  # in the order of `ANY`

    @classmethod
    def within(cls, outer: Subnet, shortest: int = 0, longest: int = IPV6.width) -> "PrefixSet":
        """The prefixes inside `outer` that have these lengths."""
        width = outer.max_prefixlen
        lengths = range(max(shortest, outer.prefixlen), min(longest, width) + 1)
        tree: _Tree = sum(1 << length - outer.prefixlen for length in lengths)
        for depth in range(outer.prefixlen, 0, -1):
            high = int(outer.network_address) >> width - depth & 1
            tree = _join(0, 0, tree) if high else _join(0, tree, 0)
        return cls(tuple(tree if each.width == width else 0 for each in ANY))

    @classmethod
    def of(cls, prefixes: Iterable[Subnet]) -> "PrefixSet":
        return union(cls.within(each, longest=each.prefixlen) for each in prefixes)

    @classmethod
    def starting_in(cls, outer: Subnet) -> "PrefixSet":
        """The prefixes whose first address is in `outer`, however short they are."""
        first = outer.network_address
        around = (outer.supernet(new_prefix=length) for length in range(outer.prefixlen))
        return cls.within(outer) | cls.of(each for each in around if each.network_address == first)

    def __bool__(self) -> bool:
        return any(self._trees)

    def __or__(self, other: "PrefixSet") -> "PrefixSet":
        return self._with(other, operator.or_)

    def __and__(self, other: "PrefixSet") -> "PrefixSet":
        return self._with(other, operator.and_)

    def __sub__(self, other: "PrefixSet") -> "PrefixSet":
        return self._with(other, lambda a, b: a & ~b)

    def _with(self, other: "PrefixSet", bits: Callable[[int, int], int]) -> "PrefixSet":
        pairs = zip(self._trees, other._trees, strict=True)
        return PrefixSet(tuple(_combine(bits, *each) for each in pairs))

    def rules(self, family: Family) -> list[Rule]:
        """A short list in which the first match decides, and no match denies."""
        tree = self._trees[list(ANY).index(family)]
        return list(_rules(_leaning(tree), ANY[family], inherited=0))


def is_inside(inner: Subnet, outer: Subnet) -> bool:
    """Unlike `subnet_of`, it takes prefixes of different families."""
    return inner.prefixlen >= outer.prefixlen and inner.network_address in outer


def union(sets: Iterable[PrefixSet]) -> PrefixSet:
    result = PrefixSet()
    for each in sets:
        result |= each
    return result


def _join(member: int, low: _Tree, high: _Tree) -> _Tree:
    return low << 1 | member if isinstance(low, int) and low == high else _Fork(member, low, high)


def _split(tree: _Tree) -> _Fork:
    return _Fork(tree & 1, tree >> 1, tree >> 1) if isinstance(tree, int) else tree


def _combine(bits: Callable[[int, int], int], one: _Tree, other: _Tree) -> _Tree:
    if isinstance(one, int) and isinstance(other, int):
        return bits(one, other)
    if one == 0:
        return other if bits(0, 1) else 0
    if other == 0:
        return one if bits(1, 0) else 0
    a, b = _split(one), _split(other)
    low, high = _combine(bits, a.low, b.low), _combine(bits, a.high, b.high)
    return _join(bits(a.member, b.member), low, high)


def _leaning(tree: _Tree) -> _Leaning:
    if isinstance(tree, int):
        return _Leaning(tree, ~tree)
    low, high = _leaning(tree.low), _leaning(tree.high)
    has = low.has & ~high.lacks | high.has & ~low.lacks
    lacks = low.lacks & ~high.has | high.lacks & ~low.has
    return _Leaning(has << 1 | tree.member, lacks << 1 | 1 - tree.member, (low, high))


def _rules(leaning: _Leaning, block: Subnet, inherited: int) -> Iterator[Rule]:
    """Each block gets rules for where it leans otherwise than the blocks around it."""
    permitted, denied = leaning.has & ~inherited, leaning.lacks & inherited
    below = (inherited & ~denied | permitted) >> 1
    subnets: Iterator[Subnet] = block.subnets()
    for half, subnet in zip(leaning.halves, subnets, strict=False):
        yield from _rules(half, subnet, below)
    for permit, lengths in ((False, denied), (True, permitted)):
        for first, last in _runs(lengths):
            yield Rule(permit, block, block.prefixlen + first, block.prefixlen + last)


def _runs(mask: int) -> Iterator[tuple[int, int]]:
    while mask:
        lowest = mask & -mask
        run = mask & ~(mask + lowest)
        yield lowest.bit_length() - 1, run.bit_length() - 1
        mask ^= run


NOTHING = PrefixSet()
ALL_OF = {family: PrefixSet.within(each) for family, each in ANY.items()}
EVERYTHING = union(ALL_OF.values())
DEFAULT_ROUTE = PrefixSet.of(ANY.values())
