"""Timers for the protocol cores, which are told the time and never read it."""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf


class Clock:
    def __init__(self, now: float, wall_offset: float = 0) -> None:
        self.now = now
        self.wall_offset = wall_offset  # Unix time minus `now`
        self._queue: list[tuple[float, int, Timer]] = []
        self._order = count()

    @property
    def wall(self) -> float:
        return self.now + self.wall_offset

    def deadline(self) -> float:
        """When `run` may next have work."""
        return self._queue[0][0] if self._queue else inf

    def run(self) -> None:
        """Fire the timers that are due."""
        while self._queue and self._queue[0][0] <= self.now:
            queued_for, _, timer = heapq.heappop(self._queue)
            timer.wake(queued_for)

    def enqueue(self, at: float, timer: "Timer") -> None:
        heapq.heappush(self._queue, (at, next(self._order), timer))


class Timer:
    """Postponing a timer adds nothing to the queue, so packets that do so cannot grow it."""

    __slots__ = ("_action", "_clock", "_queued_for", "due")

    def __init__(self, clock: Clock, action: Callable[[], object]) -> None:
        self.due = inf
        self._clock = clock
        self._action = action
        self._queued_for = inf

    @property
    def running(self) -> bool:
        return self.due != inf

    def start(self, delay: float) -> None:
        self.due = self._clock.now + delay
        self._enqueue()

    def start_within(self, delay: float) -> None:
        """Start, unless that would postpone it."""
        if self._clock.now + delay < self.due:
            self.start(delay)

    def stop(self) -> None:
        self.due = inf

    def wake(self, queued_for: float) -> None:
        if queued_for != self._queued_for:
            return
        self._queued_for = inf
        if self.due <= self._clock.now:
            self.due = inf
            self._action()
        else:
            self._enqueue()

    def _enqueue(self) -> None:
        if self.due < self._queued_for:
            self._queued_for = self.due
            self._clock.enqueue(self.due, self)
