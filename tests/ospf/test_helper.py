"""Helping a neighbour's graceful restart."""

import struct

import pytest

from mdtd.net.family import parse_address
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import Lsa, OpaqueBody
from tests.support.protocols import every_protocol
from tests.support.simulation import Network, line

pytestmark = every_protocol


def grace(node, period):
    own = node.devices[2].addresses[0].local
    if not node.network.version.per_subnet:
        body = struct.pack("!HHI HHB3x", 1, 4, period, 2, 1, 1)
        return Lsa.build(0x000B, 2, parse_address(node.router_id), 1, 0, OpaqueBody(body))
    body = struct.pack("!HHI HHB3x HHI", 1, 4, period, 2, 1, 1, 3, 4, own)
    return Lsa.build(9, 3 << 24, parse_address(node.router_id), 1, 2, OpaqueBody(body))


def forgetful_hello(network):
    link = 0xFFFFFF00 if network.version.per_subnet else 2
    return packets.Hello(link, 1, 2 | network.version.options, 1, 4, 0, 0, ())


def restarting(settings="", period=60):
    network, a, b, c = line(3, settings)
    network.start()
    network.inject(a, 2, grace(a, period))
    a.running = False
    network.run(20)
    return network, a, b, c


def test_routes_stay_until_the_grace_period_ends():
    network, a, b, c = restarting()
    assert b.neighbors()[0].restarting and c.vias(a.loopback) == {b.router_id}
    network.run(41)
    assert c.vias(a.loopback) is None and a.router_id not in b.states()


def test_a_hello_that_has_forgotten_us_changes_nothing():
    network, a, b, c = restarting()
    before = c.database()
    network.forge(a, 2, forgetful_hello(network))
    network.run(1)
    assert c.database() == before and b.vias(a.loopback)


def test_flushing_the_grace_lsa_ends_the_help():
    network, a, b, _ = restarting()
    network.forge(a, 2, forgetful_hello(network))
    network.inject(a, 2, grace(a, 60).aged(3600))
    network.run(1)
    assert (b.neighbors()[0].state, b.neighbors()[0].restarting) == ("Full", False)


@pytest.mark.parametrize("strict", [True, False])
def test_a_topology_change_ends_strict_help(strict):
    settings = f"graceful_restart = {{strict_lsa_checking = {str(strict).lower()}}}"
    network, a, _, c = restarting(settings)
    c.serve(1)
    network.run(1)
    assert (c.vias(a.loopback) is None) == strict


@pytest.mark.parametrize(("settings", "period"), [("graceful_restart.helper = false", 60), ("", 0)])
def test_help_can_be_refused(settings, period, logs):
    _, a, _, c = restarting(settings, period)
    assert c.vias(a.loopback) is None
    assert any(entry["event"] == "not helping a graceful restart" for entry in logs)


def test_a_restarting_dr_stays_dr():
    network = Network()
    a, b, dr = network.add(3)
    network.join(a, b, dr)
    network.start(20)
    network.inject(dr, 2, grace(dr, 60))
    dr.running = False
    network.run(20)
    network.forge(dr, 2, forgetful_hello(network))
    network.run(1)
    assert (
        a.interface().dr
        == b.interface().dr
        == ("10.0.1.3" if network.version.per_subnet else dr.router_id)
    )
    assert a.vias(dr.loopback) == {dr.router_id}
