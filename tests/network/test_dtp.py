"""DT(p) between real daemons, and its tables beside other routes."""

import os
import signal
import sys
from dataclasses import replace

import pytest

from mdtd.cli import expect
from mdtd.control.client import ask
from mdtd.lab.generate import Layout
from mdtd.lab.measure import trace_flows
from mdtd.planning.readers import read_topology
from tests.support.labs import dead_after, eventually, layout_of, same
from tests.support.shared import SIX_ROUTES, SIX_ROUTES_FILE


def on_the_wire(net, source, target, flows=600):
    ends = [(node, net.loopback(node)) for node in (source, target)]
    return {"-".join(route) for route in trace_flows(net.lab, *ends, flows)}


def wait_as_predicted(net, topology, depth):
    expected = expect.predicted(topology, depth)
    eventually(lambda: same(expect.installed(net.lab, net.layout), expected))


def six_routes(depth, protocol="ospfv2"):
    topology = read_topology(SIX_ROUTES_FILE)
    layout = Layout(topology, (protocol,))
    for plan in layout.routers.values():
        plan.depth = depth
    return topology, layout


@pytest.mark.parametrize("protocol", ["ospfv2", "isis"])
def test_flows_take_exactly_the_six_routes_and_follow_a_failure(start, protocol):
    topology, layout = six_routes(1, protocol)
    for plan in layout.routers.values():
        for each in plan.interfaces:
            each.extra = 'key = [{algorithm = "hmac-sha256", secret = "s"}]'
    net = start(layout)
    wait_as_predicted(net, topology, 1)
    assert on_the_wire(net, "S", "D") == SIX_ROUTES
    explained = net.run("3", "mdtd", "show", "routes", net.loopback("D"))
    cost = 12 if protocol == "isis" else 2  # with that of the loopback
    assert f"{cost} <= {cost}, the sender's cost: condition (1)" in explained
    assert net.run("S", "mdtd", "show", "validation").count(" up ") == 2
    net.lab.cut("3", "D")
    kept = [link for link in topology.links if {link.source, link.target} != {"3", "D"}]
    wait_as_predicted(net, replace(topology, links=kept), 1)
    assert on_the_wire(net, "S", "D") == {"S-1-D", "S-2-4-D", "S-2-4-5-D"}
    assert any("iif" in each for each in net.ours("2"))
    net.stop("2")
    assert net.ours("2") == []


def test_the_depth_3_example(start):
    topology, layout = six_routes(3)
    net = start(layout)
    wait_as_predicted(net, topology, 3)
    assert "2-3-D-4" in on_the_wire(net, "2", "4")


@pytest.mark.parametrize("peer", ["frr", "bird"])
def test_a_plain_router_gets_no_extra_traffic_and_depths_may_differ(start, peer):
    _, layout = six_routes(1)
    layout.routers["3"].software = peer
    layout.routers["2"].depth = 2
    net = start(layout)
    expected = {net.loopback("3"): "silent", net.loopback("D"): "up", net.loopback("S"): "up"}

    @eventually
    def _():
        assert {e["router_id"]: e["state"] for e in net.show("1", "validation")} == expected
        assert on_the_wire(net, "S", "D") == {"S-1-D", "S-2-3-D", "S-2-4-D", "S-2-4-5-D"}


def triangle(start, own=""):
    """`s` reaches d's prefixes directly, and by DT(1) through `a`."""
    layout = layout_of("s d 1, s a 1, a d 1, s other 9")
    for plan in layout.routers.values():
        plan.depth = 1
    layout.routers["s"].extra = own
    for node, prefix in (("d", "172.16.0.0/16"), ("other", "172.16.5.0/24")):
        layout.routers[node].extra = '[[redistribute]]\nsource = "static"\n'
        layout.routers[node].exec.append(f"ip route add blackhole {prefix}")
    layout.routers["d"].extra += '[default_route]\noriginate = "always"'
    return start(layout)


def expect_devices(net, address, *devices):
    @eventually
    def _():
        lookups = "".join(
            f"route get {address} ipproto udp sport {n} dport 9\n" for n in range(1, 99)
        )
        words = net.run("s", "ip", "-batch", "-", feed=lookups).split()
        assert {words[at + 1] for at, word in enumerate(words) if word == "dev"} == set(devices)


