"""How long each link is, by the best measure that the input has."""

from math import asin, cos, radians, sin, sqrt
from typing import Literal

from mdtd.planning.flows.fluid import Fluid

EARTH_RADIUS = 6371  # km

Unit = Literal["file", "km", "hops"]


def link_delays(fluid: Fluid) -> tuple[list[float], Unit]:
    topology = fluid.book.graph.topology
    by_key = {(link.source, link.name): link for link in topology.links}
    links, places = [by_key[each] for each in fluid.links], topology.positions
    if any(link.delay for link in links):
        return [link.delay for link in links], "file"
    if links and all(end in places for link in links for end in link[:2]):
        return [_kilometres(places[link.source], places[link.target]) for link in links], "km"
    return [1.0] * len(links), "hops"


def _kilometres(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Along a great circle."""
    west, south, east, north = map(radians, (*one, *other))
    haversine = (
        sin((north - south) / 2) ** 2 + cos(south) * cos(north) * sin((east - west) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * asin(sqrt(min(1, max(0, haversine))))
