"""Turning the routes that we redistribute into LSAs, on a thread, since they may be many."""

import asyncio
from collections.abc import Callable

from mdtd.linkstate.change import Redistributed
from mdtd.ospf.instance import Instance
from mdtd.ospf.wire.lsa import Content, LsaKey


class Advertiser:
    def __init__(self, instance: Instance, built: Callable[[dict[LsaKey, Content]], None]) -> None:
        self._instance, self._built = instance, built
        self._redistributed: Redistributed | None = None
        self._stale = asyncio.Event()

    def follow(self, redistributed: Redistributed | None) -> None:
        self._redistributed = redistributed
        self.review()

    def review(self) -> None:
        """When the addresses have changed, or the router is drained or undrained."""
        self._stale.set()

    async def run(self) -> None:
        area, context = self._instance.area, self._instance.context
        externals, done = None, None
        while True:
            await self._stale.wait()
            self._stale.clear()
            address, drained = area.forwarding_address(), context.drained
            wanted = self._redistributed, address, drained
            if self._redistributed and wanted != done:
                externals, done = externals or area.externals(), wanted
                rules, gateways = self._redistributed
                self._built(
                    await asyncio.to_thread(externals.lsas, rules, address, drained, gateways)
                )
