"""Connecting the OSPF instance to its sockets, and to the rest of the daemon."""

from collections.abc import Callable, Iterable

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config
from mdtd.control.reports.ospf import OspfReports
from mdtd.kernel import sysctl
from mdtd.linkstate.source import Source
from mdtd.net.family import Family
from mdtd.ospf.instance import Instance
from mdtd.ospf.restart import SOFTWARE_RESTART, UNKNOWN_REASON
from mdtd.ospf.wire.packets import Datagram
from mdtd.service.bus import Bus
from mdtd.service.drivers.ospf.advertiser import Advertiser
from mdtd.service.drivers.ospf.sockets import OspfSockets
from mdtd.service.drivers.source import SourceDriver
from mdtd.service.events import (
    DeviceChanged,
    Installed,
    MainTableChanged,
    PathFailed,
    Rebalanced,
    Reconfigured,
)
from mdtd.service.sequence import SequenceFile


class OspfDriver(SourceDriver):
    name = "OSPF"

    def __init__(self, config: Config, protocol: ProtocolName, router_id: int) -> None:
        super().__init__(view := config.for_protocol(protocol))
        self.node_id = router_id
        self._sequence = SequenceFile.of(view)
        self.source = Instance(view, router_id, self._clock, self._sequence.reserved)
        self._sockets = OspfSockets(self.source.context.codec, self._received)
        self._advertiser = Advertiser(self.source, self._lsas_built)
        self._detours = False

    def serve(self, bus: Bus, family: Family) -> Source:
        self._bus = bus
        bus.subscribe(MainTableChanged, self._main_table_changed)
        bus.subscribe(PathFailed, self._path_failed)
        bus.subscribe(Rebalanced, self._rebalanced)
        bus.subscribe(Installed, self._installed)
        return self.source

    async def run(self) -> None:
        await self._advertiser.run()

    def reports(self, family: Family) -> OspfReports:
        self._clock.tell_time()
        return OspfReports(self.source, self._sockets.errors)

    @property
    def restarting(self) -> bool:
        return self.source.restarting

    def set_drained(self, drained: bool) -> None:
        with self._clock.turn():
            self.source.set_drained(drained)
        self._advertiser.review()

    def resume(self, planned: bool) -> None:
        asks_anyway = self.source.context.config.graceful_restart.unplanned
        unplanned = UNKNOWN_REASON if asks_anyway else None
        self.source.resume(SOFTWARE_RESTART if planned else unplanned)

    async def announce_restart(self) -> None:
        await self._last_word(self.source.announce_restart, self.source.acknowledged)

    async def leave(self) -> None:
        await self._last_word(self.source.leave, self.source.acknowledged)
        with self._clock.turn():
            self.source.say_goodbye()

    def _received(self, datagrams: list[Datagram]) -> None:
        with self._clock.turn():
            for datagram in datagrams:
                self.source.receive(datagram)

    def _reconfigured(self, event: Reconfigured) -> None:
        self._config = event.config.for_protocol(self._config.protocol)
        with self._clock.turn():
            self.source.reconfigure(self._config)
            self._prepare(self.source.ports)
        self._sockets.close_all_but(self._speaking())  # only now, after the farewells
        self._advertiser.review()

    def _device_changed(self, event: DeviceChanged) -> None:
        with self._clock.turn():
            if event.device:
                self.source.set_device(event.device)
            else:
                self.source.remove_device(event.ifindex)
            self._prepare([event.ifindex])
        self._sockets.close_all_but(self._speaking())
        self._advertiser.review()

    def _prepare(self, changed: Iterable[int]) -> None:
        """Before the first hello."""
        speaking, ports = self._speaking(), self.source.ports
        family = self.source.context.version.family
        if self.source.context.config.kernel.set_sysctls:
            for port in (ports[ifindex] for ifindex in changed if ifindex in speaking):
                sysctl.prepare_device(family, port.device.name, port.unnumbered)
                if self._detours:
                    sysctl.prepare_for_detours(family, port.device.name, port.direct)
        self._sockets.open(speaking)

    def _installed(self, event: Installed) -> None:
        with self._clock.turn():
            self.source.areas.follow_computation()
        self._advertiser.follow(event.outcomes[0])
        if not self._detours and any(each.progress.has_detours for each in event.outcomes):
            self._detours = True
            self._prepare(self.source.ports)

    def _speaking(self) -> set[int]:
        return {device.ifindex for device, _ in self.source.speaking_devices()}

    def _main_table_changed(self, _: MainTableChanged) -> None:
        self.source.machine_known()

    def _lsas_built(self, result: Callable[[], None]) -> None:
        with self._clock.turn():
            self.source.finish_step(result)

    def _path_failed(self, event: PathFailed) -> None:
        with self._clock.turn():
            self.source.path_failed(event.adjacency)

    def _rebalanced(self, event: Rebalanced) -> None:
        with self._clock.turn():
            self.source.set_loads(event.domain, event.balanced.told.loads)

    def _poll(self) -> None:
        events = self.source.poll()
        # Datagrams first, so that the other routers can start on a change as soon as we do.
        if datagrams := [each for each in events if isinstance(each, Datagram)]:
            self._sequence.cover(self.source.auth_sequence)
            for datagram in datagrams:
                self._sockets.send(*datagram)
        for event in events:
            if not isinstance(event, Datagram):
                self._bus.publish(event)
        self._polled.set()
