"""Draining the router, for good or for a time."""

import asyncio
from collections.abc import Callable

import structlog

log = structlog.get_logger()


class Drain:
    def __init__(self, apply: Callable[[bool], None]) -> None:
        self.drained = False
        self._apply = apply
        self._timer: asyncio.TimerHandle | None = None

    @property
    def ends(self) -> float | None:
        """By the monotonic clock, if it ends by itself."""
        return self._timer.when() if self._timer else None

    def set(self, drained: bool, until: float | None = None) -> None:
        loop = asyncio.get_running_loop()
        if self._timer:
            self._timer.cancel()
        self._timer = loop.call_at(until, self.set, False) if until else None
        timed = {"seconds": round(until - loop.time())} if until else {}
        log.info("drained" if drained else "undrained", **timed)
        self.drained = drained
        self._apply(drained)
