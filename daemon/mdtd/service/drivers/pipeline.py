"""Deciding when the stages run. They have a thread, so that the loop can keep the adjacencies."""

import asyncio
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from enum import Flag, auto
from math import inf
from typing import Any, TypeVar

import structlog

from mdtd.config import Config
from mdtd.control.subject import PipelineState, RouteForm
from mdtd.forwarding.sequencer import Outcome
from mdtd.kernel.fib import never
from mdtd.kernel.installer import Installer, Reread
from mdtd.kernel.wanted import Style
from mdtd.linkstate.backoff import Backoff, Newcomers
from mdtd.linkstate.change import Domain
from mdtd.linkstate.events import AdjacenciesChanged, DomainChanged
from mdtd.linkstate.source import Changes
from mdtd.net.devices import Device
from mdtd.rib.shortlist import TableNews
from mdtd.service import events
from mdtd.service.bus import Bus
from mdtd.service.drivers.clock import LoopClock
from mdtd.service.stages import Additions, Job, JobResult, Stages

log = structlog.get_logger()

T = TypeVar("T")

FIRST_RETRY = 0.25
LAST_RETRY = 8
AUDIT_GAP = 1  # two programs that fight over a route must not take the whole processor
SWEEP_DELAY = 1
SETTLING = 0.5  # from a device's change to the audit, which must not delay the new routes
SLICE = 0.0005  # seconds of work on the detours, between two turns of the event loop
LONGEST_BACKLOG = 0.25  # seconds for which newer changes may keep overtaking the rest of one
STUCK_AFTER = 120  # seconds in one job


class Need(Flag):
    NOTHING = 0
    COMPUTE = auto()
    DECIDE = auto()  # a verdict between our route and another has run out
    INSTALL = auto()  # the rows of DT(p), the splits, the form or the routes of others changed
    CHECK_NEXTHOPS = auto()  # a device changed
    AUDIT = auto()  # anything may have changed
    REPAIR = auto()  # the audit is because another program has changed what is ours
    SWEEP = auto()
    PROCEED = auto()  # a wait for a neighbour has run out


