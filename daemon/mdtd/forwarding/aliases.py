"""Destinations that only this router has, and those that the others see in their place.

They arise from a filter, or from a route that we redistribute. Neighbours can be asked only about
what they see, and may hear that we are ready for it only once ours is ready too.
"""

from collections.abc import Iterable

from mdtd.rib.plan import Plan
from mdtd.topology import Destination


class Aliases:
    def __init__(self, plan: Plan) -> None:
        self.theirs: dict[Destination, set[Destination]] = {}  # by ours
        self.ours: dict[Destination, set[Destination]] = {}  # by theirs
        for prefix, seen in plan.others_see.items():
            if own := plan.claims.get(prefix):
                theirs = self.theirs.setdefault(own.destination, set())
                if seen:
                    theirs.add(seen.destination)
                    self.ours.setdefault(seen.destination, set()).add(own.destination)

    def in_order(self, destinations: set[Destination]) -> Iterable[Destination]:
        """With their aliases. Ours come first, since what we say about theirs rests on them."""
        if not self.theirs:
            return destinations
        own = destinations & self.theirs.keys()
        own.update(*(self.ours[each] for each in destinations & self.ours.keys()))
        return [*own, *(destinations - own).union(*map(self.theirs.__getitem__, own))]
