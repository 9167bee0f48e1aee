"""The drivers of one router, and the order in which they start and stop."""

import asyncio
import time

import structlog

from mdtd.config import Config
from mdtd.control.subject import Subject
from mdtd.kernel.fib import Fib
from mdtd.kernel.foreign.follower import Follower
from mdtd.kernel.installer import Installer
from mdtd.service.bus import Bus
from mdtd.service.drivers.balancing import BalancingDriver
from mdtd.service.drivers.bfd import BfdDriver
from mdtd.service.drivers.devices import DeviceDriver
from mdtd.service.drivers.drain import Drain
from mdtd.service.drivers.dtp import DtpDriver
from mdtd.service.drivers.gateways import GatewayBans
from mdtd.service.drivers.main_table import MainTableDriver
from mdtd.service.drivers.order import OrderDriver
from mdtd.service.drivers.ospf.driver import OspfDriver
from mdtd.service.drivers.pipeline import PipelineDriver
from mdtd.service.drivers.route_form import RouteFormDriver
from mdtd.service.drivers.sockets import PeerSockets
from mdtd.service.events import Reconfigured

log = structlog.get_logger()

LONGEST_RETREAT = 10  # seconds, well within the time that systemd gives us to stop


class Router:
    def __init__(
        self, config: Config, router_id: int, fib: Fib, port_id: int, planned: bool
    ) -> None:
        """`fib` has read the kernel, through the netlink port `port_id`.

        `planned` says that this start is the second half of a graceful restart.
        """
        self.config, self.router_id = config, router_id
        self.warnings: dict[str, str] = {}  # from the daemon, by subject
        self._started = time.monotonic()
        self.bus = bus = Bus()
        family = fib.family
        # An event reaches the drivers in this order. So before OSPF acts, a dead gateway has left
        # the kernel, a new config's sysctls are set, and DT(p) has taken its leave.
        self._bans = GatewayBans(bus, config, fib.groups)
        self.devices = DeviceDriver(bus, config, family, router_id)
        sockets = PeerSockets(family, config.multipath.port)
        self._dtp = DtpDriver(bus, config, sockets, router_id)
        self._order = OrderDriver(bus, sockets, router_id)
        self.ospf = OspfDriver(bus, config, router_id)
        if fib.route_count or planned:
            log.info("found our routes in the kernel", routes=fib.route_count, planned=planned)
            fib.tables.forget_own_traffic()
            self.ospf.resume(planned)
        self.drain = Drain(self.ospf.set_drained)
        source = self.ospf.source
        self._bfd = BfdDriver(bus, config, source)
        devices, follower = (
            self.devices.devices,
            Follower(family, config.kernel, port_id, fib.holds),
        )
        self._main_table = MainTableDriver(bus, follower, devices)
        self._form = RouteFormDriver(bus, config, fib.has_classic_routes())
        self.pipeline = PipelineDriver(
            bus, config, source, Installer(fib), devices, self._form.form
        )
        outcome = self.pipeline.state().outcome
        self._balancing = BalancingDriver(bus, config, source, outcome, self._dtp.take_prices)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for first in (self.devices, self.pipeline, self._bfd):
                tasks.create_task(first.run())
            await self.devices.ready.wait()
            for later in (self._main_table, self._form, self.ospf, self._balancing):
                tasks.create_task(later.run())

    async def retreat(self) -> None:
        """Before `run` ends: drain, so that the neighbours can move their traffic in order."""
        patience = 2 * self.config.multipath.max_wait_ms / 1000
        if patience and self._order.has_peers:
            self.ospf.set_drained(True)
            root = self.pipeline.state().outcome.plan.table.root
            await self._order.until_avoided(root, min(patience, LONGEST_RETREAT))

    async def leave(self) -> None:
        """After `run` has ended: send the traffic elsewhere, and only then stop forwarding it."""
        try:
            self._dtp.stop()
            await self.ospf.leave()
            self._bfd.shut_down()
        finally:
            await self.pipeline.remove_all()

    async def hand_over(self) -> None:
        """After `run` has ended: have the neighbours route through us until we are back."""
        await self._dtp.take_back_grants()
        await self.pipeline.fall_back()
        self._dtp.stop()
        await self.ospf.announce_restart()

    def reconfigure(self, config: Config) -> None:
        self.config = config
        self.bus.publish(Reconfigured(config))

    def subject(self) -> Subject:
        return Subject(
            self.config,
            self.router_id,
            self._started,
            time.monotonic(),
            self.devices.devices,
            self.ospf.reports(),
            self._bfd.state(),
            self._dtp.state(),
            self._order.state(),
            self.pipeline.state(),
            self._balancing.balanced,
            self._main_table.route_count(),
            self.drain.ends,
            [*self._form.warnings, *self.warnings.values()],
        )
