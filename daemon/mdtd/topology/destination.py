"""Who advertises a destination, and who else may know something about it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

Destination = tuple[tuple[str, int], ...]
"""What routes are computed toward: its *owners*, which are the nodes that advertise it.

They are sorted, and each has its metric above the lowest. All prefixes with the same owners are
one destination, and so share one computation.
"""


class Caveats(NamedTuple):
    """Why routers may not forward toward a destination as the graph says."""

    advertisers: tuple[str, ...] = ()  # their offers lose, but they may follow routes of their own
    borders: tuple[str, ...] = ()  # they see other areas
    outside: bool = False  # it lies beyond the area, so its owners are exits, which differ
    disputed: bool = False  # the other routers see other owners than we do
    filters: tuple[str, ...] = ()  # they install no route for it

    @classmethod
    def of(
        cls,
        metrics: Mapping[str, int],
        advertisers: Iterable[str],
        borders: Iterable[str],
        filtering: Iterable[str],
        outside: bool,
    ) -> "Caveats | None":
        """For the owners in `metrics`. None if the graph tells all."""
        losers = tuple(sorted([each for each in advertisers if each not in metrics]))
        borders = tuple([each for each in borders if each not in metrics]) if outside else ()
        filters = tuple([each for each in filtering if each not in metrics]) if filtering else ()
        # A path can pass an owner only if another has a lower metric. But exits always differ.
        alike = len(metrics) == 1 or not (outside or len(set(metrics.values())) > 1)
        if alike and not (losers or borders or filters):
            return None
        return cls(losers, borders, outside, filters=filters)

    @property
    def stops(self) -> tuple[str, ...]:
        """Beside the owners."""
        return *self.advertisers, *self.borders, *self.filters


class _Qualified(Destination):
    """Like any other to the search, but unequal to the same owners without these caveats."""

    caveats: Caveats
    hashed: int

    def __eq__(self, other: object) -> bool:
        same_caveats = isinstance(other, _Qualified) and self.caveats == other.caveats
        return same_caveats and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return self.hashed

    def __repr__(self) -> str:
        return f"{super().__repr__()} with {self.caveats}"


def qualified(destination: Destination, caveats: Caveats | None) -> Destination:
    """The same owners with these caveats, or with none."""
    plain = tuple(destination)
    if caveats is None:
        return plain
    new = _Qualified(plain)
    new.caveats, new.hashed = caveats, hash((plain, caveats))
    return new


def caveats_of(destination: Destination) -> Caveats | None:
    return destination.caveats if isinstance(destination, _Qualified) else None
