"""Painting a scene with matplotlib. One unit is one point, so the picture grows with the scene."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.text import Text

from mdtd.planning.drawing import layout, spacing, styles
from mdtd.planning.drawing.curves import Curve, course
from mdtd.planning.drawing.lettering import Lettering
from mdtd.planning.drawing.scene import Scene
from mdtd.planning.drawing.spacing import Array

MOST_COSTS = 80  # links, above which their costs would hide the arrows
MOST_PIXELS = 8000  # along one side
DPI, POINTS = 110, 72
LANE = 8  # between arrows that join the same two nodes
BORDER = 16


class Canvas:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._lettering = Lettering([scene.title, *(node.name for node in scene.nodes)])
        self._scale = 1 if len(scene.nodes) <= 30 else 0.8  # of letters and strokes
        self._is_crowded_view = scene.centre >= 0 and len(scene.wires) > 2.2 * len(scene.nodes)
        # In a crowded view, only the hops and the costs of the router in question stand out.
        self._priced = {
            ends: wire
            for ends, wire in sorted(scene.wires.items())
            if wire.costs and (scene.centre in ends or not self._is_crowded_view)
        }
        if len(self._priced) > MOST_COSTS:
            self._priced = {}
        self.figure = Figure(dpi=DPI)
        FigureCanvasAgg(self.figure)  # which measures text
        self._axes = self.figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self.notes: list[str] = []
        if missing := sorted(self._lettering.missing):
            self.notes.append(
                f"no installed font has {len(missing)} of the letters in the names, so they are "
                f"drawn as codes, such as {self._lettering.spelled(missing[0])} for {missing[0]}"
            )
        names = self._names()
        sizes = np.array([self._size(each) for each in names]) + 9 * self._scale
        self._sizes = np.maximum(sizes, sizes[:, 1:])  # no box is narrower than it is high
        # A hop across a LAN is drawn straight to the router behind it.
        pairs = sorted({*scene.wires, *((min(e[:2]), max(e[:2])) for e in scene.arrows)})
        self._places = self._lay_out(pairs)
        self._curves = {ends: course(ends, self._places, self._sizes / 2) for ends in pairs}
        self._frame()
        self._boxes = [self._add_box(at, name) for at, name in enumerate(names)]
        self._add_wires()
        self._add_arrows()
        self._add_costs()
        self._add_title_and_legend()

    def save(self, file: Path) -> None:
        dpi = min(DPI, MOST_PIXELS / max(self.figure.get_size_inches()))
        metadata = {"Date": None, "Creator": None}
        self.figure.savefig(file, dpi=dpi, bbox_inches="tight", metadata=metadata)

    def _names(self) -> list[Text]:
        nodes = self._scene.nodes
        inside = (each.name for each in nodes if "outside" not in each.marks)
        labels = self._lettering.labels(inside, compact=len(nodes) > 20)
        return [
            self._text(e.name, 9) if "outside" in e.marks else self._text(labels[e.name], 12)
            for e in nodes
        ]

    def _lay_out(self, pairs: list[tuple[int, int]]) -> Array:
        scene, gap = self._scene, (58 if self._priced else 40) * self._scale
        links = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        positions = {at: node.position for at, node in enumerate(scene.nodes) if node.position}
        outside = np.array(["outside" in node.marks for node in scene.nodes])
        loose = np.where(outside, 6.0, 2.0)
        count = int((~outside).sum())
        if len(set(positions.values())) > 1 and 2 * len(positions) >= count:
            wanted = layout.by_geography(self._sizes, links, gap, positions)
            loose[[*positions]] = 0.25
        else:
            wanted = layout.by_shape(self._sizes, links, gap, count)
            if self._is_crowded_view and sum(scene.centre in e for e in pairs) == count - 1 <= 60:
                wanted = layout.in_a_ring(wanted, self._sizes, links, gap, scene.centre, count)
                loose[:count] = 0.01
        return spacing.spaced(wanted, self._sizes, links, gap, loose)

    def _frame(self) -> None:
        corners = [self._places - self._sizes / 2, self._places + self._sizes / 2]
        points = np.vstack([*corners, *(each.points(9) for each in self._curves.values())])
        low, high = points.min(axis=0) - BORDER, points.max(axis=0) + BORDER
        self.figure.set_size_inches(*(high - low) / POINTS)
        self._axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))

    def _add_box(self, at: int, name: Text) -> FancyBboxPatch:
        marks, (width, height) = self._scene.nodes[at].marks, self._sizes[at]
        look = dict(styles.BOX)
        for mark, (_, own) in styles.MARKS.items():
            look |= own if mark in marks else {}
        shape = "square,pad=0" if "lan" in marks else "round,pad=0,rounding_size=4"
        x, y = self._places[at]
        box = FancyBboxPatch(
            (x - width / 2, y - height / 2), width, height, shape, zorder=3, **look
        )
        self._axes.add_artist(box)
        name.set_position((x, y))
        return box

    def _add_wires(self) -> None:
        """Each lies on a band in the colour of its area."""
        colours = styles.area_colours(self._scene)
        for ends, wire in sorted(self._scene.wires.items()):
            curve = self._curves[ends]
            line = curve.points(25 if curve.swerve else 2).T
            for at, area in enumerate(sorted(wire.areas)):  # several show side by side
                width = 13 * self._scale * (len(wire.areas) - at)
                self._axes.plot(*line, color=colours[area], linewidth=width, zorder=-1)
            self._axes.plot(*line, color=styles.LINK, linewidth=0.8, zorder=0)

    def _add_arrows(self) -> None:
        """The first between two nodes lies on their link. The others keep to their own right."""
        taken: set[frozenset[int]] = set()
        lanes: Counter[tuple[int, int]] = Counter()
        order = [*styles.HOPS]
        for tail, head, kind in sorted(self._scene.arrows, key=lambda e: order.index(e[2])):
            lanes[tail, head] += frozenset((tail, head)) in taken
            taken.add(frozenset((tail, head)))
            curve = self._curves[tail, head] if tail < head else self._curves[head, tail].reversed()
            if lane := lanes[tail, head]:
                curve = curve.beside(LANE * self._scale, LANE * (lane - 0.5))
            self._add_arrow(tail, head, styles.HOPS[kind], curve)

    def _add_arrow(self, tail: int, head: int, stroke: styles.Stroke, curve: Curve) -> None:
        faint = self._is_crowded_view and tail != self._scene.centre
        scale = 0.7 if faint else 1.25 if self._is_crowded_view else self._scale
        # The shaft and the head are apart, since a dashed head is hard to see.
        for style, dashes, width in (("-", stroke.dashes, stroke.width), ("-|>", "solid", 0)):
            arrow = FancyArrowPatch(
                tuple(curve.start),
                tuple(curve.end),
                patchA=self._boxes[tail],
                patchB=self._boxes[head],
                shrinkA=0,
                shrinkB=7 * self._scale if width else 1,
                connectionstyle=f"arc3,rad={2 * curve.swerve / curve.length}",
                arrowstyle=style,
                mutation_scale=22 * scale,
                color=stroke.colour,
                linestyle=dashes,
                capstyle="butt",
                linewidth=width * scale,
                alpha=0.4 if faint else None,
                zorder=stroke.width - faint,
                clip_on=False,
                in_layout=False,
            )
            self._axes.add_artist(arrow)

    def _add_costs(self) -> None:
        """Each at the free spot that is nearest to the middle of its link."""
        centres, halves = self._places, self._sizes / 2 + 8  # with room for the heads of arrows
        lines = np.array([(each.start, each.end) for each in self._curves.values()])
        for ends, wire in self._priced.items():
            text = self._text("/".join(f"{cost:.12g}" for cost in sorted(wire.costs)), 9)
            text.set_bbox({"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0})
            half = self._size(text) / 2 + 1
            others = np.delete(lines, [*self._curves].index(ends), axis=0)
            spot = spacing.spot_on(self._curves[ends].points(41), half, centres, halves, others)
            text.set_position(tuple(spot))
            centres, halves = np.vstack([centres, spot]), np.vstack([halves, half])

    def _add_title_and_legend(self) -> None:
        width = self.figure.get_figwidth() * POINTS
        size = max(10, width / 110)  # so that they can be read while the whole picture is in sight
        title = self._lettering.spelled(self._scene.title)
        self._axes.set_title(
            title, size=size * 1.3, family=self._lettering.families, parse_math=False
        )
        if keys := styles.legend_of(self._scene, bool(self._priced)):
            self._axes.legend(
                handles=keys,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=max(3, int(width / size / 15)),
                fontsize=size,
                frameon=False,
            )

    def _text(self, text: str, size: float) -> Text:
        options: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, "zorder": 4}
        families = self._lettering.families
        return self._axes.text(0, 0, text, size=size * self._scale, family=families, **options)

    def _size(self, text: Text) -> Array:
        return np.array([side * POINTS / DPI for side in text.get_window_extent().size])