class PipelineDriver:
    def __init__(
        self,
        bus: Bus,
        config: Config,
        source: Changes,
        installer: Installer,
        devices: Mapping[int, Device],
        form: RouteForm,
    ) -> None:
        """`devices` is kept current by its owner."""
        self._bus, self._config, self._source, self._installer = bus, config, source, installer
        self._loop = asyncio.get_running_loop()
        self._thread = ThreadPoolExecutor(1, "pipeline")
        self._stages = Stages(installer, source.take_change()(), config)
        self._clock = LoopClock()
        self._backoff = Backoff(config.backoff, self._clock, lambda: self._request(Need.COMPUTE))
        self._state = PipelineState(
            [Outcome(e, {}) for e in self._stages.plans], installer.holdings(), form
        )
        # The inputs of the next job.
        self._needs = Need.NOTHING
        self._devices, self._form, self._source_address = devices, form, 0
        self._table_news: TableNews | None = None
        self._offers: dict[Domain, events.RowsOffered] = {}
        self._additions: dict[Domain, Additions] = {}
        self._views_due: set[Domain] = set()
        # When it runs.
        self._wake = asyncio.Event()
        self._timers: dict[Need, asyncio.TimerHandle] = {}
        self._newcomers = Newcomers()
        self._audited = 0.0
        self._retry_delay = FIRST_RETRY
        self._busy_since = self._behind_since = inf
        self._request(Need.AUDIT)
        bus.subscribe(DomainChanged, self._domain_changed)
        bus.subscribe(AdjacenciesChanged, self._adjacencies_changed)
        bus.subscribe(events.Reconfigured, self._reconfigured)
        bus.subscribe(events.MainTableChanged, self._main_table_changed)
        bus.subscribe(events.FormChosen, self._form_chosen)
        bus.subscribe(events.RowsOffered, self._rows_offered)
        bus.subscribe(events.StatementsHeard, self._statements_heard)
        bus.subscribe(events.Rebalanced, self._rebalanced)
        bus.subscribe(events.OursTouched, self._audit_soon)
        bus.subscribe(events.DeviceChanged, self._device_changed)
        bus.subscribe(events.PathFailed, self._path_failed)
        bus.subscribe(events.DevicesRead, lambda _: self._request(Need.AUDIT))
        bus.subscribe(events.BanLifted, lambda _: self._request(Need.CHECK_NEXTHOPS))

    def state(self) -> PipelineState:
        return self._state._replace(form=self._form, backoff=self._backoff.state)

    def healthy(self) -> bool:
        return self._loop.time() - self._busy_since < STUCK_AFTER

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            if self._source.restarting:  # its end brings a computation, which wakes us
                self._needs |= Need.COMPUTE
                continue
            needs, self._needs = self._needs, Need.NOTHING
            if Need.AUDIT in needs:
                self._audited = self._loop.time()
            while self._offers:
                domain, offer = self._offers.popitem()
                self._add(domain, rows=offer.take())
            self._behind_since = min(self._behind_since, self._loop.time())
            done = await self._run_job(needs, self._is_overtaken)
            self._report(needs, done)
            self._views_due.update(self._stages.views if Need.COMPUTE in needs else ())
            if not done.outcomes:
                self._needs |= needs & (Need.REPAIR | Need.SWEEP)
                continue
            self._behind_since = inf
            self._schedule_next(done)
            await self._hand_on_views([] if isinstance(done.outcomes, OSError) else done.outcomes)
            await self._find_detours()

    def _is_overtaken(self) -> bool:
        """The job asks this, on its thread. The neighbours await its end, so it yields briefly."""
        longest = min(LONGEST_BACKLOG, self._config.multipath.max_wait_ms / 4000 or inf)
        return Need.COMPUTE in self._needs and self._loop.time() < self._behind_since + longest

    async def _hand_on_views(self, outcomes: Sequence[Outcome]) -> None:
        cleared = {each.plan.domain for each in outcomes if each.progress.cleared}
        for domain, view in self._stages.views.items():
            if domain in self._views_due and (domain in cleared or not (view and view.depth)):
                self._views_due.remove(domain)
                if view:
                    await self._offload(view.prepare)
                self._bus.publish(events.Computed(domain, view))

    async def _find_detours(self) -> None:
        """On the loop and between jobs, since a busy thread would slow both by its lock."""
        for order in self._stages.orders:
            while order.has_work and not self._wake.is_set():
                end = self._loop.time() + SLICE
                while order.has_work and self._loop.time() < end:
                    order.work()
                if not order.has_work:
                    self._request(Need.INSTALL)
                await asyncio.sleep(0)

    async def fall_back(self) -> None:
        """After `run` has ended: leave the kernel with current routes that need no neighbour."""
        self._additions = {key: Additions(heard=e.heard) for key, e in self._additions.items()}
        impatient = self._config.multipath.model_copy(update={"max_wait_ms": 0})
        self._config = self._config.model_copy(update={"multipath": impatient})
        done = await self._run_job(Need.COMPUTE | Need.CHECK_NEXTHOPS, never)
        if isinstance(done.outcomes, OSError):
            raise done.outcomes

    async def remove_all(self) -> None:
        await self._offload(self._installer.remove_all)

    # What asks for a job.

    def _domain_changed(self, _: DomainChanged) -> None:
        with self._clock.turn():
            self._clock.run()  # a hold-down that is over must not delay this change
            self._backoff.changed()

    def _adjacencies_changed(self, event: AdjacenciesChanged) -> None:
        if self._newcomers.any_joined(event.adjacencies):
            with self._clock.turn():
                self._backoff.neighbor_joined()

    def _reconfigured(self, event: events.Reconfigured) -> None:
        self._config, self._backoff.settings = event.config, event.config.backoff
        self._needs |= Need.CHECK_NEXTHOPS
        self._review_source_address()

    def _main_table_changed(self, event: events.MainTableChanged) -> None:
        self._table_news = event.news.after(self._table_news)
        self._request(Need.INSTALL)

    def _form_chosen(self, event: events.FormChosen) -> None:
        self._form = event.form
        self._request(Need.CHECK_NEXTHOPS)

    def _rows_offered(self, event: events.RowsOffered) -> None:
        self._offers[event.domain] = event
        self._request(Need.INSTALL)

    def _statements_heard(self, event: events.StatementsHeard) -> None:
        self._add(event.domain, heard=event.heard)
        self._request(Need.INSTALL)

    def _rebalanced(self, event: events.Rebalanced) -> None:
        if event.balanced.splits != self._additions.get(event.domain, Additions()).splits:
            self._add(event.domain, splits=event.balanced.splits)
            self._request(Need.INSTALL)

    def _add(self, domain: Domain, **news: Any) -> None:
        self._additions[domain] = self._additions.get(domain, Additions())._replace(**news)

    def _audit_soon(self, event: events.OursTouched) -> None:
        need = Need.AUDIT | Need.REPAIR if event.damaged else Need.AUDIT
        self._request_by(need, self._audited + AUDIT_GAP)

    def _device_changed(self, _: events.DeviceChanged) -> None:
        """A lost link also changes the routes, so the check can wait for that computation."""
        self._needs |= Need.CHECK_NEXTHOPS
        self._review_source_address()
        if self._form.name == "classic":  # such routes can go with their device, unannounced
            self._request_by(
                Need.AUDIT, max(self._loop.time() + SETTLING, self._audited + AUDIT_GAP)
            )

    def _path_failed(self, _: events.PathFailed) -> None:
        self._needs |= Need.CHECK_NEXTHOPS
        if self._form.name == "classic":  # the gateway is still in the routes
            self._request(Need.CHECK_NEXTHOPS)

    def _review_source_address(self) -> None:
        """The kernel refuses a route whose source it lacks, and drops those whose source goes."""
        address = self._config.kernel.usable_source(
            self._stages.plans[0].domain.family, self._devices.values()
        )
        if address != self._source_address:
            self._source_address = address
            self._request(Need.AUDIT)

    def _request(self, need: Need) -> None:
        """Requests that come during a job merge into one."""
        self._timers.pop(need, None)
        self._needs |= need
        self._wake.set()

    def _request_by(self, need: Need, at: float) -> None:
        if timer := self._timers.get(need):
            at = min(at, timer.when())
            timer.cancel()
        self._timers[need] = self._loop.call_at(at, self._request, need)

    # One job.

    async def _run_job(self, needs: Need, overtaken: Callable[[], bool]) -> JobResult:
        """All stages at once, since each passage between the threads costs time."""
        reread = Reread.NEXTHOPS if Need.CHECK_NEXTHOPS in needs else Reread.NOTHING
        news, self._table_news = self._table_news, None
        job = Job(
            self._config,
            self._source.take_change() if Need.COMPUTE in needs else None,
            news,
            decide=Need.DECIDE in needs,
            additions=self._additions.copy(),
            reread=Reread.EVERYTHING if Need.AUDIT in needs else reread,
            sweep=Need.SWEEP in needs,
            style=Style(self._form.name == "classic", self._source_address),
            overtaken=overtaken,
        )
        return await self._offload(lambda: self._stages.run(job))

    async def _offload(self, work: Callable[[], T]) -> T:
        self._busy_since = self._loop.time()
        try:
            # A job that was cancelled before its start would lose the change that it has taken.
            return await asyncio.shield(self._loop.run_in_executor(self._thread, work))
        finally:
            self._busy_since = inf

    def _report(self, needs: Need, done: JobResult) -> None:
        holdings, outcomes = self._installer.holdings(), done.outcomes
        state = self._state._replace(holdings=holdings, main_table=self._stages.main_table)
        self._additions = {
            key: e for key, e in self._additions.items() if key in self._stages.views
        }
        if done.searched:
            state = state._replace(
                computations=state.computations + 1,
                searches=Counter(state.searches) + Counter(done.searched),
                last_computation=done.computation,
            )
            self._bus.publish(events.Timed("computation", done.computation))
        if done.writes:
            state = state._replace(last_install=done.install)
            self._bus.publish(events.Timed("install", done.install))
        if isinstance(outcomes, OSError):
            log.error("cannot update the kernel; will retry", cause=str(outcomes))
        if isinstance(outcomes, OSError) or not outcomes:
            self._state = state
        else:
            _log_changes(needs, state, outcomes[0], done.writes)
            self._state = state._replace(outcomes=outcomes)
            self._bus.publish(events.Installed(outcomes, done.writes > 0))

    def _schedule_next(self, done: JobResult) -> None:
        now = self._loop.time()
        if isinstance(done.outcomes, OSError):
            self._needs |= Need.AUDIT  # whatever else brings the next job
        if isinstance(done.outcomes, OSError) or done.outcomes[0].errors:
            self._request_by(Need.AUDIT, now + self._retry_delay)
            self._retry_delay = min(2 * self._retry_delay, LAST_RETRY)
        else:
            self._retry_delay = FIRST_RETRY
        if (deadline := self._stages.plans[0].deadline) < inf:
            self._request_by(Need.DECIDE, deadline)
        if (deadline := min(each.deadline for each in self._stages.orders)) < inf:
            self._request_by(Need.PROCEED, deadline)
        if self._state.holdings.untidy:
            self._request_by(Need.SWEEP, now + SWEEP_DELAY)


def _log_changes(needs: Need, state: PipelineState, new: Outcome, writes: int) -> None:
    if writes and Need.COMPUTE in needs:
        log.info(
            "routes updated",
            family=new.plan.domain.family.name,
            routes=state.holdings.routes,
            writes=writes,
        )
    if Need.REPAIR in needs:  # also with no writes: a job with another cause may have come first
        log.warning("repaired the kernel's routes after another program's change", writes=writes)
    if refused := new.errors.keys() - state.outcomes[0].errors.keys():
        first = next(iter(refused))
        log.warning(
            "the kernel refused routes; will retry",
            count=len(refused),
            first=str(first[0]),
            cause=new.errors[first],
        )
