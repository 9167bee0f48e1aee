"""Which route wins a prefix, and what we advertise and install for it. FRR is the yardstick."""

import signal

import pytest

from mdtd.control.client import ask
from tests.support.labs import eventually, fastest_timers, helping, layout_of, same
from tests.support.lengths import long
from tests.support.traffic import FAR_END, STATIC, add_uplink, advertisers, all_arrive, serve

P = "172.16.0.0/16"


def originate(plan, when, metric=20):
    plan.extra += {
        "mdtd": f'[default_route]\noriginate = "{when}"\nmetric = {metric}\n',
        "frr": f" default-information originate{' always' * (when == 'always')} metric {metric}",
    }[plan.software]


def test_a_floating_route_is_advertised_only_while_nobody_else_offers_the_prefix(start):
    layout = layout_of("a m 10, m b 10")
    for node in "ab":
        layout.routers[node].extra = STATIC
        add_uplink(layout.routers[node])
    layout.routers["a"].exec.append(f"ip route add {P} via {FAR_END}")
    serve(layout.routers["a"], "172.16.9.9")
    net = start(layout)
    through_m = {net.address("m", "b"): 1}
    eventually(lambda: same(net.routes("b")[P], through_m))
    for gateway in (net.address("m", "b"), FAR_END):
        net.ip("b", f"route replace {P} via {gateway} metric 250")
        net.ip("a", "link set wan-far down")
        eventually(lambda: same(advertisers(net, "m", "172.16.0.0"), {"b"}))
        net.ip("a", "link set wan-far up")
        eventually(lambda: same(advertisers(net, "m", "172.16.0.0"), {"a"}))
        eventually(lambda: same(net.routes("b")[P], through_m))
        for source in "mb":
            all_arrive(net, source, "a", "172.16.9.9")


@pytest.mark.parametrize("software", ["frr", "mdtd"])
@pytest.mark.parametrize("metric", [10, long(20), 30])
def test_a_router_with_no_uplink_hands_the_default_on(start, software, metric):
    """x is next to the router that is tested, and f has the uplink."""
    layout = layout_of("x r 10, r f 10", **{"frr": "f r" if software == "frr" else "f"})
    originate(layout.routers["r"], "always", metric)
    originate(layout.routers["f"], "always")
    add_uplink(layout.routers["f"])
    layout.routers["f"].exec.append(f"ip route add default via {FAR_END}")
    serve(layout.routers["f"], "203.0.113.1")
    net = start(fastest_timers(layout))
    eventually(lambda: same(advertisers(net, "x", "0.0.0.0"), {"r", "f"}))
    all_arrive(net, "x", "f", "203.0.113.1")


@pytest.mark.parametrize(
    ("when", "route"),
    [
        ("always", "metric 250"),
        ("if-present", "metric 100"),
        ("if-present", "proto dhcp metric 1024"),
    ],
)
def test_two_routers_with_uplinks_keep_to_them_at_any_metric(start, when, route):
    layout = layout_of("a b 10")
    for node, metric in (("a", 10), ("b", 20)):
        originate(layout.routers[node], when, metric)
        add_uplink(layout.routers[node])
        layout.routers[node].exec.append(f"ip route add default via {FAR_END} {route}")
    net = start(layout)
    for node in "ab":

        @eventually
        def _(node=node):
            assert advertisers(net, node, "0.0.0.0") == {"a", "b"}
            assert net.show(node, "routes", prefix="0.0.0.0/0")[0]["local"]
            assert net.routes(node)["0.0.0.0/0"] == {FAR_END: 1}

    net.ip("a", "link set wan-far down")
    eventually(lambda: same(net.routes("a")["0.0.0.0/0"], {net.address("b", "a"): 1}))


