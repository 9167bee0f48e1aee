"""What a drawing holds, before anything has a place."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from mdtd.planning.areas.network import Areas
from mdtd.planning.drawing.view import View
from mdtd.planning.overload import overloaded, toll_in
from mdtd.topology import Topology


class Node(NamedTuple):
    name: str
    marks: frozenset[str]  # which `styles.py` lists
    position: tuple[float, float] | None = None


@dataclass
class Wire:
    """All links between two nodes."""

    costs: set[float] = field(default_factory=set)
    areas: set[str] = field(default_factory=set)  # their titles


@dataclass
class Scene:
    """Nodes go by their places in the list."""

    title: str
    nodes: list[Node] = field(default_factory=list)
    wires: dict[tuple[int, int], Wire] = field(default_factory=lambda: defaultdict(Wire))
    arrows: list[tuple[int, int, str]] = field(default_factory=list)  # with the kind of hop
    areas: list[str] = field(default_factory=list)  # of the whole network, so colours stay
    centre: int = -1  # of a view around one router


def scene_of(
    title: str,
    topology: Topology,
    view: View,
    marked: Mapping[str, Iterable[str]],
    arrows: Iterable[tuple[str, str, str]],
) -> Scene:
    """The links that leave the view from one node end in one further node, which counts them."""
    scene, number = Scene(title), {name: at for at, name in enumerate(view.nodes)}
    groups = {mark: set(names) for mark, names in marked.items()}
    groups |= {"lan": topology.lans, "overloaded": set(overloaded(topology))}
    if view.centre:
        groups["centre"], scene.centre = {view.centre}, number[view.centre]
    for name in view.nodes:
        marks = frozenset(mark for mark, names in groups.items() if name in names)
        scene.nodes.append(Node(name, marks, topology.positions.get(name)))
    outside = {}
    for name, count in sorted(view.leaving.items()):
        outside[name] = len(scene.nodes)
        scene.nodes.append(Node(f"+{count}", frozenset(["outside"])))
        scene.wires[number[name], outside[name]] = Wire()
    if isinstance(topology, Areas):
        scene.areas = [*map(topology.title, topology.types)]
    for link in topology.links:
        if link.source in number and link.target in number:
            one, other = sorted((number[link.source], number[link.target]))
            wire = scene.wires[one, other]
            if cost := link.cost - toll_in(link.cost, topology):
                wire.costs.add(cost / topology.cost_scale)
            if isinstance(topology, Areas):
                wire.areas.add(topology.title(topology.area_of[link.source, link.name]))
    for tail, head, kind in arrows:
        arrow = number[tail], number[head] if head in number else outside[tail], kind
        if head in number or arrow not in scene.arrows:
            scene.arrows.append(arrow)
    return scene
