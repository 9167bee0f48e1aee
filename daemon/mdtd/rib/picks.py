"""The hops, weights and backup of every destination, picked from the rows of `Profiles`.

A *pick* is a row too. It has the cost by which each hop is weighed, or 0 for one that is not used,
then the best of these costs, and then the backup. Destinations with equal picks share a decision.

The build compiles this file with the C types in picks.pxd; it also runs as it is.
"""

from array import array
from collections.abc import Callable, Sequence
from typing import TypeVar

from mdtd.paths.backups import Backups
from mdtd.topology import Destination

T = TypeVar("T")

STEP = 1.1  # between two rounded weights
ROUND_BEST = 1000.0  # the best cost in a rounded pick
NEVER = -1  # in place of a pick's best cost: the destination has had none


class Picker:
    """It keeps the pick that is in force for each destination, by its number."""

    def __init__(
        self, ceiling: "array[float]", port: "array[int]", max_hops: int, max_stretch: float
    ) -> None:
        """The arrays are by hop. A longer hop is valid while it adds less than its `ceiling`."""
        self.ceiling, self.port = ceiling, port
        self.max_hops, self.max_stretch = max_hops, max_stretch
        self.width = len(port)
        self.pick = self.scratch = array("d", [0]) * (self.width + 2)
        self.held = self.store = array("d")
        self.wanted = bytearray()
        self.slack = 1.0  # a pick stays in force while each weight is within this factor
        self.rounds = False

    def follow(self, size: int, come: Sequence[int], gone: Sequence[int]) -> None:
        """There are `size` numbers now."""
        if (missing := size - len(self.wanted)) > 0:
            self.wanted += bytes(missing)
            self.held = self.store = self.store + self.scratch * missing
        for number in gone:
            self.wanted[number] = 0
        for number in come:
            self.wanted[number] = 1
            self.held[number * (self.width + 2) + self.width] = NEVER

    def update(
        self,
        rows: "array[float]",
        backups: Backups | None,
        destinations: list[Destination],
        decisions: dict[Destination, T],
        decide: Callable[[bytes], T],
    ) -> set[Destination]:
        """Mend `decisions`, and return those that have changed."""
        changed = set()
        for number in range(len(self.wanted)):
            if not self.wanted[number]:
                continue
            lost = self.pick_hops(rows, number * (self.width + 1))
            self.pick[self.width + 1] = 0
            if backups is not None and lost >= 0 and not self.is_spread(lost):
                self.pick_backup(backups, number, lost)
            if self.holds(number * (self.width + 2)):
                continue
            self.simplify()
            for at in range(self.width + 2):
                self.held[number * (self.width + 2) + at] = self.pick[at]
            destination, decision = destinations[number], decide(self.scratch.tobytes())
            if decisions.get(destination) != decision:
                decisions[destination] = decision
                changed.add(destination)
        return changed

    def pick_hops(self, rows: "array[float]", start: int) -> int:
        """As `balance.select` does. Return the first of the cheapest, or -1."""
        best = self.pick[self.width] = max(rows[start + self.width], 1)
        first, count = -1, 0
        for hop in range(self.width):
            above, cost = rows[start + hop], 0.0
            if 0 <= above < 1:  # no objection counts against a shortest path
                cost = best
            elif 1 <= above < self.ceiling[hop] and not above % 1:
                cost = best + above if (best + above) / best <= self.max_stretch else 0
            self.pick[hop] = cost
            if cost:
                count += 1
                first = hop if first < 0 or cost < self.pick[first] else first
        for _ in range(count - self.max_hops):
            last = first
            for hop in range(self.width):
                last = hop if self.pick[hop] >= self.pick[last] else last
            self.pick[last] = 0
        return first

    def is_spread(self, first: int) -> bool:
        for hop in range(self.width):
            if self.pick[hop] and self.port[hop] != self.port[first]:
                return True
        return False

    def pick_backup(self, backups: Backups, number: int, lost: int) -> None:
        """Hops count from 1 here. It is negative if it is no nearer than we are."""
        for hop in range(self.width):
            backups.active[hop] = self.pick[hop] > 0
        hop = backups.choose(number, lost)
        if hop >= 0:
            self.pick[self.width + 1] = hop + 1 if backups.rise(number, hop) < 0 else -hop - 1

    def holds(self, start: int) -> bool:
        """Whether the pick in force will do in place of the new one."""
        best, held_best = self.pick[self.width], self.held[start + self.width]
        if held_best == NEVER or self.pick[self.width + 1] != self.held[start + self.width + 1]:
            return False
        for hop in range(self.width):
            cost, held = self.pick[hop], self.held[start + hop]
            if (cost > 0) != (held > 0) or (cost > best) != (held > held_best):
                return False
            new, old = cost * held_best, held * best
            if new > old * self.slack or old > new * self.slack:
                return False
        return True

    def simplify(self) -> None:
        """Make it equal to more of the others. Only the proportions of its costs matter."""
        best, longest = self.pick[self.width], 0.0
        for hop in range(self.width):
            longest = max(longest, self.pick[hop])
        if longest > best and not self.rounds:
            return
        for hop in range(self.width + 1):
            if self.pick[hop] > best:
                self.pick[hop] = rounded(ROUND_BEST * self.pick[hop] / best)
            elif self.pick[hop]:
                self.pick[hop] = ROUND_BEST


def rounded(cost: float) -> float:
    """To the nearest of the whole numbers that follow ROUND_BEST in steps of STEP."""
    step = ROUND_BEST
    while step * step * STEP < cost * cost:
        step *= STEP
    return max(ROUND_BEST + 1, step - step % 1)
