"""The way of one change to the kernel: source, rib, forwarding, kernel. It all blocks."""

import time
from collections.abc import Callable
from typing import NamedTuple

from mdtd.config import Config
from mdtd.dtp.rows import Rows
from mdtd.dtp.statements import Heard
from mdtd.dtp.view import next_view
from mdtd.forwarding.order import Order
from mdtd.forwarding.rows import Splits
from mdtd.forwarding.sequencer import Outcome, Sequencer
from mdtd.kernel.fib import Style
from mdtd.kernel.installer import Installer, Reread
from mdtd.linkstate.change import DomainChange
from mdtd.rib.plan import Plan
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import MainTable
from mdtd.rib.shortlist import Shortlist, TableNews


class Job(NamedTuple):
    """All that the event loop hands over."""

    config: Config
    read_change: Callable[[], DomainChange] | None  # news of the domain waits for the back-off
    table_news: TableNews | None
    decide: bool  # even with no such news
    rows: Rows | None
    splits: Splits
    reread: Reread
    sweep: bool
    style: Style = Style()
    heard: Heard | None = None


class JobResult(NamedTuple):
    outcome: Outcome | OSError  # after an error we cannot tell what the kernel has taken
    writes: int
    computation: float | None  # seconds, if the paths were searched again
    install: float  # seconds


class Stages:
    """All calls must come from one thread at a time. Between jobs, any may read the fields."""

    def __init__(self, installer: Installer, first: DomainChange, config: Config) -> None:
        """`first` comes before any device is known, so it has nothing to install."""
        self._planner, self._sequencer, self._installer = Planner(), Sequencer(), installer
        self._shortlist, self._claims, self._config = (
            Shortlist(first.domain.family),
            first.claims,
            config,
        )
        self._change = self._planner.update(first, config)
        self.view = next_view(self._change, None)
        self._sequencer.release(self._change, self.view, None, {})

    @property
    def plan(self) -> Plan:
        return self._change.plan

    @property
    def order(self) -> Order:
        return self._sequencer.order

    @property
    def main_table(self) -> MainTable | None:
        return self._shortlist.table

    def run(self, job: Job) -> JobResult:
        start = time.monotonic()
        self._compute(job, start)
        computed = time.monotonic()
        computation = computed - start if self._change.searched else None
        wanted = self._sequencer.release(
            self._change, self.view, job.rows, job.splits, job.heard, computed
        )
        try:
            taken, writes = self._installer.install(
                wanted, job.config.kernel, job.style, job.reread
            )
            install = time.monotonic() - computed
            if job.sweep:
                self._installer.sweep()
        except OSError as error:
            return JobResult(error, 0, computation, 0)
        return JobResult(self._sequencer.taken(taken), writes, computation, install)

    def _compute(self, job: Job, now: float) -> None:
        change, old = job.read_change() if job.read_change else None, self.main_table
        if change:  # a new config waits for the back-off too
            self._claims, self._config = change.claims, job.config
        changed = change.prefixes if change else {}
        table = self._shortlist.update(self._config, job.table_news, self._claims.best, changed)
        if change:
            self._change = self._planner.update(change, job.config, table, now)
        elif job.decide or table is not old:
            self._change = self._planner.reconsider(table, now)
        else:
            self._change = self._change.settled()
            return
        self.view = next_view(self._change, self.view)
