"""Sessions: agreement, order, lapses, authentication and bounds."""

import random
from dataclasses import replace

import pytest
from scapy.layers.inet import IP, UDP

from mdtd.base.defaults import DTP_PORT
from mdtd.config import Key
from mdtd.dtp import waves, wire
from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.view import next_view
from mdtd.net.identifiers import dotted
from mdtd.planning.dissector import DTP
from mdtd.planning.readers import read_topology
from mdtd.topology import Caveats, Claim
from tests.support import hostile
from tests.support.graphs import from_edges
from tests.support.shared import SIX_ROUTES_FILE
from tests.support.simulation import address, line

RING = from_edges("s a 1, a d 1, s b 1, b c 1, c d 1")  # s may use b toward d, if b agrees


class Tapped(MemoryNetwork):
    def __init__(self, topology=RING, depth=2, **link):
        super().__init__(topology, dict.fromkeys(topology.routers, depth))
        self.log, self.blocked = [], lambda sender, data: False
        self.delays = self.tap
        for router in topology.routers:
            self.relink(router, **link)

    def relink(self, router, **link):
        validator = self.validators[router]
        validator.set_links([p.session.link._replace(**link) for p in validator.peers.values()])

    def tap(self, sender, data):
        self.log.append((sender, data))
        return [] if self.blocked(sender, data) else [0.001]

    def session(self, router, link):
        return self.validators[router].peers[link].session

    def vias(self, router="s", target="d"):
        rows = self.rows[router]
        number = rows.view.number[((target, 0),)]
        return "".join(hop.via for _, hop in rows.view.hops_in(number, rows.own(number)))


def settled(**options):
    network = Tapped(**options)
    network.run(1)
    assert network.vias() == "ab"
    return network


def test_a_quiet_network_sends_only_keep_alives():
    network = settled()
    network.log.clear()
    network.run(100)
    assert {len(data) for _, data in network.log} == {wire.HEADER.size}
    assert len(network.log) == 100 * len(RING.links)


def test_nothing_is_validated_across_different_views():
    network = settled()
    changed = replace(
        RING, links=[e._replace(cost=2) if e.source == "d" else e for e in RING.links]
    )
    network.set_topology(changed, ["s"])
    assert network.vias() == "a"
    network.run(20)
    assert network.vias() == "a" and not network.session("s", "link4").open
    network.set_topology(changed, "abcd")
    network.run(0.1)
    assert network.vias() == "ab"


def test_the_digest_ignores_a_refresh_and_is_the_same_everywhere():
    network, *nodes = line(3, "multipath.depth = 1", hello_interval=10)
    network.start()

    def digests():
        return {next_view(node.plan_change(), None).digest for node in nodes}

    (first,) = digests()
    network.run(1900)
    nodes[0].change(1, addresses=(address("10.7.0.1/32"),))  # the same owner, so the same paths
    network.run(1)
    assert digests() == {first}
    nodes[0].change(2, up=False)
    network.run(45)
    assert first not in digests()


@pytest.mark.parametrize("deaf", [["s"], ["b"], ["s", "b"]])
def test_a_hop_lapses_before_the_row_behind_it_goes(deaf):
    network = settled()
    network.blocked = lambda sender, _: sender[1] == "link4" and set(deaf) - {sender[0]}
    number = network.rows["b"].view.number[(("d", 0),)]
    for _ in range(100):
        network.run(0.05)
        assert "b" not in network.vias() or network.rows["b"].arriving("link4", number)
    assert network.vias() == "a"
    network.run(2)
    network.validators["b"].alive("link4", network.clock.now)
    network.run(1)
    assert not network.rows["b"].arriving("link4", number)
    network.blocked = lambda *_: False
    network.run(11)
    assert network.vias() == "ab"


@pytest.mark.parametrize(("flag", "vias"), [(wire.STOPS, "ab"), (0, "a")])
def test_a_neighbor_that_knows_no_stops_is_granted_nothing_that_has_any(monkeypatch, flag, vias):
    deliver = MemoryNetwork._land

    def land(network, sender, data):
        deliver(network, sender, bytes([data[0], data[1] & ~wire.STOPS | flag]) + data[2:])

    monkeypatch.setattr(MemoryNetwork, "_land", land)
    network = settled()
    assert network.vias() == "ab"
    external = Claim.of({"d": 0}, "external-2", 20, Caveats(advertisers=("c",)))
    network.set_topology(replace(RING, claims=RING.claims | {"wan": external}))
    network.run(1)
    assert network.vias() == vias


