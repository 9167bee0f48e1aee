"""What a search says about each destination, as rows of numbers.

The build compiles this file with the C types in profiles.pxd; it also runs as it is.
"""

from array import array

UNREACHED = float("inf")
AVOIDED, UNSAFE = 0.5, 0.25  # marks, since no cost has a fraction


class Profiles:
    """A row holds each hop's cost above the best, and then the best. With no next hop, all is -1.

    Destination `n` has the owners from `first_owner[n]` to `first_owner[n + 1]`. An owner that
    is not in the graph is -1. A node with an infinite metric is no owner.
    """

    def __init__(
        self,
        first_owner: "array[int]",
        owner_node: "array[int]",
        owner_metric: "array[float]",
        root: int,
        width: int,
    ) -> None:
        self.first_owner = first_owner
        self.owner_node = owner_node
        self.owner_metric = owner_metric
        self.root = root
        self.width = width
        self.size = len(first_owner) - 1
        self.rows = array("d", [-1]) * (self.size * (width + 1))

    def fill(
        self, best: "array[float]", cost_via: "array[float]", attached: "array[float]"
    ) -> None:
        """`attached` has the cost of each node that the root reaches with no next hop."""
        for destination in range(self.size):
            lowest = UNREACHED
            direct = UNREACHED
            for owner in range(self.first_owner[destination], self.first_owner[destination + 1]):
                node = self.owner_node[owner]
                if node >= 0:
                    lowest = min(lowest, best[node] + self.owner_metric[owner])
                    direct = min(direct, attached[node] + self.owner_metric[owner])
            if direct == lowest:
                continue
            at = destination * (self.width + 1)
            self.rows[at + self.width] = lowest
            for hop in range(self.width):
                self.rows[at + hop] = UNREACHED
            for owner in range(self.first_owner[destination], self.first_owner[destination + 1]):
                node = self.owner_node[owner]
                if node >= 0 and node != self.root:
                    above = self.owner_metric[owner] - lowest
                    for hop in range(self.width):
                        cost = cost_via[node * self.width + hop] + above
                        self.rows[at + hop] = min(self.rows[at + hop], cost)

    def mark_avoided(self, cost_via: "array[float]", scale: int, drained: "array[int]") -> None:
        """`Paths.avoided_hops`, for every destination."""
        for destination in range(self.size):
            first = self.first_owner[destination]
            last = self.first_owner[destination + 1]
            count = 0
            for owner in range(first, last):
                count += self.owner_metric[owner] < UNREACHED
            for hop in range(self.width):
                cost = UNREACHED
                for owner in range(first, last):
                    node = self.owner_node[owner]
                    if node >= 0 and node != self.root:
                        metric = self.owner_metric[owner] * scale
                        metric -= drained[node] if count > 1 else 0
                        cost = min(cost, cost_via[node * self.width + hop] + metric)
                if cost < UNREACHED and cost % scale:
                    self.rows[destination * (self.width + 1) + hop] += AVOIDED

    def mark_unsafe(self, verdicts: "array[int]") -> None:
        """Those of `StopFinder.judge`."""
        for destination in range(self.size):
            for hop in range(self.width):
                if verdicts[destination * self.width + hop] >= 0:
                    self.rows[destination * (self.width + 1) + hop] += UNSAFE
