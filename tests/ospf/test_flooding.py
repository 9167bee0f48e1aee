"""The life of LSAs, and databases that end up equal whatever the links do."""

import random
from itertools import cycle

import pytest

from mdtd.net.family import parse_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.database import Database
from mdtd.ospf.facts import ExternalRoute, Standing
from mdtd.ospf.own.ids import LsaIds
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.v2.lsa import ExternalBody
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import MAX_SEQUENCE, Kind, Lsa, OpaqueBody
from tests.support.lengths import long
from tests.support.protocols import every_protocol, only
from tests.support.simulation import ASBR, Network, externals, line

pytestmark = every_protocol

STRANGER = parse_address("9.9.9.9")


def foreign_route(network, sequence):
    ((prefix, _),) = externals(1).items()
    kind, content = network.version.external_lsa(prefix, ExternalRoute(2, 20, 0, 0, False, False))
    return Lsa.build(kind, prefix.network & 0xFFFFFFFF, STRANGER, sequence, *content)


def foreign(number, kind=5, sequence=1):
    body = ExternalBody(0xFFFFFFFF, 2, 20) if kind in (5, 7) else OpaqueBody(b"data")
    return Lsa.build(kind, number, STRANGER, sequence, 0, body)


def own_lsa(node, sequence):
    """A router LSA without links."""
    context, database = node.ospf.context, Database(node.network.codec, 10)
    lsas = context.version.own_lsas(
        context.router_id, node.config, Standing("normal", 0), [], database
    )
    (key,) = (each for each in lsas if context.kind(each) == Kind.ROUTER)
    return Lsa.build(*key[:3], sequence, *lsas[key])


def sequence_of(owner, seen_by):
    return next(
        each.sequence
        for each in seen_by.lsas("router")
        if each.advertising_router == owner.router_id
    )


@pytest.mark.parametrize(
    ("protocol", "seed"),
    [
        long(*each) if each[1] >= 8 else each
        for each in zip(cycle(["ospfv2", "ospfv3", "ospfv2", "ospfv3-ipv4"]), range(32))
    ],
    indirect=["protocol"],
)
def test_databases_converge_after_chaos(seed):
    network = Network(seed)
    rng = network.rng
    nodes = network.add(rng.randint(3, 7), ASBR)
    links = [
        network.join(node, rng.choice(nodes[:at]), mtu=576) for at, node in enumerate(nodes) if at
    ]
    links += [network.join(*rng.sample(nodes, rng.randint(2, 3))) for _ in range(3)]
    network.loss, network.duplication, network.jitter = rng.choice([0.05, 0.3]), 0.1, 0.3
    network.start(5)
    advertised = {}
    for _ in range(15):
        node, ifindex = rng.choice(rng.choice(links))
        match rng.choice(["restart", "flap", "externals", "wrap"]):
            case "restart":
                node.start()
                advertised[node] = {}
            case "flap":
                node.change(ifindex, up=False)
                network.run(rng.uniform(0, 6))
                node.change(ifindex, up=True)
            case "externals":
                advertised[node] = externals(rng.randint(0, 60), rng.randint(0, 20))
                node.redistribute(advertised[node])
            case "wrap":
                peer, its_index = next(
                    end for end in network.segments[node, ifindex] if end[0] != node
                )
                network.filter = lambda _sender, receiver, _datagram, only=node: receiver is only
                network.inject(peer, its_index, own_lsa(node, MAX_SEQUENCE - rng.randint(0, 2)))
                network.filter = lambda *_: True
        network.run(rng.uniform(0, 8))
    network.loss = network.duplication = network.jitter = 0
    network.run(60)
    assert network.in_sync()
    for node in nodes:
        assert node.ospf.acknowledged()
        assert {each.state for each in node.neighbors()} <= {"Full", "2-Way"}
        assert all(each.loopback in node.routes() for each in nodes)
        assert len(node.lsas("external")) == sum(map(len, advertised.values()))
        assert all(each.age < 3600 for each in node.lsas())


