"""Each interval: measure the links, let the policy move traffic, and tell the other routers."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import NamedTuple

import structlog

from mdtd.balance.adaptive import Adaptive
from mdtd.balance.dynamic import PRICE_LIFETIME, Balancer, Hops, Load, RowKey
from mdtd.balance.local import Local
from mdtd.balance.meter import Meter, Reading
from mdtd.balance.widest import Widest
from mdtd.config.model import LoadSettings
from mdtd.dtp.rows import all_rows
from mdtd.forwarding.entries import Splits
from mdtd.kernel.counters import link_speed, read_counters
from mdtd.kernel.netlink import Netlink
from mdtd.net.devices import Device
from mdtd.net.identifiers import dotted
from mdtd.ospf.database import LsaKey
from mdtd.ospf.v2.bandwidth import spare_bandwidths, tells_load
from mdtd.ospf.v2.graph import router_name
from mdtd.ospf.v2.lsa import Lsa, OpaqueBody
from mdtd.paths.downstream import Downstream
from mdtd.paths.widest import LinkKey
from mdtd.service.drivers.pipeline import Outcome
from mdtd.topology import Destination

log = structlog.get_logger()

DUTY = 0.25  # of the time at most, however many rows there are


class Situation(NamedTuple):
    """What the event loop hands to one step."""

    outcome: Outcome
    settings: LoadSettings
    devices: list[tuple[Device, float | None]]  # each with its configured capacity
    talking: frozenset[str]
    prices: list[tuple[str, dict[Destination, float], float]]
    bandwidth_lsas: dict[LsaKey, Lsa]


class Split(NamedTuple):
    hops: Hops
    weights: tuple[int, ...]
    moved: float | None
    reason: str | None


class Report(NamedTuple):
    """What one step hands back."""

    readings: Mapping[str, Reading]  # by device
    rows: Mapping[RowKey, Split]  # all that have a choice
    splits: Splits
    prices: Mapping[str, Mapping[Destination, float]]  # to tell, by link
    announced: Mapping[str, Load]


_NOTHING = Report({}, {}, {}, {}, {})  # all traffic takes the shortest paths


class Balancing:
    def __init__(
        self, situation: Callable[[], Situation], stepped: Callable[[Report, float], None]
    ) -> None:
        """`stepped` also gets the seconds for which the prices hold."""
        self.report = _NOTHING
        self._situation, self._stepped = situation, stepped
        self._meter = Meter(link_speed)
        self._balance = ""
        self._balancer: Balancer | None = None
        self._basis: object = None
        self._lsas: dict[LsaKey, Lsa] = {}
        self._spare: dict[LinkKey, float] = {}
        self._plain: set[str] = set()

    async def run(self) -> None:
        while True:
            start, situation = time.monotonic(), self._situation()
            try:
                self.report = await asyncio.to_thread(self._step, situation)
            except OSError as error:
                log.warning("cannot read the link counters; will retry", cause=str(error))
                self.report = _NOTHING
            except Exception:  # routing must outlive a fault in a policy
                log.exception("balancing failed, and starts again from the shortest paths")
                self.report, self._balance = _NOTHING, ""
            spent = time.monotonic() - start
            period = max(situation.settings.interval_ms / 1000, spent / DUTY)
            self._stepped(self.report, PRICE_LIFETIME * period)
            await asyncio.sleep(period - spent)

    # On a thread of its own, so that neither a hello nor a route waits for it.

    def _step(self, situation: Situation) -> Report:
        with closing(Netlink()) as kernel:
            counters, now = read_counters(kernel), time.monotonic()
        readings = self._meter.read(now, counters, situation.devices)
        balancer = self._follow(situation)
        if balancer is None:
            return Report(readings, {}, {}, {}, {})
        devices = situation.outcome.plan.wiring.device_of
        loads = {link: readings[name].load for link, name in devices.items() if name in readings}
        prices, announced = {}, {}
        if isinstance(balancer, Adaptive):
            balancer.talking = situation.talking
            for heard in situation.prices:
                balancer.hear(*heard)
        elif isinstance(balancer, Widest):
            balancer.residual = self._residual(situation, balancer.announced)
            balancer.plain = self._plain
        balancer.step(now, loads)
        if isinstance(balancer, Adaptive):
            prices = {link: balancer.tell(link) for link in situation.talking}
        elif isinstance(balancer, Widest):
            announced = dict(balancer.announced)
        mixes = balancer.mixes.items()
        rows = {key: Split(mix.hops, mix.weights, mix.moved, mix.reason) for key, mix in mixes}
        splits = {
            key: tuple(zip((hop for _, hop in mix.hops), mix.weights, strict=True))
            for key, mix in mixes
            if mix.shares is not mix.home
        }
        return Report(readings, rows, splits, prices, announced)

    def _follow(self, situation: Situation) -> Balancer | None:
        """The balancer that the config asks for, with the rows that the kernel has."""
        plan, rows, settings = situation.outcome.plan, situation.outcome.rows, situation.settings
        table = plan.table
        if table.policy.balance != self._balance:
            self._balance, self._basis, self._balancer = table.policy.balance, None, None
            if self._balance == "widest":
                self._balancer = Widest(settings, table.root, Downstream(table.graph))
            elif table.policy.follows_load:
                self._balancer = (Adaptive if self._balance == "adaptive" else Local)(settings)
        balancer, basis = self._balancer, (table, plan.decisions.keys(), rows)
        if balancer and basis != self._basis:
            self._basis = basis
            if isinstance(balancer, Widest) and balancer.downstream.graph is not table.graph:
                balancer.downstream = Downstream(table.graph)
            destinations = {*plan.decisions, *(rows.view.destinations if rows else ())}
            balancer.set_rows(all_rows(table, destinations, rows))
        if balancer:
            balancer.settings = settings
        return balancer

    def _residual(self, situation: Situation, ours: Mapping[str, Load]) -> dict[LinkKey, float]:
        root = situation.outcome.plan.table.root
        if situation.bandwidth_lsas != self._lsas:
            self._lsas = situation.bandwidth_lsas
            bodies = [
                (router_name(key.router), lsa.body)
                for key, lsa in self._lsas.items()
                if isinstance(lsa.body, OpaqueBody) and router_name(key.router) != root
            ]
            self._spare = {
                (router, dotted(data)): spare
                for router, body in bodies
                for data, spare in spare_bandwidths(body)
            }
            self._plain = {router for router, _ in bodies}
            self._plain -= {router for router, body in bodies if tells_load(body)}
        return self._spare | {(root, link): e.capacity - e.offered for link, e in ours.items()}
