"""A fault in balancing must leave forwarding safe."""

import asyncio
from types import SimpleNamespace

import pytest

from mdtd.config.model import LoadSettings
from mdtd.service.drivers.balancing import Balancing, Report


@pytest.mark.parametrize("fault", [OSError("no counters"), KeyError("a bug")])
def test_a_failed_balancing_step_drops_its_splits_and_prices_and_goes_on(fault):
    good = Report({}, {}, {"row": "split"}, {"eth1": {"sink": 1}}, {})
    results, reports = iter([good, fault, good]), asyncio.Queue()

    def step(_):
        if (result := next(results)) is fault:
            raise fault
        return result

    async def three_reports():
        situation = SimpleNamespace(settings=LoadSettings(interval_ms=100))
        balancing = Balancing(lambda: situation, lambda report, _: reports.put_nowait(report))
        balancing._step = step
        task = asyncio.create_task(balancing.run())
        found = [await asyncio.wait_for(reports.get(), 30) for _ in range(3)]
        task.cancel()
        return found

    first, failed, last = asyncio.run(three_reports())
    assert first is last is good and not any(failed)
