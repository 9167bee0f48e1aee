"""Which of our routes lie in which of the configured ranges."""

from collections.abc import Iterable, Mapping

from mdtd.config.area import Range
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import Aggregate


class Ranges:
    """Those of one kind, in all areas."""

    def __init__(self, ranges: Mapping[int, Iterable[Range]]) -> None:
        """By area."""
        self._ranges = {(area, e.prefix): e for area, own in ranges.items() for e in own}
        self._lengths = sorted({prefix.length for _, prefix in self._ranges}, reverse=True)
        self._home: dict[Prefix, tuple[int, Prefix]] = {}  # of each member
        self._members: dict[tuple[int, Prefix], set[Prefix]] = {}
        self._touched: set[tuple[int, Prefix]] = set()
        self._aggregates: dict[tuple[int, Prefix], Aggregate] = {}

    def __bool__(self) -> bool:
        return bool(self._ranges)

    def place(self, prefix: Prefix, area: int | None) -> None:
        """In the longest range of its route's area. With no area, it has no route that counts."""
        wider = (Prefix.around(prefix.network, e) for e in self._lengths if e <= prefix.length)
        keys = () if area is None else ((area, each) for each in wider)
        new = next(filter(self._ranges.__contains__, keys), None)
        old = self._home.pop(prefix, None)
        if new:
            self._home[prefix] = new
        if old and old != new:
            self._members[old].remove(prefix)
            self._touched.add(old)
        if new and old != new:
            self._members.setdefault(new, set()).add(prefix)
            self._touched.add(new)

    def settle(self) -> set[Prefix]:
        """Return the ranges that have gained or lost a member since the last call."""
        touched, self._touched = self._touched, set()
        for key in touched:
            self._aggregates.pop(key, None)
            if members := self._members[key]:
                self._aggregates[key] = Aggregate(key[0], self._ranges[key], frozenset(members))
        return {prefix for _, prefix in touched}

    def active(self) -> list[Aggregate]:
        return [self._aggregates[key] for key in sorted(self._aggregates)]
