"""Hellos, the database exchange, elections, and saying why an adjacency does not form."""

import pytest

from mdtd.ospf.wire import packets
from tests.support.protocols import every_protocol, only
from tests.support.simulation import Network, address, line

pytestmark = every_protocol


def test_a_link_is_full_long_before_the_second_hello():
    network, a, b = line(2, hello_interval=10)
    network.start(0.5)
    assert a.states() == {b.router_id: "Full"} and b.states() == {a.router_id: "Full"}
    assert a.vias(b.loopback) == {b.router_id}
    steps = [change.new for change in a.neighbors()[0].history]
    assert steps == ["Init", "2-Way", "ExStart", "Exchange", "Loading", "Full"]
    assert a.interface().drops == b.interface().drops == {}


def test_a_quiet_network_sends_only_hellos():
    network, *_ = line(3)
    network.start(20)
    network.sent.clear()
    network.run(100)
    assert len(network.sent) == len(network.packets(packets.Hello)) == 400


def test_a_silent_neighbor_goes_after_the_dead_interval():
    network, a, b = line(2)
    network.start()
    b.running = False
    network.run(2.9)
    assert a.states() == {b.router_id: "Full"}
    network.run(1.2)
    assert a.states() == {} and a.vias(b.loopback) is None
    assert a.interface().history[-1].cause == "InactivityTimer"


def test_a_one_way_link_is_explained_and_unused():
    network, a, b = line(2)
    network.filter = lambda sender, *_: sender is b
    network.start()
    (neighbor,) = a.neighbors()
    assert neighbor.state == "Init" and "do not list us" in neighbor.problem.detail
    assert a.vias(b.loopback) is None


def test_a_passive_interface_is_advertised_and_silent():
    network, a, b, c = line(3)
    b.settings["interface"][2]["passive"] = True
    network.start()
    assert a.routes()[network.subnet(2)].cost == 20 and c.states() == {}
    assert all(datagram.ifindex == 2 for _, sender, datagram in network.sent if sender is b)


def test_leaving_moves_traffic_before_the_adjacency_ends():
    network, a, b, c = line(3)
    network.start()
    b.ospf.leave()
    b.poll()
    network.run(0.2)
    assert b.ospf.acknowledged() and a.vias(c.loopback) is None
    b.ospf.say_goodbye()
    b.poll()
    network.run(0.1)
    assert a.states() == {b.router_id: "Init"}


@pytest.mark.parametrize("kind", ["point-to-point", "broadcast"])
def test_a_router_whose_interfaces_all_leave_its_config_is_not_routed_through(kind):
    network, a, b, c = line(3, network=kind, hello_interval=5)
    network.start(30)
    assert a.vias(c.loopback)
    b.ospf.reconfigure(b.config.model_copy(update={"interface": []}))
    b.poll()
    network.run(1)
    assert a.vias(c.loopback) is None and a.states() == {b.router_id: "Init"}


MD5 = {"algorithm": "md5", "secret": "one"}


@pytest.mark.parametrize(
    ("ours", "theirs", "reason", "detail"),
    [
        ({}, {"hello_interval": 2}, "hello-interval", "ours is 1, theirs is 2"),
        ({}, {"dead_interval": 9}, "dead-interval", "ours is 4, theirs is 9"),
        ({}, {"key": [MD5]}, "auth-type", "ours is none, theirs is cryptographic"),
        ({"key": [MD5]}, {"key": [MD5 | {"id": 7}]}, "auth-key", "ours is 1, theirs is 7"),
        ({"key": [MD5]}, {"key": [MD5 | {"algorithm": "hmac-sha256"}]}, "auth-key", "ours is md5"),
        ({"key": [MD5]}, {"key": [MD5 | {"secret": "two"}]}, "auth-failed", "secrets of key 1"),
    ],
)
def test_unlike_settings_are_named(ours, theirs, reason, detail, logs):
    network, a, b = line(2)
    a.settings["interface"][1] |= ours
    b.settings["interface"][1] |= theirs
    network.start()
    (neighbor,) = a.neighbors()
    assert (neighbor.router_id, neighbor.state) == (b.router_id, "Down")
    assert neighbor.problem.reason == reason and detail in neighbor.problem.detail
    assert a.interface().drops[reason] >= 5 and detail in a.interface().problems[0]
    assert sum(entry["event"] == "dropped" for entry in logs) == 2  # once at each end