def test_silence_alone_ends_no_row_but_the_end_of_the_adjacency_does():
    network = settled()
    number = network.rows["b"].view.number[(("d", 0),)]
    validator, last_hello = network.validators["b"], network.clock.now
    network.blocked = lambda sender, _: sender[0] == "s"
    for _ in range(40):
        validator.alive("link4", last_hello)
        network.run(1)
        assert network.rows["b"].arriving("link4", number)
    validator.set_links([p.session.link for name, p in validator.peers.items() if name != "link4"])
    network.run(1)
    assert "link4" not in network.rows["b"].inflows


@pytest.mark.parametrize("edges", ["a c 1", "c s 1", "b d 9"])
def test_the_row_of_a_silent_neighbor_outlasts_a_change_of_the_topology(edges):
    network = settled()
    network.blocked = lambda sender, _: sender[0] == "s"
    network.run(5)
    changed = from_edges(f"s a 1, a d 1, s b 1, b c 1, c d 1, {edges}")
    network.set_topology(changed, "abcd")
    network.run(5)
    rows = network.rows["b"]
    number = rows.view.number[(("d", 0),)]
    assert [hop.via for _, hop in rows.view.hops_in(number, rows.arriving("link4", number))] == [
        "c"
    ]


def test_a_row_outlasts_sessions_that_end_in_quick_succession():
    network = Tapped(read_topology(SIX_ROUTES_FILE), depth=3)
    network.run(1)
    number = network.rows["3"].view.number[(("4", 0),)]
    (link,) = (end[1] for end, far in network.far_end.items() if (end[0], far[0]) == ("3", "2"))
    for gap_ms in range(1, 10):  # some end while the query behind the row is still open
        network.session("3", link).restart()
        for _ in range(gap_ms):
            network.run(0.001)
            assert network.rows["3"].arriving(link, number)


def test_a_row_is_granted_only_once_installed_and_revoked_if_that_fails(monkeypatch):
    network = Tapped()
    validator = network.validators["b"]
    report = validator.installed
    monkeypatch.setattr(validator, "installed", lambda rows: None)
    network.run(2)
    assert network.vias() == "a"
    for failed, expected in (((), "ab"), (["link4"], "a")):
        report(validator.snapshot(), failed)
        network.run(0.1)
        assert network.vias() == expected


def test_revoking_all_grants_keeps_those_to_us():
    network = settled()
    ours = network.rows["b"].granted
    network.validators["b"].revoke_all()
    network.run(0.25)
    assert network.vias() == "a" and ours and network.rows["b"].granted == ours


def test_a_neighbor_that_never_replies_counts_as_loop(monkeypatch):
    network = Tapped(read_topology(SIX_ROUTES_FILE), depth=3)
    validator = network.validators["D"]
    deliver = validator.deliver
    monkeypatch.setattr(
        validator, "deliver", lambda s, record: isinstance(record, wire.Query) or deliver(s, record)
    )
    network.run(25)
    assert network.vias("2", "4") == "4" and network.vias("S", "D") == "12"
    assert not any(
        p.questions.open_items for v in network.validators.values() for p in v.peers.values()
    )


def test_datagrams_fit_the_mtu():
    topology = from_edges(
        ", ".join(f"r{n} r{(n + step) % 40} 1" for n in range(40) for step in (1, 2))
    )
    network = Tapped(topology, depth=4, mtu=300, keys=[Key(algorithm="md5", secret="s")])
    network.run(2)
    assert 260 < max(len(data) for _, data in network.log) <= 300 - 28
    assert all(rows.granted for rows in network.rows.values())


KEY = Key(algorithm="hmac-sha256", secret="one")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ([], "auth-type"),
        ([Key(algorithm="hmac-sha256", secret="one", id=2)], "auth-key"),
        ([Key(algorithm="hmac-sha256", secret="two")], "auth-failed"),
    ],
)
def test_a_wrong_key_is_refused(keys, reason):
    network = settled(keys=[KEY])
    network.relink("b", keys=keys)
    network.run(5)
    assert network.vias() == "a" and set(network.session("s", "link4").drops) == {reason}


