"""The choice that `Alternates.best` makes, from the rows of `Profiles`. A test compares the two.

The build compiles this file with the C types in backups.pxd; it also runs as it is.
"""

from array import array

UNREACHED = float("inf")
NONE = -1


class Backups:
    """For one destination, mark its hops in `active`, and then call `choose`."""

    def __init__(
        self,
        rows: "array[float]",
        cost_via: "array[float]",
        root: int,
        link_cost: "array[float]",
        port: "array[int]",
        via: "array[int]",
        lan: "array[int]",
        barred: "array[int]",
    ) -> None:
        """`rows` and `cost_via` are those of a complete search. The other arrays are by hop."""
        self.rows, self.cost_via, self.root, self.link_cost = rows, cost_via, root, link_cost
        self.port, self.via, self.lan, self.barred = port, via, lan, barred
        self.width = len(port)
        self.active = bytearray(self.width)

    def choose(self, destination: int, lost: int) -> int:
        """The hop, or -1. All active hops are on the interface of `lost`, which is the best."""
        start, lan = destination * (self.width + 1), self.lan[lost]
        beyond_lan = UNREACHED
        for hop in range(self.width):
            if self.lan[hop] == lan:
                beyond_lan = min(beyond_lan, self.rise(destination, hop))
        chosen, lowest, cheapest = NONE, 16, UNREACHED
        for hop in range(self.width):
            if self.port[hop] == self.port[lost] or not self.avoids(start, hop, self.root, 0):
                continue
            rise, cost = self.rise(destination, hop), self.rows[start + hop]
            needs_lan = lan != NONE and not self.avoids(start, hop, lan, beyond_lan)
            if self.barred[hop] or cost % 1 or (needs_lan and rise > 0):
                continue
            exposed = self.needs_next_router(destination, hop)
            rank = 8 * (rise >= 0) + 4 * exposed + 2 * (rise > 0) + needs_lan
            if rank < lowest or (rank == lowest and cost < cheapest):
                chosen, lowest, cheapest = hop, rank, cost
        return chosen

    def rise(self, destination: int, hop: int) -> float:
        """The best cost of the hop's router, less ours."""
        above = self.rows[destination * (self.width + 1) + hop]
        return UNREACHED if above == UNREACHED else above - above % 1 - self.link_cost[hop]

    def needs_next_router(self, destination: int, hop: int) -> bool:
        start = destination * (self.width + 1)
        for other in range(self.width):
            if not self.active[other]:
                continue
            if not self.avoids(start, hop, self.via[other], self.rise(destination, other)):
                return True
        return False

    def avoids(self, start: int, hop: int, node: int, from_node: float) -> bool:
        """No shortest path from the hop's router passes the node."""
        return self.rows[start + hop] < self.cost_via[node * self.width + hop] + from_node
