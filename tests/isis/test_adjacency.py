"""Hellos, the three-way handshake and the election, and what is said when they fail."""

from itertools import permutations

import pytest

from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Content, State, ThreeWay
from mdtd.isis.wire.pdus import Hello, Kind
from mdtd.net.family import IPV4, IPV6, parse_address
from tests.support.isis import Network, line
from tests.support.simulation import address

NETWORKS = pytest.mark.parametrize("kind", ["point-to-point", "broadcast"])


def problems(node):
    return " | ".join(node.interface().problems)


def logged(logs, reason):
    return [each["detail"] for each in logs if each.get("reason") == reason]


def hello_from(sender, three_way=None, **fields):
    addresses = (parse_address("10.0.1.1"),)
    content = Content((b"\x49\0\1",), (IPV4,), addresses, three_way=three_way)
    return pdus.encode_hello(Hello(2, sender, 30, content)._replace(**fields), 2)


@NETWORKS
@pytest.mark.parametrize("level", [1, 2])
def test_routes_come_without_waiting_for_a_hello_interval(kind, level):
    network, a, b = line(2, level=level, network=kind, hello_interval=10)
    network.start(0.5)
    assert (a.states(), b.states()) == ({"r2": "Up"}, {"r1": "Up"})
    assert a.vias(b.loopback) == a.vias(b.loopback6) == {"r2"}
    assert problems(a) == a.warnings() == ""


@NETWORKS
def test_a_link_that_works_one_way_carries_no_route(kind):
    network, a, b = line(2, network=kind)
    network.start(2)
    network.filter = lambda sender, *_: sender is a
    network.run(7)
    assert (a.states(), b.states()) == ({}, {"r1": "Init"})
    assert a.vias(b.loopback) is b.vias(a.loopback) is None
    assert "does not take our hellos" in problems(b)


@NETWORKS
def test_the_holding_time_is_the_senders(kind):
    network, a, b = line(2, network=kind)
    b.entry().update(hello_interval=5, dead_interval=20)
    network.start(2)
    b.running = False
    network.run(13)
    assert a.states() == {"r2": "Up"}
    network.run(8)
    assert a.states() == {} and a.interface().history[-1].cause in (
        "its holding time ran out",
        "the DIS changed",
    )


def test_a_router_without_the_handshake_is_up_at_once():
    network, a, b = line(2)
    b.start()
    network.inject(a, hello_from(1))
    assert b.states() == {a.system_id: "Up"}


@pytest.mark.parametrize("names", [(7, 2), (2, 9)])
def test_a_hello_for_another_router_or_interface_is_refused(names):
    network, a, b = line(2)
    b.start()
    network.inject(a, hello_from(1, ThreeWay(State.INIT, 2, *names)))
    assert b.interface().drops == {"other-neighbor": 1} and b.interface().neighbors == 0


def test_a_neighbour_that_is_still_up_from_before_must_start_over():
    network, a, b = line(2)
    b.start()
    network.inject(a, hello_from(1, ThreeWay(State.UP, 2, 2, 2)))
    assert b.interface().neighbors == 0
    assert network.pdus(Kind.DIRECT_HELLO)[-1][2].content.three_way == (State.DOWN, 2, None, None)


@NETWORKS
@pytest.mark.parametrize(
    ("change", "reason", "text"),
    [
        ({"level": 2}, "level", "the level differs: ours is 1, theirs is 2"),
        ({"net": "49.0002.0000.0000.0002.00"}, "area", "ours is 49.0001, theirs is 49.0002"),
        ({"net": "49.0001.0000.0000.0001.00"}, "duplicate-system-id", "ID, 0000.0000.0001"),
    ],
)
def test_a_mismatch_is_named_and_logged_once(kind, change, reason, text, logs):
    network, a, b = line(2, level=1, network=kind)
    b.settings["isis"] |= change
    network.start(5)
    assert text in problems(a) and text in a.warnings()
    assert a.interface().drops[reason] >= 5 and a.interface().neighbors == 0
    assert sum(text in each for each in logged(logs, reason)) in (1, 2)  # both may say the same


