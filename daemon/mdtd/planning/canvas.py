"""Laying a topology out with networkx, and drawing it with matplotlib."""

from collections import Counter, defaultdict
from collections.abc import Collection, Container
from itertools import cycle
from pathlib import Path
from typing import Any

import networkx as nx
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch

from mdtd.base.text import printable
from mdtd.planning.areas.network import Areas
from mdtd.planning.overload import overloaded, toll_in
from mdtd.topology import Topology

# Told apart by dashes and width as well as by colour.
STYLES: dict[str, tuple[str, str, Any, float]] = {
    "best": ("best hop", "#1f2937", "solid", 2.0),
    "extra": ("extra hop, by rule (2)", "#0072b2", (0, (4, 1.5)), 1.6),
    "granted": ("extra hop, by DT(p)", "#009e73", (0, (5, 1.2, 1, 1.2)), 1.6),
    "backup": ("backup", "#d55e00", (0, (1, 1.5)), 1.6),
    "detour": ("for another router's detour", "#cc79a7", (0, (1, 0.8, 1, 2.5)), 1.6),
}
# Pale, since the arrows are drawn over them. They repeat after the last.
AREA_COLOURS = (
    "#c7d7f5", "#c4e8c2", "#fbd9b5", "#e3cdf0", "#b8e6e8", "#f5c9dc", "#e6e2a8", "#d9c8b8",
)  # fmt: skip
OWNER, DROPPING, PLAIN = "#fde047", "#fca5a5", "#e5e7eb"


class Canvas:
    def __init__(self, topology: Topology, nodes: list[str]) -> None:
        self._topology = topology
        self._place = _lay_out(topology, nodes)
        self._small = len(nodes) <= 30
        size = 4.2 + len(nodes) ** 0.5 * (0.6 if self._small else 1.5)
        self._figure = Figure(figsize=(size * 1.25, size * 0.85), layout="constrained")
        self._axes = self._figure.subplots()
        self._axes.set_axis_off()
        self._boxes: dict[str, Patch | None] = {}
        self._arrows: Counter[frozenset[str]] = Counter()
        self._kinds: set[str] = set()
        self._keys: list[Artist] = []  # of the legend, beside the arrows
        if isinstance(topology, Areas):
            self._add_areas(topology)
        self._add_links()

    def _add_areas(self, network: Areas) -> None:
        """Each link lies on a band in the colour of its area."""
        colours = dict(zip(network.types, cycle(AREA_COLOURS)))
        areas: dict[tuple[str, ...], set[str]] = defaultdict(set)
        for link in network.links:
            areas[tuple(sorted(link[:2]))].add(network.area_of[link.source, link.name])
        for ends, own in sorted(areas.items()):
            xs, ys = zip(*(self._place[end] for end in ends), strict=True)
            for at, area in enumerate(sorted(own)):  # those of parallel links show side by side
                width = (13 if self._small else 7) * (len(own) - at)
                self._axes.plot(xs, ys, color=colours[area], linewidth=width, zorder=-1)
        self._keys += [Patch(color=e, label=f"area {network.title(k)}") for k, e in colours.items()]

    def _add_links(self) -> None:
        costs: dict[tuple[str, ...], set[float]] = defaultdict(set)
        for link in self._topology.links:
            if cost := link.cost - toll_in(link.cost, self._topology):
                costs[tuple(sorted(link[:2]))].add(cost / self._topology.cost_scale)
        for ends, values in sorted(costs.items()):
            xs, ys = zip(*(self._place[end] for end in ends), strict=True)
            self._axes.plot(xs, ys, color="#d1d5db", linewidth=0.8, zorder=0)
            if self._small:
                text = "/".join(f"{value:g}" for value in sorted(values))
                box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
                self._label((sum(xs) / 2, sum(ys) / 2), text, 9, box)

    def add_nodes(
        self, owners: Container[str], plain: Container[str], dropping: Collection[str] = ()
    ) -> None:
        fills = (owners, OWNER), (dropping, DROPPING), (plain, PLAIN)
        if dropping:
            self._keys.append(Patch(color=DROPPING, label="drops the traffic"))
        if closed := overloaded(self._topology) & self._place.keys():
            self._keys.append(Patch(fill=False, linestyle="dashed", label="overloaded"))
        for node, place in self._place.items():
            box = {
                "boxstyle": "square,pad=0.3" if node in self._topology.lans else "round,pad=0.35",
                "facecolor": next((colour for nodes, colour in fills if node in nodes), "white"),
                "edgecolor": "#6b7280",
                "linestyle": "dashed" if node in closed else "solid",
            }
            text = node if len(node) <= 22 else f"{node[:12]}…{node[-6:]}"
            self._boxes[node] = self._label(place, text, 12 if self._small else 7, box)
        self._figure.draw_without_rendering()  # sizes the boxes, at which the arrows stop

    def add_arrow(self, tail: str, head: str, kind: str) -> None:
        _, colour, dashes, width = STYLES[kind]
        self._kinds.add(kind)
        pair = frozenset((tail, head))
        self._arrows[pair] += 1
        bend = 0 if kind == "best" and self._arrows[pair] == 1 else 0.04 + 0.07 * self._arrows[pair]
        # The shaft and the head are apart, since a dashed head is hard to see.
        for style, line, weight in (("-", dashes, width), ("-|>", "solid", 0)):
            arrow = FancyArrowPatch(
                self._place[tail],
                self._place[head],
                patchA=self._boxes[tail],
                patchB=self._boxes[head],
                shrinkB=7 if weight else 1,
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle=style,
                mutation_scale=22 if self._small else 14,
                color=colour,
                linestyle=line,
                linewidth=weight * (1 if self._small else 0.65),
            )
            self._axes.add_patch(arrow)

    def save(self, file: Path, title: str) -> None:
        keys: list[Artist] = [
            Line2D([], [], label=label, color=colour, linestyle=dashes, linewidth=width)
            for kind, (label, colour, dashes, width) in STYLES.items()
            if kind in self._kinds
        ]
        if keys := keys + self._keys:
            columns = 3 if self._keys else 4  # the names of areas are long
            self._figure.legend(
                handles=keys, loc="outside lower center", ncols=columns, frameon=False
            )
        self._axes.set_title(printable(title), parse_math=False)
        self._figure.savefig(file, dpi=110, metadata={"Date": None, "Creator": None})

    def _label(self, at: tuple[float, float], text: str, size: int, box: Any) -> Patch | None:
        options: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
        return self._axes.text(
            *at, printable(text), size=size, bbox=box, **options
        ).get_bbox_patch()


def _lay_out(topology: Topology, nodes: list[str]) -> dict[str, tuple[float, float]]:
    shape: nx.Graph[str] = nx.Graph()
    shape.add_nodes_from(nodes)
    shape.add_edges_from(sorted(link[:2] for link in topology.links))
    hops = dict(nx.all_pairs_shortest_path_length(shape))
    far = 1 + max(max(each.values()) for each in hops.values())  # keeps islands in the frame
    distances = {a: {b: hops[a].get(b, far) ** 0.8 for b in nodes} for a in nodes}
    layout = nx.kamada_kawai_layout(shape, dist=distances)
    return {node: (float(x), float(y)) for node, (x, y) in layout.items()}
