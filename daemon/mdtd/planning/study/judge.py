"""One router's verdict on each of its hops, toward all destinations at once.

`Paths.toward` judges one destination at a time, which is too slow for all pairs of a large map.
This applies its inequalities to the rows of `Profiles`, in which a cost is counted from the best,
and has a fraction if the hop meets an objection. A test compares the two.

The build compiles this file with the C types in judge.pxd; it also runs as it is.
"""

from array import array

from mdtd.paths.backups import Backups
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


class Judge:
    """`best` is by destination, and is -1 wherever no next hop is called for."""

    def __init__(
        self,
        best: "array[float]",
        toll: float,
        backups: Backups,
        link_cost: "array[float]",
        port: "array[int]",
        drained: "array[int]",
    ) -> None:
        """The last three are by hop."""
        self.best, self.toll, self.backups, self.complete = best, toll, backups, backups.rows
        self.link_cost, self.port, self.drained = link_cost, port, drained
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

    def judge(self, found: "array[float]") -> None:
        """Fill `hops` and `pairs`, from the rows of mDT."""
        self.found = found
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
        """All valid hops are on the interface of `lost`."""
        for hop in range(self.width):
            self.backups.active[hop] = self.hops[at * self.width + hop] & VALID
        chosen = self.backups.choose(at, lost)
        if chosen >= 0:
            self.hops[at * self.width + chosen] = BACKUP
        return chosen >= 0
