"""Routers, LANs, links and destinations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Self

from mdtd.topology.destination import Caveats, Destination, qualified


class Link(NamedTuple):
    """One direction of a link. Costs are integers, so that equal costs compare equal."""

    source: str
    target: str
    cost: int
    name: str = ""  # tells parallel links apart
    drained: bool = False  # kept for shortest paths, closed to longer ones
    capacity: float = 0  # if a file gives it, in the file's own unit
    delay: float = 0  # if a file gives it, in the file's own unit


class Claim(NamedTuple):
    """The winning claim to a prefix: where it leads, and what that adds to the cost.

    The lowest metric is held apart as `offset`, so that prefixes whose metrics differ by a
    constant have the same destination.
    """

    destination: Destination
    offset: int = 0
    kind: str | None = None  # the protocol's word for it, for display
    external_metric: int | None = None  # a metric that does not add to the path cost
    discards: bool = False  # we advertise it for longer prefixes, and drop the rest of its traffic

    @classmethod
    def of(
        cls,
        metrics: Mapping[str, int],
        kind: str | None = None,
        external_metric: int | None = None,
        caveats: Caveats | None = None,
    ) -> "Claim":
        offset = min(metrics.values())
        destination = tuple(sorted([(node, metric - offset) for node, metric in metrics.items()]))
        return cls(qualified(destination, caveats), offset, kind, external_metric)

    def disputed(self) -> "Claim":
        """The same, for a router that may use no longer hop for it."""
        return self._replace(destination=qualified(self.destination, Caveats(disputed=True)))


class Abilities(NamedTuple):
    """What a router has announced. It uses longer hops, and takes part in ordered change."""

    port: int  # on which it talks to its neighbours
    detours: bool = True
    dtp: bool = False


@dataclass
class Topology:
    routers: set[str] = field(default_factory=set)
    lans: set[str] = field(default_factory=set)
    """Pseudo-nodes. The link from a LAN to each of its routers costs nothing."""
    links: list[Link] = field(default_factory=list)
    claims: dict[str, Claim] = field(default_factory=dict)
    """For planning: by the name of a router or a prefix."""
    drained: set[str] = field(default_factory=set)
    """Routers that ask for as little traffic as possible."""
    hosts: set[str] = field(default_factory=set)
    """Next hops that only the computing router knows of. They are listed as routers too."""
    cost_scale: int = 1
    """What fractional costs were multiplied by to make them integers."""
    abilities: Mapping[str, Abilities] = field(default_factory=dict)
    """A router that has announced none is *plain*."""
    toll: int = 0
    """Added to the links that only a last resort may take. It is above the cost of any path."""
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For planning: the longitude and latitude of the nodes that a file places."""


class LazyTopology(Topology):
    """A source's, whose links are listed only when asked for. Most changes need just a few."""

    _listed: Callable[[], Iterable[list[Link]]]

    def with_links(self, listed: Callable[[], Iterable[list[Link]]]) -> Self:
        """Any thread may call `listed`, at any later time."""
        del self.links
        self._listed = listed
        return self

    @cached_property
    def links(self) -> list[Link]:  # type: ignore[override]
        return [*chain.from_iterable(self._listed())]
