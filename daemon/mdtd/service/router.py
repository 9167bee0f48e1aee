"""The wiring: events and packets go to the protocols, and their changes go to the forwarder."""

import asyncio
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from pathlib import Path

import structlog

from mdtd.base.clock import Clock, Timer
from mdtd.config import Config
from mdtd.dtp.lingering import LINGER
from mdtd.dtp.rows import Rows
from mdtd.kernel import sysctl
from mdtd.kernel.devices import follow_devices
from mdtd.kernel.fib import Fib
from mdtd.kernel.sockets import UdpDatagram
from mdtd.kernel.watch import RouteWatch
from mdtd.linkstate.backoff import Backoff
from mdtd.net.devices import Device
from mdtd.net.family import IPV4
from mdtd.ospf.area import Datagram
from mdtd.ospf.database import LsaKey
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.origination import Content
from mdtd.ospf.restart import SOFTWARE_RESTART, UNKNOWN_REASON
from mdtd.ospf.speaker import Speaker
from mdtd.ospf.states import Event, State
from mdtd.ospf.v2.snapshot import View
from mdtd.rib.plan import Plan
from mdtd.rib.redistribution import MainTable
from mdtd.service.drivers.advertiser import Advertiser
from mdtd.service.drivers.balancing import Balancing, Report, Situation
from mdtd.service.drivers.bfd import Bfd
from mdtd.service.drivers.dtp import Validation
from mdtd.service.drivers.main_table import MainTableReader
from mdtd.service.drivers.pipeline import Forwarder, Need, Outcome
from mdtd.service.drivers.sockets import OspfSockets
from mdtd.service.sequence import SequenceFile

log = structlog.get_logger()

FAREWELL_PATIENCE = 1.5  # covers one retransmission to a peer that discarded the first copy
WORKER_PATIENCE = 120


