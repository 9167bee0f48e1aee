"""Our own graceful restart, with mdtd's as helpers."""

import pytest

from mdtd.ospf.restart import UNKNOWN_REASON
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import Kind
from tests.support.protocols import every_protocol
from tests.support.simulation import ASBR, Network, address, externals, line

pytestmark = every_protocol


def crash(network, node, seconds, reason=UNKNOWN_REASON):
    node.running = False
    network.run(seconds)
    node.start(resume=[reason])


def watch(*watchers):
    for node in watchers:
        node.domain_changed()
    return lambda: not any(node.domain_changed() for node in watchers)


def ending(logs):
    return [entry["cause"] for entry in logs if entry["event"] == "restart ended"]


@pytest.mark.parametrize("planned", [True, False])
def test_no_other_router_notices(planned, logs):
    network, a, b, c = line(3, ASBR)
    network.start()
    b.redistribute(externals(30))
    network.run(10)
    unnoticed = watch(a, c)
    if planned:
        b.ospf.announce_restart()
        b.poll()
    crash(network, b, 30 if planned else 2)
    b.redistribute(externals(30))
    network.run(10)
    assert unnoticed() and network.in_sync() and ending(logs) == ["every adjacency is back"]
    assert not a.neighbors()[0].restarting and not a.lsas("grace") and b.vias(a.loopback)


def test_a_grace_lsa_is_described_only_to_the_router_that_it_is_from():
    network, a, b = line(2)
    network.start(20)
    crash(network, b, 1)
    network.run(10)
    descriptions = network.packets(packets.Description, since=20)
    graces = {
        sender
        for _, sender, _, packet in descriptions
        if any(network.codec.kind(each.type, each.id) is Kind.GRACE for each in packet.headers)
    }
    assert graces == {a}


@pytest.mark.parametrize(("index", "role"), [(0, "DROther"), (2, "Backup"), (3, "DR")])
def test_each_role_on_a_lan_is_taken_back(index, role, logs):
    network = Network()
    nodes = network.add(4)
    network.join(*nodes)
    network.start(20)
    unnoticed = watch(*(node for node in nodes if node is not nodes[index]))
    crash(network, nodes[index], 1)
    network.run(20)
    assert nodes[index].interface().state == role and unnoticed()
    assert ending(logs) == ["every adjacency is back"]


@pytest.mark.parametrize("tenths", range(10))
def test_two_routers_of_a_lan_restart_together(tenths):
    network = Network()
    plain, helper, _, dr = nodes = network.add(4)
    network.join(*nodes)
    network.start(20)
    for node in (plain, dr):
        node.ospf.announce_restart()
        node.poll()
        node.running = False
    network.run(0.1 + tenths / 10)
    for node in (plain, dr):
        node.start(resume=[UNKNOWN_REASON])
    network.filter = lambda sender, *_: sender in (plain, dr)  # they hear each other first
    network.run(1.5)
    network.filter = lambda *_: True
    network.run(30)
    assert dr.states()[plain.router_id] == "Full" and helper.vias(plain.loopback)


def test_a_failed_path_ends_it_as_soon_as_there_is_a_database(logs):
    network, a, b, c = line(3)
    network.start(20)
    a.running = c.running = False
    crash(network, b, 0.5)
    b.ospf.path_failed(None)
    network.run(1)
    assert ending(logs) == []
    a.running = True
    network.run(2)
    assert ending(logs) == ["BFD found a failure"]


@pytest.mark.parametrize(
    "trouble", ["late", "change", "no help", "dead neighbour", "alone", "link"]
)
def test_without_help_it_ends_as_an_ordinary_start(trouble, logs):
    network, a, b, c = line(3)
    network.start(20)
    if trouble == "change":
        b.ospf.announce_restart()
        b.poll()
        b.running = False
        network.run(1)
        a.change(
            1, addresses=(address("10.7.0.1/32"), address("fd00:7::1/128"), address(a.loopback))
        )
    c.running = trouble not in ("dead neighbour", "alone")
    a.running = trouble != "alone"
    b.devices[3] = b.devices[3]._replace(up=trouble != "link")
    crash(network, b, 10 if trouble == "late" else 1, None if trouble == "no help" else 0)
    network.run(10)
    assert len(ending(logs)) == 1 and not b.ospf.restarting
    assert not a.running or (a.vias(b.loopback) and b.vias(a.loopback))
