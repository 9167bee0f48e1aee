"""Telling from the neighbourhood of a change that the same nodes are still within reach."""

from collections.abc import Collection, Mapping, Set
from typing import TypeVar

N = TypeVar("N")  # a node

FEW = 16  # changed nodes, above which it is quicker to walk the whole graph


def same_reach(
    reached: Set[N],
    before: Mapping[N, Collection[N]],
    targets: Mapping[N, Collection[N]],
    closed: Set[N] = frozenset(),
) -> bool:
    """False if in doubt. `before` has the old targets of the nodes that have others now.

    A path may end at a `closed` node, but not cross it.
    """
    if len(before) > FEW or not reached:
        return False
    for node in before.keys() & reached:
        if node not in targets:
            return False
        old, new = set(before[node]), set(targets[node])
        if node not in closed and not (
            new <= reached and all(_leads(node, each, targets, closed) for each in old - new)
        ):
            return False
    return True


def _leads(start: N, goal: N, targets: Mapping[N, Collection[N]], closed: Set[N]) -> bool:
    """Searched from both ends. The search from the goal follows only links that go both ways."""
    ahead, behind, front, back = {start}, {goal}, {start}, {goal}
    while front and back and ahead.isdisjoint(behind):
        front = {e for node in front for e in targets.get(node, ())} - ahead - closed
        back = (
            {e for n in back for e in targets.get(n, ()) if n in targets.get(e, ())}
            - behind
            - closed
        )
        ahead |= front
        behind |= back
    return not ahead.isdisjoint(behind)