@only("ospfv2")
def test_unlike_passwords_are_named(logs):
    ours, theirs = ({"key": [{"algorithm": "simple", "secret": each}]} for each in ("one", "two"))
    test_unlike_settings_are_named(ours, theirs, "auth-failed", "passwords differ", logs)


def test_area_and_area_type_are_named():
    network, a, b, c = line(3, "area = {id = 1}")
    a.settings["area"] = {"id": "0.0.0.9"}
    c.settings["area"] = {"id": 1, "type": "nssa"}
    network.start()
    assert [each.problem.detail for each in b.neighbors()] == [
        "area differs: ours is 0.0.0.1, theirs is 0.0.0.9",
        "area type differs: ours is normal, theirs is nssa",
    ]


@pytest.mark.parametrize(
    ("theirs", "detail"),
    [
        ("10.0.1.2/25", "mask differs: ours is 255.255.255.0, theirs is 255.255.255.128"),
        ("10.9.9.2/24", "subnet differs: ours is 10.0.1.0/24, theirs has 10.9.9.2"),
    ],
)
@only("ospfv2")
def test_unlike_addresses_are_named_until_corrected(theirs, detail):
    network, a, b = line(2, network="broadcast")
    network.start(0)
    b.change(2, addresses=(address(theirs),))
    network.run(10)
    assert [each.problem.detail for each in a.neighbors() if each.problem] == [detail]
    b.change(2, addresses=(address("10.0.1.2/24"),))
    network.run(70)
    assert [(each.state, each.problem) for each in a.neighbors()] == [("Full", None)]


@pytest.mark.parametrize("small", [0, 1])
def test_both_ends_name_unlike_mtus(small):
    network, *nodes = line(2, mtu=9000)
    low, high = nodes[small], nodes[1 - small]
    low.devices[2] = low.devices[2]._replace(mtu=1500)
    network.start(20)
    assert low.neighbors()[0].problem.detail == "MTU differs: ours is 1500, theirs is 9000"
    assert high.neighbors()[0].problem.detail == "MTU differs: ours is 9000, theirs is 1500"
    low.change(2, mtu=9000)
    network.run(6)
    assert all((row.state, row.problem) == ("Full", None) for n in nodes for row in n.neighbors())


def test_both_ends_name_unlike_network_types():
    network, a, b = line(2)
    b.settings["interface"][1]["network"] = "broadcast"
    network.start(20)
    assert "ours is point-to-point, theirs is broadcast" in a.neighbors()[0].problem.detail
    assert "ours is broadcast, theirs is point-to-point" in b.neighbors()[0].problem.detail


def test_a_neighbor_with_our_router_id_is_named():
    network, a, b = line(2)
    b.router_id = a.router_id
    network.start()
    assert a.neighbors()[0].problem.reason == "duplicate-router-id"


def test_a_distant_router_with_our_id_is_noticed_and_the_fight_is_slow():
    network, a, _, _, d = line(4)
    d.router_id = a.router_id
    network.start(60)
    assert a.area.originator.has_twin and d.area.originator.has_twin
    network.run(60)
    assert len(network.packets(packets.Update, since=60)) < 400


def lan(priorities):
    network = Network()
    nodes = network.add(len(priorities))
    network.join(*nodes, network="broadcast")
    for node, priority in zip(nodes, priorities, strict=True):
        node.settings["interface"][1]["priority"] = priority
    return network, nodes


def roles(nodes):
    return [node.interface().state for node in nodes]


