"""Roughly where each node belongs: by geography, or else by the shape of the network.

Nodes are numbered, and lengths are in points. `spacing.py` then gives each node room.
"""

from collections.abc import Mapping

import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from mdtd.planning.drawing.spacing import Array, Indices

LEAST_EXTENT = 420.0


def by_shape(sizes: Array, links: Indices, gap: float, count: int) -> Array:
    """Only the first `count` nodes make the shape, and the others go next to their neighbours."""
    places = _untangled(_graph(count, links[links.max(axis=1, initial=0) < count]))
    width, height = room = sizes[:count].mean(axis=0) + gap
    places = _scaled(places * [(width / height) ** 0.5, 1], sizes, gap)
    return _completed(dict(enumerate(places)), _graph(len(sizes), links), room)


def _untangled(shape: "nx.Graph[int]") -> Array:
    if len(shape) < 2:
        return np.zeros((len(shape), 2))
    for one, other, data in shape.edges(data=True):
        # Links between busy nodes are longer, which pulls a dense core apart.
        data["weight"] = len(set(shape[one]) ^ set(shape[other])) ** 0.5
    distances = np.array(nx.floyd_warshall_numpy(shape))
    reached = np.isfinite(distances)
    distances[~reached] = distances[reached].max() / 2 + 2  # keeps islands in the frame
    distances **= 0.85
    # From networkx's own start, a circle, the search often ends with the network twisted.
    start = _upright(-(distances**2) + (distances**2).mean(axis=1, keepdims=True))
    start *= distances.max() / 2 / np.abs(start).max()
    start += np.random.default_rng(0).normal(0, 0.05, start.shape)
    found = nx.kamada_kawai_layout(
        shape,
        dist={one: dict(enumerate(row)) for one, row in enumerate(distances)},
        pos=dict(enumerate(start)),
    )
    return _upright(np.array([found[node] for node in shape]))


def in_a_ring(
    places: Array, sizes: Array, links: Indices, gap: float, centre: int, count: int
) -> Array:
    """However dense the links between a router's neighbours are, none then passes a third."""
    others = np.delete(np.arange(count), centre)
    across, up = (places[others] - places[others].mean(axis=0)).T
    order = others[np.argsort(np.arctan2(up, across))]
    turns = np.linspace(-np.pi, np.pi, len(order), endpoint=False)
    ring = np.zeros_like(places)
    radii = len(order) * (sizes[:count].mean(axis=0) + 1.3 * gap) / (2 * np.pi)
    ring[order] = np.column_stack([np.cos(turns), np.sin(turns)]) * np.maximum(radii, 4 * gap)
    for inside, outside in links[links[:, 1] >= count]:
        way = ring[inside] / np.linalg.norm(ring[inside])
        ring[outside] = ring[inside] + way * (sizes[inside] / 2 + 1.4 * gap)
    return ring


def by_geography(
    sizes: Array, links: Indices, gap: float, positions: Mapping[int, tuple[float, float]]
) -> Array:
    """North is up. Crowded regions are enlarged, but what lies east or north of a node stays so."""
    degrees = np.array([*positions.values()])
    longitudes = min(degrees[:, 0], degrees[:, 0] % 360, key=np.ptp)  # the Pacific may be inside
    true = np.column_stack(
        [longitudes * np.cos(np.radians(np.median(degrees[:, 1]))), degrees[:, 1]]
    )
    even = rankdata(true, axis=0) * np.ptp(np.percentile(true, [15, 85], axis=0), axis=0)
    true, even = _scaled(true, sizes, gap), _scaled(even, sizes, gap)
    room = sizes.mean(axis=0) + gap / 2
    for share in (0, 0.25, 0.5, 0.75):
        known = true + share * (even - true)
        apart = squareform(pdist(known / room, "chebyshev"))
        if ((apart > 0) & (apart < 1)).any(axis=1).mean() < 0.25:
            break
    return _completed(dict(zip(positions, known, strict=True)), _graph(len(sizes), links), room)


def _completed(places: dict[int, Array], shape: "nx.Graph[int]", room: Array) -> Array:
    """A node without a position goes among its neighbours, or below the map if it has none."""
    corner = np.min([*places.values()], axis=0)
    for layer in [*nx.bfs_layers(shape, [*places])][1:]:
        places |= {
            node: np.mean([places[each] for each in shape[node] if each in places], axis=0)
            for node in layer
        }
    for at, node in enumerate(sorted(shape.nodes - places.keys())):
        places[node] = corner + 1.5 * room * [at % 8, -1 - at // 8]
    return np.array([places[node] for node in range(len(shape))])


def _graph(count: int, links: Indices) -> "nx.Graph[int]":
    shape: nx.Graph[int] = nx.empty_graph(count)
    shape.add_edges_from(links.tolist())
    return shape


def _upright(points: Array) -> Array:
    """In two dimensions, with the greatest extent from left to right."""
    left, spread, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return np.array(left[:, :2] * spread[:2] * np.where(left[0, :2] > 0, -1, 1))


def _scaled(places: Array, sizes: Array, gap: float) -> Array:
    """To an area in which all nodes have room."""
    area = (2 + len(sizes) ** 0.5 / 5) * float((sizes + gap).prod(axis=1).sum())
    extent = np.ptp(places, axis=0)
    if not extent.any():
        return np.zeros_like(places)
    factor = (area / np.maximum(extent, extent.max() / 3).prod()) ** 0.5
    return np.array((places - places.mean(axis=0)) * max(factor, LEAST_EXTENT / extent.max()))