def test_a_large_database_is_exchanged_in_packets_that_fit():
    network, a, b = line(2, ASBR, mtu=576, key=[{"algorithm": "hmac-sha512", "secret": "s"}])
    a.start()
    a.redistribute(externals(3000))
    network.run(1)
    b.start()
    network.run(4)
    assert network.in_sync() and len(b.lsas("external")) == 3000
    assert (
        max(len(e.payload) for *_, e in network.sent) + network.codec.transport.header_bytes <= 576
    )


def test_own_lsas_are_refreshed_and_a_refresh_changes_no_route():
    network, a, b = line(2, hello_interval=10)
    network.start()
    before = int(sequence_of(a, b), 16)
    b.domain_changed()
    network.run(3700)
    assert int(sequence_of(a, b), 16) == before + 2
    assert not b.domain_changed() and b.vias(a.loopback)


def test_the_lsa_of_a_dead_router_ages_out():
    network, a, b, c = line(3, hello_interval=10)
    network.start()
    c.running = False
    network.run(3500)
    assert len(a.lsas("router")) == 3
    network.run(100)
    assert c.router_id not in {each.advertising_router for each in (*a.lsas(), *b.lsas())}


def test_after_a_restart_old_lsas_are_outbid_or_flushed():
    network, a, b = line(2, ASBR)
    network.start()
    a.redistribute(externals(5))
    network.inject(b, 2, own_lsa(a, 1000))
    network.run(5)
    assert sequence_of(a, b) == "0x000003e9" and len(b.lsas("external")) == 5
    a.start()
    network.run(10)
    assert int(sequence_of(a, b), 16) > 1001 and b.lsas("external") == []
    assert b.vias(a.loopback) and not a.area.originator.has_twin


def test_the_sequence_number_wraps_through_a_flush():
    network, a, b, c = line(3)
    network.start()
    network.inject(b, 2, own_lsa(a, MAX_SEQUENCE))
    network.run(10)
    assert sequence_of(a, c) == "0x80000001" and c.vias(a.loopback) == {b.router_id}


def test_a_lost_update_is_sent_again():
    network, a, _b = line(2)
    network.start()
    network.filter = lambda _sender, _receiver, datagram: datagram.payload[1] != 4
    a.serve(1)
    network.run(12)
    assert len(network.packets(packets.Update, since=10)) == 3 and not network.in_sync()
    network.filter = lambda *_: True
    network.run(5)
    assert network.in_sync()


def test_a_quick_second_instance_is_repeated_once_peers_will_take_it():
    network, a, _ = line(2)
    network.start()
    a.serve(1)
    network.run(0.1)
    network.filter = lambda _sender, _receiver, datagram: datagram.payload[1] != 4
    a.serve(2)
    network.run(2)
    times = [at for at, *_ in network.packets(packets.Update, since=10)]
    assert times == pytest.approx([10, 10.1, 11.2], abs=0.01)


def test_a_flapping_address_is_damped_and_its_last_state_wins():
    network, a, b = line(2)
    network.start(30)
    for number in range(200):
        last = a.serve(number)
        network.run(0.1)
    network.run(2)
    assert len(network.packets(packets.Update, since=30)) <= 19
    assert last in b.routes()


def test_an_outdated_lsa_is_answered_with_the_current_one():
    network, a, _b = line(2)
    network.start()
    network.inject(a, 2, foreign_route(network, sequence=9))
    network.run(2)
    network.inject(a, 2, foreign_route(network, sequence=3))
    network.run(1)
    assert [each.sequence for each in a.lsas("external")] == ["0x00000009"]


@only("ospfv2")
def test_opaque_lsas_keep_to_their_scope():
    network, a, b, c = line(3)
    (late,) = network.add()
    network.join(b, late)
    for node in (a, b, c):
        node.start()
    network.run(5)
    network.inject(a, 2, *(foreign(1 << 24, kind) for kind in (9, 10, 11)))
    late.start()
    network.run(5)
    kinds = [[each.type for each in node.lsas() if each.type > 8] for node in (b, c, late)]
    assert kinds == [[9, 10, 11], [10, 11], [10, 11]]


