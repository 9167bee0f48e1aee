"""One router's verdict on each of its hops, toward all destinations at once.

`Paths.toward` and `Alternates.best` judge one destination at a time, which is too slow for all
pairs of a large map. This applies their inequalities to the rows of `Profiles`, in which a cost is
counted from the best, and has a fraction if the hop meets an objection. A test compares the two.

The build compiles this file with the C types in judge.pxd; it also runs as it is.
"""

from array import array

from mdtd.planning.study.marks import (
    BACKUP,
    NEWLY_PROTECTED,
    NEWLY_SPLIT,
    PROTECTED,
    REACHED,
    ROUTED,
    SECOND_PATH,
    SHORTEST,
    VALID,
)

UNREACHED = float("inf")
NONE = -1


class Judge:
    """`best` is by destination, and is -1 wherever no next hop is called for."""

    def __init__(
        self,
        best: "array[float]",
        toll: float,
        root: int,
        cost_via: "array[float]",
        link_cost: "array[float]",
        port: "array[int]",
        via: "array[int]",
        lan: "array[int]",
        drained: "array[int]",
        costed_out: "array[int]",
    ) -> None:
        """`cost_via` is that of a complete search. The arrays after it are by hop."""
        self.best, self.toll, self.root, self.cost_via = best, toll, root, cost_via
        self.link_cost, self.port, self.via, self.lan = link_cost, port, via, lan
        self.drained, self.costed_out = drained, costed_out
        self.size, self.width = len(best), len(port)
        self.hops = bytearray(self.size * self.width)
        self.pairs = bytearray(self.size)

    def tally(self, rows: "array[float]", times: "array[int]") -> tuple[int, int, int]:
        """The hops that are candidates, that pass rule (2), and that are on a shortest path."""
        candidates = downstream = shortest = 0
        for at in range(self.size):
            if self.best[at] >= 0:
                ceiling = self.ceiling(at)
                for hop in range(self.width):
                    above = rows[at * (self.width + 1) + hop]
                    candidates += times[at] * (above < ceiling)
                    downstream += times[at] * (above < min(ceiling, self.link_cost[hop]))
                    shortest += times[at] * (above < 1)
        return candidates, downstream, shortest

    def ceiling(self, at: int) -> float:
        """A path across an overloaded router is no path."""
        return self.toll - self.best[at] % self.toll if self.toll else UNREACHED

    def judge(self, found: "array[float]", complete: "array[float]") -> None:
        """Fill `hops` and `pairs`, from the rows of mDT and those of the complete search."""
        self.found, self.complete = found, complete
        for at in range(self.size):
            if self.best[at] >= 0:
                self.choose(at)
            else:
                self.best[at] = UNREACHED

    def choose(self, at: int) -> None:
        start = at * (self.width + 1)
        shortest = valid = 0
        for hop in range(self.width):
            above = self.found[start + hop]
            if above == 0:
                self.hops[at * self.width + hop] = SHORTEST | VALID
                shortest += 1
                valid += 1
            elif above < self.link_cost[hop] and not self.is_barred(start, hop):
                self.hops[at * self.width + hop] = VALID
                valid += 1
        if not shortest:
            return
        marks = REACHED | ROUTED | (NEWLY_SPLIT if shortest == 1 < valid else 0)
        lost = 0
        while not self.hops[at * self.width + lost] & SHORTEST:
            lost += 1
        if self.leaves_otherwise(at, lost, SHORTEST):
            marks |= SECOND_PATH | PROTECTED
        elif self.leaves_otherwise(at, lost, VALID) or self.find_backup(at, lost):
            marks |= SECOND_PATH | PROTECTED | NEWLY_PROTECTED
        elif self.has_second_path(at, lost):
            marks |= SECOND_PATH
        self.pairs[at] = marks

    def is_barred(self, start: int, hop: int) -> bool:
        return self.drained[hop] != 0 or self.complete[start + hop] % 1 != 0

    def leaves_otherwise(self, at: int, lost: int, mark: int) -> bool:
        """Whether a hop with this mark is on another interface."""
        for hop in range(self.width):
            if self.hops[at * self.width + hop] & mark and self.port[hop] != self.port[lost]:
                return True
        return False

    def has_second_path(self, at: int, lost: int) -> bool:
        for hop in range(self.width):
            above = self.complete[at * (self.width + 1) + hop]
            if above < self.ceiling(at) and self.port[hop] != self.port[lost]:
                return True
        return False

    def find_backup(self, at: int, lost: int) -> bool:
        """RFC 5286. All valid hops are on the interface of `lost`."""
        start, lan = at * (self.width + 1), self.lan[lost]
        beyond_lan = UNREACHED
        for hop in range(self.width):
            if self.port[hop] == self.port[lost]:
                beyond_lan = min(beyond_lan, self.onward(start, hop))
        chosen, lowest, cheapest = NONE, 16, UNREACHED
        for hop in range(self.width):
            if self.port[hop] == self.port[lost] or not self.avoids(start, hop, self.root, 0):
                continue
            own = self.onward(start, hop)
            needs_lan = lan != NONE and not self.avoids(start, hop, lan, beyond_lan)
            if self.costed_out[hop] or self.is_barred(start, hop) or (needs_lan and own > 0):
                continue
            rank = 8 * (own >= 0) + 4 * self.needs_next_router(at, hop) + 2 * (own > 0) + needs_lan
            if rank < lowest or (rank == lowest and self.complete[start + hop] < cheapest):
                chosen, lowest, cheapest = hop, rank, self.complete[start + hop]
        if chosen != NONE:
            self.hops[at * self.width + chosen] = BACKUP
        return chosen != NONE

    def needs_next_router(self, at: int, hop: int) -> bool:
        start = at * (self.width + 1)
        for active in range(self.width):
            if not self.hops[at * self.width + active] & VALID:
                continue
            if not self.avoids(start, hop, self.via[active], self.onward(start, active)):
                return True
        return False

    def onward(self, start: int, hop: int) -> float:
        """The best cost of the hop's router, less ours."""
        above = self.complete[start + hop]
        return UNREACHED if above == UNREACHED else above - above % 1 - self.link_cost[hop]

    def avoids(self, start: int, hop: int, node: int, from_node: float) -> bool:
        """No shortest path from the hop's router passes the node."""
        return self.complete[start + hop] < self.cost_via[node * self.width + hop] + from_node
