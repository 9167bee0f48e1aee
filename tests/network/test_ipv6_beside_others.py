"""IPv6 beside the routes of others: advertisements, static routes, another table and BGP."""

import sys
from functools import partial

import pytest
from scapy.layers.inet6 import ICMPv6ND_RA, IPv6
from scapy.layers.l2 import Ether

from mdtd.lab import measure
from mdtd.net.family import IPV6
from tests.support.bgp import ADDRESS6, PREFIX6, start_bgp
from tests.support.labs import DUAL, eventually, fastest_timers, layout_of, same
from tests.support.traffic import STATIC, add_uplink, all_arrive, serve

TRIANGLE = "s d 10, s a 10, a d 5"
DEFAULT = '[default_route]\noriginate = "always"\n'
PROVIDER = "fe80::99"
SEND = """
import socket, sys
with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
    wire.bind((sys.argv[1], 0))
    wire.send(bytes.fromhex(sys.argv[2]))
"""


def advertise(net, node, device, lifetime=1800):
    """As the provider's router at the far end of an uplink."""
    frame = Ether(src="02:00:00:00:00:99", dst="33:33:00:00:00:01")
    frame /= IPv6(src=PROVIDER, dst="ff02::1") / ICMPv6ND_RA(routerlifetime=lifetime, prf=0)
    net.run(node, sys.executable, "-c", SEND, f"{device}-far", bytes(frame).hex())


def way(net, node, address):
    (route,) = net.json(node, f"route get {address}")
    return route["dev"]


def test_the_default_route_of_a_router_advertisement_survives_and_wins(start):
    layout = layout_of("s a 10, s b 10", families=DUAL)
    add_uplink(layout.routers["s"])
    layout.routers[
        "s"
    ].extra = 'kernel.set_sysctls = false\n[default_route]\noriginate = "if-present"'
    layout.routers["b"].extra = DEFAULT + "metric = 500"

    def as_a_host(spec):
        spec.nodes["s"].sysctls["net.ipv6.conf.all.forwarding"] = "0"

    net = start(layout, as_a_host).of(IPV6)

    def learned(device):
        advertise(net, "s", device)
        assert way(net, "s", ADDRESS6) == device

    def warnings():
        return " ".join(net.show("s", "status")["warnings"])

    eventually(lambda: learned("wan"))
    eventually(lambda: same("IPv6 is not forwarded" in warnings(), True))
    net.reconfigure("s", "set_sysctls = false", "set_sysctls = true")
    eventually(lambda: net.ping("a", "b"))
    assert (way(net, "s", ADDRESS6), warnings()) == ("wan", "")
    net.wait_for_log("s", "name=net.ipv6.conf.wan.accept_ra old=1 new=2")
    eventually(lambda: same(net.show("a", "routes", prefix="::/0")[0]["external_metric"], 20))
    advertise(net, "s", "wan", lifetime=0)
    eventually(lambda: same(way(net, "s", ADDRESS6), net.link("s", "b").name))
    net.ip("s", "link add late up type veth peer name late-far", "link set late-far up")
    eventually(lambda: learned("late"))


def test_the_same_routes_win_as_under_frr(start):
    layout = fastest_timers(layout_of("d m 10, d f 10", families=DUAL, frr="f"))
    layout.routers["d"].extra = STATIC
    layout.routers["m"].extra = STATIC + 'filter = ["permit 2001:db8:8::/45 le 48"]'
    layout.routers["f"].outer = "ipv6 route 2001:db8:9::/48 fe80::99 wan 250\n"
    for node in "mf":
        add_uplink(layout.routers[node])
    net = start(layout).of(IPV6)
    numbers = 1, 2, 3, 8, 9
    net.ip("d", *(f"route add blackhole 2001:db8:{n}::/48" for n in numbers))

    def expect(*on_uplink):
        for node in "mf":
            ways = {n: way(net, node, f"2001:db8:{n}::9") for n in numbers}
            assert ways == {n: "wan" if n in on_uplink else "eth1" for n in numbers}, node

    eventually(expect)
    net.ip("m", f"route add 2001:db8:9::/48 via {PROVIDER} dev wan metric {1024 + 250}")
    for node in "mf":
        net.ip(
            node,
            "address add 2001:db8:2::1/48 dev wan nodad",
            *(f"route add 2001:db8:{n}::/48 via {PROVIDER} dev wan" for n in (1, 8)),
        )
    eventually(lambda: expect(1, 2, 8))
    net.ip("d", "route del blackhole 2001:db8:9::/48")
    eventually(lambda: same(set(net.routes("d")["2001:db8:9::/48"]), {net.address("m", "d")}))
    assert way(net, "m", "2001:db8:9::9") == "wan"
    net.ip("d", "route add blackhole 2001:db8:9::/48")
    eventually(lambda: expect(1, 2, 8))
    for node in "mf":
        net.ip(node, "link set wan down")
    eventually(expect)


