"""The drivers of one family, from the changes of its sources to its routes in the kernel."""

import asyncio
import time
from collections.abc import Collection, Iterator, Mapping, Sequence

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config
from mdtd.control.subject import Subject
from mdtd.kernel.fib import Fib
from mdtd.kernel.foreign.follower import Follower
from mdtd.kernel.foreign.watch import OwnPorts
from mdtd.kernel.installer import Installer
from mdtd.net.devices import Device
from mdtd.net.family import Family
from mdtd.service.bus import Bus
from mdtd.service.drivers.bfd import BfdDriver
from mdtd.service.drivers.gateways import GatewayBans
from mdtd.service.drivers.main_table import MainTableDriver
from mdtd.service.drivers.pipeline import PipelineDriver
from mdtd.service.drivers.route_form import RouteFormDriver
from mdtd.service.drivers.source import SourceDriver
from mdtd.service.events import DeviceChanged, DevicesRead, Reconfigured, Timed
from mdtd.service.feed import Feed, Feeds


class Stack:
    """It has a bus of its own, and its own view of the config. So it knows of no other stack."""

    def __init__(
        self,
        config: Config,
        sources: Mapping[ProtocolName, SourceDriver],
        fib: Fib,
        devices: Mapping[int, Device],
        bfd: Mapping[Family, BfdDriver],
    ) -> None:
        self._family, self._devices, self._bfd = fib.family, devices, bfd
        self.config = view = config.for_family(fib.family, next(iter(sources)))
        fib.tables.configure(view.kernel)
        self._bus = bus = Bus()
        self._bans = GatewayBans(bus, view, fib.groups)
        self.feeds = Feeds()
        self.add(config, sources)
        own = OwnPorts(fib.port_id, self._bans.port_id)
        follower = Follower(fib.family, view.kernel, own, fib.holds)
        self._main_table = MainTableDriver(bus, follower, devices)
        self._form = RouteFormDriver(bus, view, fib.has_classic_routes())
        self.pipeline = PipelineDriver(
            bus, view, self.feeds, Installer(fib), devices, self._form.form
        )
        for feed in self.feeds.values():
            feed.domains.follow(feed.own(self.pipeline.state().outcomes))

    def add(self, config: Config, sources: Mapping[ProtocolName, SourceDriver]) -> None:
        for protocol, driver in sources.items():
            feed = Feed(self._bus, config.for_protocol(protocol, self._family), driver)
            self._bfd[feed.config.transport].serve(feed.bus, feed.source)
            self.feeds[protocol] = feed
        self.feeds.in_use = [each.protocol for each in self.config.sources]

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
            for later in (self._main_table, self._form):
                tasks.create_task(later.run())

    async def remove_routes(self) -> None:
        await self.pipeline.remove_all()

    async def hand_over(self, keep: Collection[ProtocolName]) -> None:
        """After `run` has ended: leave the kernel with routes that hold until we are back."""
        self.feeds.in_use = [each for each in self.feeds.in_use if each in keep]
        if not self.feeds.in_use:
            await self.remove_routes()
            return
        domains = [each for feed in self.feeds.values() for each in feed.domains.values()]
        await asyncio.gather(*(each.dtp.take_back_grants() for each in domains))
        await self.pipeline.fall_back()
        for feed in self.feeds.values():
            feed.stop_dtp()

    def subjects(
        self, router_id: int, started: float, drain_ends: float | None, warnings: Sequence[str]
    ) -> Iterator[Subject]:
        """One for each protocol that took part in the last computation."""
        pipeline = self.pipeline.state()
        for feed in self.feeds.values():
            if outcomes := feed.own(pipeline.outcomes):
                yield Subject(
                    feed.config.model_copy(update={"kernel": self.config.kernel}),
                    router_id,
                    started,
                    time.monotonic(),
                    self._devices,
                    feed.driver.reports(self._family),
                    self._bfd[feed.config.transport].state(),
                    [feed.domains[each.plan.domain].state(each) for each in outcomes],
                    pipeline._replace(outcomes=outcomes),
                    self._main_table.route_count(),
                    drain_ends,
                    [*self._form.warnings, *warnings],
                )

    def _reconfigured(self, event: Reconfigured) -> None:
        """DT(p) hears of it before the protocols do, and so can take its leave."""
        self.config = event.config.for_family(self._family, self.config.protocol)
        self.feeds.in_use = [each.protocol for each in self.config.sources]
        self._bus.publish(Reconfigured(self.config))
        for feed in self.feeds.values():
            feed.reconfigure(event.config)
