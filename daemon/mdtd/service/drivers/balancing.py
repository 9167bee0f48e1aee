"""Each interval: measure the links, and let the balancing policy move traffic."""

import asyncio
import time
from collections.abc import Callable
from contextlib import closing

import structlog

from mdtd.balance.dynamic import PRICE_LIFETIME, Heard
from mdtd.balance.meter import Meter
from mdtd.config import Config
from mdtd.forwarding.sequencer import Outcome
from mdtd.forwarding.splitter import Balanced, Splitter
from mdtd.kernel.counters import link_speed, read_counters
from mdtd.kernel.netlink import Netlink
from mdtd.linkstate.source import Source
from mdtd.service.bus import Bus
from mdtd.service.events import Installed, Rebalanced, Reconfigured

log = structlog.get_logger()

DUTY = 0.25  # of the time at most, however many rows there are


class BalancingDriver:
    def __init__(
        self,
        bus: Bus,
        config: Config,
        source: Source,
        outcome: Outcome,
        take_prices: Callable[[], Heard],
    ) -> None:
        self.balanced = Balanced()
        self._bus, self._settings, self._source = bus, config.load, source
        self._outcome, self._take_prices = outcome, take_prices
        self._meter = Meter(link_speed)
        self._splitter = Splitter()
        bus.subscribe(Reconfigured, self._reconfigured)
        bus.subscribe(Installed, self._installed)

    async def run(self) -> None:
        while True:
            start, step = time.monotonic(), self._take_step()
            try:
                self.balanced = await asyncio.to_thread(step)
            except OSError as error:
                log.warning("cannot read the link counters; will retry", cause=str(error))
                self.balanced = Balanced()
            except Exception:  # routing must outlive a fault in a policy
                log.exception("balancing failed, and starts again from the shortest paths")
                self.balanced, self._splitter = Balanced(), Splitter()
            spent = time.monotonic() - start
            period = max(self._settings.interval_ms / 1000, spent / DUTY)
            self._bus.publish(Rebalanced(self.balanced, PRICE_LIFETIME * period))
            await asyncio.sleep(period - spent)

    def _reconfigured(self, event: Reconfigured) -> None:
        self._settings = event.config.load

    def _installed(self, event: Installed) -> None:
        self._outcome = event.outcome

    def _take_step(self) -> Callable[[], Balanced]:
        """The step runs on a thread of its own, so that neither a hello nor a route waits."""
        outcome, settings, prices = self._outcome, self._settings, self._take_prices()
        devices = [(device, each.capacity_mbps) for device, each in self._source.speaking_devices()]
        hears_bandwidths = outcome.plan.table.policy.method.hears_bandwidths
        bandwidths = self._source.take_bandwidths() if hears_bandwidths else None

        def step() -> Balanced:
            with closing(Netlink()) as kernel:
                counters, now = read_counters(kernel), time.monotonic()
            readings = self._meter.read(now, counters, devices)
            heard = Heard(prices.talking, prices.prices, *bandwidths()) if bandwidths else prices
            return self._splitter.step(now, outcome, settings, readings, heard)

        return step
