"""Longer hops beside routers that know something else, with real packets."""

import json
import signal

import pytest

from mdtd.lab.measure import trace_flows
from tests.support.labs import eventually, fastest_timers, layout_of, same
from tests.support.traffic import FLOWS, STATIC, all_arrive, arrived, serve, wait_for_verdict

TRIANGLE = "x a 10, x b 10, a b 1"


def move_link(layout, node, peer, area):
    link = next(each for each in layout.routers[node].interfaces if each.peer == peer)
    link.extra = f" no ip ospf area\n ip ospf area {area}"


def only_through(net, node, prefix, neighbor):
    """In every table, and with no backup."""
    routes = net.json(node, f"route show table all {prefix}")
    hops = [hop for e in routes if "type" not in e for hop in e.get("nexthops", [e])]
    assert {hop["gateway"] for hop in hops} == {net.address(neighbor, node)}


@pytest.mark.parametrize("depth", [0, 2])
def test_a_border_router_that_has_lost_the_backbone_gets_no_traffic(start, depth):
    layout = layout_of(f"{TRIANGLE}, a core 10, b core 10", frr="a b core")
    layout.routers["x"].area, layout.routers["x"].depth = "0.0.0.1", depth
    for node, peer in ("ax", "bx", "ab", "ba"):
        move_link(layout, node, peer, "0.0.0.1")
    net = start(fastest_timers(layout))
    core = net.loopback("core")
    eventually(lambda: same(len(net.hops("x", "core")), 2))
    net.lab.cut("b", "core")
    assert "border router" in wait_for_verdict(net, "x", core, "b", "border-router")
    all_arrive(net, "x", "core", core)
    only_through(net, "x", core, "a")
    # Inside the area, b forwards as the graph says.
    wait_for_verdict(net, "x", f"{net.address('a', 'b')}", "b", "best")
    offline = ["mdtd", "routes", "/run/mdtd/mdtd.sock", "--from", net.loopback("x"), "--json"]
    (row, *_) = json.loads(net.run("x", *offline, "--to", f"{core}/32"))["routes"]
    assert [each["verdict"] for each in row["candidates"]] == ["best", "border-router"]


def test_the_discard_route_of_a_dearer_range_gets_no_traffic(start):
    layout = layout_of(f"{TRIANGLE}, a spoke 10, b spoke 10, b other 10", frr="a b spoke other")
    for number, node in enumerate(("spoke", "other"), 1):
        layout.routers[node].area, layout.routers[node].loopback = "0.0.0.1", f"10.9.0.{number}"
    for node, peer in (("a", "spoke"), ("b", "spoke"), ("b", "other")):
        move_link(layout, node, peer, "0.0.0.1")
    for node, cost in (("a", 10), ("b", 1000)):
        layout.routers[node].extra = f" area 0.0.0.1 range 10.9.0.0/16 cost {cost}"
    net = start(fastest_timers(layout))
    eventually(lambda: net.routes("b")["10.9.0.1/32"])
    net.lab.cut("b", "spoke")
    eventually(lambda: same("10.9.0.1/32" in net.routes("b"), False))
    wait_for_verdict(net, "x", "10.9.0.1", "b", "other-advertiser")
    all_arrive(net, "x", "spoke", "10.9.0.1")
    only_through(net, "x", "10.9.0.0/16", "a")


@pytest.mark.parametrize("edges", [TRIANGLE, "x a 10, x b 10, a b 10", "x a 10, x b 20, a b 20"])
def test_a_backup_exit_gets_no_longer_hop_grant_or_backup(start, edges):
    layout = layout_of(edges)
    for node, metric in (("a", 10), ("b", 100)):
        layout.routers[node].extra = f'[default_route]\noriginate = "if-present"\nmetric = {metric}'
        layout.routers[node].exec.append("ip route add blackhole default")
    for plan in layout.routers.values():
        plan.depth = 2
    serve(layout.routers["a"], "203.0.113.1")
    net = start(layout)

    @eventually
    def _():
        assert len(net.show("x", "routes", prefix=net.loopback("a"))[0]["next_hops"]) == 2
        (row,) = net.show("x", "routes", prefix="203.0.113.1")
        assert f"passes {net.loopback('b')}, which also" in row["candidates"][1]["reason"]

    all_arrive(net, "x", "a", "203.0.113.1")
    only_through(net, "x", "0.0.0.0/0", "a")


