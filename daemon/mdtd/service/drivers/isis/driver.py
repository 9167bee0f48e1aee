"""Connecting the IS-IS instance to its sockets, and to the stack of each family."""

import asyncio
import socket
from collections.abc import Iterable
from functools import partial

from mdtd.config import Config
from mdtd.control.reports.isis import IsisReports
from mdtd.isis.instance import Instance
from mdtd.isis.wire.ids import short_id
from mdtd.isis.wire.pdus import Frame
from mdtd.kernel import sysctl
from mdtd.linkstate.change import Redistributed
from mdtd.linkstate.events import AdjacenciesChanged
from mdtd.linkstate.source import Source
from mdtd.net.family import Family
from mdtd.service.bus import Bus
from mdtd.service.drivers.isis.memory_file import MemoryFile
from mdtd.service.drivers.isis.sockets import IsisSockets
from mdtd.service.drivers.source import SourceDriver
from mdtd.service.events import DeviceChanged, Installed, PathFailed, Rebalanced, Reconfigured


class IsisDriver(SourceDriver):
    name = "IS-IS"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._instance = Instance(config, self._clock, socket.gethostname())
        self.node_id = short_id(self._instance.context.system_id)
        self._sockets = IsisSockets(self._received)
        self._file = MemoryFile(config.socket, self._instance.memory)
        self._buses: dict[Family, Bus] = {}
        self._redistributed: dict[Family, Redistributed] = {}
        self._stale: set[Family] = set()  # whose redistributed routes are to be built again
        self._wake = asyncio.Event()
        self._detours: set[Family] = set()

    def serve(self, bus: Bus, family: Family) -> Source:
        self._buses[family] = bus
        bus.subscribe(PathFailed, self._path_failed)
        bus.subscribe(Installed, partial(self._installed, family))
        if len(self._buses) == 1:  # a link has one load, whatever the family
            bus.subscribe(Rebalanced, self._rebalanced)
        return self._instance.sources[family]

    async def run(self) -> None:
        self._instance.machine_known()
        while True:
            await self._wake.wait()
            self._wake.clear()
            while self._stale:
                family = self._stale.pop()
                rules = self._redistributed[family].rules
                finish = await asyncio.to_thread(
                    self._instance.publisher.take_externals(family, rules)
                )
                with self._clock.turn():
                    finish()

    def reports(self, family: Family) -> IsisReports:
        self._clock.tell_time()
        return IsisReports(self._instance, family, self._sockets.errors)

    @property
    def restarting(self) -> bool:
        return self._instance.context.restarting

    def set_drained(self, drained: bool) -> None:
        with self._clock.turn():
            self._instance.set_drained(drained)
        self._review(self._redistributed)

    def resume(self, planned: bool) -> None:
        remembers = planned or self._config.graceful_restart.unplanned
        self._instance.resume(self._file.read() if remembers else None)

    async def announce_restart(self) -> None:
        originator = self._instance.publisher.originator
        await self._last_word(self._instance.outlast_restart, lambda: originator.idle)
        with self._clock.turn():
            self._instance.announce_restart()
        self._file.save()

    async def leave(self) -> None:
        await self._last_word(self._instance.leave, self._instance.acknowledged)
        with self._clock.turn():
            self._instance.say_goodbye()
        self._file.remove()

    def _received(self, frames: list[Frame]) -> None:
        with self._clock.turn():
            for frame in frames:
                self._instance.receive(frame)

    def _reconfigured(self, event: Reconfigured) -> None:
        self._config = event.config
        with self._clock.turn():
            self._instance.reconfigure(event.config)
            self._prepare(self._instance.ports)
        self._sockets.close_all_but(self._may_speak())  # only now, after the farewells
        self._review(self._redistributed)

    def _device_changed(self, event: DeviceChanged) -> None:
        with self._clock.turn():
            if event.device:
                self._instance.set_device(event.device)
            else:
                self._instance.remove_device(event.ifindex)
            self._prepare([event.ifindex])
        self._sockets.close_all_but(self._may_speak())

    def _prepare(self, changed: Iterable[int]) -> None:
        """Before the first hello."""
        ports = self._instance.ports
        speaking = [ports[each] for each in changed if each in ports and ports[each].circuit]
        for port in speaking if self._config.kernel.set_sysctls else ():
            name, direct = port.device.name, port.network == "point-to-point"
            for family in self._buses:
                unnumbered = any(each.unnumbered for each in port.addresses(family))
                sysctl.prepare_device(family, name, unnumbered)
                if family in self._detours:
                    sysctl.prepare_for_detours(family, name, direct)
        self._sockets.open(self._may_speak())

    def _may_speak(self) -> set[int]:
        """A device keeps its socket while it is down, which spares a failure the closing."""
        return {ifindex for ifindex, port in self._instance.ports.items() if not port.passive}

    def _installed(self, family: Family, event: Installed) -> None:
        (outcome,) = event.outcomes
        redistributed = outcome.plan.redistributed
        if redistributed and redistributed is not self._redistributed.get(family):
            self._redistributed[family] = redistributed
            self._review([family])
        if family not in self._detours and outcome.progress.has_detours:
            self._detours.add(family)
            self._prepare(self._instance.ports)

    def _review(self, families: Iterable[Family]) -> None:
        self._stale.update(families)
        self._wake.set()

    def _path_failed(self, event: PathFailed) -> None:
        with self._clock.turn():
            ended = self._instance.path_failed(event.adjacency) if event.adjacency else {}
            for family, each in ended.items():  # their gateways must leave the kernel too
                self._buses[family].publish(PathFailed(event.ifindex, each.next_hop, None))

    def _rebalanced(self, event: Rebalanced) -> None:
        with self._clock.turn():
            self._instance.set_loads(event.balanced.told.loads)

    def _poll(self) -> None:
        events = self._instance.poll()
        # Frames first, so that the other routers can start on a change as soon as we do.
        for frame in (each for each in events if isinstance(each, Frame)):
            self._sockets.send(frame.ifindex, 0, frame.mac, frame.payload)
        for family, event in (each for each in events if not isinstance(each, Frame)):
            self._buses[family].publish(event)
            if isinstance(event, AdjacenciesChanged) and not self.restarting:
                self._file.save_soon()
        self._polled.set()
