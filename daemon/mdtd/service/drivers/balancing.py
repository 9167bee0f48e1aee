"""Each interval: measure the links, and let each family's balancing policy move its traffic.

A link's load is that of both families together, so it is measured once for both.
"""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import closing

import structlog

from mdtd.balance.dynamic import PRICE_LIFETIME, Heard
from mdtd.balance.meter import Meter, Reading
from mdtd.config import Config
from mdtd.config.model import LoadSettings
from mdtd.forwarding.sequencer import Outcome
from mdtd.forwarding.splitter import Balanced, Splitter
from mdtd.kernel.counters import link_speed, read_counters
from mdtd.kernel.netlink import Netlink
from mdtd.linkstate.source import Source
from mdtd.net.devices import Device
from mdtd.service.bus import Bus
from mdtd.service.events import DomainInstalled, Rebalanced, Reconfigured

log = structlog.get_logger()

DUTY = 0.25  # of the time at most, however many rows there are

Step = Callable[[float, Mapping[str, Reading]], Balanced]


class Lane:
    """The balancing in one domain."""

    def __init__(
        self, bus: Bus, source: Source, outcome: Outcome, take_prices: Callable[[], Heard]
    ) -> None:
        self.balanced = Balanced()
        self.source = source
        self._bus, self._outcome, self._take_prices = bus, outcome, take_prices
        self._splitter = Splitter()
        bus.subscribe(DomainInstalled, self._installed)

    def take_step(self, settings: LoadSettings) -> Step:
        outcome, prices = self._outcome, self._take_prices()
        hears_bandwidths = outcome.plan.table.policy.method.hears_bandwidths
        bandwidths = self.source.take_bandwidths(outcome.plan.domain) if hears_bandwidths else None

        def step(now: float, readings: Mapping[str, Reading]) -> Balanced:
            try:
                heard = Heard(*prices[:2], *bandwidths()) if bandwidths else prices
                return self._splitter.step(now, outcome, settings, readings, heard)
            except Exception:  # routing must outlive a fault in a policy
                log.exception("balancing failed, and starts again from the shortest paths")
                self._splitter = Splitter()
                return Balanced()

        return step

    def finish(self, balanced: Balanced, period: float) -> None:
        self.balanced = balanced
        self._bus.publish(Rebalanced(self._outcome.plan.domain, balanced, PRICE_LIFETIME * period))

    def _installed(self, event: DomainInstalled) -> None:
        self._outcome = event.outcome


class BalancingDriver:
    def __init__(self, bus: Bus, config: Config, lanes: Callable[[], list[Lane]]) -> None:
        self._lanes = lanes
        self._settings = config.load
        self._meter = Meter(link_speed)
        bus.subscribe(Reconfigured, self._reconfigured)

    async def run(self) -> None:
        while True:
            start, lanes = time.monotonic(), self._lanes()
            steps = [each.take_step(self._settings) for each in lanes]
            # On a thread of its own, so that neither a hello nor a route waits.
            results = await asyncio.to_thread(self._step, self._capacities(), steps)
            spent = time.monotonic() - start
            period = max(self._settings.interval_ms / 1000, spent / DUTY)
            for lane, balanced in zip(lanes, results, strict=True):
                lane.finish(balanced, period)
            await asyncio.sleep(period - spent)

    def _reconfigured(self, event: Reconfigured) -> None:
        self._settings = event.config.load

    def _capacities(self) -> dict[Device, float | None]:
        found: dict[Device, float | None] = {}
        for source in dict.fromkeys(lane.source for lane in self._lanes()):
            for device, settings in source.speaking_devices():
                found[device] = found.get(device) or settings.capacity_mbps
        return found

    def _step(self, devices: Mapping[Device, float | None], steps: list[Step]) -> list[Balanced]:
        try:
            with closing(Netlink()) as kernel:
                counters, now = read_counters(kernel), time.monotonic()
            readings = self._meter.read(now, counters, devices.items())
        except Exception as error:
            log.warning("cannot read the link counters; will retry", cause=str(error))
            return [Balanced() for _ in steps]
        return [step(now, readings) for step in steps]
