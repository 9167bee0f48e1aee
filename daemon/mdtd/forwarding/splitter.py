"""Letting the balancing policy move traffic between the hops that the kernel has."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from mdtd.balance.dynamic import Balancer, Heard, Hops, RowKey, Told
from mdtd.balance.meter import Reading
from mdtd.config.model import LoadSettings
from mdtd.dtp.rows import all_rows
from mdtd.forwarding.rows import Splits
from mdtd.forwarding.sequencer import Outcome
from mdtd.paths.downstream import Downstream


class RowSplit(NamedTuple):
    """How one row divides its traffic, and when and why that last changed."""

    hops: Hops
    weights: tuple[int, ...]
    moved: float | None
    reason: str | None


class Balanced(NamedTuple):
    """The result of one interval. By default, all traffic takes the shortest paths."""

    readings: Mapping[str, Reading] = MappingProxyType({})  # by device
    rows: Mapping[RowKey, RowSplit] = MappingProxyType({})  # all that have a choice
    splits: Splits = MappingProxyType({})
    told: Told = Told()


class Splitter:
    """All calls must come from one thread at a time."""

    def __init__(self) -> None:
        self._balancer: Balancer | None = None
        self._outcome: Outcome | None = None  # whose rows the balancer has
        self._told = Told()

    def step(
        self,
        now: float,
        outcome: Outcome,
        settings: LoadSettings,
        readings: Mapping[str, Reading],
        heard: Heard,
    ) -> Balanced:
        """`heard` has the spare bandwidth of the other routers. We add our own."""
        plan, balancer = outcome.plan, self._follow(outcome, settings)
        if balancer is None:
            return Balanced(readings)
        ours = {
            (plan.table.root, link): load.capacity - load.offered
            for link, load in self._told.loads.items()
        }
        devices = plan.wiring.device_of
        loads = {link: readings[name].load for link, name in devices.items() if name in readings}
        balancer.settings = settings
        balancer.listen(heard._replace(spare={**heard.spare, **ours}))
        balancer.step(now, loads)
        self._told, mixes = balancer.speak(), balancer.mixes.items()
        rows = {key: RowSplit(mix.hops, mix.weights, mix.moved, mix.reason) for key, mix in mixes}
        splits = {
            key: tuple(zip((hop for _, hop in mix.hops), mix.weights, strict=True))
            for key, mix in mixes
            if mix.shares is not mix.home
        }
        return Balanced(readings, rows, splits, self._told)

    def _follow(self, new: Outcome, settings: LoadSettings) -> Balancer | None:
        """The balancer that the config asks for, with the rows that the kernel has."""
        old, self._outcome = self._outcome, new
        table, rows = new.plan.table, new.rows
        if old is None or old.plan.table.policy.method is not table.policy.method:
            make = table.policy.method.balancer
            self._balancer = make(settings, table.root, Downstream(table.graph)) if make else None
            self._told = Told()
        elif _same_rows(old, new):
            return self._balancer
        if self._balancer:
            destinations = {*new.plan.decisions, *(rows.view.destinations if rows else ())}
            self._balancer.set_network(Downstream(table.graph))
            self._balancer.set_rows(all_rows(table, destinations, rows))
        return self._balancer


def _same_rows(old: Outcome, new: Outcome) -> bool:
    return (
        old.plan.table is new.plan.table
        and old.plan.decisions.keys() == new.plan.decisions.keys()
        and old.rows == new.rows
    )
