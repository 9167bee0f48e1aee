"""Who advertises a destination, and who else may know something about it."""

from typing import NamedTuple

Owners = tuple[tuple[str, int], ...]
"""The nodes that advertise a destination, sorted, each with its metric above the lowest.

Destinations with equal owners share one computation, so this is also the key of a *sink*.
"""


class Caveats(NamedTuple):
    """Why routers may not forward toward a destination as the graph says."""

    advertisers: tuple[str, ...] = ()  # their offers lose, but they may follow routes of their own
    borders: tuple[str, ...] = ()  # they see other areas
    outside: bool = False  # it lies beyond the area, so its owners are exits, which differ
    disputed: bool = False  # the other routers see other owners than we do


class _Qualified(Owners):
    """Owners like any others to the search, but a sink apart from those without these caveats."""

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


def qualified(owners: Owners, caveats: Caveats | None) -> Owners:
    """The same owners with these caveats, or with none."""
    plain = tuple(owners)
    if caveats is None:
        return plain
    new = _Qualified(plain)
    new.caveats, new.hashed = caveats, hash((plain, caveats))
    return new


def caveats_of(owners: Owners) -> Caveats | None:
    return owners.caveats if isinstance(owners, _Qualified) else None
