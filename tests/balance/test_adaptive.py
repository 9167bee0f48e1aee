"""One adaptive router, with made-up links and neighbours."""

import random
from math import inf, nan

import pytest

from mdtd.balance.adaptive import MAX_PRICE, Adaptive
from mdtd.balance.dynamic import OWN, PRICE_LIFETIME, Load
from mdtd.config.model import LoadSettings
from tests.balance.rig import CAPACITY, DESTINATION, ROW, hops, loads, shares


@pytest.fixture
def router():
    balancer = Adaptive(LoadSettings())
    balancer.set_rows({ROW: hops(a=2, b=3)})
    balancer.talking = ["a", "b", "in"]
    balancer.step(0, loads(a=0, b=0))
    return balancer


def offer(router, demand, intervals, measure=lambda a, b: loads(a=a, b=b)):
    """Hop b's share of the demand, in each interval."""
    seen = []
    for now in range(1, intervals + 1):
        router.step(now, measure(*(demand * share for share in shares(router))))
        seen.append(shares(router)[1])
    return seen


def test_a_quiet_router_stays_home_and_says_nothing(router):
    assert set(offer(router, 0.49, 30)) == {0}
    assert router.mixes[ROW].moved is None and router.tell("in") == {}


def test_two_stressed_links_end_equally_loaded(router):
    seen = offer(router, 1.5, 60, lambda a, b: loads(a=a, b=b + 0.2))
    assert seen[-20:] == pytest.approx([0.65 / 1.5] * 20, abs=0.01)


def test_only_the_excess_leaves_the_shortest_path(router):
    seen = offer(router, 0.8, 150)
    assert [0.8 * (1 - share) for share in seen[-50:]] == pytest.approx([0.5] * 50, abs=0.02)


def test_all_traffic_is_home_within_20_quiet_intervals(router):
    assert offer(router, 0.2, 40, lambda a, b: loads(a=a + 1, b=b))[-1] > 0.98
    assert offer(router, 0.2, 20)[-1] == 0
    mix = router.mixes[ROW]
    assert mix.shares is mix.home and mix.reason == "the shortest path is no longer stressed"


@pytest.mark.parametrize("talking", [["a", "b"], []], ids=["mdtd", "plain neighbours"])
@pytest.mark.parametrize("appetite", [1.5, 2, 4, 50])
def test_tcp_is_split_evenly_although_it_hides_its_demand(router, appetite, talking):
    rng, router.talking = random.Random(1), talking

    def measure(a, b):
        return loads(a=min(a, 1.025) * rng.gauss(1, 0.03), b=min(b, 1.025) * rng.gauss(1, 0.03))

    assert offer(router, appetite, 100, measure)[9:] == pytest.approx([0.5] * 91, abs=0.1)


def test_the_reason_names_the_dear_link_or_neighbour(router):
    for now in range(1, 9):
        router.step(now, loads(a=0.9, b=0))
    assert router.mixes[ROW].reason == "a was at 90%, so traffic moved to b"
    router.hear("a", {DESTINATION: 1.3}, 20)
    router.step(9, loads(a=0.1, b=0))
    assert router.mixes[ROW].reason == "A reported 130% beyond a, so traffic moved to b"


def test_a_stale_price_expires(router):
    router.hear("a", {DESTINATION: 1}, until=PRICE_LIFETIME)
    seen = offer(router, 0.1, 20)
    assert seen.index(max(seen)) == PRICE_LIFETIME - 2 and seen[-1] == 0


def test_prices_go_upstream_only_and_a_zero_is_told_once(router):
    router.set_rows(
        {ROW: hops(a=2), ("b", DESTINATION): hops(c=3), (OWN, DESTINATION): hops(a=2, c=3)}
    )
    router.hear("a", {DESTINATION: 0.9}, until=2)
    router.step(1, loads(a=0, c=0))
    assert router.tell("in") == {DESTINATION: pytest.approx(0.9)}
    assert router.tell("a") == {} and router.tell("b") == {}  # b's traffic has its own row
    router.step(2, loads(a=0, c=0))
    assert [router.tell("in"), router.tell("in")] == [{DESTINATION: 0}, {}]


@pytest.mark.parametrize("price", [nan, inf, -1, 1e300, 1e-300])
def test_any_number_is_safe_as_a_price(router, price):
    router.hear("a", {DESTINATION: price}, until=9)
    router.step(1, loads(a=2, b=0))
    assert 0 < shares(router)[1] <= 0.25
    router.step(2, loads(a=1e30, b=0))
    assert 0 < router.tell("in")[DESTINATION] <= MAX_PRICE


@pytest.mark.parametrize("ratio", [10, 100, 1000])
def test_a_small_link_is_never_swamped(router, ratio):
    def measure(a, b):
        return loads(a=a) | {"b": Load(b * CAPACITY, CAPACITY / ratio)}

    usage = [0.9 * ratio * share for share in offer(router, 0.9, 200, measure)]
    assert max(usage) < 0.95
    assert usage[-1] > 0.5 or ratio == 1000  # there, one bucket would be too much


def test_a_small_link_far_away_is_learnt(router):
    usage = []
    for now in range(1, 200):
        a, b = (0.9 * share for share in shares(router))
        usage.append(10 * b)
        router.step(now, loads(a=a, b=b))
        router.hear("b", {DESTINATION: 10 * b if 10 * b > 0.5 else 0}, now + PRICE_LIFETIME)
    assert usage[-100:] == pytest.approx([0.9 / 1.1] * 100, abs=0.05)


@pytest.mark.parametrize("hidden", ["capacity", "neighbour"])
@pytest.mark.parametrize(("demand", "used"), [(0.75, False), (0.95, True)])
def test_a_longer_hop_that_is_blind_is_a_last_resort(router, hidden, demand, used):
    router.talking = [] if hidden == "neighbour" else router.talking
    capacity = 0 if hidden == "capacity" else CAPACITY
    seen = offer(router, demand, 30, lambda a, b: loads(a=a) | {"b": Load(b * CAPACITY, capacity)})
    assert (seen[-1] > 0.1) if used else not any(seen)


def test_a_price_moves_traffic_where_no_capacity_is_known(router):
    router.hear("a", {DESTINATION: 1}, until=99)
    assert offer(router, 1, 15, lambda a, b: {})[-1] > 0.5