class Router:
    """Each input first tells the time, and ends with a poll."""

    def __init__(
        self, config: Config, router_id: int, fib: Fib, port_id: int, planned: bool
    ) -> None:
        """`fib` has read the kernel, through the netlink port `port_id`.

        `planned` says that this start is the second half of a graceful restart.
        """
        self._loop = asyncio.get_running_loop()
        self._clock = Clock(self._loop.time())
        self.started = self.tell_time()
        self._sequence = SequenceFile(Path(f"{config.socket}.sequence"))
        self.speaker = Speaker(config, router_id, self._clock, self._sequence.reserved)
        self.sockets = OspfSockets(IPV4, self._ospf_arrived)
        self.validation: Validation | None = None
        if fib.route_count or planned:
            log.info("found our routes in the kernel", routes=fib.route_count, planned=planned)
            fib.tables.forget_own_traffic()
            unplanned = UNKNOWN_REASON if config.graceful_restart.unplanned else None
            self.speaker.resume(SOFTWARE_RESTART if planned else unplanned)
            self.speaker.originator.await_externals()
        self.forwarder = Forwarder(self, fib)
        self.bfd = Bfd(self.speaker.area, self._path_failed)
        self.balancing = Balancing(self._situation, self._balanced)
        self.backoff = Backoff(config.backoff, self._clock, self._compute)
        self._watch = RouteWatch(port_id, IPV4, config.kernel.protocol, config.kernel.table_range)
        self._devices: dict[int, Device] = {}
        self._main_table = MainTableReader(self.speaker.area, self._devices, self._main_table_read)
        self._advertiser = Advertiser(self.speaker.area, self._externals_built)
        self.ready = asyncio.Event()  # the devices are known
        self._ban_timer = Timer(self._clock, self._lift_bans)
        self._link_changes = -1
        self._polled = asyncio.Event()
        self._alarm: asyncio.TimerHandle | None = None

    @property
    def config(self) -> Config:
        return self.speaker.area.config

    async def run(self) -> None:
        if self.config.kernel.set_sysctls:
            sysctl.prepare_router(IPV4, self.speaker.area.router_id)
        self._loop.add_reader(self._watch.socket, self._routes_touched)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(follow_devices(IPV4, self._device_changed, self._devices_reread))
                tasks.create_task(self.forwarder.run())
                tasks.create_task(self.bfd.run())
                await self.ready.wait()
                tasks.create_task(self._main_table.run())
                tasks.create_task(self._advertiser.run())
                tasks.create_task(self.balancing.run())
        finally:
            self._loop.remove_reader(self._watch.socket)
            self._watch.socket.close()

    async def leave(self) -> None:
        """After `run` has ended: send the traffic elsewhere, and only then stop forwarding it."""
        try:
            await self._last_word(self.speaker.leave)
            self.speaker.say_goodbye()
            self._poll()
            self.bfd.shut_down()
        finally:
            await self.forwarder.remove_all()

    async def hand_over(self) -> None:
        """After `run` has ended: have the neighbours route through us until we are back."""
        if self.validation:  # the sessions end last, as our kernel relies on them till then
            self.tell_time()
            self.validation.validator.revoke_all()
            self._poll()
            await asyncio.sleep(LINGER)
        await self.forwarder.fall_back()
        await self._last_word(self.speaker.announce_restart)

    async def _last_word(self, say: Callable[[], None]) -> None:
        self.tell_time()
        self._stop_validation()
        say()
        self._poll()
        with suppress(TimeoutError):
            async with asyncio.timeout(FAREWELL_PATIENCE):
                while not self.speaker.acknowledged():
                    self._polled.clear()
                    await self._polled.wait()

    def reconfigure(self, config: Config) -> None:
        self.tell_time()
        if config.multipath != self.config.multipath:
            self._stop_validation()  # the neighbours hear of it before their rows go
            self.forwarder.request(Need.INSTALL)  # the back-off may outlast their rows for us
        self.speaker.reconfigure(config)
        self.backoff.settings = config.backoff
        self.forwarder.fib.tables.settings = config.kernel
        if config.kernel.set_sysctls:
            sysctl.prepare_router(IPV4, self.speaker.area.router_id)
        for device in self._devices.values():
            self._configure_device(device)
        self._devices_settled()

    def set_drained(self, drained: bool) -> None:
        self.tell_time()
        log.info("drained" if drained else "undrained")
        self.speaker.set_drained(drained)
        self._advertiser.follow(self.forwarder.outcome.plan.redistributed)
        self._poll()

    def healthy(self) -> bool:
        since = self.forwarder.busy_since
        return since is None or self._loop.time() - since < WORKER_PATIENCE

    def tell_time(self) -> float:
        now = self._clock.now = self._loop.time()
        self._clock.wall_offset = time.time() - now
        return now

    def _ospf_arrived(self, datagrams: list[Datagram]) -> None:
        self.tell_time()
        for datagram in datagrams:
            self.speaker.receive(datagram)
        self._poll()

    def _validation_arrived(self, datagrams: list[UdpDatagram]) -> None:
        self.tell_time()
        for datagram in datagrams:
            if self.validation:
                self.validation.receive(datagram)
        self._poll()

    def _device_changed(self, ifindex: int, device: Device | None) -> None:
        self.tell_time()
        if device:
            self._devices[ifindex] = device
            self._configure_device(device)
        else:
            del self._devices[ifindex]
            self.speaker.remove_device(ifindex)
        self._devices_settled()

    def _configure_device(self, device: Device) -> None:
        self.speaker.set_device(device)
        if not self.config.kernel.set_sysctls:
            return
        sysctl.pass_over_when_down(IPV4, device.name)
        port = self.speaker.area.ports.get(device.ifindex)
        if port and port.speaks:
            unnumbered = all(each.address.unnumbered for each in port.interfaces)
            sysctl.prepare_device(IPV4, device.name, unnumbered)

    def _devices_settled(self) -> None:
        self._send_ospf(self.speaker.take_datagrams())  # farewells, while their sockets are open
        ports = self.speaker.area.ports
        self.sockets.keep({ifindex for ifindex, port in ports.items() if port.speaks})
        self.forwarder.check_nexthops_next_time()
        self._main_table.rescan()
        self._poll()

    def _devices_reread(self) -> None:
        """A link may have gone down and up again unseen."""
        self.ready.set()
        self.forwarder.request(Need.CHECK_NEXTHOPS)
        self._main_table.rescan()

    def _routes_touched(self) -> None:
        news = self._watch.read()
        if news.ours:
            self.forwarder.audit_soon()
        if news.others:
            self._main_table.rescan()

    def _main_table_read(self, findings: MainTable) -> None:
        if self.speaker.restart:
            self.speaker.restart.ready = True
        if findings != self.forwarder.findings:
            self.forwarder.findings = findings
            self.forwarder.request(Need.DECIDE)
        self._advertiser.follow(self.forwarder.outcome.plan.redistributed)

    def _externals_built(self, lsas: dict[LsaKey, Content]) -> None:
        self.tell_time()
        self.speaker.set_externals(lsas)
        self._poll()

    def _situation(self) -> Situation:
        area, validator = self.speaker.area, self.validation and self.validation.validator
        peers = validator.peers.items() if validator else ()
        return Situation(
            self.forwarder.outcome,
            self.config.load,
            [
                (each.device, each.settings.capacity_mbps)
                for each in area.ports.values()
                if each.speaks
            ],
            frozenset(link for link, peer in peers if peer.session.pricing),
            validator.take_prices() if validator else [],
            area.bandwidth_lsas.copy() if self.config.multipath.balance == "widest" else {},
        )

    def _balanced(self, report: Report, lifetime: float) -> None:
        self.tell_time()
        if report.splits != self.forwarder.splits:
            self.forwarder.splits = report.splits
            self.forwarder.request(Need.INSTALL)
        if self.validation:
            for link, prices in report.prices.items():
                self.validation.validator.tell_prices(link, prices, lifetime)
        self.speaker.set_bandwidths(report.announced)
        self._poll()

    def _compute(self) -> None:
        self.forwarder.request(Need.COMPUTE)

    # What the forwarder calls.

    def holding(self) -> bool:
        return self.speaker.area.restarting

    def take_view(self) -> View:
        return self.speaker.take_view()

    def computed(self, plan: Plan) -> None:
        self.tell_time()
        if plan.validation is None:
            self._stop_validation()
        elif self.validation:
            self.validation.computed(plan.validation)
        else:
            self.validation = Validation(
                self.speaker.area, plan.validation, self._validation_arrived
            )
            self.validation.follow_neighbors()
        self._poll()

    def rows(self) -> Rows | None:
        return self.validation.rows() if self.validation else None

    def installed(self, outcome: Outcome, wrote: bool) -> None:
        self.tell_time()
        if self.validation:
            self.validation.installed(outcome, wrote)
        self._advertiser.follow(outcome.plan.redistributed)
        self._poll()

    def _stop_validation(self) -> None:
        if self.validation:
            self.validation.leave()
            self.validation = None

    def _alarm_rang(self) -> None:
        self._alarm = None
        self.tell_time()
        self._poll()

    def _path_failed(self, ifindex: int, address: int, neighbor: Neighbor | None) -> None:
        self.tell_time()
        self.forwarder.drop_gateway(ifindex, address)
        # By then OSPF knows as much, and the address may live on as a plain gateway.
        self._ban_timer.start(max((each.dead_after for each in self.config.interface), default=0))
        if neighbor:
            neighbor.fire(Event.BFD_DOWN)
        if self.speaker.restart:
            self.speaker.restart.path_failed = True
        self._poll()

    def _neighbors_changed(self) -> None:
        self.bfd.follow_neighbors()
        if self.validation:
            self.validation.follow_neighbors()
        if self.forwarder.fib.groups.banned:
            self._lift_bans(
                (each.interface.port.device.ifindex, each.address)
                for each in self.speaker.area.neighbors()
                if each.state >= State.TWO_WAY
            )

    def _lift_bans(self, gateways: Iterable[tuple[int, int]] | None = None) -> None:
        groups = self.forwarder.fib.groups
        if lifted := groups.banned if gateways is None else groups.banned.intersection(gateways):
            groups.banned -= lifted
            self.forwarder.request(Need.CHECK_NEXTHOPS)

    def _send_ospf(self, datagrams: list[Datagram]) -> None:
        if datagrams:
            self._sequence.cover(self.speaker.auth_sequence)
            for datagram in datagrams:
                self.sockets.send(*datagram)

    def _poll(self) -> None:
        self._send_ospf(self.speaker.poll())
        if self.speaker.take_change():
            self.backoff.changed()
        if self._link_changes != self.speaker.link_changes:
            self._link_changes = self.speaker.link_changes
            self._neighbors_changed()
        if self.validation:
            self.validation.flush()
            if self.validation.stale:
                self.forwarder.request(Need.INSTALL)
        self._polled.set()
        deadline = self._clock.deadline()
        if deadline < (self._alarm.when() if self._alarm else inf):
            if self._alarm:
                self._alarm.cancel()
            self._alarm = self._loop.call_at(deadline, self._alarm_rang)
