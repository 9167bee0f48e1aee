"""Following the routes that other programs keep in the main table."""

import asyncio
from collections.abc import Callable
from contextlib import closing

import structlog

from mdtd.config import Config
from mdtd.kernel import objects
from mdtd.kernel.netlink import Netlink
from mdtd.net.devices import Device
from mdtd.net.family import IPV4
from mdtd.ospf.area import Area
from mdtd.rib.redistribution import MainTable, survey

log = structlog.get_logger()

RESCAN_GAP = 0.1


class MainTableReader:
    """Reads the whole table on each change, since the kernel drops some routes with no event."""

    def __init__(self, area: Area, devices: dict[int, Device], found: Callable[[MainTable], None]):
        self._area, self._devices, self._found = area, devices, found
        self._stale = asyncio.Event()

    def rescan(self) -> None:
        self._stale.set()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            await self._stale.wait()
            self._stale.clear()
            start, devices = loop.time(), [*self._devices.values()]
            try:
                findings = await asyncio.to_thread(_read, self._area.config, devices)
            except OSError as error:
                log.warning("cannot read the main table; will retry", cause=str(error))
                self.rescan()
            else:
                self._found(findings)
            # However large the table is, this takes at most a fifth of the time.
            await asyncio.sleep(max(RESCAN_GAP, 4 * (loop.time() - start)))


def _read(config: Config, devices: list[Device]) -> MainTable:
    with closing(Netlink()) as kernel:
        objects.await_writers(kernel, IPV4, config.kernel.protocol)
        routes = objects.dump_routes(
            kernel, IPV4, objects.MAIN_TABLE, but_not=config.kernel.protocol
        )
    return survey(config, devices, routes)