def test_level_2_joins_any_areas_and_level_1_needs_one_in_common():
    for level, second in ((2, []), (1, ["49.0001.0000.0000.0002.00"])):
        network, a, b = line(2, level=level)
        b.settings["isis"]["net"] = ["49.0002.0000.0000.0002.00", *second]
        network.start(1)
        assert a.vias(b.loopback) == {"r2"}


def test_a_mismatch_of_network_types_is_named():
    network, a, b = line(2)
    b.entry()["network"] = "broadcast"
    network.start(2)
    assert "ours is point-to-point, theirs is broadcast" in problems(a)


@NETWORKS
def test_padding_keeps_unequal_mtus_apart(kind, logs):
    network, a, b = line(2, network=kind)
    a.change(2, mtu=9000)
    network.start(6)
    assert a.states() == {b.system_id: "Init"} and b.states() == {}
    assert "the MTU differs: ours is 9000, theirs is 1500" in problems(a)
    assert any("the MTU differs" in each.get("detail", "") for each in logs)
    assert "its MTU may be above ours, 1500" in problems(b)
    a.entry()["mtu_ignore"] = True
    a.reconfigure()
    network.run(1)
    assert a.vias(b.loopback) == {"r2"} and problems(a) == problems(b) == ""


@NETWORKS
@pytest.mark.parametrize("area", ["49.0001", "49.0002"])
def test_hellos_that_cease_to_arrive_also_point_to_the_mtu(kind, area):
    network, a, b = line(2, level=1, network=kind)
    a.settings["isis"]["net"] = f"{area}.{a.system_id}.00"
    network.start(60)
    assert "MTU" not in problems(b) and ("area" in problems(b)) == (area == "49.0002")
    a.change(2, mtu=9000)
    network.run(6)
    (problem,) = b.interface().problems
    assert "its MTU may be above ours, 1500" in problem


def test_a_hello_that_we_could_not_have_sent_is_refused():
    *_, b = line(2)
    b.start()
    b.receive(pdus.Frame(2, 1, hello_from(1, padded_to=8997)))
    assert "the MTU differs: ours is 1500, theirs is 9000" in problems(b)


@pytest.mark.parametrize("mtu", [*range(1310, 1350), 576, 1500, 9500])
def test_hellos_fill_the_mtu(mtu):
    network, a, _ = line(2, mtu=mtu)
    a.start()
    assert {len(frame.payload) for *_, frame in network.sent} == {mtu - 3}


def test_routers_need_a_family_in_common():
    network, a, b = line(2)
    a.settings["isis"]["families"], b.settings["isis"]["families"] = ["ipv4"], ["ipv6"]
    network.start(2)
    assert "both ends need an IPv4 address" in problems(a)


def test_an_unnumbered_link_has_an_onlink_gateway():
    network, a, b = line(2)
    for node in (a, b):
        node.change(2, addresses=(address(node.loopback),))
    network.start(6)
    assert [*a.plan().wiring.gateways.values()] == [(2, parse_address("10.255.0.2"), True)]


def test_a_link_that_lacks_one_family_is_named_and_kept_from_longer_hops():
    network, a, b, c = line(3)
    network.join(a, c, cost=15)
    b.change(3, addresses=b.devices[3].addresses[:1])
    network.start(7)
    assert "'r3' routes IPv6, but one end of this link has no address" in b.warnings()
    assert a.vias(c.loopback) == {"r2", "r3"}
    assert a.vias(c.loopback6) == {"r3"}
    assert not b.plan(IPV6).wiring.gateways.keys() & {("eth3", "r3")}


