"""The way of one change to the kernel: source, rib, forwarding, kernel. It all blocks."""

import time
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from mdtd.base.memory import give_back, uncollected
from mdtd.config import Config
from mdtd.dtp.rows import Rows
from mdtd.dtp.statements import Heard
from mdtd.dtp.view import View, next_view
from mdtd.forwarding.order import Order
from mdtd.forwarding.rows import Splits
from mdtd.forwarding.sequencer import Outcome, Sequencer, Step
from mdtd.kernel.fib import never
from mdtd.kernel.installer import Installer, Reread
from mdtd.kernel.wanted import Style
from mdtd.linkstate.change import Domain, DomainChange
from mdtd.rib.joint import Joint
from mdtd.rib.plan import Plan, PlanChange
from mdtd.rib.planner import Planner
from mdtd.rib.ranking import Ranking
from mdtd.rib.redistribution import MainTable
from mdtd.rib.shortlist import Shortlist, TableNews

LARGE = 50_000  # routes: with fewer, the next change would lose more time than we gain memory


class Additions(NamedTuple):
    """What the neighbours and the balancer have for one domain."""

    rows: Rows | None = None
    splits: Splits = MappingProxyType({})
    heard: Heard | None = None


class Job(NamedTuple):
    """All that the event loop hands over."""

    config: Config
    read_change: Callable[[], Sequence[DomainChange]] | None  # their news waits for the back-off
    table_news: TableNews | None
    decide: bool  # even with no such news
    additions: Mapping[Domain, Additions]
    reread: Reread
    sweep: bool
    style: Style = Style()
    overtaken: Callable[[], bool] = never  # whether a newer change is waiting


class JobResult(NamedTuple):
    outcomes: list[Outcome] | OSError
    """After an error we cannot tell what the kernel has taken. An overtaken job has none yet."""
    writes: int
    searched: list[Domain]  # whose paths were searched again
    computation: float  # seconds
    install: float


class Stages:
    """All calls must come from one thread at a time. Between jobs, any may read the fields."""

    def __init__(self, installer: Installer, first: Sequence[DomainChange], config: Config) -> None:
        """`first` comes before any device is known, so it has nothing to install."""
        self._planner, self._sequencer = Planner(steady=True), Sequencer()
        self._installer = installer
        self._ranking = Ranking()
        first = self._ranking.choose(first)
        self._source, self._config = Joint(first), config
        self._shortlist = Shortlist(self._source.domain.family)
        self._changes: list[PlanChange] = []
        self.views: dict[Domain, View | None] = {}
        self._follow(self._planner.update(first, config))
        self._sequencer.release(self._steps({}))

    @property
    def plans(self) -> list[Plan]:
        return [each.plan for each in self._changes]

    @property
    def orders(self) -> list[Order]:
        return self._sequencer.orders

    @property
    def main_table(self) -> MainTable | None:
        return self._shortlist.table

    @uncollected()
    def run(self, job: Job) -> JobResult:
        start = time.monotonic()
        self._compute(job, start)
        computed = time.monotonic()
        searched = [each.plan.domain for each in self._changes if each.searched]
        wanted = self._sequencer.release(self._steps(job.additions), computed)
        try:
            taken, writes = self._installer.install(
                wanted, job.config.kernel, job.style, job.reread, job.overtaken
            )
            install = time.monotonic() - computed
            if job.sweep and taken:
                self._tidy_up()
        except OSError as error:
            return JobResult(error, 0, searched, computed - start, 0)
        outcomes = self._sequencer.taken(taken) if taken else []
        return JobResult(outcomes, writes, searched, computed - start, install)

    def _tidy_up(self) -> None:
        self._installer.sweep()
        if self._installer.holdings().routes > LARGE:
            give_back()

    def _compute(self, job: Job, now: float) -> None:
        changes = self._ranking.choose(job.read_change()) if job.read_change else None
        old = self.main_table
        if changes:  # a new config waits for the back-off too
            self._source, self._config = Joint(changes), job.config
        changed = self._source.prefixes if changes else {}
        table = self._shortlist.update(self._config, job.table_news, self._source.best, changed)
        if changes:
            self._follow(self._planner.update(changes, job.config, table, now))
        elif job.decide or table is not old:
            self._follow(self._planner.reconsider(table, now))
        else:
            self._changes = [each.settled() for each in self._changes]

    def _follow(self, changes: list[PlanChange]) -> None:
        self._changes = changes
        self.views = {e.plan.domain: next_view(e, self.views.get(e.plan.domain)) for e in changes}

    def _steps(self, additions: Mapping[Domain, Additions]) -> list[Step]:
        return [
            Step(change, view, *additions.get(domain, Additions()))
            for change, (domain, view) in zip(self._changes, self.views.items(), strict=True)
        ]
