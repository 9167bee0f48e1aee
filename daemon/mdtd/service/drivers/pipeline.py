"""Computing and installing routes on a worker thread, while the loop keeps the adjacencies."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from enum import Flag, auto
from math import inf
from types import MappingProxyType
from typing import NamedTuple, Protocol, TypeVar

import structlog

from mdtd.config import Config
from mdtd.dtp.rows import Rows
from mdtd.forwarding.builder import Inputs, Layout
from mdtd.forwarding.entries import Row, Splits
from mdtd.kernel.fib import Errors, Fib
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects import delete_nexthop
from mdtd.ospf.v2.snapshot import View
from mdtd.rib.plan import Plan, Planner
from mdtd.rib.redistribution import MainTable
from mdtd.service.durations import Durations
from mdtd.topology import Destination

log = structlog.get_logger()

T = TypeVar("T")

FIRST_RETRY = 0.25
LAST_RETRY = 8
AUDIT_GAP = 1  # two programs that fight over a route must not take the whole processor
SWEEP_DELAY = 1


class Need(Flag):
    NOTHING = 0
    COMPUTE = auto()
    DECIDE = auto()  # the routes of others changed
    INSTALL = auto()  # the rows of DT(p) or the splits changed
    CHECK_NEXTHOPS = auto()  # a device changed
    AUDIT = auto()  # anything may have changed
    SWEEP = auto()


class Outcome(NamedTuple):
    plan: Plan
    errors: Errors
    rows: Rows | None = None  # if DT(p) has proved any for this plan
    proved: Mapping[Destination, Mapping[str, Row]] = MappingProxyType({})  # those in tables apart
    splits: Splits = MappingProxyType({})


class Source(Protocol):
    """What the forwarder needs from the router."""

    @property
    def config(self) -> Config: ...
    def holding(self) -> bool: ...
    def take_view(self) -> View: ...
    def computed(self, plan: Plan) -> None: ...
    def rows(self) -> Rows | None: ...
    def installed(self, outcome: Outcome, wrote: bool) -> None: ...


class Forwarder:
    def __init__(self, source: Source, fib: Fib) -> None:
        self.fib = fib
        self.findings: MainTable | None = None
        self.splits: Splits = {}
        self.computations, self.installs = Durations(), Durations()
        self.busy_since: float | None = None
        self._source = source
        view = source.take_view()
        self._known = view._replace(lsas=[]), source.config
        self._planner = Planner(view.router_id)
        self._layout = Layout(self._planner.prefixes)
        revision = self._planner.update(view, source.config)
        self._layout.follow(revision)
        self._plan = revision.plan
        self.outcome = Outcome(self._plan, {})
        self._loop = asyncio.get_running_loop()
        self._worker = ThreadPoolExecutor(1, "forwarder")
        self._needs = Need.NOTHING
        self._wake = asyncio.Event()
        self._timers: dict[Need, asyncio.TimerHandle] = {}
        self._audited = 0.0
        self._retry_delay = FIRST_RETRY
        self.request(Need.AUDIT)

    def request(self, need: Need) -> None:
        """Requests that come while the worker is busy merge into one."""
        self._timers.pop(need, None)
        self._needs |= need
        self._wake.set()

    def check_nexthops_next_time(self) -> None:
        """A lost link also changes the routes, so the check can wait for that computation."""
        self._needs |= Need.CHECK_NEXTHOPS

    def audit_soon(self) -> None:
        self._request_by(Need.AUDIT, self._audited + AUDIT_GAP)

    def drop_gateway(self, ifindex: int, address: int) -> None:
        """Now, whatever the worker is doing. The kernel then moves to other hops or to backups."""
        self.fib.groups.banned |= {(ifindex, address)}
        doomed = self.fib.groups.nexthops_to(ifindex, address)
        with closing(Netlink()) as kernel:
            kernel.write([delete_nexthop(each) for each in doomed])
        self.check_nexthops_next_time()

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            if self._source.holding():  # its end brings a computation, which wakes us
                self._needs |= Need.COMPUTE
                continue
            needs, self._needs = self._needs, Need.NOTHING
            if Need.AUDIT in needs:
                self._audited = self._loop.time()
            if await self._try_update(needs):
                self._retry_delay = FIRST_RETRY
            else:
                self._request_by(Need.AUDIT, self._loop.time() + self._retry_delay)
                self._retry_delay = min(2 * self._retry_delay, LAST_RETRY)
            if Need.COMPUTE in needs:
                if self._plan.validation:
                    await self._offload(self._plan.validation.prepare)
                self._source.computed(self._plan)
            if self._plan.deadline < inf:
                self._request_by(Need.DECIDE, self._plan.deadline)
            if self.fib.untidy:
                self._request_by(Need.SWEEP, self._loop.time() + SWEEP_DELAY)

    async def fall_back(self) -> None:
        """After `run` has ended: leave the kernel with current routes that need no neighbour."""
        await self._update(Need.COMPUTE | Need.CHECK_NEXTHOPS, None, {})

    async def remove_all(self) -> None:
        def remove() -> None:
            self.fib.reread_all()
            self.fib.want_nothing()
            self.fib.sync()
            self.fib.sweep()

        await self._offload(remove)

    def _request_by(self, need: Need, at: float) -> None:
        if timer := self._timers.get(need):
            at = min(at, timer.when())
            timer.cancel()
        self._timers[need] = self._loop.call_at(at, self.request, need)

    async def _offload(self, work: Callable[..., T], *arguments: object) -> T:
        self.busy_since = self._loop.time()
        try:
            return await self._loop.run_in_executor(self._worker, work, *arguments)
        finally:
            self.busy_since = None

    async def _update(self, needs: Need, rows: Rows | None, splits: Splits) -> tuple[Outcome, int]:
        """In one job, since each passage between the threads costs time."""
        view, config = self._known  # news of the area waits for the back-off
        if Need.COMPUTE in needs:
            view, config = self._source.take_view(), self._source.config
            self._known = view._replace(lsas=[]), config
        findings = self.findings

        def job() -> tuple[Outcome, int]:
            if needs & (Need.COMPUTE | Need.DECIDE):
                self._compute(view, config, findings)
            return self._install(needs, Inputs(rows, findings and findings.foreign, splits))

        return await self._offload(job)

    async def _try_update(self, needs: Need) -> bool:
        try:
            outcome, writes = await self._update(needs, self._source.rows(), self.splits)
        except OSError as error:
            log.error("cannot update the kernel; will retry", cause=str(error))
            self._needs |= Need.AUDIT  # we cannot tell what it has taken
            return False
        if writes and Need.COMPUTE in needs:
            log.info("routes updated", routes=self.fib.route_count, writes=writes)
        elif writes and needs & ~Need.SWEEP == Need.AUDIT and not outcome.errors:
            log.warning("repaired the kernel's routes", writes=writes)
        if new := outcome.errors.keys() - self.outcome.errors.keys():
            slot = next(iter(new))
            log.warning(
                "the kernel refused routes; will retry",
                count=len(new),
                first=str(slot[0]),
                cause=outcome.errors[slot],
            )
        self.outcome = outcome
        self._source.installed(outcome, bool(writes))
        return not outcome.errors

    # On the worker thread.

    def _compute(self, view: View, config: Config, findings: MainTable | None) -> None:
        start = self._loop.time()
        revision = self._planner.update(view, config, findings, start)
        self._layout.follow(revision)
        self._plan = revision.plan
        if revision.computed:
            self.computations.add(self._loop.time() - start)

    def _install(self, needs: Need, inputs: Inputs) -> tuple[Outcome, int]:
        fib, plan, rows = self.fib, self._plan, inputs.rows
        start, before = self._loop.time(), fib.writes
        if inputs.foreign is None or (rows and not rows.view.same_as(plan.validation)):
            rows = None
        fib.want(self._layout.changes(inputs._replace(rows=rows)))
        if Need.AUDIT in needs:
            fib.reread_all()
        elif Need.CHECK_NEXTHOPS in needs:
            fib.reread_nexthops()
        errors = fib.sync()
        if writes := fib.writes - before:
            self.installs.add(self._loop.time() - start)
        if Need.SWEEP in needs:
            fib.sweep()
        if rows:
            rows = rows._replace(overridden=self._layout.overridden(errors))
        return Outcome(plan, errors, rows, self._layout.proved, inputs.splits), writes
