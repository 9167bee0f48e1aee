"""The drivers of one protocol, from its packets to its family's routes in the kernel."""

import asyncio
import time
from collections.abc import Mapping, Sequence

import structlog

from mdtd.config import Config
from mdtd.control.subject import Subject
from mdtd.kernel.fib import Fib
from mdtd.kernel.foreign.follower import Follower
from mdtd.kernel.foreign.watch import OwnPorts
from mdtd.kernel.installer import Installer
from mdtd.net.devices import Device
from mdtd.service.bus import Bus
from mdtd.service.domains import Domains
from mdtd.service.drivers.bfd import BfdDriver
from mdtd.service.drivers.gateways import GatewayBans
from mdtd.service.drivers.main_table import MainTableDriver
from mdtd.service.drivers.ospf.driver import OspfDriver
from mdtd.service.drivers.pipeline import PipelineDriver
from mdtd.service.drivers.route_form import RouteFormDriver
from mdtd.service.events import DeviceChanged, DevicesRead, Reconfigured, Timed

log = structlog.get_logger()

LONGEST_RETREAT = 10  # seconds, well within the time that systemd gives us to stop


class Stack:
    """It has a bus of its own, and its own view of the config. So it knows of no other stack."""

    def __init__(
        self,
        config: Config,
        router_id: int,
        fib: Fib,
        devices: Mapping[int, Device],
        bfd: BfdDriver,
        planned: bool,
    ) -> None:
        """`planned` says that this start is the second half of a graceful restart."""
        self.config, self._router_id, self._devices, self._bfd = config, router_id, devices, bfd
        self._bus = bus = Bus()
        # An event reaches the drivers in this order. So before OSPF acts, a dead gateway has left
        # the kernel, and DT(p) has taken its leave.
        self._bans = GatewayBans(bus, config, fib.groups)
        self.domains: Domains = Domains(bus, config, router_id, lambda: self.ospf.source)
        self.ospf: OspfDriver = OspfDriver(bus, config, router_id)
        if fib.route_count or planned:
            found = {"family": fib.family.name, "routes": fib.route_count}
            log.info("found our routes in the kernel", **found, planned=planned)
            fib.tables.forget_own_traffic()
            self.ospf.resume(planned)
        source = self.ospf.source
        bfd.serve(bus, source)
        own = OwnPorts(fib.port_id, self._bans.port_id)
        follower = Follower(fib.family, config.kernel, own, fib.holds)
        self._main_table = MainTableDriver(bus, follower, devices)
        self._form = RouteFormDriver(bus, config, fib.has_classic_routes())
        self.pipeline = PipelineDriver(
            bus, config, source, Installer(fib), devices, self._form.form
        )
        self.domains.follow(self.pipeline.state().outcomes)

    def join(self, shared: Bus) -> None:
        """Hear of the machine and of reloads, beginning with the devices that are known by now."""
        shared.subscribe(DeviceChanged, self._bus.publish)
        shared.subscribe(DevicesRead, self._bus.publish)
        shared.subscribe(Reconfigured, self._reconfigured)
        self._bus.subscribe(Timed, shared.publish)
        for ifindex, device in self._devices.items():
            self._bus.publish(DeviceChanged(ifindex, device))

    async def run(self, devices_known: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.pipeline.run())
            await devices_known.wait()
            for later in (self._main_table, self._form, self.ospf):
                tasks.create_task(later.run())

    async def retreat(self) -> None:
        """Before `run` ends: drain, so that the neighbours can move their traffic in order."""
        await self.ospf.finish_restart()
        patience = 2 * self.config.multipath.max_wait_ms / 1000
        orders = [each.order for each in self.domains.values() if each.order.has_peers]
        if patience and orders:
            self.ospf.set_drained(True)
            root = self.pipeline.state().outcomes[0].plan.table.root
            seconds = min(patience, LONGEST_RETREAT)
            await asyncio.gather(*(each.until_avoided(root, seconds) for each in orders))

    async def leave(self) -> None:
        """After `run` has ended: send the traffic elsewhere."""
        self._stop_dtp()
        await self.ospf.leave()

    async def remove_routes(self) -> None:
        await self.pipeline.remove_all()

    async def hand_over(self) -> None:
        """After `run` has ended: have the neighbours route through us until we are back."""
        await asyncio.gather(*(each.dtp.take_back_grants() for each in self.domains.values()))
        await self.pipeline.fall_back()
        self._stop_dtp()
        await self.ospf.announce_restart()

    def subject(self, started: float, drain_ends: float | None, warnings: Sequence[str]) -> Subject:
        pipeline = self.pipeline.state()
        return Subject(
            self.config,
            self._router_id,
            started,
            time.monotonic(),
            self._devices,
            self.ospf.reports(),
            self._bfd.state(),
            [self.domains[each.plan.domain].state(each) for each in pipeline.outcomes],
            pipeline,
            self._main_table.route_count(),
            drain_ends,
            [*self._form.warnings, *warnings],
        )

    def _stop_dtp(self) -> None:
        for each in self.domains.values():
            each.dtp.stop()

    def _reconfigured(self, event: Reconfigured) -> None:
        self.config = event.config.for_protocol(self.config.protocol)
        self._bus.publish(Reconfigured(self.config))
