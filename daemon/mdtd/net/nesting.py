"""Which prefixes lie inside which."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain
from operator import itemgetter

from mdtd.net.prefix import Prefix

BULK = 1000  # changes from which sorting afresh is quicker


class Nesting:
    """The default route does not count as being around anything."""

    def __init__(self) -> None:
        self.known: set[Prefix] = set()
        self.outer: dict[Prefix, list[Prefix]] = {}  # for those that have any
        self._sorted: list[Prefix] = []
        self._lengths: set[int] = set()  # that have been seen

    def update(self, added: Collection[Prefix], removed: Collection[Prefix]) -> None:
        if not (added or removed):
            return
        self.__dict__.pop("covering", None)
        self.known.update(added)
        self.known.difference_update(removed)
        self._lengths |= set(map(itemgetter(1), added)) - {0}
        if len(added) + len(removed) > BULK:
            self._sorted = sorted(self.known, key=itemgetter(1))
            self._sorted.sort(key=itemgetter(0))  # twice by integers is quicker than once by tuples
            self.outer.clear()
            affected = set(self._enclosed())
        else:
            for prefix in added:
                insort(self._sorted, prefix)
            for prefix in removed:
                del self._sorted[bisect_left(self._sorted, prefix)]
            affected = set(added).union(*map(self.inner, (*added, *removed)))
        for prefix in removed:
            self.outer.pop(prefix, None)
        for prefix in affected:
            if around := [each for each in prefix.wider(self._lengths) if each in self.known]:
                self.outer[prefix] = around
            else:
                self.outer.pop(prefix, None)

    @cached_property
    def covering(self) -> set[Prefix]:
        """Those that have another inside."""
        return set(chain.from_iterable(self.outer.values()))

    def _enclosed(self) -> Iterator[Prefix]:
        end = -1  # of the last prefix that lies inside no other
        host_bits = {
            each: first.family.host_bits(each)
            for first in self._sorted[:1]
            for each in self._lengths
        }
        for prefix in self._sorted:
            network, length = prefix
            if network <= end:
                yield prefix
            elif length:
                end = network | host_bits[length]

    def inner(self, prefix: Prefix) -> list[Prefix]:
        if not prefix.length:
            return []
        last = Prefix.host(prefix.last)
        return self._sorted[bisect_right(self._sorted, prefix) : bisect_right(self._sorted, last)]