def test_a_default_is_withdrawn_when_its_last_hop_loses_carrier(start):
    layout = layout_of("r x 10, x o 10")
    originate(layout.routers["r"], "if-present")
    originate(layout.routers["o"], "if-present", 100)
    layout.routers["o"].exec.append("ip route add blackhole default")
    serve(layout.routers["o"], "203.0.113.1")
    for number in "01":
        add_uplink(layout.routers["r"], f"wan{number}", f"100.64.{number}")
    hops = "nexthop via 100.64.0.2 nexthop via 100.64.1.2"
    layout.routers["r"].exec.append(f"ip route add default {hops}")
    net = start(layout)
    for commands, expected in (("0-far down", "ro"), ("1-far down", "o"), ("0-far up", "ro")):
        net.ip("r", f"link set wan{commands}")
        eventually(lambda e=expected: same(advertisers(net, "x", "0.0.0.0"), set(e)))
        for source in "xr" if expected == "o" else ():
            all_arrive(net, source, "o", "203.0.113.1")


@pytest.mark.parametrize("ospf", ["passive", "redistributed"])
def test_a_dead_port_on_a_shared_lan_takes_no_traffic(start, ospf):
    layout = layout_of("c a 20, c b 10, a b 15")
    for node in "ab":
        add_uplink(layout.routers[node], "lan", "192.0.2")
        layout.routers[node].extra = {
            "passive": '[[interface]]\nname = "lan"\npassive = true',
            "redistributed": '[[redistribute]]\nsource = "connected"',
        }[ospf]
    layout.routers["a"].exec.append("ip address add 192.0.2.99/24 dev lan")
    net = start(layout)
    eventually(lambda: net.routes("c")["192.0.2.0/24"][net.address("b", "c")])
    net.ip("b", "link set lan-far down")
    eventually(lambda: same(len(net.routes("c")["192.0.2.0/24"]), 2))
    all_arrive(net, "c", "a", "192.0.2.99")


def test_status_warns_of_a_dead_route_that_hides_ours(start):
    layout = layout_of("a b 10")
    layout.routers["b"].extra = "kernel.set_sysctls = false"
    layout.routers["a"].extra = '[[redistribute]]\nsource = "connected"'
    for node in "ab":
        add_uplink(layout.routers[node])
    net = start(layout)
    net.ip("b", "link set wan-far down")
    eventually(
        lambda: same("ignore_routes_with_linkdown" in net.show("b", "status")["warnings"][0], True)
    )


def test_a_connected_route_wins_at_any_metric(start):
    layout = layout_of("a b 10")
    layout.routers["a"].extra = '[[redistribute]]\nsource = "connected"'
    for node in "ab":
        add_uplink(layout.routers[node])
    net = start(layout)
    eventually(lambda: same(len(net.json("b", "route show 100.64.0.0/24")), 2))
    net.ip("b", "address change 100.64.0.1/24 dev wan metric 100")
    eventually(lambda: same([e["dev"] for e in net.json("b", "route show 100.64.0.0/24")], ["wan"]))
    net.ip("b", "link set wan-far down")
    eventually(lambda: same(net.routes("b")["100.64.0.0/24"], {net.address("a", "b"): 1}))


def test_frr_keeps_no_route_to_a_prefix_whose_address_another_has_taken(start):
    layout = layout_of("r f 10", frr="f")
    layout.routers["r"].extra = STATIC
    serve(layout.routers["r"], "172.16.0.9")
    net = start(helping(layout))
    net.wait_until_all_reachable()
    held = set()

    def change_to(*lengths, restart=False):
        """In one step, as far as the daemon can tell."""
        wanted = {f"172.16.0.0/{each}" for each in lengths}
        net.kill("r", signal.SIGSTOP)
        net.ip(
            "r", *(f"route {'add' if e in wanted else 'del'} blackhole {e}" for e in wanted ^ held)
        )
        net.kill("r", signal.SIGCONT)
        if restart:
            ask(net.lab.socket("r"), "restart")
        held.symmetric_difference_update(wanted ^ held)
        eventually(lambda: same({e for e in net.routes("f") if e.startswith("172.")}, wanted))

    change_to(16)
    change_to(24)
    all_arrive(net, "f", "r", "172.16.0.9")
    for lengths in ([16], [32], [20, 32], [20]):
        change_to(*lengths)
    change_to(18, restart=True)