def test_the_longest_prefix_wins_whoever_owns_it(start):
    net = triangle(start)
    both, other = (net.link("s", "a").name, net.link("s", "d").name), net.link("s", "other").name
    for address in ("172.16.9.9", "198.51.100.1"):
        expect_devices(net, address, *both)
    expect_devices(net, "172.16.5.5", other)  # our own longer prefix, which has no row
    expect_devices(net, net.address("other", "s"), other)  # connected, under the default route
    net.ip(
        "s",
        "link add x up type veth peer name y",
        "link set y up",
        "address add 192.0.2.1/24 dev x",
    )
    for entry, address in [
        ("address {} 172.16.7.1/24 dev x", "172.16.7.7"),
        ("route {} 172.16.9.0/24 via 192.0.2.2 proto bgp metric 500", "172.16.9.9"),
        ("route {} 172.16.0.0/16 via 192.0.2.2", "172.16.9.9"),
        ("route {} 198.51.100.0/24 via 192.0.2.2", "198.51.100.1"),
        ("route {} default via 192.0.2.2", "198.51.100.1"),
    ]:
        net.ip("s", entry.format("add"))
        expect_devices(net, address, "x")
        net.ip("s", entry.format("del"))
        expect_devices(net, address, *both)


def test_a_router_grants_nothing_for_a_prefix_that_a_static_route_overrides(start):
    net = triangle(start)
    via_a, direct = net.link("s", "a").name, net.link("s", "d").name
    expect_devices(net, "172.16.9.9", via_a, direct)
    net.ip("a", f"route add 172.16.0.0/16 via {net.address('s', 'a')}")
    expect_devices(net, "172.16.9.9", direct)
    net.ip("a", "route del 172.16.0.0/16 proto boot")
    expect_devices(net, "172.16.9.9", via_a, direct)


def test_a_graceful_restart_falls_back_to_rule_two_without_a_loss(start):
    topology, layout = six_routes(3)
    net = start(dead_after(layout, 600))
    wait_as_predicted(net, topology, 3)
    eventually(lambda: same({net.show(n, "status")["backoff"] for n in net.lab.nodes}, {"quiet"}))
    (pid,) = net.pids("2", "mdtd")

    def has_left():
        assert "silent" in {each["state"] for each in net.show("3", "validation")}

    def row_is_gone():
        """From then on, 3 would return some of what 2 sent it."""
        rows = net.show("3", "routes", prefix=net.loopback("4"))
        assert net.loopback("2") not in {row["incoming"] for row in rows}

    def restart():
        ask(net.lab.socket("2"), "restart")
        eventually(has_left)
        os.kill(pid, signal.SIGSTOP)  # however slow it is from here on, nothing may be lost
        eventually(row_is_gone)
        assert on_the_wire(net, "2", "4") == {"2-4"}
        os.kill(pid, signal.SIGCONT)
        net.wait_for_log("2", "restart ended")
        wait_as_predicted(net, topology, 3)

    assert net.lost("2", "4", restart) == 0


def test_a_reload_that_ends_the_sessions_drops_their_hops_despite_the_backoff(start):
    net = triangle(start, "[backoff]\nholddown_ms = 500")
    via_a, direct = net.link("s", "a").name, net.link("s", "d").name
    expect_devices(net, "172.16.9.9", via_a, direct)
    # The sweep that follows a change would drop them too.
    eventually(lambda: same(min(each["age"] for each in net.show("s", "database")) >= 3, True))
    delays = (f"{each}_delay_ms = 60000" for each in ("initial", "short", "long"))
    net.edit("s", "holddown_ms = 500", "\n".join(delays))
    net.reconfigure("s", "depth = 1", "depth = 2")
    expect_devices(net, "172.16.9.9", direct)


def test_tables_keep_to_their_range_and_avoid_those_of_others(start):
    net = triangle(start, "[kernel]\nfirst_table = 500\ntables = 9\nrule_priority = 77")
    both = net.link("s", "a").name, net.link("s", "d").name

    def tables():
        return {each["table"] for each in net.json("s", "rule") if each["priority"] == 77}

    expect_devices(net, "172.16.9.9", *both)
    first = min(tables())
    net.ip("s", f"route add blackhole 172.16.9.0/24 table {first}")
    eventually(lambda: same(first in tables(), False))
    expect_devices(net, "172.16.9.9", *both)
    assert tables() <= {str(number) for number in range(500, 509)}
    net.ip("s", "rule del priority 77 iif lo")
    net.wait_for_log("s", "repaired")
    expect_devices(net, "172.16.9.9", *both)
    net.stop("s")
    assert net.ours("s") == [] and len(net.json("s", f"route show table {first}")) == 1


SEND = """
import socket, sys
sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, int(sys.argv[3]))
sender.bind((sys.argv[1], 0))
sender.sendto(b"junk", (sys.argv[2], 61089))
"""


def test_only_the_neighbor_itself_is_heard(start):
    net = triangle(start)
    expect_devices(net, "172.16.9.9", net.link("s", "a").name, net.link("s", "d").name)
    theirs, ours = net.address("a", "s"), net.address("s", "a")
    for source, ttl in ((theirs, 254), (net.loopback("a"), 255), (theirs, 255)):
        net.run("a", sys.executable, "-c", SEND, source, ours, str(ttl))

    @eventually
    def _():
        drops = net.show("s", "status")["drops"]
        assert drops["dtp-ttl"] == drops["dtp-version"] == 1 and drops["dtp-not-a-neighbor"]
