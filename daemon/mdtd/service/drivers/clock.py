"""A protocol core's clock, kept by the event loop."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

from mdtd.base.clock import Clock


class LoopClock(Clock):
    def __init__(self, poll: Callable[[], None] | None = None) -> None:
        """`poll` lets the core do what is due. By default it only fires the timers."""
        self._loop = asyncio.get_running_loop()
        super().__init__(self._loop.time())
        self._poll = poll or self.run
        self._alarm: asyncio.TimerHandle | None = None
        self.tell_time()

    def tell_time(self) -> None:
        self.now = self._loop.time()
        self.wall_offset = time.time() - self.now

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Give the core its inputs in this block. It is polled after it, and at each deadline."""
        self.tell_time()
        yield
        self._poll()
        deadline = self.deadline()
        if deadline < (self._alarm.when() if self._alarm else inf):
            if self._alarm:
                self._alarm.cancel()
            self._alarm = self._loop.call_at(deadline, self._ring)

    def _ring(self) -> None:
        with self.turn():
            self._alarm = None