@pytest.mark.parametrize("form", ["groups", "classic"])
def test_a_source_address_a_filter_and_another_table(start, form):
    layout = layout_of("a d 5", ["s a d"], families=DUAL)
    layout.add_host("s")
    layout.routers["d"].extra = DEFAULT + STATIC
    layout.routers["d"].exec += [f"ip route add blackhole 2001:db8:{n}::/48" for n in (1, 2)]
    layout.routers["s"].exec.append("ip -6 rule add priority 100 lookup 42")
    layout.routers["s"].extra = (
        f'[kernel]\ntable = 42\nroute_form = "{form}"\nsource = ["fd00:99::1"]\n'
        'filter = ["deny 2001:db8:2::/48", "permit any"]'
    )
    whole = start(layout)
    net, lan = whole.of(IPV6), layout.routers["s"].interfaces[0].name

    def expect(source):
        (route,) = net.json("s", "route get 2001:db8:1::9")
        assert (route["table"], route["prefsrc"] == "fd00:99::1") == ("42", source)
        assert any("kernel.source" in e for e in net.show("s", "status")["warnings"]) != source
        assert {"::/0", "2001:db8:1::/48"} <= net.routes("s", "42").keys()

    eventually(lambda: expect(False))
    assert "2001:db8:2::/48" not in net.routes("s", "42")
    assert net.json("s", "-6 route show proto 109") == []
    eventually(lambda: net.ping("a", "fd00:200:1::2"))
    for neighbor in "ad":  # the default route in the table leads to just one of them
        address = layout.routers[neighbor].interfaces[-1].link_local
        assert "gateway" not in net.json("s", f"route get {address} oif {lan}")[0]
    # It is tentative at first, and the kernel would refuse it.
    for verb, source in [("add", True), ("del", False)]:
        net.ip("s", f"address {verb} fd00:99::1/128 dev {lan}")
        eventually(lambda source=source: expect(source))
    assert "Invalid source" not in net.lab.log("s")
    net.stop("s")
    assert whole.ours("s") == []


@pytest.mark.parametrize("software", ["frr", "bird"])
def test_ibgp_follows_a_failure_its_repair_and_new_costs(start, software):
    layout = layout_of(TRIANGLE, families=DUAL)
    serve(layout.routers["d"], ADDRESS6)
    net = start(layout).of(IPV6)
    net.wait_until_as_computed()
    start_bgp(net, software, "d", zebra="no zebra nexthop kernel enable")

    def follows(*neighbors):
        expected = {net.address(each, "s") for each in neighbors}
        eventually(lambda: same(set(net.routes("s")[PREFIX6]), expected), 25)
        all_arrive(net, "s", "d", ADDRESS6)

    eventually(lambda: same({net.show(e, "status")["route_form"] for e in "sad"}, {"classic"}))
    follows("d", "a")
    for link, left in ((("s", "d"), "a"), (("a", "d"), "d")):
        net.lab.cut(*link)
        follows(left)
        net.lab.restore(*link)
        follows("d", "a")

    def new_costs():
        # Below 5, a would send to s. BGP's routes change in no order, so the two could loop.
        for old, new, hops in [(10, 5, "d"), (5, 11, "da")]:
            net.set_cost("s", "d", old, new)
            expected = {net.address(each, "s") for each in hops}
            eventually(lambda e=expected: same(set(net.routes("s")[PREFIX6]), e), 25)

    assert measure.probes_lost(net.lab, ("s", net.loopback("s")), ("d", ADDRESS6), new_costs) == 0
    assert "repaired" not in net.lab.log("s")


def test_no_row_takes_the_traffic_of_a_route_for_some_sources(start):
    layout = layout_of("m d 10, m n 10, n d 5, f d 10, f n 10", families=DUAL, frr="f")
    fastest_timers(layout).routers["d"].extra = DEFAULT + STATIC
    layout.routers["d"].exec.append("ip route add blackhole 2001:db8:1::/48")
    layout.routers["m"].extra = STATIC
    for node in "mf":
        add_uplink(layout.routers[node])
    net = start(layout).of(IPV6)

    def expect(node, address, source, device):
        lookup = f"route get {address} from {source} iif {net.link(node, 'n').name}"
        assert net.json(node, lookup)[0]["dev"] == device, node

    def has_both_hops():
        assert [len(net.routes("m")[each]) for each in ("::/0", "2001:db8:1::/48")] == [2, 2]

    for prefix, address in [("::/0", "2001:db8:9::9"), ("2001:db8:1:2::/64", "2001:db8:1:2::9")]:
        eventually(has_both_hops)  # and so guards against what comes from n
        route = f"{prefix} from fd09::/64 via {PROVIDER} dev wan"
        for node in "fm":
            net.ip(node, f"route add {route}")
            eventually(partial(expect, node, address, "fd09::1", "wan"), 10)
            eventually(partial(expect, node, address, "fd08::1", net.link(node, "d").name), 10)
        assert "only for some" in " ".join(net.show("m", "status")["warnings"])
        assert "2001:db8:1:2::/64" not in net.routes("d")
        for node in "fm":
            net.ip(node, f"route del {route}")
    eventually(has_both_hops)
