"""What a border router passes on between normal and stub areas, and how it routes itself."""

import pytest

from mdtd.ospf.border import reader
from mdtd.ospf.wire.lsa import FLAG_ABR
from tests.ospf.border.rig import HELLO, Areas
from tests.support.protocols import every_protocol

pytestmark = every_protocol

CHAIN = "c x 0 10, a x 1 5, b x 2 7"
SQUARE = "c x 0 10, c y 0 10, a x 1 5, b y 1 5, a b 1 3"


def test_each_area_learns_of_the_others_at_the_whole_cost():
    net = Areas(CHAIN).start()
    assert net.route("a", net["b"].loopback) == ("inter-area", 12, "x")
    assert net.route("c", net["a"].loopback) == ("inter-area", 15, "x")
    assert net.route("x", net["a"].loopback) == ("intra-area", 5, "a")
    assert net.senders("a", "router") == "a x"
    net.set_link("b", "x", up=False)
    net.settle()
    assert net.route("a", net["b"].loopback) is net.route("c", net["b"].loopback) is None


def test_a_route_inside_the_area_wins_at_any_cost():
    net = Areas("c x 0 1, c y 0 1, a x 1 100, a y 1 1").start()
    assert net.route("x", net["a"].loopback) == ("intra-area", 100, "a")


def test_equal_ways_through_two_areas_are_both_used():
    net = Areas("c x 0 10, a x 1 5, b x 2 5")
    for name in "ab":
        net.serve(name, net.block(1, 1))
    assert net.start().route("x", net.block(1, 1)) == ("intra-area", 5, "a b")
    assert net.route("c", net.block(1, 1)) == ("inter-area", 15, "x")


def test_max_hops_counts_the_ways_through_all_areas_together():
    net = Areas("c x 0 10, a x 1 5, b x 2 5")
    net["x"].settings["multipath"] = {"max_hops": 1}
    for name in "ab":
        net.serve(name, net.block(1, 1))
    assert net.start().route("x", net.block(1, 1)) == ("intra-area", 5, "a")
    row = net["x"].explain(net.block(1, 1))
    assert not row.protected and [each.used for each in row.candidates] == [True, False]


def test_a_border_router_takes_summaries_from_the_backbone_alone():
    net = Areas("c x 0 50, c y 0 1, a x 1 1, a y 1 1, b y 2 1").start()
    assert net.route("x", net["b"].loopback) == ("inter-area", 52, "c")


def test_one_that_has_lost_the_backbone_follows_the_others_and_passes_nothing_on():
    net = Areas(SQUARE + ", d x 2 1").start()
    net.filter = lambda sender, receiver, _: {sender, receiver} != {net["c"], net["x"]}
    net.run(5 * HELLO)
    assert net.route("x", net["c"].loopback) == ("inter-area", 23, "a")
    assert net.route("a", net["c"].loopback) == ("inter-area", 18, "b")
    assert net.route("d", net["c"].loopback) is None
    assert net.route("d", net["a"].loopback) == ("inter-area", 6, "x")
    assert "the backbone has no neighbour" in " ".join(net["x"].reports().warnings())


def test_a_router_of_two_areas_without_the_backbone_is_no_border_router():
    net = Areas("c y 0 1, a y 1 1, a x 1 1, b x 2 1").start()
    assert net.route("x", net["c"].loopback) == ("inter-area", 3, "a")
    assert net.route("b", net["a"].loopback) is None and not net["x"].ospf.areas.border


def test_the_halves_of_a_split_area_meet_over_the_backbone():
    net = Areas(SQUARE).start()
    net.set_link("a", "b", up=False)
    net.settle()
    assert net.route("a", net["b"].loopback) == ("inter-area", 30, "x")


def test_an_external_route_is_reached_by_the_summary_of_its_router():
    net = Areas(CHAIN, asbrs="a").start()
    net.originate("a", net.block(9), metric_type=1, metric=100)
    net.settle()
    assert net.route("b", net.block(9)) == ("external-1", 112, "x")
    assert net.senders("b", "asbr-summary") == "x" and not net.senders("a", "asbr-summary")