@pytest.mark.parametrize(
    ("priorities", "expected"),
    [
        ([1, 1, 1, 1], ["DROther", "DROther", "Backup", "DR"]),
        ([9, 1, 5, 1], ["DR", "DROther", "Backup", "DROther"]),
        ([0, 1, 0, 0], ["DROther", "DR", "DROther", "DROther"]),
    ],
)
def test_election(priorities, expected):
    network, nodes = lan(priorities)
    network.start(20)
    assert roles(nodes) == expected and network.in_sync()
    (lsa,) = nodes[0].lsas("network")
    assert sorted(lsa.body["routers"]) == [node.router_id for node in nodes]
    for node, role in zip(nodes, expected, strict=True):
        for other, its_role in zip(nodes, expected, strict=True):
            if other is not node:
                both_plain = role == its_role == "DROther"
                assert node.states()[other.router_id] == ("2-Way" if both_plain else "Full")
                assert node.vias(other.loopback) == {other.router_id}


def test_a_newcomer_neither_waits_nor_takes_over():
    network, nodes = lan([1, 1, 200])
    for node in nodes[:2]:
        node.start()
    network.run(10)
    nodes[2].start()
    network.run(1.5)
    assert roles(nodes) == ["Backup", "DR", "DROther"]
    assert nodes[2].vias(nodes[0].loopback) == {nodes[0].router_id}


def test_the_backup_takes_over_from_a_silent_dr():
    network, nodes = lan([1, 1, 1, 1])
    network.start(30)
    nodes[3].running = False
    network.run(4.1)
    assert nodes[0].vias(nodes[1].loopback) == {nodes[1].router_id}
    assert nodes[0].vias(nodes[3].loopback) is None
    network.run(1.3)
    assert roles(nodes[:3]) == ["DROther", "Backup", "DR"]


def test_a_change_crosses_a_lan_once_and_needs_no_retransmission():
    network, nodes = lan([1, 1, 1, 1, 1])
    network.start(30)
    nodes[0].change(1, addresses=(address("10.7.0.1/32"),))
    network.run(20)
    updates = [(sender, to) for _, sender, to, _ in network.packets(packets.Update, since=30)]
    group = "224.0.0." if network.version.per_subnet else "ff02::"
    assert updates == [(nodes[0], f"{group}6"), (nodes[4], f"{group}5")]
    assert network.in_sync()


@only("ospfv2")
def test_a_dr_with_a_new_router_id_flushes_its_old_network_lsa():
    network, nodes = lan([0, 0, 1])
    network.start(20)
    nodes[2].router_id = "10.0.0.99"
    nodes[2].start()
    network.run(30)
    assert [lsa.advertising_router for lsa in nodes[0].lsas("network")] == ["10.0.0.99"]


@only("ospfv2")
def test_each_subnet_of_a_lan_has_its_own_neighbors():
    network, (a, b, c) = lan([1, 1, 1])
    both = (address("10.0.1.1/24"), address("10.0.1.9/24"), address("10.8.0.1/24"))
    a.devices[2] = a.devices[2]._replace(addresses=both)
    c.devices[2] = c.devices[2]._replace(addresses=(address("10.8.0.3/24"),))
    network.start(20)
    assert a.states() == {b.router_id: "Full", c.router_id: "Full"}
    assert b.vias(c.loopback) == {a.router_id}


def test_the_number_of_neighbors_is_bounded():
    network, nodes = lan([1] * 6)
    nodes[0].settings["limits"] = {"neighbors": 3}
    network.start()
    assert nodes[0].interface().neighbors == 3 and nodes[0].interface().drops["neighbor-limit"]


@only("ospfv2")
def test_a_lan_stays_in_use_when_its_dr_has_a_second_interface_on_it():
    network = Network()
    a, b = network.add(2)
    network.join(a, b, b)
    for entry, priority in zip(b.settings["interface"][1:], (5, 0), strict=True):
        entry["priority"] = priority
    network.start(20)
    assert [each.state for each in a.neighbors()] == ["Full", "Full"]
    assert a.interface().dr == "10.0.1.2" and a.vias(b.loopback) == {b.router_id}
