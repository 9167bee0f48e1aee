"""Meshes without multicast, tunnels, and which addresses run OSPF at what cost."""

import random

import pytest

from mdtd.config import Config
from mdtd.config.filters import FilterRule, permits
from mdtd.net.family import format_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.restart import UNKNOWN_REASON
from mdtd.ospf.v2.filters import MAX_RULES, announced_rules, filter_links
from tests.support.protocols import every_protocol, only
from tests.support.simulation import Network, address, line

pytestmark = every_protocol


def mesh(count, network, listed, seed=0):
    """No multicast gets through. `listed` says whom each node, by its number, knows of."""
    simulation = Network(seed)
    nodes = simulation.add(count)
    simulation.join(*nodes, network=network)
    stem = "10.0.1." if simulation.version.per_subnet else "fe80::1:"
    for number, node in enumerate(nodes):
        node.settings["interface"][1]["neighbors"] = [f"{stem}{e + 1}" for e in listed(number)]
    simulation.filter = lambda sender, receiver, datagram: (
        Prefix.host(datagram.destination).routable
    )
    return simulation, nodes


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("network", ["point-to-multipoint", "non-broadcast"])
def test_a_full_mesh_settles_over_a_lossy_medium_and_survives_a_death(network, seed):
    simulation, nodes = mesh(4, network, lambda _: range(4), seed)
    simulation.loss = 0.1
    simulation.start(30)
    simulation.loss = 0
    simulation.run(30)
    assert simulation.in_sync()
    assert all(nodes[0].vias(each.loopback) == {each.router_id} for each in nodes[1:])
    nodes[3].running = False  # the DR, if there is one
    simulation.run(20)
    assert simulation.in_sync() and nodes[0].vias(nodes[3].loopback) is None
    assert nodes[0].vias(nodes[1].loopback) == {nodes[1].router_id}


def test_spokes_reach_each_other_through_a_hub_that_lists_nobody():
    simulation, (hub, one, other) = mesh(
        3, "point-to-multipoint", lambda number: [0] * bool(number)
    )
    simulation.start()
    its_address = str(Prefix.host(other.devices[2].addresses[-1].local))
    assert one.vias(other.loopback) == one.vias(its_address) == {hub.router_id}
    assert simulation.subnet(1) not in one.routes()
    hub.ospf.say_goodbye()
    hub.poll()
    simulation.run(0.1)
    assert one.states() == {hub.router_id: "Init"}


def test_a_point_to_point_link_needs_no_multicast_with_a_listed_neighbor():
    simulation, (a, b) = mesh(2, "point-to-point", lambda number: [1 - number])
    simulation.start()
    assert a.vias(b.loopback) == {b.router_id}


@only("ospfv2")
def test_a_list_with_no_address_of_the_subnet_is_a_problem():
    simulation, (a, _) = mesh(2, "non-broadcast", lambda _: [])
    a.settings["interface"][1]["neighbors"] = ["10.7.7.7"]
    simulation.start()
    assert a.interface().problems == ["neighbors has no address in 10.0.1.0/24"]


def tunnel(*types):
    simulation, *nodes = line(2)
    for node, network in zip(nodes, types, strict=True):
        node.devices[2] = node.devices[2]._replace(point_to_point=True)
        retype(node, network)
    simulation.start(20)
    return simulation, *nodes


def retype(node, network):
    node.settings["interface"][1].pop("network", None)
    node.settings["interface"][1] |= {"network": network} if network else {}


@pytest.mark.parametrize("first", [None, "broadcast", "point-to-point"])
@pytest.mark.parametrize("then", [None, "broadcast", "point-to-point"])
def test_a_tunnel_takes_the_type_of_whoever_is_at_its_far_end(first, then):
    simulation, a, b = tunnel(None, first)
    assert a.interface().network == (first or "point-to-point") and a.vias(b.loopback)
    retype(b, then)
    b.start()
    simulation.run(30)
    assert a.interface().network == b.interface().network and a.vias(b.loopback)


