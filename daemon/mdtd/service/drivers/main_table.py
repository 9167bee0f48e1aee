"""Following what other programs do to the kernel's routes."""

import asyncio
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from math import inf

import structlog

from mdtd.kernel.foreign.follower import Follower, News
from mdtd.kernel.foreign.watch import Impact
from mdtd.linkstate.events import DomainChanged
from mdtd.net.devices import Device
from mdtd.rib.shortlist import TableNews
from mdtd.service.bus import Bus
from mdtd.service.events import DeviceChanged, DevicesRead, MainTableChanged, OursTouched

log = structlog.get_logger()

GATHERING = 0.05  # seconds for which events collect, after the first has been passed on at once
RETRY_DELAY = 1


class MainTableDriver:
    def __init__(self, bus: Bus, follower: Follower, devices: Mapping[int, Device]) -> None:
        """`devices` is kept current by its owner."""
        self._bus, self._follower, self._devices = bus, follower, devices
        self._thread = ThreadPoolExecutor(1, "main-table")
        self._known: dict[int, Device] = {}
        self._doubted: set[int] = set()  # devices that may have taken routes with them
        self._lost_addresses: set[int] = set()
        self._told: list[Device] | None = None  # the devices of the last news
        self._wake = asyncio.Event()
        self._give_way_until = 0.0
        bus.subscribe(DomainChanged, self._give_way)
        bus.subscribe(DeviceChanged, self._device_changed)
        bus.subscribe(DevicesRead, self._devices_read)

    def route_count(self) -> int:
        return sum(self._follower.table.sizes().values())

    async def run(self) -> None:
        """Once the devices are known."""
        loop = asyncio.get_running_loop()
        while True:
            self._wake.clear()
            start, changes = loop.time(), (self._doubted, self._lost_addresses)
            self._doubted, self._lost_addresses = set(), set()
            try:
                news = await loop.run_in_executor(self._thread, self._follower.step, *changes)
            except OSError as error:
                log.warning("cannot read the kernel's routes; will retry", cause=str(error))
                await asyncio.sleep(RETRY_DELAY)
                continue
            self._publish(news)
            if news.due <= loop.time():  # it has more to do, and may take two thirds of the time
                await asyncio.sleep(min((loop.time() - start) / 2, GATHERING))
            else:
                await self._rest(news)

    async def _rest(self, news: News) -> None:
        loop = asyncio.get_running_loop()
        with suppress(TimeoutError):
            async with asyncio.timeout_at(news.due if news.due < inf else None):
                await asyncio.sleep(GATHERING)
                for each in self._follower.sockets:
                    loop.add_reader(each, self._wake.set)
                try:
                    await self._wake.wait()
                finally:
                    for each in self._follower.sockets:
                        loop.remove_reader(each)
        if self._give_way_until > loop.time() and not self._doubted:
            await asyncio.sleep(self._give_way_until - loop.time())

    def _give_way(self, _: DomainChanged) -> None:
        """The two threads share one interpreter, and BGP's churn must not slow our new routes."""
        self._give_way_until = asyncio.get_running_loop().time() + GATHERING

    def _publish(self, news: News) -> None:
        if news.impact:
            self._bus.publish(OursTouched(damaged=news.impact is Impact.DAMAGE))
        devices, first = [*self._devices.values()], self._told is None
        if self._follower.complete and (news.prefixes != set() or devices != self._told):
            self._told = devices
            prefixes = None if first else news.prefixes
            self._bus.publish(MainTableChanged(TableNews(self._follower.table, prefixes, devices)))

    def _device_changed(self, event: DeviceChanged) -> None:
        old, new = self._known.pop(event.ifindex, None), event.device
        if new:
            self._known[event.ifindex] = new
        lost = self._addresses(old) - self._addresses(new)
        if old and (lost or not new or old.up != new.up):
            self._doubted.add(event.ifindex)
            self._lost_addresses |= lost
        self._wake.set()

    def _addresses(self, device: Device | None) -> set[int]:
        addresses, family = device.addresses if device else (), self._follower.family
        return {each.local for each in addresses if each.subnet.family is family}

    def _devices_read(self, _: DevicesRead) -> None:
        self._doubted.update(self._devices if self._told is not None else ())
        self._wake.set()