@pytest.mark.parametrize("order", [*permutations(range(3))])
def test_the_highest_priority_and_then_mac_leads_whoever_starts_first(order):
    network = Network()
    nodes = network.add(3)
    network.join(*nodes)
    nodes[2].entry()["priority"] = 0
    for number in order:
        nodes[number].start()
        network.run(1)
    network.run(3)
    assert [each.interface().dr for each in nodes] == ["r2"] * 3
    assert [each.interface().state for each in nodes] == ["Other", "DIS", "Other"]
    assert network.in_sync() and len(nodes[0].database()) == 4  # the earlier DIS has purged its own
    assert nodes[0].vias(nodes[2].loopback) == {"r3"}


def test_a_lan_outlives_its_dis_without_a_gap():
    network = Network()
    a, b, c = network.add(3)
    network.join(a, b, c)
    network.start(2)
    c.running = False
    gaps = 0
    for _ in range(700):
        network.run(0.01)
        gaps += a.vias(b.loopback) != {"r2"}
    assert a.interface().dr == "r2" and gaps <= 1
    assert a.lsp(c.node + 1).lifetime == 0  # the new DIS has purged the old pseudo-node


def test_the_neighbour_limit_is_named():
    network = Network()
    first, *_ = nodes = network.add(4, "limits.neighbors = 2")
    network.join(*nodes)
    network.start(3)
    assert first.interface().neighbors == 2
    assert "the interface has its 2 neighbours" in problems(first)


def test_two_devices_on_one_lan_are_no_duplicate():
    network = Network()
    a, b = network.add(2)
    network.join(a, a, b)
    network.start(3)
    assert a.warnings() == ""
    assert [each.interface for each in a.routes()[b.loopback].next_hops] == ["eth2", "eth3"]
    assert b.vias(a.loopback) == {"r1"}


@NETWORKS
def test_a_removed_interface_says_goodbye(kind):
    network, a, b = line(2, network=kind, hello_interval=10)
    network.start(1)
    a.settings["interface"].pop()
    a.reconfigure()
    network.run(0.1)
    assert b.vias(a.loopback) is None
    network.run(1)
    assert b.states() == {}


@NETWORKS
@pytest.mark.parametrize("late", ["a", "b", "ab"])
def test_a_new_link_waits_for_its_link_local_addresses(kind, late):
    network, a, b = line(2, network=kind, hello_interval=10)
    slow = {e: e.devices[2].addresses for name, e in zip("ab", (a, b), strict=True) if name in late}
    for node, addresses in slow.items():
        node.change(2, addresses=addresses[:1])
    network.start(1.5)
    assert a.vias(b.loopback) is None and a.warnings() == b.warnings() == ""
    for node, addresses in slow.items():
        node.change(2, addresses=addresses)
    network.run(0.2)
    assert a.vias(b.loopback) == a.vias(b.loopback6) == {"r2"}


def test_a_dis_that_routes_another_family_still_joins_the_lan():
    network = Network()
    a, b, c = network.add(3)
    network.join(a, b, c)
    a.settings["isis"]["families"], c.settings["isis"]["families"] = ["ipv4"], ["ipv6"]
    network.start(2)
    assert a.vias(b.loopback) == {"r2"} and b.vias(c.loopback6) == {"r3"}
    assert "r3: both ends need an IPv4 address" in problems(a)


def test_three_routers_on_a_point_to_point_link_come_to_rest():
    network = Network()
    nodes = network.add(3)
    network.join(*nodes, network="point-to-point", hello_interval=10)
    network.start(20)
    before = len(network.sent)
    network.run(60)
    assert len(network.sent) - before < 40
    assert all("other-neighbor" in each.interface().drops for each in nodes)


def test_a_link_that_cannot_carry_a_full_lsp_is_named(logs):
    network, a, _ = line(2, mtu=1450)
    network.start(1)
    assert "set lsp_mtu to at most 1447" in a.warnings() and logs[0]["event"] == "small MTU"
    a.settings["isis"]["lsp_mtu"] = 1447
    a.reconfigure()
    assert a.warnings() == ""
