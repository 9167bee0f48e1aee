"""One router: its protocols, a stack for each family, what they share, and how they stop."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Coroutine, Iterable, Mapping
from contextlib import suppress
from functools import partial

import structlog

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config
from mdtd.config.protocols import PROTOCOL_NAMES
from mdtd.control.subject import Subject
from mdtd.kernel.fib import Fib
from mdtd.net.family import BY_AF, Family
from mdtd.service.bus import Bus
from mdtd.service.drivers.balancing import BalancingDriver, Lane
from mdtd.service.drivers.bfd import BfdDriver
from mdtd.service.drivers.devices import DeviceDriver
from mdtd.service.drivers.drain import Drain
from mdtd.service.drivers.source import SourceDriver
from mdtd.service.events import Reconfigured
from mdtd.service.feed import Feed
from mdtd.service.stack import Stack

log = structlog.get_logger()

RETREAT_IN_RELOAD = 5  # seconds; a client waits twice as long for the reply
LONGEST_RETREAT = 10  # seconds, well within the time that systemd gives us to stop


class Router:
    def __init__(
        self,
        config: Config,
        router_id: int,
        fibs: Mapping[Family, Fib],
        handed_over: Collection[ProtocolName],
    ) -> None:
        """`fibs` have read the kernel.

        For the protocols in `handed_over`, this start is the second half of a graceful restart.
        """
        self.config, self.router_id = config, router_id
        self.warnings: dict[str, str] = {}  # from the daemon, by subject
        self.sources: dict[ProtocolName, SourceDriver] = {}
        """One that a reload has left without interfaces stays, and has no routes."""
        self._stacks: dict[Family, Stack] = {}
        self._fibs, self._started = fibs, time.monotonic()
        self._new_jobs: asyncio.Queue[Callable[[], Coroutine[None, None, None]]] = asyncio.Queue()
        self.bus = Bus()
        self.devices = DeviceDriver(self.bus, config, router_id)  # it sets the sysctls, so first
        self.drain = Drain(self._set_drained)
        self._balancing = BalancingDriver(self.bus, config, self._lanes)
        self._bfd = {family: BfdDriver(config.socket, family) for family in BY_AF.values()}
        self._add_sources(handed_over)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            bfd = (each.run for each in self._bfd.values())
            for run in (self.devices.run, self._balancing.run, *bfd):
                tasks.create_task(run())
            while True:
                tasks.create_task((await self._new_jobs.get())())

    async def retreat(self, keep: Collection[ProtocolName]) -> None:
        """Before `run` ends: drain, so that the neighbours can move their traffic in order."""
        await _all(map(self._retreat, self._sources_but(keep)))

    async def leave(self) -> None:
        """After `run` has ended: send the traffic elsewhere, and only then stop forwarding it."""
        try:
            await _all(map(self._leave, self.sources.values()))
            for each in self._bfd.values():
                each.shut_down()
        finally:
            await _all(each.remove_routes() for each in self._stacks.values())

    async def hand_over(self, keep: Collection[ProtocolName]) -> None:
        """After `run` has ended: have the neighbours route through us until we are back.

        The other protocols will not come back, so the neighbours must not wait for them.
        """
        await _all(map(self._leave, self._sources_but(keep)))
        await _all(each.hand_over(keep) for each in self._stacks.values())
        await _all(self.sources[each].announce_restart() for each in keep)

    async def reconfigure(self, config: Config) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(RETREAT_IN_RELOAD):
                await self.retreat(keep=config.protocols)
        self.config = config
        self.bus.publish(Reconfigured(config))
        self._add_sources(handed_over=())
        for each in self._sources_but(config.protocols):  # a later reload may bring it back
            each.set_drained(self.drain.drained)

    def healthy(self) -> bool:
        return all(each.pipeline.healthy() for each in self._stacks.values())

    def subjects(self) -> list[Subject]:
        """One for each protocol and family, and at least one."""
        shared = self.router_id, self._started, self.drain.ends, [*self.warnings.values()]
        found = [each for stack in self._stacks.values() for each in stack.subjects(*shared)]
        found.sort(
            key=lambda each: (PROTOCOL_NAMES.index(each.config.protocol), each.config.family.af)
        )
        return [each for each in found if each.config.protocol in self.config.protocols] or found

    def _add_sources(self, handed_over: Collection[ProtocolName]) -> None:
        config = self.config
        new = {e: self._driver(e) for e in config.protocols if e not in self.sources}
        for protocol, driver in new.items():
            if protocol in handed_over or not handed_over:  # else it is new, and has no old routes
                self._resume(driver, config.families_of(protocol), protocol in handed_over)
        for family in config.families:
            own = {name: each for name, each in new.items() if family in config.families_of(name)}
            if family in self._stacks:
                self._stacks[family].add(config, own)
            else:
                stack = Stack(config, own, self._fibs[family], self.devices.devices, self._bfd)
                self._stacks[family] = stack
                stack.join(self.bus)
                self._new_jobs.put_nowait(partial(stack.run, self.devices.ready))
        for driver in new.values():
            driver.set_drained(self.drain.drained)
            driver.join(self.bus, self.devices.devices)
            self._new_jobs.put_nowait(partial(self._run_source, driver))
        self.sources |= new

    def _driver(self, protocol: ProtocolName) -> SourceDriver:
        """A router that runs one protocol need not load the other."""
        if protocol == "isis":
            from mdtd.service.drivers.isis.driver import IsisDriver

            return IsisDriver(self.config)
        from mdtd.service.drivers.ospf.driver import OspfDriver

        return OspfDriver(self.config, protocol, self.router_id)

    def _resume(self, driver: SourceDriver, families: list[Family], planned: bool) -> None:
        """If the last daemon has left routes in the kernel."""
        fibs = [self._fibs[each] for each in families if each not in self._stacks]
        inherited = [each for each in fibs if each.route_count or planned]
        for fib in inherited:
            found = {"family": fib.family.name, "routes": fib.route_count}
            log.info("found our routes in the kernel", **found, planned=planned)
            fib.tables.forget_own_traffic()
        if inherited:
            driver.resume(planned)

    async def _run_source(self, driver: SourceDriver) -> None:
        await self.devices.ready.wait()
        await driver.run()

    async def _retreat(self, driver: SourceDriver) -> None:
        await driver.finish_restart()
        patience = min(2 * self.config.multipath.max_wait_ms / 1000, LONGEST_RETREAT)
        domains = [each for feed in self._feeds(driver) for each in feed.domains.values()]
        if patience and (talking := [each for each in domains if each.order.has_peers]):
            driver.set_drained(True)
            await asyncio.gather(*(each.order.until_avoided(patience) for each in talking))

    async def _leave(self, driver: SourceDriver) -> None:
        for feed in self._feeds(driver):
            feed.stop_dtp()
        await driver.leave()

    def _sources_but(self, protocols: Collection[ProtocolName]) -> list[SourceDriver]:
        return [each for protocol, each in self.sources.items() if protocol not in protocols]

    def _feeds(self, driver: SourceDriver | None = None) -> list[Feed]:
        feeds = (each for stack in self._stacks.values() for each in stack.feeds.values())
        return [each for each in feeds if driver in (None, each.driver)]

    def _lanes(self) -> list[Lane]:
        return [each.lane for feed in self._feeds() for each in feed.domains.values()]

    def _set_drained(self, drained: bool) -> None:
        for each in self.sources.values():
            each.set_drained(drained)


async def _all(actions: Iterable[Awaitable[None]]) -> None:
    """At once, and each to its end even if another fails."""
    for error in filter(None, await asyncio.gather(*actions, return_exceptions=True)):
        raise error
