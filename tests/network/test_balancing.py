"""Weights that follow load, with real shapers and real traffic."""

import json
import signal
from functools import partial

import pytest

from tests.support.congestion import DETOUR, FAR, SOURCE, TARGET, detour_share, shaped, traffic
from tests.support.labs import dead_after, eventually, layout_of, same
from tests.support.lengths import long
from tests.support.needs import need_program

QUICK = "load.interval_ms = 200\n"


def narrow(node, peer):
    return 4 if (node, peer) == ("c", "d") else 40


def settled(start, layout):
    net = start(dead_after(layout, 60))  # full queues and stopped daemons miss hellos
    eventually(lambda: net.run("host-s", "ping", "-c1", "-W1", TARGET))
    eventually(lambda: same(len(net.show("s", "routes", prefix=TARGET)[0]["next_hops"]), 2))
    return net


def share_within(net, low, high, table="main"):
    assert low <= detour_share(net, table) <= high


def links(net, node):
    return {each["interface"]: each for each in net.show(node, "load")["links"]}


def test_capacity_comes_from_the_config_then_the_shaper_then_the_link(start):
    layout = layout_of("a b 10, a b 10, a b 10, a b 10, a b 10")
    plan = layout.routers["a"]
    plan.extra, plan.interfaces[0].extra = QUICK, "capacity_mbps = 2.5"
    plan.exec += [
        "tc qdisc add dev eth1 root tbf rate 9mbit burst 32k latency 50ms",
        "tc qdisc add dev eth2 root tbf rate 50gbit burst 32m latency 50ms",
        "tc qdisc add dev eth3 root handle 1: htb default 2",
        "tc class add dev eth3 parent 1: classid 1:1 htb rate 7mbit",
        "tc class add dev eth3 parent 1:1 classid 1:2 htb rate 3mbit ceil 7mbit",
        "tc qdisc add dev eth4 root tbf rate 9mbit burst 32k latency 50ms",
    ]
    net = start(layout)

    def capacities():
        return [(e["capacity_bps"], e["capacity_from"]) for _, e in sorted(links(net, "a").items())]

    expected = [
        (2.5e6, "config"),
        (5e10, "shaper"),
        (7e6, "shaper"),
        (9e6, "shaper"),
        (1e10, "link"),
    ]
    eventually(lambda: same(capacities(), expected))
    assert "do not follow load" in net.run("a", "mdtd", "show", "load")


def test_local_relieves_its_own_link_and_moves_only_the_flows_that_it_must(start):
    settings = QUICK + "metrics.enabled = true"
    net = settled(start, shaped(DETOUR, lambda *_: 10, "local", settings))

    def gateways():
        ask = f"route get {TARGET} from {SOURCE} iif {net.link('s', 'host-s').name} ipproto udp"
        batch = "".join(f"{ask} sport {port} dport 9\n" for port in range(1000, 1400))
        found = net.run("s", "sh", "-c", 'printf %s "$0" | ip -json -batch -', batch)
        return [json.loads(line)[0]["gateway"] for line in found.splitlines()]

    assert detour_share(net) == 0
    with traffic(net, udp=200, udp_megabits=6.5):
        eventually(partial(share_within, net, 0.15, 0.45))
        split = next(
            e for e in net.show("s", "load")["splits"] if "10.200.2.0/24" in e["destinations"]
        )
        assert net.link("s", "a").name in split["reason"] and split["seconds_ago"] is not None
        assert "10.200.2.0/24 +1" in net.run("s", "mdtd", "show", "load")
        page = net.run(
            "s", "sh", "-c", "printf 'GET /metrics \\r\\n\\r\\n' | socat -t9 - TCP:127.0.0.1:9589"
        )
        for name in ("link_utilization", "split_share", "last_move_age_seconds"):
            assert f"mdtd_{name}{{" in page
        net.kill("s", signal.SIGSTOP)
        before, (group,) = (
            gateways(),
            {e["nhid"] for e in net.json("s", "route show 10.200.2.0/24 metric 20")},
        )
    assert net.json("s", f"nexthop show id {group}")[0]["type"] == "resilient"
    net.kill("s", signal.SIGCONT)
    detour, seen = net.address("b", "s"), [before]

    @eventually
    def _():
        seen.append(gateways())
        assert detour not in seen[-1]

    # On the way back no flow ever leaves the shortest path.
    assert all(
        old == detour or new != detour
        for each in seen
        for old, new in zip(before, each, strict=True)
    )
    assert detour in before


