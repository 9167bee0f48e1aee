"""Building our summaries and external LSAs on a thread, since they may be many."""

import asyncio
from collections.abc import Callable

from mdtd.forwarding.sequencer import Outcome
from mdtd.ospf.instance import Instance


class Advertiser:
    def __init__(self, instance: Instance, built: Callable[[Callable[[], None]], None]) -> None:
        self._instance, self._built = instance, built
        self._outcome: Outcome | None = None
        self._stale = asyncio.Event()

    def follow(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.review()

    def review(self) -> None:
        """When the addresses have changed, or the router is drained or undrained."""
        self._stale.set()

    async def run(self) -> None:
        while True:
            await self._stale.wait()
            self._stale.clear()
            if outcome := self._outcome:
                for step in self._instance.take_steps(outcome.plan.redistributed, outcome.moving):
                    self._built(await asyncio.to_thread(step))