@pytest.mark.parametrize(
    ("keys", "seen", "own"),
    [
        ({}, ("inter-area", 18, "x"), "discard"),
        ({"cost": 100}, ("inter-area", 110, "x"), "discard"),
        ({"advertise": False}, None, None),
    ],
)
def test_a_range_stands_for_its_routes_while_it_has_any(keys, seen, own):
    net = Areas("c x 0 10, a x 1 5, a b 1 3")
    whole, near, far = net.block(1), net.block(1, 1), net.block(1, 2)
    net.serve("a", near)
    net.serve("b", far)
    net.set("x", 1, ranges=[{"prefix": whole} | keys])
    net.start()
    assert (net.route("c", whole), net.route("x", whole)) == (seen, own)
    assert net.route("c", near) is net.route("c", far) is net.route("a", whole) is None
    net.set_link("a", "x", up=False)
    net.settle()
    assert net.route("c", whole) is net.route("x", whole) is None


@pytest.mark.parametrize("hiding", [1, 2])
def test_a_range_that_one_area_advertises_and_another_hides_has_its_discard_route(hiding):
    net = Areas(CHAIN)
    for area, name in enumerate("ab", 1):
        net.serve(name, net.block(1, area))
        net.set("x", area, ranges=[{"prefix": net.block(1), "advertise": area != hiding}])
    assert net.start().route("x", net.block(1)) == "discard"


def test_in_a_split_area_what_lies_beyond_our_range_is_still_reached():
    net = Areas(SQUARE)
    net.serve("a", net.block(1, 1))
    net.serve("b", net.block(1, 2))
    net.set("x", 1, ranges=[net.block(1)])
    net.start().set_link("a", "b", up=False)
    net.settle()
    assert net.route("x", net.block(1, 2)) == ("inter-area", 25, "c")


def test_filters_act_on_what_leaves_an_area_and_on_what_enters_one():
    net = Areas(CHAIN)
    secret, local = net.block(1, 1), net.block(2, 1)
    net.serve("a", secret, local)
    net.set("x", 1, filter_out=[f"deny {secret}", "permit any"])
    net.set("x", 2, filter_in=[f"deny {local}", "permit any"])
    net.start()
    reached = {(e, prefix) for e in "xcb" for prefix in (secret, local) if net.route(e, prefix)}
    assert reached == {("x", secret), ("x", local), ("c", local)}


@pytest.mark.parametrize("summaries", [True, False])
def test_a_stub_area_gets_a_default_in_place_of_external_routes(summaries):
    net = Areas(SQUARE, {1: "stub"}, asbrs="c")
    net.set("x y", 1, summaries=summaries)
    net.set("x", 1, default_cost=20)
    net.start().originate("c", net.block(9))
    net.settle()
    assert net.route("a", net.default) == ("inter-area", 9, "b")
    assert bool(net.route("a", net["c"].loopback)) == summaries
    assert not net.senders("a", "external") and not net.senders("a", "asbr-summary")
    assert net.route("x", net.block(9)) and net.route("x", net.default) is None


def test_an_area_that_a_virtual_link_crosses_may_shorten_the_backbones_route(monkeypatch):
    """Section 16.3. No mdtd sets the V bit, so here the border routers are taken to."""
    net = Areas("x c 0 50, y c 0 1, x a 1 1, a y 1 1")
    net.serve("c", net.block(1, 1))
    net.set("x y", 0, ranges=[net.block(1)])
    assert net.start().route("x", net["c"].loopback) == ("intra-area", 50, "c")
    assert net.route("a", net.block(1, 1)) is None
    monkeypatch.setattr(reader, "FLAG_VIRTUAL", FLAG_ABR)
    for name in "xy":
        net[name].reconfigure()
    net.settle()
    assert net.route("x", net["c"].loopback) == ("intra-area", 3, "a")
    assert net.route("a", net.block(1, 1)) == ("inter-area", 2, "y")


def test_a_change_in_one_area_searches_no_other():
    net = Areas(CHAIN + ", a d 1 1, d x 1 1").start()
    x = net["x"]
    plan_changes, searched = x.plan_changes, set()

    def watched():
        changes = plan_changes()
        searched.update(each.plan.domain.area for each in changes if each.searched)
        return changes

    x.plan_changes = watched
    net.set_link("a", "d", up=False)
    net.settle()
    assert searched == {"0.0.0.1"} and net.route("c", net["a"].loopback)[1] == 15