def test_offered_load_includes_what_the_shaper_drops(start):
    net = start(dead_after(shaped(DETOUR, lambda *_: 4, "ecmp", QUICK), 60))  # hellos drop too
    eventually(lambda: net.run("host-s", "ping", "-c1", "-W1", TARGET))
    with traffic(net, udp=10, udp_megabits=8):

        @eventually
        def _():
            link = links(net, "s")[net.link("s", "a").name]
            assert link["utilization"] == pytest.approx(2.06, abs=0.1)
            assert link["dropped_bps"] == pytest.approx(4.2e6, rel=0.1)


@pytest.mark.parametrize(
    ("balance", "igp"),
    [("adaptive", "ospf"), ("widest", "ospf"), ("widest", "isis"), long("adaptive", "isis")],
)
def test_traffic_turns_away_before_a_bottleneck_two_hops_on(start, balance, igp):
    net = settled(start, shaped(FAR, narrow, balance, QUICK, igp=igp))
    # By now every link has been measured, and a change of load must compute nothing.
    eventually(lambda: same({net.show(n, "status")["backoff"] for n in "sabcd"}, {"quiet"}))
    with traffic(net, udp=200, udp_megabits=3.8):
        eventually(partial(share_within, net, 0.3, 1))
        computations = net.show("s", "status")["computations"]

        @eventually
        def _():
            assert links(net, "c")[net.link("c", "d").name]["utilization"] < 0.7
            hops = net.show("s", "routes", prefix=TARGET)[0]["next_hops"]
            weights = {hop["gateway"]: hop["weight"] for hop in hops if hop["weight"]}
            assert weights == net.routes("s")["10.200.2.0/24"] or len(weights) == 1

    if balance == "adaptive":
        eventually(partial(share_within, net, 0, 0))
    assert net.show("s", "status")["computations"] == computations
    net.reconfigure("s", balance, "weighted")
    eventually(lambda: same(len(net.json("s", "route show 10.200.2.0/24")), 1))
    eventually(lambda: same([e for e in net.json("s", "nexthop") if "resilient_args" in e], []))


def test_prices_steer_the_hops_that_only_dtp_allows(start):
    edges = FAR.replace("b d 25", "b d 30")
    net = settled(start, shaped(edges, narrow, "adaptive", QUICK + "multipath.depth = 1"))
    own = next(e["table"] for e in net.json("s", "rule") if e.get("iif") == "lo")
    with traffic(net, udp=200, udp_megabits=3.8):
        eventually(partial(share_within, net, 0.3, 1, own))
        assert detour_share(net) == 0
    eventually(partial(share_within, net, 0, 0, own))


def test_a_valid_hop_with_no_weight_takes_over_inside_the_kernel(start):
    net = settled(start, shaped(DETOUR, lambda *_: 10, "adaptive"))
    eventually(lambda: same(len(net.json("s", "route show 10.200.2.0/24")), 2))
    net.kill("s", signal.SIGSTOP)
    net.lab.cut("s", "a")
    eventually(partial(share_within, net, 1, 1))


def test_frr_reads_our_bandwidth_lsas(start):
    need_program("zebra")
    layout = shaped("s f 10, f d 10", lambda *_: 8, "widest", QUICK, frr="f")
    layout.routers["f"].extra = " capability opaque\n mpls-te on"
    net = start(layout)

    @eventually
    def _():
        text = net.vtysh("f", f"show ip ospf database opaque-area adv-router {net.loopback('s')}")
        assert "Maximum Bandwidth: 1e+06 (Bytes/sec)" in text and "Available Bandwidth" in text
        assert f"Link-ID: {net.loopback('f')}" in text and net.address("s", "f") in text
        assert any(
            e["type"] == 10 and e["advertising_router"] == net.loopback("s")
            for e in net.show("d", "database")
        )
