"""Where a map puts its routers."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

Position = tuple[float, float]  # longitude and latitude

_AXES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("x", "y"))
_PAIRS = ("pos", "position", "coordinates", "graphics")


def positions_of(nodes: Mapping[str, Mapping[Any, Any]]) -> dict[str, Position]:
    """From each node's attributes. There are none if they cannot be places on the earth."""
    found = {name: _position(attributes) for name, attributes in nodes.items()}
    # Published maps write 0 0 for a place that they do not know.
    placed = {name: at for name, at in found.items() if at and at != (0, 0)}
    on_earth = all(abs(x) <= 180 and abs(y) <= 90 for x, y in placed.values())
    return placed if on_earth and len(set(placed.values())) > 1 else {}


def _position(attributes: Mapping[Any, Any]) -> Position | None:
    named = {str(key).lower(): value for key, value in attributes.items()}
    pairs = [(named[x], named[y]) for x, y in _AXES if x in named and y in named]
    for pair in [*pairs, *(named[key] for key in _PAIRS if key in named)]:
        if isinstance(pair, Mapping):
            pair = pair.get("x", ""), pair.get("y", "")
        try:
            x, y = map(float, pair.strip("()[]!").split(",") if isinstance(pair, str) else pair)
        except (TypeError, ValueError, OverflowError):
            continue
        if isfinite(x) and isfinite(y):
            return x, y
    return None
