"""Putting a demand matrix on a topology: the capacities, the rows and the fluid model."""

from collections import defaultdict
from collections.abc import Collection, Sized
from dataclasses import replace
from math import inf

from mdtd.balance import Policy
from mdtd.base.errors import InputError
from mdtd.planning.areas.network import Areas
from mdtd.planning.areas.rowbook import AreaRowbook
from mdtd.planning.flows.fluid import Fluid
from mdtd.planning.flows.rowbook import OneAreaRowbook, Rowbook, destination_named
from mdtd.planning.formats.demands import Matrix, checked
from mdtd.planning.formats.edges import Rated
from mdtd.topology import Destination, Topology

MAX_PAIRS = 250_000  # routers times the destinations that have a demand


def with_capacities(
    topology: Topology, capacity: float | None, ratios_suffice: bool
) -> tuple[Topology, list[str]]:
    """`capacity` is for the links that have none. Also returns notes for the user."""
    if capacity is not None and isinstance(topology, Rated):
        known = [
            e._replace(capacity=0) if e.name in topology.assumed else e for e in topology.links
        ]
        topology = replace(topology, links=known)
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


def rowbook(
    topology: Topology,
    names: Collection[str],
    depth: int,
    only: Collection[str] | None,
    standby_cost: float = inf,
) -> Rowbook:
    """Toward the destinations or routers of these names."""
    policy = Policy(standby_cost=standby_cost)
    if isinstance(topology, Areas):
        _check_size(topology, set(map(topology.target, names)))
        return AreaRowbook(topology, names, depth, only, policy)
    _check_size(topology, {destination_named(topology, name) for name in names} - {None})
    return OneAreaRowbook(topology, names, depth, only, policy)


def _check_size(topology: Topology, destinations: Sized) -> None:
    if len(topology.routers) * len(destinations) > MAX_PAIRS:
        raise InputError(f"routers times destinations with a demand is over {MAX_PAIRS:,}")


def offer(
    topology: Topology,
    matrix: Matrix,
    depth: int = 0,
    only: Collection[str] | None = None,
    standby_cost: float = inf,
) -> tuple[Fluid, float]:
    """The model, and the part of all demand that does not arrive or whose router has failed."""
    live = {pair: each for pair, each in matrix.items() if each and pair[0] in topology.routers}
    book = rowbook(topology, sorted({name for _, name in live}), depth, only, standby_cost)
    demands: dict[tuple[str, Destination], float] = defaultdict(float)
    lost = 0.0
    for (source, name), amount in matrix.items():
        if (source, name) in live and name in book.destinations:
            demands[source, book.destinations[name]] += amount
        else:
            lost += amount
    lost += sum(amount * (1 - book.arriving_share(*pair)) for pair, amount in demands.items())
    return Fluid(book, demands), lost and lost / sum(matrix.values())
