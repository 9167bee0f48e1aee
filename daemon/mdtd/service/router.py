"""One router: a stack for each protocol, what those share, and how they start and stop."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from contextlib import suppress

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config
from mdtd.config.protocols import ROUTED, TRANSPORT
from mdtd.control.subject import Subject
from mdtd.kernel.fib import Fib
from mdtd.net.family import BY_AF, Family
from mdtd.service.bus import Bus
from mdtd.service.drivers.balancing import BalancingDriver, Lane
from mdtd.service.drivers.bfd import BfdDriver
from mdtd.service.drivers.devices import DeviceDriver
from mdtd.service.drivers.drain import Drain
from mdtd.service.events import Reconfigured
from mdtd.service.stack import Stack

RETREAT_IN_RELOAD = 5  # seconds; a client waits twice as long for the reply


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
        self.stacks: dict[ProtocolName, Stack] = {}
        """One that a reload has left without interfaces stays, and has no routes."""
        self._fibs, self._started = fibs, time.monotonic()
        self._new_stacks: asyncio.Queue[Stack] = asyncio.Queue()
        self.bus = Bus()
        self.devices = DeviceDriver(self.bus, config, router_id)  # it sets the sysctls, so first
        self.drain = Drain(self._set_drained)
        self._balancing = BalancingDriver(self.bus, config, self._lanes)
        self._bfd = {family: BfdDriver(config.socket, family) for family in BY_AF.values()}
        self._add_stacks(handed_over)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            bfd = (each.run for each in self._bfd.values())
            for run in (self.devices.run, self._balancing.run, *bfd):
                tasks.create_task(run())
            while True:
                stack = await self._new_stacks.get()
                tasks.create_task(stack.run(self.devices.ready))

    async def retreat(self, keep: Collection[ProtocolName]) -> None:
        await _with_each(self._stacks_but(keep), Stack.retreat)

    async def leave(self) -> None:
        """After `run` has ended: send the traffic elsewhere, and only then stop forwarding it."""
        try:
            await _with_each(self.stacks.values(), Stack.leave)
            for each in self._bfd.values():
                each.shut_down()
        finally:
            await _with_each(self.stacks.values(), Stack.remove_routes)

    async def hand_over(self, keep: Collection[ProtocolName]) -> None:
        """The other protocols will not come back, so the neighbours must not wait for them."""
        dropped = self._stacks_but(keep)
        await _with_each(dropped, Stack.leave)
        await _with_each(dropped, Stack.remove_routes)
        await _with_each((self.stacks[each] for each in keep), Stack.hand_over)

    async def reconfigure(self, config: Config) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(RETREAT_IN_RELOAD):
                await self.retreat(keep=config.protocols)
        self.config = config
        self.bus.publish(Reconfigured(config))
        self._add_stacks(handed_over=())
        for each in self._stacks_but(config.protocols):  # a later reload may bring it back
            each.ospf.set_drained(self.drain.drained)

    def healthy(self) -> bool:
        return all(each.pipeline.healthy() for each in self.stacks.values())

    def subjects(self) -> list[Subject]:
        """One for each protocol that the config has, so at least one."""
        stacks = (self.stacks[each] for each in self.config.protocols)
        warnings = [*self.warnings.values()]
        return [each.subject(self._started, self.drain.ends, warnings) for each in stacks]

    def _stacks_but(self, protocols: Collection[ProtocolName]) -> list[Stack]:
        return [stack for protocol, stack in self.stacks.items() if protocol not in protocols]

    def _add_stacks(self, handed_over: Collection[ProtocolName]) -> None:
        for protocol in self.config.protocols:
            if protocol in self.stacks:
                continue
            view, fib = self.config.for_protocol(protocol), self._fibs[ROUTED[protocol]]
            fib.tables.configure(view.kernel)
            bfd, planned = self._bfd[TRANSPORT[protocol]], protocol in handed_over
            stack = Stack(view, self.router_id, fib, self.devices.devices, bfd, planned)
            self.stacks[protocol] = stack
            stack.ospf.set_drained(self.drain.drained)
            stack.join(self.bus)
            self._new_stacks.put_nowait(stack)

    def _lanes(self) -> list[Lane]:
        return [each.lane for stack in self.stacks.values() for each in stack.domains.values()]

    def _set_drained(self, drained: bool) -> None:
        for each in self.stacks.values():
            each.ospf.set_drained(drained)


async def _with_each(stacks: Iterable[Stack], action: Callable[[Stack], Awaitable[None]]) -> None:
    """At once, and each to its end even if another fails."""
    results = await asyncio.gather(*map(action, stacks), return_exceptions=True)
    for error in filter(None, results):
        raise error