@only("ospfv2")
def test_a_neighbor_without_the_opaque_option_gets_no_opaque_lsa(monkeypatch):
    network, a, b, c = line(3)
    encode = CODEC.encode

    def without_opaque(packet):
        plain = isinstance(packet, packets.Description)
        return encode(packet._replace(options=2) if plain else packet)

    monkeypatch.setattr(CODEC, "encode", without_opaque)
    network.start()
    network.inject(a, 2, foreign(1 << 24, 10), foreign(1))
    network.run(5)
    assert b.lsas(10) and c.lsas("external") and not c.lsas(10)


@pytest.mark.parametrize(("kind", "kept"), [("normal", [5, 11]), ("stub", []), ("nssa", [7])])
@only("ospfv2")
def test_each_area_type_keeps_its_own_externals(kind, kept):
    network, a, b = line(2, f'area = {{id = 1, type = "{kind}"}}')
    network.start()
    network.inject(a, 2, *(foreign(1, each) for each in (5, 7, 11)))
    network.run(1)
    assert [each.type for each in b.lsas() if each.type > 1] == kept
    assert b.interface().drops == {"lsa-type": 3 - len(kept)}


def test_a_full_database_refuses_externals_and_still_follows_the_topology():
    network, a, b, c = line(3, ASBR)
    b.settings["limits"] = {"lsas": 50}
    network.start()
    a.redistribute(externals(80))
    served = a.serve(1)
    network.run(3)
    assert len(b.lsas("external")) == 50 and served in c.routes()
    assert "limits.lsas is 50" in b.neighbors()[0].problem.detail
    a.redistribute(externals(30, first=50))
    network.run(15)
    assert network.in_sync() and len(c.lsas("external")) == 30


def test_an_adjacency_forms_with_a_full_database_and_catches_up_later():
    network, a, b = line(2, ASBR)
    b.settings["limits"] = {"lsas": 50}
    a.start()
    a.redistribute(externals(80))
    b.start()
    network.run(5)
    assert b.vias(a.loopback) and len(b.lsas("external")) == 50
    held = {Prefix.parse(prefix) for prefix, row in b.routes().items() if row.external_metric}
    a.redistribute({prefix: rule for prefix, rule in externals(80).items() if prefix not in held})
    network.run(20)
    assert (
        network.in_sync()
        and len(b.lsas("external")) == 30
        and b.neighbors()[0].seconds_in_state > 20
    )


@only("ospfv2")
def test_an_address_on_a_down_device_does_not_claim_a_network_lsa():
    network = Network()
    standby, a, dr = network.add(3)
    network.join(standby, a)
    network.join(a, dr, network="broadcast")
    standby.settings["interface"].append({"name": "spare"})
    standby.devices[9] = dr.devices[2]._replace(ifindex=9, name="spare", up=False)
    network.start(20)
    assert standby.vias(dr.loopback) and standby.lsas("network")[0].sequence == "0x80000001"


@only("ospfv2")
def test_nested_prefixes_get_distinct_stable_ids():
    rng = random.Random(1)
    pool = [Prefix.around(10 << 24 | low, n) for n in (8, 16, 24, 25, 32) for low in (0, 255)]
    allocator = LsaIds(VERSIONS["ospfv2"])
    for _ in range(200):
        before, chosen, ids = allocator.of.copy(), set(rng.sample(pool, 5)), allocator.of
        allocator.update(chosen - before.keys(), before.keys() - chosen)
        assert ids.keys() == chosen and len(set(ids.values())) == len(chosen)
        for prefix, lsa_id in ids.items():
            assert prefix.covers(lsa_id)
            assert before.get(prefix, lsa_id) == lsa_id or Prefix(before[prefix], 32) in chosen


def test_a_newcomer_asks_each_neighbor_for_another_part_of_the_database():
    network, a, b = line(2, ASBR)
    (newcomer,) = network.add()
    network.join(a, newcomer)
    network.join(b, newcomer)
    a.start()
    b.start()
    a.redistribute(externals(3000))
    network.run(10)
    since = network.now
    newcomer.start()
    network.run(15)
    assert network.in_sync() and not newcomer.area.scope.requested
    asked = [len(each.wanted) for *_, each in network.packets(packets.Request, since)]
    assert 3000 < sum(asked) < 4000
