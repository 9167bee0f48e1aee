import random

import pytest

from mdtd.balance import Policy, select
from mdtd.balance.static import inverse_weights
from mdtd.paths import Graph, Paths
from tests.support.graphs import from_edges


@pytest.mark.parametrize(
    ("costs", "weights"),
    [
        ([7], [1]),
        ([5, 5], [1, 1]),
        ([2, 3], [3, 2]),
        ([20, 30, 60], [3, 2, 1]),
        ([1, 999], [255, 1]),
    ],
)
def test_weights_are_inverse_to_cost(costs, weights):
    assert inverse_weights(costs) == weights


def test_rounded_weights_fit_the_kernel_and_stay_within_a_point():
    rng = random.Random(1)
    for _ in range(500):
        costs = [rng.randint(1, 70000) for _ in range(rng.randint(2, 6))]
        weights = inverse_weights(costs)
        assert all(1 <= weight <= 256 for weight in weights)
        for cost, weight in zip(costs, weights, strict=True):
            ideal = (1 / cost) / sum(1 / each for each in costs)
            assert weight / sum(weights) == pytest.approx(ideal, abs=0.01)


@pytest.mark.parametrize(
    ("policy", "used", "reason"),
    [
        (Policy(), "abcd", None),
        (Policy("ecmp"), "ab", 'balance = "ecmp"'),
        (Policy(max_hops=3), "abc", "max_hops = 3"),
        (Policy(max_stretch=1.2), "abc", "max_stretch = 1.2"),
        (Policy(max_stretch=1), "ab", "max_stretch = 1"),
    ],
)
def test_policies_and_caps(policy, used, reason):
    topology = from_edges("s a 9, s b 9, s c 11, s d 19, a t 1, b t 1, c t 1, d t 1")
    result = select(Paths(Graph(topology), "s").toward((("t", 0),)), policy)
    assert "".join(share.hop.via for share in result.shares) == used
    assert {hop.via: why for hop, why in result.unused.items()} == dict.fromkeys(
        set("abcd") - set(used), reason
    )
