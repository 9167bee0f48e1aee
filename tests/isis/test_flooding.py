"""The databases become equal, and stay so."""

import random

import pytest

from mdtd.isis.own.origination import MAX_SEQUENCE
from mdtd.isis.wire.content import Content
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import OVERLOADED, Kind
from mdtd.net.family import IPV6
from tests.support.isis import Network, line, make_lsp, router_content
from tests.support.lengths import first

NETWORKS = pytest.mark.parametrize("kind", ["point-to-point", "broadcast"])
FAR = node_of(0x99)


def prefixes(count, start=0):
    return [
        f"172.{16 + (n >> 16)}.{n >> 8 & 255}.{n & 255}/32" for n in range(start, start + count)
    ]


@pytest.mark.parametrize("seed", first(2, range(40)))
def test_databases_converge_over_links_that_lose_repeat_and_reorder(seed):
    rng, network = random.Random(seed), Network(seed)
    nodes = network.add(7)
    for number, node in enumerate(nodes[1:], 1):
        network.join(node, rng.choice(nodes[:number]), dead_interval=30)
    for _ in range(2):
        network.join(*rng.sample(nodes, rng.randint(2, 4)), dead_interval=30)
    network.loss, network.duplication, network.jitter = 0.2, 0.1, 0.05
    network.start(3)
    for _ in range(12):
        node = rng.choice(nodes)
        if rng.random() < 0.3:
            node.start()
        else:
            node.redistribute(prefixes(rng.randrange(400), rng.randrange(100)))
        network.run(rng.random() * 2)
    network.run(30)
    network.loss = 0
    network.run(25)
    assert network.in_sync()
    assert all(a.vias(b.loopback) for a in nodes for b in nodes if a is not b)
    before = network.now
    network.run(20)
    assert network.pdus(Kind.LSP, before) == []


@NETWORKS
def test_unknown_tlvs_are_flooded_unchanged(kind):
    network, a, _, c = line(3, network=kind)
    network.start(2)
    lsp = make_lsp(FAR, tlvs=b"\xc7\x03abc" + b"\xf2\x05\x01\x02\x03\x04\x00")
    network.inject(a, lsp)
    assert c.lsp(FAR).data[12:] == lsp.data[12:]


def test_an_lsp_runs_out_is_purged_and_then_forgotten():
    network, a, b, c = line(3)
    network.start(2)
    network.inject(a, make_lsp(FAR, Content(hostname="far"), lifetime=10))
    network.run(8)
    assert c.lsp(FAR).lifetime
    network.run(3)
    assert all(e.lsp(FAR).lifetime == 0 and e.lsp(FAR).content == Content() for e in (b, c))
    network.run(62)
    assert b.lsp(FAR) is c.lsp(FAR) is None


def test_our_lsps_are_renewed_and_that_computes_nothing():
    network, a, b = line(2, "isis.lsp_lifetime = 40")
    network.start(3)
    changes, sequence = b.changes, b.lsp(a.node).sequence
    network.run(200)
    assert b.lsp(a.node).sequence - sequence in range(6, 10)
    assert b.changes == changes and b.vias(a.loopback) == {"r1"}


@NETWORKS
def test_after_a_reboot_our_numbers_pass_the_old_ones_and_old_fragments_go(kind):
    network, a, b = line(2, network=kind)
    network.start(1)
    for count in range(300, 310):
        a.redistribute(prefixes(count))
        a.do("set_drained", count % 2 == 0)
        network.run(1)
    sequence = b.lsp(a.node).sequence
    a.entry(1)["cost"] = 7
    a.start()
    network.run(2)
    assert b.lsp(a.node).sequence > sequence and network.in_sync()
    assert b.routes()[a.loopback].cost == 17 and prefixes(1)[0] not in b.routes()
    assert a.warnings() == ""


def test_an_old_lsp_with_our_very_sequence_number_is_replaced():
    network, a, b = line(2)
    network.start(2)
    sequence = a.lsp(a.node).sequence
    network.inject(b, make_lsp(a.node, Content(hostname="old"), sequence))
    assert b.lsp(a.node).sequence == sequence + 1 and b.lsp(a.node).content.hostname == "r1"


def test_two_lsps_with_one_number_are_purged():
    network, a, b = line(2)
    network.start(2)
    network.inject(
        a, make_lsp(FAR, Content(hostname="one")), make_lsp(FAR, Content(hostname="two"))
    )
    assert b.lsp(FAR).lifetime == 0


