"""Putting a demand matrix on a topology: the capacities, the rows and the fluid model."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from mdtd.base.errors import InputError
from mdtd.planning.fluid import Fluid, Rowbook
from mdtd.planning.formats.demands import Matrix, checked
from mdtd.topology import Claim, Destination, Topology

MAX_PAIRS = 250_000  # routers times the destinations that have a demand


def with_capacities(
    topology: Topology, capacity: float | None, ratios_suffice: bool
) -> tuple[Topology, list[str]]:
    """`capacity` is for the links that have none. Also returns notes for the user."""
    links = [link for link in topology.links if link.source in topology.routers]
    missing = [link for link in links if not link.capacity]
    for link in set(links).difference(missing):
        checked(f"the capacity from {link.source!r} to {link.target!r}", link.capacity)
    if capacity is not None:
        checked("the capacity", capacity)
        notes = [] if missing else ["every link has a capacity, so the one given is not used"]
    elif not missing:
        return topology, []
    elif len(missing) < len(links):
        source, target = min(missing)[:2]
        raise InputError(
            f"{len(missing)} of {len(links)} links have no capacity, such as {source!r} to "
            f"{target!r}; add them, or give --capacity for those"
        )
    elif ratios_suffice:
        capacity, notes = 1, ["no link has a capacity, so each is given 1"]
    else:
        raise InputError(
            "no link has a capacity. Give --capacity N for them all, in the demands' unit, "
            "or list the links under the header 'source target cost capacity'"
        )
    filled = [link._replace(capacity=link.capacity or capacity) for link in topology.links]
    return replace(topology, links=filled), notes


def destination_named(topology: Topology, name: str) -> Destination | None:
    """Of a destination or a router. None if it has failed."""
    if name in topology.claims:
        return topology.claims[name].destination
    return ((name, 0),) if name in topology.routers else None


def rowbook(
    topology: Topology,
    destinations: Collection[Destination],
    depth: int,
    only: Collection[str] | None,
) -> Rowbook:
    if len(topology.routers) * len(destinations) > MAX_PAIRS:
        raise InputError(f"routers times destinations with a demand is over {MAX_PAIRS:,}")
    claims = {str(destination): Claim(destination) for destination in sorted(destinations)}
    return Rowbook(replace(topology, claims=claims), destinations, depth, only)


def offer(
    topology: Topology, matrix: Matrix, depth: int = 0, only: Collection[str] | None = None
) -> tuple[Fluid, float]:
    """The model, and the part of all demand that has no route or whose router has failed."""
    demands: dict[tuple[str, Destination], float] = defaultdict(float)
    lost = 0.0
    for (source, name), amount in matrix.items():
        if not (destination := destination_named(topology, name)) or source not in topology.routers:
            lost += amount
        elif amount:
            demands[source, destination] += amount
    book = rowbook(topology, {destination for _, destination in demands}, depth, only)
    lost += sum(amount for (at, to), amount in demands.items() if to not in book.reachable[at])
    return Fluid(book, demands), lost and lost / sum(matrix.values())
