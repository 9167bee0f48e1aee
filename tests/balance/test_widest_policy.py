"""The widest policy at one router: what it announces, and how it weights its hops."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from mdtd.balance import widest
from mdtd.balance.dynamic import MAIN, Load
from mdtd.balance.widest import Widest
from mdtd.config.model import LoadSettings
from mdtd.dtp.memory import with_link_names
from mdtd.paths import Graph, Hop
from mdtd.paths.downstream import Downstream
from tests.balance.rig import CAPACITY, ROW, loads, shares
from tests.support.graphs import from_edges

HOPS = (2, Hop("a", "link0", 1)), (3, Hop("b", "link2", 2))
RESIDUAL = {("s", "link0"): 9e6, ("a", "link4"): 2e6, ("s", "link2"): 6e6, ("b", "link6"): 8e6}


def downstream(edges="s a 1, s b 2, a d 1, b d 1"):
    return Downstream(Graph(with_link_names(from_edges(edges))))


@pytest.fixture
def router():
    balancer = Widest(LoadSettings(), "s", downstream())
    balancer.set_rows({ROW: HOPS})
    return balancer


def settle(router, residual):
    router.residual, seen = residual, []
    for now in range(45):
        router.step(now, {})
        seen.append(shares(router)[1])
    return seen


def test_weights_approach_the_widths_and_follow_a_change(router):
    seen = settle(router, RESIDUAL)
    assert seen[-1] == 6 / (6 + 2) and max(b - a for a, b in pairwise(seen)) < 0.035
    assert router.mixes[ROW].reason == (
        "the widest paths had 2.0 Mbit/s through link0 and 6.0 Mbit/s through link2 to spare"
    )
    assert settle(router, RESIDUAL | {("a", "link4"): 6e6})[-1] == 0.5
    assert settle(router, dict.fromkeys(RESIDUAL, 0))[-1] == 0.5
    assert settle(router, {})[-1] == 0


def test_a_link_that_nobody_announces_is_no_bottleneck(router):
    assert settle(router, {("s", "link0"): 3e6, ("s", "link2"): 1e6})[-1] == 0.25


def test_a_full_link_is_left_for_one_that_nobody_announces(router):
    assert settle(router, {("s", "link0"): 0})[-1] == 1


def test_links_of_cost_0_make_no_cycle(router):
    topology = from_edges("s a 1, s b 2, a d 1, b d 1, a x 1, x y 1, y d 1")
    links = [e._replace(cost=0) if {*e[:2]} == {"a", "x"} else e for e in topology.links]
    router.downstream = Downstream(Graph(with_link_names(replace(topology, links=links))))
    assert settle(router, RESIDUAL)[-1] == 6 / (6 + 2)


@pytest.mark.parametrize(("plain", "route"), [(set(), "axd"), ({"a"}, "ad")])
def test_a_plain_router_is_credited_with_no_longer_path(router, plain, route):
    router.downstream = downstream("s a 1, s b 2, a d 2, b d 1, a x 2, x d 1")
    router.plain = plain
    settle(router, RESIDUAL)
    assert route in {"".join(step.via for step in path) for path in router.paths[ROW]}


def test_a_path_that_a_change_of_topology_broke_is_dropped(router):
    settle(router, RESIDUAL)
    router.downstream = downstream("s a 1, s b 2, a d 1, b x 1, x d 1")
    router.step(50, {})
    routes = {"".join(step.via for step in path) for path in router.paths[ROW]}
    assert routes == {"ad", "bxd"}


def test_many_destinations_take_turns(router):
    count = 2 * widest.SELECTIONS + 1
    router.set_rows({(MAIN, (("d", 0), ("s", 9 + n))): HOPS for n in range(count)})
    router.residual, done = RESIDUAL, []
    for now in range(3):
        router.step(now, {})
        done.append(len(router.paths))
    assert done == [widest.SELECTIONS, 2 * widest.SELECTIONS, count]


def announcements(router, samples):
    """By the time at which each was made."""
    made = {}
    for now, used in enumerate(samples):
        before = router.announced.get("x")
        router.step(now, loads(x=used) | {"unknown": Load(5, 0)})
        assert list(router.announced) == ["x"]
        if router.announced["x"] != before:
            made[now] = router.announced["x"].offered / CAPACITY
    return made


def test_noise_is_not_announced(router):
    rng = random.Random(1)
    assert announcements(router, [0.5] + [rng.uniform(0.46, 0.54) for _ in range(200)]) == {0: 0.5}


def test_announcements_are_spaced_and_end_near_the_truth(router):
    made = announcements(router, [0, 0, 0, 3, 3, 3] * 10 + [0.4] * 30)
    assert min(b - a for a, b in pairwise(made)) >= widest.ANNOUNCE_GAP
    assert max(made.values()) == 1 and made[max(made)] == pytest.approx(0.4, abs=0.05)
