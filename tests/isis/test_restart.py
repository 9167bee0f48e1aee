"""The other routers do not notice a restart."""

import pytest

from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Restart, RestartFlag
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


def test_all_routers_can_restart_at_once():
    network, *nodes = around_the_restarter("DIS")
    routes = [each.routes() for each in nodes]
    for each in nodes:
        each.do("announce_restart")
        each.running = False
    for each in nodes:
        network.run(1)
        each.start(resume=True)
    network.run(1.5)
    assert not any(each.isis.context.restarting for each in nodes)
    assert [each.routes() for each in nodes] == routes


def test_a_router_that_had_no_neighbour_waits_for_none():
    network, a, _ = line(2, hello_interval=10)
    a.start()
    a.start(resume=True)
    network.run(0.3)
    assert not a.isis.context.restarting


def test_lsps_that_would_run_out_are_renewed_first():
    network, a, b = line(2, "isis.lsp_lifetime = 120")
    network.start(60)
    for step in ("outlast_restart", "announce_restart"):
        b.do(step)
    b.running = False
    network.run(100)
    assert a.vias(b.loopback) == {"r2"}


@pytest.mark.parametrize("strict", [True, False])
def test_a_change_of_topology_ends_the_wait_for_a_neighbour(strict):
    network, a, b, _ = line(3, f"graceful_restart.strict_lsa_checking = {str(strict).lower()}")
    network.start(2)
    a.do("announce_restart")
    a.running = False
    network.run(10)
    assert b.vias(a.loopback) == {"r1"}
    b.change(3, up=False)
    network.run(4)
    assert b.vias(a.loopback) == (None if strict else {"r1"})


def says(network, node, restart, **fields):
    """Repeat its last hello, as another vendor's router would in a restart."""
    kind = Kind.LAN_HELLO if node.entry()["network"] == "broadcast" else Kind.DIRECT_HELLO
    hello = [each for _, sender, each in network.pdus(kind) if sender is node][-1]
    node.running, hello.content.restart, began = False, restart, network.now
    network.inject(node, pdus.encode_hello(hello._replace(**fields), 2))
    answers = (each for _, sender, each in network.pdus(kind, began) if sender is not node)
    return [each.content.restart for each in answers if each.content.restart.flags]


def test_a_restarting_dis_of_another_vendor_is_helped():
    network = Network()
    a, b, c = network.add(3)
    network.join(a, b, c, hello_interval=10)
    network.start(2)
    for _ in range(2):  # each request is answered
        answers = says(network, c, Restart(RestartFlag.REQUEST), lan=c.node + 9)
        assert answers == [(RestartFlag.ACKNOWLEDGEMENT, 40, 3)] * 2
    assert {sender for _, sender, _ in network.pdus(Kind.CSNP, 2)} == {a, b}
    assert a.vias(b.loopback) == {"r2"}


def test_a_planned_restart_holds_for_the_time_that_it_names():
    network, a, b = line(2)
    network.start(2)
    answers = says(network, b, Restart(RestartFlag.PLANNED, 300))
    assert answers[0].flags == RestartFlag.PLANNED_ACKNOWLEDGEMENT
    network.run(290)
    assert a.vias(b.loopback) == {"r2"}


def test_a_starting_router_is_not_advertised_while_it_asks_for_that():
    network, a, b = line(2)
    network.start(2)
    says(network, b, Restart(RestartFlag.SUPPRESS))
    assert a.states() == {"r2": "Up"} and a.lsp(a.node).content.reaches == ()
    says(network, b, Restart(0))
    assert a.vias(b.loopback) == {"r2"}
