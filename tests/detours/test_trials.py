"""Random networks, walked by code that the product does not share. `make detours` runs more."""

import pytest

from mdtd.paths import mesh
from tests.detours.trials import TRIALS, interleavings, single_failures
from tests.support.lengths import long


def batches():
    for name in TRIALS:
        quick, end = (20, 70) if name.startswith("failures") else (5, 12)
        yield pytest.param(name, range(quick), id=name)
        yield long(name, range(quick, end), id=f"{name}-more")


@pytest.mark.parametrize(("name", "seeds"), [*batches()])
def test_no_loop_and_no_needless_loss(name, seeds):
    assert {seed: faults for seed in seeds if (faults := TRIALS[name](seed))} == {}


def test_the_trials_see_losses_without_detours(monkeypatch):
    monkeypatch.setattr(mesh, "MAX_ROUTERS", 0)
    assert any(e[0] == "loss" for seed in range(20) for e in single_failures("links", seed))


def test_the_trials_see_loops_when_nobody_waits():
    faults = (interleavings("links", seed, max_wait_ms=0, backups=False) for seed in range(40))
    assert any(each[0] == "loop" for found in faults for each in found)