def test_a_dearer_anycast_instance_gets_no_traffic(start):
    layout = layout_of(TRIANGLE)
    for node, cost in (("a", 1), ("b", 5000)):
        layout.routers[node].extra = f'[[interface]]\nname = "any"\npassive = true\ncost = {cost}'
        layout.routers[node].exec += [
            "ip link add any up type veth peer name far",
            "ip link set far up",
            "ip address add 192.0.2.1/32 dev any",
        ]
    net = start(layout)
    wait_for_verdict(net, "x", "192.0.2.1", "b", "other-advertiser")
    all_arrive(net, "x", "a", "192.0.2.1")
    only_through(net, "x", "192.0.2.1", "a")


def owner_of_a_range(layout):
    layout.routers["d"].extra = STATIC
    layout.routers["d"].exec.append("ip route add blackhole 172.16.0.0/16")
    serve(layout.routers["d"], "172.16.9.9")
    return layout


@pytest.mark.parametrize("settings", ["", "multipath.backups = false", "multipath.depth = 1"])
def test_traffic_that_a_static_route_hands_back_takes_the_best_hop(start, settings):
    layout = owner_of_a_range(layout_of("s d 20, s v 10, v d 15, v d 15", frr="v"))
    layout.routers["s"].extra = settings
    net = start(fastest_timers(layout))
    net.ip("v", f"route add 172.16.9.0/24 via {net.address('s', 'v')}")
    eventually(lambda: same(len(net.routes("s")["172.16.0.0/16"]), 2))
    all_arrive(net, "s", "d", "172.16.9.9")
    routes = trace_flows(net.lab, ("s", net.loopback("s")), ("d", "172.16.9.9"), FLOWS)
    assert routes.keys() == {("s", "d"), ("s", "v", "s", "d")}


@pytest.mark.parametrize("software", ["frr", "mdtd"])
def test_a_redistributed_route_through_a_neighbor_is_not_sent_back(start, software):
    layout = owner_of_a_range(layout_of("v s 10, s d 10", **{software: "v"}))
    layout.routers["v"].extra = STATIC if software == "mdtd" else " redistribute kernel"
    net = start(fastest_timers(layout))
    net.wait_until_all_reachable()
    net.ip("v", f"route add 172.16.9.0/24 via {net.address('s', 'v')}")

    @eventually
    def _():
        bodies = {each["id"]: each["body"] for each in net.show("s", "database")}
        assert bodies["172.16.9.0"]["forwarding_address"] == net.address("s", "v")

    all_arrive(net, "v", "d", "172.16.9.9")


@pytest.mark.parametrize(("pinning", "through"), ["vs", "xv"])
def test_no_grant_rests_on_a_router_with_a_static_route_inside_the_prefix(start, pinning, through):
    layout = owner_of_a_range(layout_of("s d 1, d x 1, x v 1, v s 1"))
    for plan in layout.routers.values():
        plan.depth = 2
    net = start(layout)
    wait_for_verdict(net, "s", "172.16.9.9", "v", "granted")
    net.ip(pinning, f"route add 172.16.9.0/24 via {net.address(through, pinning)}")
    wait_for_verdict(net, "s", "172.16.9.9", "v", "not-downstream")
    assert arrived(net, "s", "d", "172.16.9.9") == FLOWS
    net.ip(pinning, "route del 172.16.9.0/24")
    wait_for_verdict(net, "s", "172.16.9.9", "v", "granted")


def test_standby_links_carry_nothing_until_they_are_needed(start):
    net = start(
        layout_of("branch h1 10, branch h2 1000, branch h3 1000, h1 h2 20, h1 h3 20, h2 h3 30")
    )

    def routes(source, target):
        ends = [(node, net.loopback(node)) for node in (source, target)]
        return {"-".join(route) for route in trace_flows(net.lab, *ends, FLOWS)}

    def warnings():
        return [each for node in net.lab.nodes for each in net.show(node, "status")["warnings"]]

    net.wait_until_as_computed()
    assert "h2-branch-h1" in routes("h2", "h1") and "branch-h2" in routes("branch", "h2")
    assert sum("multipath.standby_cost = 1000" in each for each in warnings()) == 3
    for node in net.lab.nodes:
        net.reconfigure(node, "\n", "\nmultipath.standby_cost = 1000\n")
    assert "standby_cost" in wait_for_verdict(net, "h2", net.loopback("h1"), "branch", "standby")
    eventually(
        lambda: same((routes("h2", "h1"), routes("branch", "h2")), ({"h2-h1"}, {"branch-h1-h2"}))
    )
    assert not warnings()
    eventually(lambda: same(len(net.json("branch", f"route show {net.loopback('h2')}")), 2))
    net.kill("branch", signal.SIGSTOP)
    net.lab.cut("branch", "h1")
    eventually(lambda: same(list(net.hops("branch", "h2")), [net.address("h2", "branch")]))
