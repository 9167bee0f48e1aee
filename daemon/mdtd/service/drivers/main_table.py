"""Following what other programs do to the kernel's routes."""

import asyncio
from collections.abc import Mapping
from contextlib import closing

import structlog

from mdtd.config import Config
from mdtd.kernel.foreign import read_foreign_routes
from mdtd.kernel.watch import RouteWatch
from mdtd.net.devices import Device
from mdtd.net.family import Family
from mdtd.rib.redistribution import MainTable, survey
from mdtd.service.bus import Bus
from mdtd.service.events import DeviceChanged, DevicesRead, MainTableRead, OursTouched, Reconfigured

log = structlog.get_logger()

RESCAN_GAP = 0.1


class MainTableDriver:
    """Reads the whole table on each change, since the kernel drops some routes with no event."""

    def __init__(
        self, bus: Bus, config: Config, family: Family, devices: Mapping[int, Device], port_id: int
    ) -> None:
        """`devices` is kept current by its owner. We write to the kernel through `port_id`."""
        self._bus, self._config, self._family, self._devices = bus, config, family, devices
        self._watch = RouteWatch(port_id, family, config.kernel.protocol, config.kernel.table_range)
        self._stale = asyncio.Event()
        bus.subscribe(Reconfigured, self._reconfigured)
        bus.subscribe(DeviceChanged, lambda _: self._stale.set())
        bus.subscribe(DevicesRead, lambda _: self._stale.set())

    async def run(self) -> None:
        """Once the devices are known."""
        loop = asyncio.get_running_loop()
        with closing(self._watch.socket):
            loop.add_reader(self._watch.socket, self._touched)
            try:
                while True:
                    await self._stale.wait()
                    start = loop.time()
                    await self._rescan()
                    # However large the table is, this takes at most a fifth of the time.
                    await asyncio.sleep(max(RESCAN_GAP, 4 * (loop.time() - start)))
            finally:
                loop.remove_reader(self._watch.socket)

    def _reconfigured(self, event: Reconfigured) -> None:
        self._config = event.config
        self._stale.set()

    def _touched(self) -> None:
        touched = self._watch.read()
        if touched.ours:
            self._bus.publish(OursTouched())
        if touched.others:
            self._stale.set()

    async def _rescan(self) -> None:
        self._stale.clear()
        devices = [*self._devices.values()]
        try:
            table = await asyncio.to_thread(_read, self._config, self._family, devices)
        except OSError as error:
            log.warning("cannot read the main table; will retry", cause=str(error))
            self._stale.set()
        else:
            self._bus.publish(MainTableRead(table))


def _read(config: Config, family: Family, devices: list[Device]) -> MainTable:
    return survey(config, family, devices, read_foreign_routes(family, config.kernel.protocol))
