"""DT(p)-TE, against the rules of the 2008 paper."""

import pytest

from mdtd.balance.dynamic import BUCKETS, Load
from mdtd.balance.local import Local
from mdtd.config.model import LoadSettings
from tests.balance.rig import DESTINATION, ROW, hops, loads, shares


@pytest.fixture
def local():
    balancer = Local(LoadSettings())
    balancer.set_rows({ROW: hops(a=2, b=3, c=4)})
    return balancer


def test_equation_6_moves_the_excess_to_the_best_unstressed_hop(local):
    local.step(1, loads(a=0.8, b=0.3, c=0.1))
    assert shares(local) == [0.5 / 0.8, 0, 1 - 0.5 / 0.8]
    assert local.mixes[ROW].reason == "a was at 80%, so traffic moved to c"
    local.step(2, loads(a=1, b=0.2, c=0.1))
    assert shares(local) == [0.3125, 0.3125, 0.375] and local.mixes[ROW].moved == 2


@pytest.mark.parametrize(
    "measured",
    [
        loads(a=0.5, b=0, c=0),
        loads(a=0.9, b=0.25, c=0.4),
        loads(a=0.9, b=0, c=0, other=0.95),
        loads(a=0.9) | {"b": Load(0, 0)},
        loads(b=0, c=0) | {"a": Load(1e12, 0)},
    ],
    ids=["not stressed", "no calm hop", "not the worst", "unknown target", "unknown source"],
)
def test_nothing_moves(local, measured):
    local.step(1, measured)
    assert shares(local) == [1, 0, 0] and local.mixes[ROW].moved is None


def test_every_table_is_relieved_within_its_own_hops(local):
    local.set_rows({ROW: hops(a=2, b=3, c=4), ("in", DESTINATION): hops(a=2, c=4)})
    local.step(1, loads(a=1, b=0, c=0))
    assert shares(local) == [0.5, 0.5, 0] and shares(local, ("in", DESTINATION)) == [0.5, 0.5]


def test_the_return_is_gradual_and_waits_for_calm(local):
    local.step(0, loads(a=1, b=0, c=0))
    local.step(1, loads(a=0.4, b=0.4, c=0))
    seen = [shares(local)[0]]
    for now in range(2, 12):
        local.step(now, loads(a=0.1, b=0.1, c=0))
        seen.append(shares(local)[0])
    assert seen == pytest.approx([0.5 + 0.05 * n for n in range(11)], abs=1 / BUCKETS)
    assert local.mixes[ROW].weights == (1, 0, 0)


def test_hops_that_stay_valid_keep_their_shares_and_the_best_get_the_rest(local):
    local.step(0, loads(a=1, b=0, c=0))
    local.set_rows({ROW: hops(a=2, new=3, b=5)})
    assert shares(local) == [0.5, 0, 0.5]
    local.set_rows({ROW: hops(new=3, b=5)})
    assert shares(local) == [0.5, 0.5]
    local.set_rows({ROW: hops(x=2, y=3)})
    assert shares(local) == [1, 0]