def test_replays_change_nothing_and_cannot_keep_a_hop_alive():
    network = settled(keys=[KEY])
    recorded = [data for sender, data in network.log if sender == ("b", "link4")]
    network.run(1)
    for data in recorded:
        network.validators["s"].receive("link4", data)
    network.run(0.01)
    assert network.vias() == "ab"
    assert network.session("s", "link4").drops == {"replay": len(recorded)}
    network.blocked = lambda sender, _: sender[0] == "b"
    network.run(5)
    for data in recorded:
        network.validators["s"].receive("link4", data)
        network.run(0.01)
        assert network.vias() == "a"


def forge(network, *records):
    """From s to b, in sequence."""
    session = network.session("b", "link4")
    header = session.heard._replace(
        counter=session.heard.counter + 1, sequence=session.stream.received + 1
    )
    body = b"".join(
        each if isinstance(each, bytes) else wire.encode_record(each) for each in records
    )
    network.validators["b"].receive("link4", wire.HEADER.pack(*header) + body)
    return session


@pytest.mark.parametrize(
    "record",
    [
        b"\1",
        b"\1\0\0\x0c" + bytes(11),
        b"\3\0\0\3abc",
        wire.Costs([(0, 1)] * 200),
        wire.Ask([(5, 1)]),
        wire.Grant([5]),
        wire.Query(1, 0, (1, 2), [(0, 1)]),
        wire.Query(1, 6, (1, 2), [(0, 1)]),
        wire.Query(1, 1, (), [(0, 1)]),
        wire.Reply(1, b"\3"),
    ],
)
def test_a_malformed_record_spoils_its_datagram_and_nothing_else(record):
    network = settled()
    grants = set(network.validators["b"].peers["link4"].grants)
    assert forge(network, wire.Revoke(sorted(grants)), record).drops == {"malformed": 1}
    assert network.validators["b"].peers["link4"].grants == grants != set()


def test_a_flood_of_queries_is_bounded(monkeypatch):
    monkeypatch.setattr(waves, "MAX_OPEN_ITEMS", 1000)
    network = settled()
    network.blocked = lambda *_: True
    for number in range(3000):
        session = forge(network, wire.Query(number, 3, (99, 98), [(3, 0)] * 10))
    assert session.drops["rate"] >= 1000
    assert max(peer.questions.open_items for peer in network.validators["b"].peers.values()) == 1000


def test_random_records_leave_the_validator_standing():
    rng = random.Random(1)
    delivered, baseline = 0, hostile.validate(b"\1")[1].stream.received
    for _ in range(150):
        sizes = [rng.choice([4, 8, 12, 28]) for _ in range(6)]
        bodies = [bytes(rng.choices([0, 0, 0, 0, 0, 1, 2], k=size)) for size in sizes]
        pieces = [bytes([rng.randint(1, 8), 0, 0, len(body)]) + body for body in bodies]
        _, session = hostile.validate(b"\xfe\xfe".join(pieces))
        delivered += session.stream.received - baseline
    assert delivered > 200


def test_the_scapy_layer_reads_what_we_send():
    network = Tapped(read_topology(SIX_ROUTES_FILE), depth=3, keys=[KEY])
    network.run(1)
    kinds = set()
    for _, data in network.log:
        packet = IP(bytes(IP(src="192.0.2.1", dst="192.0.2.2") / UDP(dport=DTP_PORT) / data))[DTP]
        header = wire.decode_header(data)
        assert (packet.router_id, packet.ack, packet.mac) == (
            dotted(header.router_id),
            header.ack,
            data[-16:],
        )
        ours = wire.decode_records(data[wire.HEADER.size : -16], 7)
        for record, theirs in zip(ours, packet.records, strict=True):
            kinds.add(type(record))
            assert type(record).__name__.lower() in packet.mysummary()
            if hasattr(record, "items"):
                assert [(each.destination, each.cost) for each in theirs.costs] == record.items
            if isinstance(record, wire.Query):
                assert theirs.path == [dotted(each) for each in record.path]
            if isinstance(record, wire.Reply):
                assert (theirs.id, bytes(theirs.results)) == record
            if isinstance(record, wire.Grant):
                assert tuple(theirs.destinations) == record.numbers
    assert kinds == {wire.Costs, wire.Ask, wire.Grant, wire.Query, wire.Reply}
