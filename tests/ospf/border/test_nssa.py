"""A border router of a not-so-stubby area (RFC 3101)."""

import pytest

from mdtd.config.externals import External
from mdtd.net.prefix import Prefix
from mdtd.ospf.area import INTRODUCTION
from mdtd.ospf.border.translation import STABILITY_INTERVAL
from tests.ospf.border.rig import Areas
from tests.support.protocols import every_protocol

pytestmark = every_protocol


def nssa(x=None, y=None, asbrs="a"):
    """`y` has the higher router ID. `a` originates block 9."""
    net = Areas("c x 0 10, c y 0 20, a x 1 5, a y 1 5", {1: "nssa"}, asbrs)
    net.set("x", 1, **x or {})
    net.set("y", 1, **y or {})
    net.start().originate("a", net.block(9))
    net.run(STABILITY_INTERVAL + 10)
    return net


@pytest.mark.parametrize(
    ("x", "y", "translators"),
    [
        ("candidate", "candidate", "y"),
        ("always", "candidate", "x"),
        ("always", "always", "x y"),
        ("never", "candidate", "y"),
    ],
)
def test_the_highest_translates_unless_another_insists(x, y, translators):
    net = nssa({"translate": x}, {"translate": y})
    assert net.senders("c", "external") == translators
    assert net.route("c", net.block(9)) == ("external-2", 15, "x")  # by the forwarding address


def test_without_its_forwarding_address_traffic_goes_to_the_translator():
    net = nssa(y={"keep_forwarding_address": False})
    assert net.route("c", net.block(9)) == ("external-2", 20, "y")


def test_the_other_takes_over_and_goes_on_for_a_while_after_it_is_deposed():
    net = nssa()
    net.set_link("c", "y", up=False)
    net.settle()
    assert "x" in net.senders("c", "external") and net.route("c", net.block(9))
    net.set_link("c", "y", up=True)
    net.settle()
    assert net.senders("c", "external") == "x y"
    net.run(STABILITY_INTERVAL)
    assert net.senders("c", "external") == "y"


def test_a_drained_translator_is_relieved_before_it_goes():
    net = nssa()
    net["y"].ospf.set_drained(True)
    net["y"].poll()
    net.settle()
    assert "x" in net.senders("c", "external")


def test_a_withdrawn_route_is_not_translated_any_more():
    net = nssa()
    net.originate("a")
    net.settle()
    assert not net.senders("c", "external")


@pytest.mark.parametrize("advertise", [True, False])
def test_an_external_range_stands_for_its_routes(advertise):
    net = nssa()
    net.set("x y", 1, external_ranges=[{"prefix": net.block(9), "advertise": advertise}])
    net.originate("a", net.block(9, 1), net.block(9, 2), metric=30)
    net.settle()
    assert net.senders("c", "external") == "y" * advertise
    assert net.route("y", net.block(9)) == ("discard" if advertise else None)
    assert not advertise or net["c"].routes()[net.block(9)].external_metric == 31


@pytest.mark.parametrize(
    ("keys", "route"),
    [
        ({"default": "summary", "default_cost": 7}, ("inter-area", 12, "x y")),
        ({"summaries": False}, ("inter-area", 6, "x y")),
        ({"default": "external", "default_metric_type": 1}, ("external-1", 6, "x y")),
        ({"default": "none"}, None),
    ],
)
def test_its_default_leads_out_and_never_to_the_other_border_router(keys, route):
    net = nssa(keys, keys)
    assert net.route("a", net.default) == route
    assert [net.route(name, net.default) for name in "xyc"] == [None] * 3


def test_what_a_border_router_redistributes_goes_to_both_sides_and_is_not_translated():
    net = nssa(asbrs="a x")
    net.originate("x", net.block(8))
    net.settle()
    assert net.route("a", net.block(8)) == ("external-2", 5, "x")
    assert net.route("c", net.block(8)) == ("external-2", 10, "x")
    assert net.senders("c", "external") == "x y"


def test_a_gateway_in_another_area_is_the_forwarding_address_of_a_type_5_lsa_alone():
    """It keeps that neighbour from sending the traffic back."""
    net = Areas("c x 0 10, a x 1 5, b x 2 5, c y 0 1, b y 2 1", {1: "nssa", 2: "stub"}, asbrs="x")
    prefix, (b, ifindex) = Prefix.parse(net.block(9)), net.links["b", "x"][0]
    net.start()["x"].redistribute(
        {prefix: External()}, {prefix: b.devices[ifindex].addresses[-1].local}
    )
    net.settle()
    assert net.route("y", net.block(9)) == ("external-2", 6, "b")
    assert net.route("a", net.block(9)) == ("external-2", 5, "x")


@pytest.mark.parametrize(
    ("keys", "metric", "follows"),
    [
        ({"default": "summary"}, 20, False),
        ({"default": "external", "default_cost": 20}, 20, False),
        ({"default": "external", "default_cost": 20}, 19, True),
        ({"default": "none"}, 20, True),
        ({"default": "none", "summaries": False}, 20, False),
    ],
)
def test_a_default_from_inside_is_followed_only_if_no_router_on_the_way_follows_ours(
    keys, metric, follows
):
    net = Areas("c x 0 10, m x 1 5, a m 1 5, a x 1 10", {1: "nssa"}, asbrs="a")
    net.set("x", 1, **keys)
    net.start().originate("a", net.default, metric=metric)
    net.settle()
    assert bool(net.route("c", net.default)) == keys.get("summaries", True)  # `a` is next door
    net.set_link("a", "x", up=False)
    net.settle()
    assert [bool(net.route(name, net.default)) for name in "xc"] == [follows] * 2
    assert not follows or net.route("m", net.default)[2] == "a"


def test_the_default_of_a_border_router_without_the_backbone_is_not_translated():
    net = Areas("c x 0 10, c y 0 20, a x 1 5, a y 1 5", {1: "nssa"}, asbrs="y")
    net.set("x y", 1, default="none")
    net.start().originate("y", net.default, net.block(9))
    net.set_link("c", "y", up=False)
    net.settle()
    assert net.route("c", net.block(9)) and not net.route("c", net.default)


@pytest.mark.parametrize("ranged", [False, True])
def test_two_translators_do_not_follow_each_others_route_without_a_forwarding_address(ranged):
    net = Areas("c x 0 10, x y 0 1, a x 1 5, a y 1 5", {1: "nssa"}, asbrs="a")
    ranges = {"external_ranges": [{"prefix": net.block(9), "cost": 5}]}
    keys = ranges if ranged else {"keep_forwarding_address": False}
    net.set("x y", 1, translate="always", rfc1583_compatibility=True, **keys)
    net.start().originate("a", net.block(9), net.block(9, 1))
    net.settle()
    assert [net.route(name, net.block(9))[2] for name in "cxy"] == ["x", "a", "a"]


def test_in_ipv6_a_new_router_is_known_before_its_routes_are_translated():
    net = Areas("c x 0 10, a x 1 5", {1: "nssa"}, "a").start(INTRODUCTION - 1)
    net.originate("a", net.block(9))
    for translated in (not net.ipv6, True):
        net.run(0.5)
        assert net.route("x", net.block(9))
        assert bool(net.route("c", net.block(9))) == translated
        net.run(1)
