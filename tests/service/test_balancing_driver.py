"""A fault in balancing must leave forwarding safe."""

import asyncio
from unittest.mock import DEFAULT, Mock

import pytest

from mdtd.balance.dynamic import Heard, Told
from mdtd.config import Config
from mdtd.forwarding.splitter import Balanced, Splitter
from mdtd.service.bus import Bus
from mdtd.service.drivers import balancing
from mdtd.service.events import Rebalanced


@pytest.mark.parametrize("broken", ["read_counters", "step"])
def test_a_failed_balancing_step_drops_its_splits_and_prices_and_goes_on(broken, monkeypatch):
    good = Balanced(splits={"row": "split"}, told=Told({"eth1": {"destination": 1}}))
    fault, published = OSError("no counters"), asyncio.Queue()
    results = {"read_counters": Mock(return_value={}), "step": Mock(return_value=good)}
    results[broken].side_effect = [DEFAULT, fault, DEFAULT]
    monkeypatch.setattr(balancing, "read_counters", results["read_counters"])
    monkeypatch.setattr(Splitter, "step", results["step"])

    async def three_intervals():
        bus, config = Bus(), Config.model_validate({"load": {"interval_ms": 100}})
        bus.subscribe(Rebalanced, lambda event: published.put_nowait(event.balanced))
        outcome = Mock()
        outcome.plan.table.policy.method.hears_bandwidths = False
        lane = balancing.Lane(bus, Mock(speaking_devices=list), outcome, Heard)
        driver = balancing.BalancingDriver(bus, config, lambda: [lane])
        task = asyncio.create_task(driver.run())
        found = [await asyncio.wait_for(published.get(), 30) for _ in range(3)]
        task.cancel()
        return found

    first, failed, last = asyncio.run(three_intervals())
    assert first is last is good
    assert not any((failed.readings, failed.rows, failed.splits, *failed.told))
