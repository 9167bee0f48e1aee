"""Between computing and installing: what may be written now, and what the kernel has taken."""

from collections.abc import Sequence, Set
from types import MappingProxyType
from typing import NamedTuple

from mdtd.base.mappings import differences
from mdtd.dtp.rows import Rows
from mdtd.dtp.statements import Heard
from mdtd.dtp.view import View
from mdtd.forwarding.builder import RouteBuilder
from mdtd.forwarding.covers import Troubles
from mdtd.forwarding.crossings import Blends, Crossings
from mdtd.forwarding.order import Order, Progress
from mdtd.forwarding.overrides import Overrides
from mdtd.forwarding.rows import Proved, RowChange, Splits, proved_rows
from mdtd.kernel.wanted import Errors, FibChange, Taken
from mdtd.linkstate.change import Domain
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.rib.plan import Plan, PlanChange


class Outcome(NamedTuple):
    """How the kernel forwards, as one domain sees it. Any thread may read it."""

    plan: Plan
    errors: Errors
    rows: Rows | None = None  # if DT(p) has proved any for this plan
    proved: Proved = MappingProxyType({})
    splits: Splits = MappingProxyType({})
    bypassed: frozenset[str] = frozenset()  # tables whose rows some traffic passes by
    progress: Progress = Progress()
    blends: Blends = MappingProxyType({})  # this and the next are the same for all domains
    moving: frozenset[Prefix] = frozenset()  # they have their hops in the domain that they leave
    in_force: Plan | None = None  # `plan`, but for what ordered change holds back

    def holds_back(self, prefix: Prefix) -> bool:
        """Whether one of the plan's prefixes keeps its old route until a neighbour is ready."""
        new, old = self.plan, self.in_force or self.plan
        claim, had = new.claims[prefix], old.claims.get(prefix)
        return had != claim or old.decisions[claim.destination] != new.decisions[claim.destination]


class Step(NamedTuple):
    """The inputs for one domain. `view` belongs to the plan. What follows it may lag."""

    change: PlanChange
    view: View | None = None
    rows: Rows | None = None
    splits: Splits = MappingProxyType({})
    heard: Heard | None = None


class Sequencer:
    """Call `release`, write the result, then call `taken`. All from one thread at a time."""

    def __init__(self) -> None:
        self._builder = RouteBuilder()
        self._crossings = Crossings()
        self._domains: dict[Domain, _DomainSequencer] = {}

    @property
    def orders(self) -> list[Order]:
        return [each.order for each in self._domains.values()]

    def release(self, steps: Sequence[Step], now: float = 0) -> FibChange:
        old, crossings = self._domains, self._crossings
        domains = [each.change.plan.domain for each in steps]
        self._domains = {e: old.get(e) or _DomainSequencer(self._builder.nesting) for e in domains}
        crossings.follow([each.change for each in steps])
        released = [
            each.release(step, crossings.moving.keys(), now)
            for each, step in zip(self._domains.values(), steps, strict=True)
        ]
        reblended = crossings.settle([change for change, _ in released])
        return self._builder.update(released, crossings.blends, reblended)

    def taken(self, taken: Taken) -> list[Outcome]:
        """Only what this returns may be promised to a neighbour."""
        blends, moving = self._crossings.blends, frozenset(self._crossings.moving)
        outcomes = (each.taken(taken) for each in self._domains.values())
        return [each._replace(blends=blends, moving=moving) for each in outcomes]


class _DomainSequencer:
    def __init__(self, nesting: Nesting) -> None:
        self.order = Order()
        self._nesting = nesting
        self._released: Outcome | None = None
        self._view: View | None = None
        self._vetted = False
        self._granted: Proved = {}  # the rows that a neighbour may still use, until it has our view
        self._overrides: Overrides

    def release(self, step: Step, moving: Set[Prefix], now: float) -> tuple[PlanChange, RowChange]:
        change, view, rows, splits, heard = step
        plan, old = change.plan, self._released or Outcome(change.plan, {})
        in_force = self.order.step(change, heard, now, moving)
        was_vetted, self._vetted = self._vetted, self.order.duties.vets_backups
        if was_vetted != self._vetted:
            in_force = in_force._replace(everything=True)
        # Rows that were proved for another graph might loop in this one.
        if plan.foreign is None or (rows and not rows.view.same_as(view)):
            rows = None
        proved = old.proved
        if rows is not old.rows or view is not self._view or in_force.everything:
            detours = self._vetted and plan.protection.on
            proved = proved_rows(plan, view, rows, detours) if rows and view else {}
        touched = self.order.take_cover_changes()
        granted = self._granted
        if self.order.is_cleared:
            self._granted = proved
        elif touched and self.order.is_settled:  # so these are new detours
            self._granted = {each: granted[each] for each in granted.keys() - touched}
        touched |= differences(old.proved, proved) | differences(granted, self._granted)
        touched.update(destination for _, destination in differences(old.splits, splits))
        self._released = Outcome(plan, {}, rows, proved, splits, in_force=in_force.plan)
        self._view = view
        if in_force.prefixes or in_force.everything or plan.astray != old.plan.astray:
            self._overrides = Overrides(plan, self._nesting)
        covers = self.order.covers.in_force
        return in_force, RowChange(proved, splits, touched, covers, self._vetted, self._granted)

    def taken(self, taken: Taken) -> Outcome:
        assert self._released
        plan, rows, (errors, bypassed) = self._released.plan, self._released.rows, taken
        if rows and self._view:
            rows = rows._replace(overridden=self._overrides.numbers(self._view, rows, errors))
        if self._vetted and self.order.duties.known:
            claims = (plan.claims.get(prefix) for prefix, table in errors if table)
            refused = {claim.destination for claim in claims if claim}
            self.order.report_troubles(Troubles(self._overrides.for_detours, refused, bypassed))
        progress = self.order.progress()
        if self._view and progress.cleared:
            self._view.duties = self.order.duties.known
        return self._released._replace(
            errors=errors, rows=rows, bypassed=bypassed, progress=progress
        )
