"""Keeping a neighbour's rows after their session, for as long as its kernel may use them."""

from collections.abc import Callable

from mdtd.base.clock import Clock, Timer
from mdtd.dtp.session import HOLD
from mdtd.dtp.view import View

LINGER = 0.25  # for a neighbour that knows that a row is void to update its kernel

Masks = dict[int, int]
"""Sets of hops, by destination."""


class Lingering:
    """A frozen or dead daemon leaves its kernel as it is, so silence ends nothing."""

    def __init__(self, clock: Clock, changed: Callable[[], None]) -> None:
        self.rows: Masks = {}  # replaced whole, since snapshots share it
        self._clock, self._changed = clock, changed
        self._since = 0.0
        self._stranded: tuple[View, Masks] | None = None  # rows of an earlier topology
        self._carry: Callable[[], Masks] = dict
        self._drop_timer = Timer(clock, lambda: self._set({}))
        self._carry_timer = Timer(clock, lambda: self._set(self._carry()))

    @property
    def busy(self) -> bool:
        return self._drop_timer.running or self._carry_timer.running

    def add(self, rows: Masks) -> None:
        """A session has ended. If it was short, the neighbour may still act on an earlier one."""
        if rows:
            self.rows = self.rows | {n: hops | self.rows.get(n, 0) for n, hops in rows.items()}
            self._since = self._clock.now
            self._drop_timer.stop()

    def follow(self, old: View, new: View, link: str, responsive: bool) -> None:
        """The topology has changed, so the rows go. If no answer comes, the safe ones return."""
        if self.rows and not self._stranded:
            self._stranded = old, self.rows
        self.rows = {}
        self._drop_timer.stop()
        if stranded := self._stranded:
            self._carry = lambda: new.carried_over(*stranded, link)
            self._carry_timer.start_within(LINGER if responsive else 0)

    def knows(self, alive_at: float) -> bool:
        """A daemon that runs gives up its grants by its own hold timer, even if it cannot hear."""
        return alive_at >= self._since + HOLD

    def release(self) -> None:
        """The neighbour knows that its grants are void."""
        self._stranded, self._carry = None, dict
        self._carry_timer.stop()
        if self.rows:
            self._drop_timer.start_within(LINGER)

    def _set(self, rows: Masks) -> None:
        self.rows = rows
        self._changed()