def test_a_tunnel_with_a_third_router_is_a_lan():
    simulation = Network()
    simulation.join(*(nodes := simulation.add(3)))
    for node in nodes:
        node.devices[2] = node.devices[2]._replace(point_to_point=True)
        retype(node, None)
    simulation.start(30)
    assert {node.interface().network for node in nodes} == {"broadcast"}
    assert all(a.vias(b.loopback) for a in nodes for b in nodes if a is not b)


@pytest.mark.parametrize(
    ("length", "theirs", "ours"),
    [(30, "auto", "point-to-point"), (30, "broadcast", "broadcast"), (29, "auto", "broadcast")],
)
@only("ospfv2")
def test_auto_takes_a_subnet_of_two_hosts_for_point_to_point(length, theirs, ours):
    simulation, a, b = line(2, network="auto")
    retype(b, theirs)
    for host, node in enumerate((a, b), 1):
        node.devices[2] = node.devices[2]._replace(addresses=(address(f"10.0.1.{host}/{length}"),))
    simulation.start(20)
    assert a.interface().network == ours and a.vias(b.loopback)


def test_a_router_that_restarts_helps_nobody(logs):
    simulation, a, b, _ = line(3)
    simulation.start()
    simulation.filter = lambda sender, receiver, datagram: (
        datagram.ifindex == 2 and sender in (a, b)
    )
    b.start([UNKNOWN_REASON])  # its other neighbour stays away, so this lasts
    simulation.run(3)
    assert b.ospf.restarting and b.states()[a.router_id] == "Full"
    a.ospf.announce_restart()
    a.poll()
    simulation.run(0.5)
    assert not b.neighbors()[0].restarting
    assert any(each.get("why") == "we are restarting too" for each in logs)


@only("ospfv2")
def test_prefixes_choose_the_devices_and_their_addresses():
    simulation, a, b = line(2)
    entry = {"prefixes": ["10.0.0.0/16"], "network": "point-to-point", "hello_interval": 1}
    a.settings["interface"] = [entry]
    a.devices[2] = a.devices[2]._replace(
        addresses=(address("172.16.0.1/24"), *a.devices[2].addresses)
    )
    simulation.start()
    assert a.vias(b.loopback) and sorted(b.routes()) == ["10.0.1.0/24", b.loopback]
    a.change(2, addresses=a.devices[2].addresses[:1])
    assert [e.problems for e in a.reports().interfaces()] == [
        ["no device has an address in these prefixes yet"]
    ]


@pytest.mark.parametrize(
    ("settings", "speed", "cost"),
    [
        ({}, 1000, 100),
        ({}, 40_000, 3),
        ({}, 400_000, 1),
        ({}, 1, 65535),
        ({}, 0, 10),
        ({"capacity_mbps": 100.0}, 10_000, 1000),
        ({"cost": 10}, 1000, 10),
    ],
)
@only("ospfv2")
def test_the_cost_follows_the_speed(settings, speed, cost):
    simulation, a, b = line(2, "reference_bandwidth_mbps = 100000", **settings)
    simulation.start()
    a.change(2, speed_mbps=speed)
    simulation.run(1)
    assert a.routes()[b.loopback].cost == cost


@only("ospfv2")
def test_writing_out_the_default_cost_is_a_change():
    left_out, given = (
        Config.model_validate({"interface": [{"name": "e"} | e]}) for e in ({}, {"cost": 10})
    )
    assert left_out != given


@pytest.mark.parametrize("count", [0, 1, 5, MAX_RULES, MAX_RULES + 30])
@only("ospfv2")
def test_an_announced_filter_never_permits_more_than_the_real_one(count):
    rng = random.Random(count)

    def prefix():
        return Prefix.around(rng.getrandbits(4) << 28, rng.randint(0, 32))

    rules = [
        FilterRule(rng.random() < 0.5, each, *sorted(rng.choices(range(each.length, 33), k=2)))
        for each in (prefix() for _ in range(count))
    ]
    heard = announced_rules(links := filter_links(rules))
    assert heard and all(format_address(each.id).startswith("127.") for each in links)
    for each in (prefix() for _ in range(500)):
        real, announced = permits(rules, each), permits(heard, each)
        assert real == announced or (real and count > MAX_RULES)
