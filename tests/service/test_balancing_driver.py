"""A fault in balancing must leave forwarding safe."""

import asyncio

import pytest

from mdtd.balance.dynamic import Told
from mdtd.config import Config
from mdtd.forwarding.splitter import Balanced
from mdtd.service.bus import Bus
from mdtd.service.drivers.balancing import BalancingDriver
from mdtd.service.events import Rebalanced


@pytest.mark.parametrize("fault", [OSError("no counters"), KeyError("a bug")])
def test_a_failed_balancing_step_drops_its_splits_and_prices_and_goes_on(fault):
    good = Balanced(splits={"row": "split"}, told=Told({"eth1": {"destination": 1}}))
    results, published = iter([good, fault, good]), asyncio.Queue()

    def step():
        if (result := next(results)) is fault:
            raise fault
        return result

    async def three_intervals():
        bus, config = Bus(), Config.model_validate({"load": {"interval_ms": 100}})
        bus.subscribe(Rebalanced, lambda event: published.put_nowait(event.balanced))
        driver = BalancingDriver(bus, config, source=None, outcome=None, take_prices=None)
        driver._take_step = lambda: step
        task = asyncio.create_task(driver.run())
        found = [await asyncio.wait_for(published.get(), 30) for _ in range(3)]
        task.cancel()
        return found

    first, failed, last = asyncio.run(three_intervals())
    assert first is last is good
    assert not any((failed.readings, failed.rows, failed.splits, *failed.told))
