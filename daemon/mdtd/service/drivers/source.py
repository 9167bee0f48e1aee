"""What the driver of every link-state protocol does for the router."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from mdtd.config import Config
from mdtd.control.subject import SourceReports
from mdtd.linkstate.source import Source
from mdtd.net.devices import Device
from mdtd.net.family import Family
from mdtd.service.bus import Bus
from mdtd.service.drivers.clock import LoopClock
from mdtd.service.events import DeviceChanged, Reconfigured
from mdtd.service.tasks import until

FAREWELL_TIMEOUT = 1.5  # covers one retransmission to a peer that discarded the first copy
LONGEST_STOP = 60  # systemd waits for 90 s


class SourceDriver(ABC):
    """Call `resume` if at all, then `serve` for each family, then `join`, and then `run`."""

    name: str  # the `protocol` of its domains
    node_id: int  # by which the neighbours know us in DT(p) and ordered change

    def __init__(self, config: Config) -> None:
        self._config = config
        self._clock = LoopClock(self._poll)
        self._polled = asyncio.Event()

    @abstractmethod
    def serve(self, bus: Bus, family: Family) -> Source:
        """It publishes the events of a source on this bus, and hears of the family's routes."""

    def join(self, shared: Bus, devices: Mapping[int, Device]) -> None:
        """Hear of the machine and of reloads, beginning with the devices that are known by now."""
        shared.subscribe(Reconfigured, self._reconfigured)
        shared.subscribe(DeviceChanged, self._device_changed)
        for ifindex, device in devices.items():
            self._device_changed(DeviceChanged(ifindex, device))

    @abstractmethod
    async def run(self) -> None:
        """Once all devices are known."""

    @abstractmethod
    def reports(self, family: Family) -> SourceReports: ...

    @property
    @abstractmethod
    def restarting(self) -> bool: ...

    @abstractmethod
    def set_drained(self, drained: bool) -> None: ...

    @abstractmethod
    def resume(self, planned: bool) -> None:
        """The kernel has our routes from before."""

    @abstractmethod
    async def announce_restart(self) -> None: ...

    @abstractmethod
    async def leave(self) -> None: ...

    async def finish_restart(self) -> None:
        """Before we leave. The neighbours would else go on routing through us."""
        hellos = (each.hello_interval for each in self._config.interface)
        patience = min(max(hellos, default=0) + 5, LONGEST_STOP)
        await self._until(lambda: not self.restarting, patience)

    async def _last_word(self, say: Callable[[], None], heard: Callable[[], bool]) -> None:
        with self._clock.turn():
            say()
        await self._until(heard, FAREWELL_TIMEOUT)

    async def _until(self, done: Callable[[], bool], seconds: float) -> None:
        await until(done, self._polled, seconds)

    @abstractmethod
    def _reconfigured(self, event: Reconfigured) -> None: ...

    @abstractmethod
    def _device_changed(self, event: DeviceChanged) -> None: ...

    @abstractmethod
    def _poll(self) -> None:
        """Let the core do what is due, pass on its events, and set `_polled`."""
