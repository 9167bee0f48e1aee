"""Turning the routes that we redistribute into LSAs, on a thread, since they may be many."""

import asyncio
from collections.abc import Callable

from mdtd.ospf.area import Area
from mdtd.ospf.database import LsaKey
from mdtd.ospf.origination import Content
from mdtd.ospf.v2.externals import Externals, Redistributed, nssa_forwarding_address


class Advertiser:
    def __init__(self, area: Area, built: Callable[[dict[LsaKey, Content]], None]) -> None:
        self._area, self._built = area, built
        self._redistributed: Redistributed | None = None
        self._stale = asyncio.Event()

    def follow(self, redistributed: Redistributed | None) -> None:
        """Call also when the addresses have changed, or the router is drained or undrained."""
        self._redistributed = redistributed
        self._stale.set()

    async def run(self) -> None:
        area = self._area
        externals, done = None, None
        while True:
            await self._stale.wait()
            self._stale.clear()
            wanted = self._redistributed, nssa_forwarding_address(area), area.drained
            if self._redistributed and wanted != done:
                externals, done = externals or Externals(area), wanted
                rules, gateways = self._redistributed
                self._built(await asyncio.to_thread(externals.lsas, rules, *wanted[1:], gateways))
