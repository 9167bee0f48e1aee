"""What the kernel should hold, as plain values. This is all that `forwarding` knows of it."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from mdtd.net.devices import Gateway
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix

# In place of a group: go on to the next rule, or drop the packet. They are Linux's route types.
THROW, DISCARD = 9, 6

Weights = tuple[tuple[Gateway, int], ...]
"""The best hop first. As a group, it is shared by all routes with these hops and never changes."""


class Named(NamedTuple):
    """A group that keeps its ID when its weights change, so that its routes need no rewrite."""

    name: Hashable
    buckets: int = 0  # for a resilient group


Group = Weights | Named


class Entry(NamedTuple):
    """A wanted route, but for its prefix."""

    table: str | None  # a name of the caller's; None is the main table
    metric: int
    target: Group | int


# All that one prefix has. Thousands share one set, and a frozen set is hashed only once.
Entries = frozenset[Entry]
Errors = dict[tuple[Prefix, str | None], str]
"""By prefix and table: why a route is missing, or short of a hop."""


@dataclass
class FibChange:
    routes: dict[Prefix, Entries] = field(default_factory=dict)  # empty for a prefix that is gone
    groups: dict[Named, Weights] = field(default_factory=dict)
    tables: dict[str, list[str]] = field(default_factory=dict)
    """Every table but the main one, with the devices whose arrivals consult it first."""
    beaten: Callable[[Prefix], bool] = lambda _: False
    """Whether the kernel prefers another program's route to ours."""
    leeway: dict[Named, Collection[Gateway]] = field(default_factory=dict)
    """For the groups of guards and backups: the gateways that they may keep for a moment."""
    nesting: Nesting = field(default_factory=Nesting)  # of all prefixes, and live


class Style(NamedTuple):
    """How the routes are written. It does not change where they lead."""

    classic: bool = False
    source: int = 0


class Taken(NamedTuple):
    """What became of a change."""

    errors: Errors
    bypassed: frozenset[str] = frozenset()  # tables that no rule leads all their devices to
