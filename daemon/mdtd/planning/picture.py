"""A drawing of the next hops toward one destination."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from mdtd.balance import Policy
from mdtd.base.errors import InputError, MdtdError
from mdtd.dtp.memory import with_link_names
from mdtd.dtp.rows import Rows
from mdtd.net.prefix import Prefix
from mdtd.paths import Graph, Hop
from mdtd.planning.areas.forwarding import ARRIVES, Forwarding
from mdtd.planning.areas.network import Areas
from mdtd.planning.drawing.scene import Scene, scene_of
from mdtd.planning.drawing.view import View, view_of
from mdtd.planning.extras import require
from mdtd.planning.overload import Horizon
from mdtd.planning.protection import Shields, taking_part
from mdtd.planning.tables import forwarding_tables
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination, Topology

Arrow = tuple[str, Hop, str]  # a router, its hop, and the kind of that


def arrows(
    topology: Topology,
    name: str,
    depth: int,
    only: Collection[str] | None,
    detours: bool = True,
    among: Iterable[str] | None = None,
) -> Iterator[Arrow]:
    """In one area: the hops for each router's own traffic and for detours."""
    destination = topology.claims[name].destination
    topology = taking_part(with_link_names(topology), only, depth, detours)
    routers, shields = (
        sorted(topology.routers if among is None else among),
        Shields(Graph(topology)),
    )
    for table, rows in forwarding_tables(topology, routers, "mdt", Policy(), depth, only, detours):
        own = shields if only is None or table.root in only else None
        if not Horizon(table.graph, table.root).hides(destination):
            yield from _arrows_of(table, rows, destination, own)


def arrows_across(forwarding: Forwarding, target: Prefix, among: Iterable[str]) -> Iterator[Arrow]:
    """The same across areas, where each router follows its longest match."""
    for router in sorted(forwarding.tables.keys() & among):
        entry = forwarding.entry(router, target)
        if entry and len(entry.legs) == 1:
            area, claim, table, rows = entry.legs[0]
            shields = forwarding.shields[area] if router in forwarding.upgraded else None
            yield from _arrows_of(table, rows, claim.destination, shields)
        elif entry:
            yield from ((router, hop, "best") for _, hop in entry.hops())


def _arrows_of(
    table: RoutingTable, rows: Rows | None, destination: Destination, shields: Shields | None
) -> Iterator[Arrow]:
    route = table.route(destination)
    if route is None:
        return
    for hop, cost, _ in route.selection.shares:
        yield table.root, hop, "best" if cost == route.choice.best else "extra"
    granted = []
    if rows and (number := rows.view.number.get(destination)) is not None:
        granted = rows.view.hops_in(number, rows.granted.get(number, 0))
    for _, hop in granted:
        yield table.root, hop, "granted"
    if route.selection.shares and shields:
        shield, duty = shields.of(table, destination)
        if shield.backup and shield.backup.hop.key not in {hop.key for _, hop in granted}:
            yield table.root, shield.backup.hop, "backup"
        drawn = {each.hop.key for each in (*route.selection.shares, shield.backup) if each}
        for hop in sorted({way.hop for way in duty.rows.values() if way}):
            if hop.key not in drawn.union(each.key for _, each in granted):
                yield table.root, hop, "detour"


def draw(
    topology: Topology,
    name: str,
    file: Path,
    depth: int = 0,
    only: Collection[str] | None = None,
    detours: bool = True,
    around: str | None = None,
    hops: int | None = None,
) -> list[str]:
    """Returns notes for the user. A view `around` a router has the whole network's next hops."""
    if file.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{file}: the name must end in .svg or .png")
    view = view_of(topology, around, hops)
    require("drawing", "matplotlib", "networkx", "scipy")
    from mdtd.planning.drawing.canvas import Canvas

    canvas = Canvas(scene(topology, name, view, depth, only, detours))
    try:
        canvas.save(file)
    except OSError as error:
        raise MdtdError(f"{file}: cannot be written: {error.strerror}") from None
    return canvas.notes


def scene(
    topology: Topology,
    name: str,
    view: View,
    depth: int = 0,
    only: Collection[str] | None = None,
    detours: bool = True,
) -> Scene:
    routers = topology.routers.intersection(view.nodes)
    marked = {"plain": set() if only is None else routers.difference(only)}
    if isinstance(topology, Areas):
        forwarding, target = Forwarding(topology, depth, only, detours), topology.target(name)
        fates = {each: fate for each in routers if (fate := forwarding.fate(each, target))}
        marked["owner"] = {each for each, fate in fates.items() if fate in ARRIVES}
        marked["dropping"] = fates.keys() - marked["owner"]
        found = arrows_across(forwarding, target, routers)
    else:
        marked["owner"] = set(dict(topology.claims[name].destination))
        found = arrows(topology, name, depth, only, detours, routers)
    title = f"Next hops toward {name}"
    if view.centre:
        title += f", within {view.hops} hop{'s' * (view.hops > 1)} of {view.centre}"
    return scene_of(title, topology, view, marked, ((a, hop.via, kind) for a, hop, kind in found))
