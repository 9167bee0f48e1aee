"""Moving boxes a little, so that none covers another and few lie on a link that is not theirs."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

MARGIN = 6.0  # between any two boxes, and between a box and a link that passes it
MOST_WORK = 250_000  # nodes times links, above which only the boxes count
ROUNDS = 4

# What a fault costs, where a move by one gap costs 1.
_CROWDING, _COVERING, _CROSSING = 60, 24, 1.5


def spaced(wanted: Array, sizes: Array, links: Indices, gap: float, loose: Array) -> Array:
    """`gap` is the room for an arrow. `loose` says how freely each node may leave its place.

    Each node in turn takes the best of the spots around the one that it wants.
    """
    places, halves = wanted.copy(), sizes / 2
    with_links = len(places) * len(links) <= MOST_WORK
    order = np.argsort(loose, kind="stable")
    settled = np.zeros(len(places), dtype=bool)
    for _ in range(ROUNDS):
        for node in order:
            settled[node] = False
            spots, costs = _free_spots(
                wanted[node], halves[node], places[settled], halves[settled], gap, loose[node]
            )
            if with_links:
                costs += _tangles(node, spots, places, halves, links, settled)
            places[node], settled[node] = spots[costs.argmin()], True
    return places


def spot_on(spots: Array, half: Array, centres: Array, halves: Array, lines: Array) -> Array:
    """For a label: it is clear of the boxes, and prefers a middle one of `spots` on no line."""
    costs = np.abs(np.linspace(-0.5, 0.5, len(spots)))
    costs += _covered(lines[:, 0], lines[:, 1], spots[:, None], half).sum(axis=1)
    free = (separation(spots, half, centres, halves) > 0).all(axis=1)
    if free.any():
        return np.array(spots[free][costs[free].argmin()])
    spots, costs = _free_spots(spots[len(spots) // 2], half, centres, halves - MARGIN, MARGIN, 1)
    return np.array(spots[costs.argmin()])


def separation(spots: Array, half: Array, centres: Array, halves: Array) -> Array:
    """Between a box at each spot and each other box. It is negative if they overlap."""
    across, up = (
        np.abs(spots[:, None, e] - centres[:, e]) - half[e] - halves[:, e] for e in (0, 1)
    )
    return np.array(np.maximum(across, up))


def _free_spots(
    wanted: Array, half: Array, centres: Array, halves: Array, gap: float, loose: float
) -> tuple[Array, Array]:
    """With what each costs. They lie on a sunflower's spiral, which widens until some are free."""
    turns = np.arange(240)
    spiral = np.column_stack([np.cos(2.4 * turns), np.sin(2.4 * turns)])
    spiral *= (turns / len(turns))[:, None] ** 0.7
    reach = np.full(2, half.max() + 2.5 * gap)
    while True:
        spots = wanted + spiral * reach
        near = (np.abs(centres - wanted) < reach + half + halves + gap).all(axis=1)
        apart = separation(spots, half, centres[near], halves[near])
        if (free := (apart >= MARGIN).all(axis=1)).sum() >= 20:
            moved = ((spots[free] - wanted) ** 2).sum(axis=1) / gap**2 / loose
            return spots[free], moved + _CROWDING * (np.maximum(0, 1 - apart[free] / gap) ** 2).sum(
                axis=1
            )
        reach = reach * 1.5


def _tangles(
    node: int,
    spots: Array,
    places: Array,
    halves: Array,
    links: Indices,
    settled: NDArray[np.bool_],
) -> Array:
    """What it costs at each spot that the node lies on links, and its own links on other things."""
    own = links[(links == node).any(axis=1)].ravel()
    others = links[settled[links].all(axis=1)]
    starts, ends = places[others[:, 0]], places[others[:, 1]]
    costs = _COVERING * _covered(starts, ends, spots[:, None], halves[node]).sum(axis=1)
    peers, own_costs = own[settled[own]], np.zeros(len(spots))
    for peer in peers:
        corners = np.vstack([spots, places[peer]])
        low, high = corners.min(axis=0), corners.max(axis=0)
        boxes = settled & ((places + halves > low) & (places - halves < high)).all(axis=1)
        boxes[peer] = False
        covered = _covered(spots[:, None], places[peer], places[boxes], halves[boxes])
        near = ((np.maximum(starts, ends) > low) & (np.minimum(starts, ends) < high)).all(axis=1)
        near &= (others != peer).all(axis=1)
        crossed = _crosses(spots[:, None], places[peer], starts[near], ends[near])
        own_costs += _COVERING * covered.sum(axis=1) + _CROSSING * crossed.sum(axis=1)
    # A hub should stay, and leave it to the nodes on its links to step aside.
    return np.array(costs + own_costs / max(1, len(peers)))


def _covered(start: Array, end: Array, centre: Array, half: Array) -> Array:
    """From 0 for a line that clears a box, to 1 for one that touches it."""
    way, offset = end - start, centre - (start + end) / 2
    length = np.hypot(way[..., 0], way[..., 1]) + 1e-9
    breadth = np.abs(way[..., 0]) * half[..., 1] + np.abs(way[..., 1]) * half[..., 0]
    beside = (np.abs(_cross(way, offset)) - breadth) / length
    beyond = np.abs(offset) - half - np.abs(way) / 2
    clearance = np.maximum(beside, np.maximum(beyond[..., 0], beyond[..., 1]))
    return np.array(np.clip(1 - clearance / (2 * MARGIN), 0, 1) ** 2)


def _crosses(a: Array, b: Array, c: Array, d: Array) -> NDArray[np.bool_]:
    """Whether the line from a to b crosses that from c to d."""
    return (_cross(b - a, c - a) * _cross(b - a, d - a) < 0) & (
        _cross(d - c, a - c) * _cross(d - c, b - c) < 0
    )


def _cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
