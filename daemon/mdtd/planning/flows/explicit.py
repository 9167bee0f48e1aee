"""The widest disjoint paths between one pair of routers, listed hop by hop."""

from collections.abc import Collection
from typing import Any, Literal

from mdtd.base.errors import InputError
from mdtd.paths import widest
from mdtd.paths.widest import Limits, LinkKey, Routes, Step
from mdtd.planning.flows import traffic
from mdtd.planning.flows.rowbook import Place, Rowbook
from mdtd.planning.flows.simulation import Conditions, Simulation
from mdtd.planning.formats.demands import Matrix
from mdtd.planning.overload import without_tolls
from mdtd.planning.whatif import known, known_destination
from mdtd.topology import Destination, Topology

MAX_LISTED = 100_000  # routes, since the original algorithm tries every one

Selection = Literal["modified", "original"]


def valid_routes(book: Rowbook, source: str, destination: Destination) -> Routes[Place | None]:
    """Every route that the routers' rows allow, DT(p)'s included."""

    def onward(place: Place | None) -> list[tuple[Step, Place | None]] | None:
        if place is None:
            return None
        hops = [hop for _, hop in book.hops(place)]
        return [(Step((place.router, hop.link), hop.via), book.after(place, hop)) for hop in hops]

    return Routes(book.entry(source, destination), onward)


def find(
    topology: Topology,
    source: str,
    name: str,
    algorithm: Selection,
    limits: Limits,
    depth: int = 0,
    only: Collection[str] | None = None,
    matrix: Matrix | None = None,
) -> dict[str, Any]:
    """docs/planning.md describes the result."""
    if not (limits.candidates >= 1 and limits.paths >= 1 and 0 <= limits.min_gain <= 10):
        raise InputError("eta0 and eta1 must be 1 or more, and psi from 0 to 10")
    source = known(source, topology.routers)
    book = traffic.rowbook(topology, [known_destination(name, topology)], depth, only)
    (destination,) = book.destinations.values()
    if destination not in book.reachable[source]:
        raise InputError(f"{source!r} has no route to {name!r}{book.lack(source, destination)}")
    if not book.entry(source, destination):
        raise InputError(f"{source!r} delivers to {name!r} itself, over no path")
    routes = valid_routes(book, source, destination)
    residual = _left_by(topology, matrix) if matrix else book.capacities
    if algorithm == "modified":
        chosen = widest.select_modified(routes, residual, limits)
    elif routes.count() <= MAX_LISTED:
        chosen = widest.select_original(routes, residual, limits)
    else:
        raise InputError(
            f"there are {routes.count():,} routes, and the original algorithm may list "
            f"{MAX_LISTED:,}; use the modified one, or a lower depth"
        )
    costs = {(e.source, e.name): e.cost for e in without_tolls(book.graph.topology).links}
    total = sum(chosen.values())
    paths = [
        {
            "routers": [source, *(step.via for step in path)],
            "links": [step.link[1] for step in path],
            "cost": sum(costs[step.link] for step in path) / topology.cost_scale,
            "width": width,
            "share": width / total,
        }
        for path, width in chosen.items()
    ]
    return {"algorithm": algorithm, "routes": routes.count(), "width": total, "paths": paths}


def _left_by(topology: Topology, matrix: Matrix) -> dict[LinkKey, float]:
    """Each link's spare bandwidth, while the demands follow ECMP."""
    fluid, _ = traffic.offer(topology, matrix)
    usage = Simulation(fluid, "ecmp", Conditions()).step()
    return {
        link: capacity * max(0, 1 - used)
        for link, capacity, used in zip(fluid.links, fluid.capacities, usage, strict=True)
    }
