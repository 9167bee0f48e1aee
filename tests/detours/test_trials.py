"""Random networks, walked by code that the product does not share. `make detours` runs more."""

import random
from copy import deepcopy

import pytest

from mdtd.forwarding.order import Order
from mdtd.paths import mesh
from tests.detours.daemons import Network
from tests.detours.trials import KINDS, TRIALS, interleavings, random_change, single_failures
from tests.detours.world import random_world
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


def history(seed):
    """Of all tables, through five changes among many plain routers."""
    rng, states = random.Random(seed), []
    world = random_world(rng, **KINDS["all"] | {"plain": 0.6})
    network = Network(world, seed).settle()
    network.written = lambda: states.append(deepcopy(network.tables()))
    for _ in range(5):
        network.change(random_change(rng, network.world)[0])
        network.settle()
    return states


def test_to_take_plain_hops_in_bulk_writes_what_a_review_of_each_would(monkeypatch):
    in_bulk, taken = Order._take_plain_hops, []

    def counted(order, asking):
        taken.extend(asking - (others := in_bulk(order, asking)))
        return others

    monkeypatch.setattr(Order, "_take_plain_hops", counted)
    quick = [*map(history, range(20))]
    monkeypatch.setattr(Order, "_take_plain_hops", lambda _, asking: set(asking))
    assert len(taken) > 10 and quick == [*map(history, range(20))]
