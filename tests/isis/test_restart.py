"""The other routers do not notice a restart."""

import pytest

from mdtd.isis.wire.pdus import Kind
from tests.support.isis import Network, line

EXTERNALS = [f"172.16.{n >> 8}.{n & 255}/32" for n in range(500)]


def around_the_restarter(role):
    network = Network()
    a, b, c = network.add(3)
    network.join(a, b, hello_interval=10)
    network.join(b, c, network="broadcast", hello_interval=10, priority=64)
    b.entry(3)["priority"] = 100 if role == "DIS" else 1
    network.start(2)
    b.redistribute(EXTERNALS)
    b.redistribute(EXTERNALS[7:])  # so that a fresh layout would differ
    network.run(2)
    return network, a, b, c


@pytest.mark.parametrize("role", ["DIS", "Other"])
@pytest.mark.parametrize(("planned", "away"), [(True, 100), (False, 10)])
@pytest.mark.parametrize("helper", [True, False])
def test_no_other_router_computes(role, planned, away, helper):
    network, a, b, c = around_the_restarter(role)
    for each in (a, c):
        each.settings["graceful_restart"] = {"helper": helper}
        each.reconfigure()
    routes, changes = b.routes(), (a.changes, c.changes)
    if planned:
        b.do("announce_restart")
    b.running = False
    network.run(away)
    assert a.neighbors()[0].restarting == planned
    b.start(resume=True)
    network.run(1)
    assert not b.isis.context.restarting and b.routes() == routes
    b.redistribute(EXTERNALS[7:])
    network.run(60)
    assert (a.changes, c.changes) == changes and network.in_sync()
    assert b.interface("eth3").state == role and not a.neighbors()[0].restarting


def test_nothing_is_originated_until_the_database_is_back():
    network, a, b, _ = around_the_restarter("DIS")
    network.filter = lambda sender, _, frame: frame.payload[4] != 20
    b.start(resume=True)
    began = network.now
    network.run(8)
    assert b.isis.context.restarting
    assert not [each for each in network.pdus(Kind.LSP, began) if each[1] is b]
    network.filter = lambda *_: True
    network.run(1)
    assert not b.isis.context.restarting and b.vias(a.loopback) == {"r1"}


@pytest.mark.parametrize("seed", range(10))
def test_lost_lsps_do_not_end_it_early(seed):
    network, *nodes = line(8)
    network.start(2)
    network.rng.seed(seed)
    network.filter = lambda *sent: sent[2].payload[4] != 20 or network.rng.random() < 0.5
    nodes[0].start(resume=True)
    while nodes[0].isis.context.restarting:
        network.run(0.05)
    assert nodes[0].vias(nodes[-1].loopback) == {"r2"}


def test_without_its_memory_the_adjacencies_form_again():
    network, a, b, c = around_the_restarter("Other")
    b.start(resume=True, remember=False)
    network.run(2)
    assert not b.isis.context.restarting
    assert a.vias(c.loopback) == a.vias(EXTERNALS[-1]) == {"r2"}


def test_neighbours_that_have_given_up_take_us_back():
    network, a, b, c = around_the_restarter("DIS")
    b.running = False
    network.run(60)
    b.start(resume=True)
    network.run(2)
    assert not b.isis.context.restarting and a.vias(c.loopback) == {"r2"}


def test_it_ends_when_no_neighbour_is_left():
    network, a, b = line(2)
    network.start(2)
    a.running = False
    b.start(resume=True)
    network.run(3)
    assert b.isis.context.restarting
    network.run(2)
    assert not b.isis.context.restarting and b.vias(a.loopback) is None


def test_a_link_that_was_lost_meanwhile_does_not_hold_it_up():
    network, a, b, c = around_the_restarter("Other")
    b.running = False
    b.change(3, up=False)
    b.start(resume=True)
    network.run(1)
    assert not b.isis.context.restarting
    assert a.vias(c.loopback) is None and b.vias(a.loopback) == {"r1"}
