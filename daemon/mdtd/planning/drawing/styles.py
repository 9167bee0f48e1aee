"""How each thing looks, and what the legend calls it."""

from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mdtd.planning.drawing.scene import Scene


class Stroke(NamedTuple):
    label: str
    colour: str
    dashes: Any
    width: float


# Told apart by dashes and width as well as by colour.
HOPS = {
    "best": Stroke("best hop", "#1f2937", "solid", 2.0),
    "extra": Stroke("extra hop, by rule (2)", "#0072b2", (0, (4, 1.5)), 1.6),
    "granted": Stroke("extra hop, by DT(p)", "#009e73", (0, (5, 1.2, 1, 1.2)), 1.6),
    "backup": Stroke("backup", "#d55e00", (0, (1, 1.5)), 1.6),
    "detour": Stroke("for another router's detour", "#cc79a7", (0, (1, 0.8, 1, 2.5)), 1.6),
}
LINK = "#d1d5db"
BOX: dict[str, Any] = {"facecolor": "white", "edgecolor": "#6b7280"}

# A later mark overrides an earlier one.
MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "plain": ("without mdtd", {"facecolor": "#e5e7eb"}),
    "lan": ("LAN", {"facecolor": "#e0f2fe"}),
    "dropping": ("drops the traffic", {"facecolor": "#fca5a5"}),
    "owner": ("destination", {"facecolor": "#fde047"}),
    "overloaded": ("overloaded", {"linestyle": "dashed"}),
    "centre": ("centre of the view", {"linewidth": 2.5, "edgecolor": "black"}),
    "outside": ("+N links out of view", {"facecolor": "#f5f0ff", "edgecolor": "#c4b5fd"}),
}

# Pale, since the arrows are drawn over them. They repeat after the last.
_AREA_COLOURS = (
    "#c7d7f5", "#c4e8c2", "#fbd9b5", "#e3cdf0", "#b8e6e8", "#f5c9dc", "#e6e2a8", "#d9c8b8",
)  # fmt: skip


def area_colours(scene: Scene) -> dict[str, str]:
    return dict(zip(scene.areas, cycle(_AREA_COLOURS)))


def legend_of(scene: Scene, with_costs: bool) -> list[Artist]:
    """Only of what the scene has."""
    kinds = {kind for *_, kind in scene.arrows}
    marks = {mark for node in scene.nodes for mark in node.marks}
    areas = {area for wire in scene.wires.values() for area in wire.areas}
    strokes = [stroke for kind, stroke in HOPS.items() if kind in kinds]
    if scene.wires:
        strokes.append(
            Stroke("link, with its cost" if with_costs else "link", "silver", "solid", 1)
        )
    keys: list[Artist] = [
        Line2D([], [], label=label, color=colour, linestyle=dashes, linewidth=width)
        for label, colour, dashes, width in strokes
    ]
    for mark, (label, look) in MARKS.items():
        if mark in marks:
            options: dict[str, Any] = {**BOX, "edgecolor": "grey", **look}
            keys.append(Patch(label=label, **options))
    for area, colour in area_colours(scene).items():
        if area in areas:
            keys.append(Patch(label=f"area {area}", color=colour))
    return keys