def test_a_purge_of_our_lsp_is_answered():
    network, a, b = line(2)
    network.start(2)
    b.isis.flooder.purge(b.lsp(a.node))
    b.poll()
    network.run(0.1)
    assert b.vias(a.loopback) == {"r1"}


def test_a_purge_of_an_unknown_lsp_is_acknowledged_but_not_kept():
    network, a, b = line(2)
    network.start(2)
    network.inject(a, make_lsp(FAR, lifetime=0))
    assert b.lsp(FAR) is None
    assert [e.id for e in network.pdus(Kind.PSNP)[-1][2].summaries] == [FAR << 8]


def test_the_last_sequence_number_starts_again_at_one():
    network, a, b = line(2)
    network.start(2)
    network.inject(b, make_lsp(a.node, Content(hostname="old"), MAX_SEQUENCE))
    assert b.lsp(a.node).lifetime == 0
    network.run(130)
    assert b.lsp(a.node).sequence == 1 and b.vias(a.loopback) == {"r1"}


def test_a_distant_router_with_our_system_id_is_named_and_the_fight_is_slow(logs):
    network, a, b, c = line(3)
    c.settings["isis"]["net"] = a.settings["isis"]["net"]
    network.start(20)
    assert "another router has our system ID, 0000.0000.0001" in a.interface().problems[0]
    assert any(each["event"] == "another router has our system ID" for each in logs)
    assert b.lsp(a.node).sequence < 100


def test_a_prefix_stays_in_its_fragment():
    network, a, b = line(2)
    network.start(1)
    a.redistribute(prefixes(3000))
    network.run(2)
    assert b.routes().keys() >= {*prefixes(3000)}
    assert max(len(frame.payload) for *_, frame in network.sent if frame.payload[4] == 20) <= 1492
    before = network.now
    a.redistribute(prefixes(2999, start=1))
    network.run(2)
    assert len(network.pdus(Kind.LSP, before)) == 1
    a.redistribute([])
    network.run(2)
    assert len(b.database()) == 2


def test_what_does_not_fit_is_told_and_costs_no_link():
    network, a, b = line(2, "isis.lsp_mtu = 512")
    network.start(1)
    a.redistribute(prefixes(9000))
    a.redistribute([f"2001:db8:{n:x}::/48" for n in range(10)], family=IPV6)
    network.run(3)
    advertised = sum(e.startswith(("172.", "2001")) for e in (*b.routes(), *b.routes(IPV6)))
    assert f"{9010 - advertised} links or prefixes are not advertised" in a.warnings()
    assert advertised > 7000 and b.vias(a.loopback) == {"r1"}


def test_many_links_spread_over_fragments_and_the_name_stays_in_the_first():
    network = Network()
    hub, *spokes = network.add(41, "isis.lsp_mtu = 512")
    for each in spokes:
        network.join(hub, each, hello_interval=10)
    network.start(2)
    hub.settings["isis"]["hostname"] = "h" * 250
    hub.reconfigure()
    network.run(2)
    assert spokes[0].lsp(hub.node).content.hostname == "h" * 250 and spokes[0].lsp(hub.node, 2)
    assert all(spokes[0].vias(each.loopback) == {"h" * 250} for each in spokes[1:])


def test_a_full_database_sets_the_overload_bit_until_there_is_room():
    network, a, b = line(2)
    b.settings["limits"] = {"lsas": 10}
    network.start(2)
    network.inject(a, *(make_lsp(FAR, fragment=each, lifetime=20) for each in range(12)))
    assert len(b.database()) == 10 and b.interface().drops["database-full"] == 4
    assert a.lsp(b.node).flags & OVERLOADED and "raise limits.lsas" in b.warnings()
    network.run(100)
    assert not a.lsp(b.node).flags & OVERLOADED


def test_an_lsp_that_does_not_fit_a_link_is_named():
    network, a, b, c = line(3)
    for node, ifindex in ((b, 3), (c, 2)):
        node.change(ifindex, mtu=600)
    network.start(2)
    network.inject(a, make_lsp(FAR, router_content("far", {}, prefixes(100))))
    assert "'far.00-00' does not fit the MTU" in b.interface("eth3").problems[0]


def test_a_router_that_leaves_takes_its_routes_along_but_not_the_lan():
    network = Network()
    a, b, c = network.add(3)
    network.join(a, b, c)
    network.start(2)
    c.do("leave")
    network.run(0.05)
    assert c.isis.acknowledged()
    assert a.vias(c.loopback) is None and a.vias(b.loopback) == {"r2"}
    c.do("say_goodbye")
    network.run(0.1)
    assert a.interface().dr == "r2" and a.vias(b.loopback) == {"r2"}
