"""Version 2 on the wire, and the LSA that announces it."""

import hashlib
import hmac
import random

import pytest
from scapy.layers.inet import IP, UDP

from mdtd.base.clock import Clock
from mdtd.base.defaults import DTP_PORT
from mdtd.config import Config, Key
from mdtd.dtp import bulletin
from mdtd.dtp.bulletin import Bulletin
from mdtd.dtp.events import Datagram
from mdtd.dtp.session import PeerLink
from mdtd.dtp.statements import Say, Told, destination_id, topology_digest
from mdtd.ospf.facts import Standing
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.abilities import announced_abilities
from mdtd.ospf.wire.lsa import OpaqueBody
from mdtd.planning.dissector import Order
from mdtd.topology import Abilities
from tests.detours.daemons import DOMAIN
from tests.support import hostile
from tests.support.graphs import from_edges

TOPOLOGY = from_edges("a b 1")
KEY = Key(id=7, algorithm="hmac-sha256", secret="s")
PEER = ("link", "peer")


class Pair:
    """Router 1 speaks, and router 2 listens."""

    def __init__(self, keys=((), ()), domain=DOMAIN, ids=(1, 2)):
        self.clock, self.log, self.heard = Clock(0, wall_offset=1), [], {}
        self.ends = [Bulletin(ids[0], self.clock, DOMAIN), Bulletin(ids[1], self.clock, domain)]
        for end, other, own in zip(self.ends, reversed(ids), keys, strict=True):
            end.set_links({PEER: PeerLink("link", other, keys=own)})
            end.tell(Told(TOPOLOGY, None, {}))
        self.drops = self.ends[1].sessions["link"].drops

    def say(self, **statements):
        said = {Say[name.upper()]: frozenset(ids) for name, ids in statements.items()}
        self.ends[0].tell(Told(TOPOLOGY, None, {PEER: said}))
        for _ in range(200):
            self.clock.now += 0.002
            self.clock.run()
            for end, other in (self.ends, self.ends[::-1]):
                for event in end.poll():
                    if isinstance(event, Datagram):
                        self.log += [event.payload] * (end is self.ends[0])
                        other.receive("link", event.payload)
                    elif end is self.ends[1]:
                        self.heard = event.statements.get(PEER, {})
        return {say.name.lower(): ids for say, ids in self.heard.items() if ids}


def test_statements_hold_until_they_are_taken_back():
    pair = Pair()
    assert pair.say(want=range(1, 5000), ready=[7]) == {"want": {*range(1, 5000)}, "ready": {7}}
    assert pair.say(want=[1]) == {"want": {1}}
    assert max(map(len, pair.log)) <= 1500 - 28


def test_the_bytes_are_as_the_manual_says():
    pair = Pair(keys=([KEY], [KEY]))
    pair.say(ready=[0x0102030405060708])
    data = max(pair.log, key=len)
    assert data[:20].hex(" ", -4) == "02010207 01040000 00000000 00000000 00000001"
    lines = (b"link a,b,1", b"link b,a,1")
    total = sum(int.from_bytes(hashlib.sha256(each).digest()[:16]) for each in lines)
    assert int.from_bytes(data[28:44]) == total % 2**128
    assert data[68:-16].hex() == "030000080102030405060708"
    signed = b"mdtd version 2" + (2).to_bytes(8) + data[:-16]
    assert data[-16:] == hmac.digest(b"s", signed, "sha256")[:16]
    named = hashlib.sha256(b"a+0,b+3").digest()[:8]
    assert destination_id((("a", 0), ("b", 3))) == int.from_bytes(named)


def test_the_scapy_layer_reads_what_we_send():
    pair = Pair(keys=([KEY], [KEY]))
    pair.say(want=[5, 6])
    data = max(pair.log, key=len)
    packet = IP(bytes(IP(src="192.0.2.1", dst="192.0.2.2") / UDP(dport=DTP_PORT) / data))[Order]
    assert (packet.node_id, packet.generation, packet.mac) == (1, 1, data[-16:])
    assert [each.destinations for each in packet.records] == [[5, 6]]


def test_there_is_room_for_the_system_ids_of_isis():
    assert Pair(ids=(2**48 - 1, 2**47)).say(want=[1]) == {"want": {1}}


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"keys": ((), [KEY])}, "auth-type"),
        ({"keys": ([KEY], ())}, "auth-type"),
        ({"keys": ([Key(id=7, algorithm="hmac-sha256", secret="t")], [KEY])}, "auth-failed"),
        ({"keys": ([Key(id=8, algorithm="hmac-sha256", secret="s")], [KEY])}, "auth-key"),
        ({"domain": DOMAIN._replace(numbers=(1, 1))}, "domain"),
        ({"domain": DOMAIN._replace(numbers=(2, 0))}, "domain"),
    ],
)
def test_a_stranger_is_counted_and_not_heard(arguments, reason):
    pair = Pair(**arguments)
    assert pair.say(ready=[1]) == {}
    assert set(pair.drops) == {reason}


def test_a_replay_does_not_bring_a_statement_back():
    pair = Pair(keys=([KEY], [KEY]))
    pair.say(ready=[1])
    old = pair.log.copy()
    pair.say()
    for data in old:
        pair.ends[1].receive("link", data)
    assert pair.say() == {} and pair.drops["replay"] == len(old)


def test_a_neighbor_that_says_too_much_is_ignored(monkeypatch):
    monkeypatch.setattr(bulletin, "MAX_STATEMENTS", 1000)
    pair = Pair()
    assert len(pair.say(want=range(1000))["want"]) == 1000
    assert pair.say(want=range(3000)) == {} and pair.drops["unresponsive"]


def test_the_digest_tells_abilities_apart():
    other = from_edges("a b 1")
    other.abilities = {"a": Abilities(DTP_PORT)}
    assert topology_digest(other) != topology_digest(TOPOLOGY)


def test_random_records_leave_the_daemon_standing():
    rng = random.Random(1)
    delivered, baseline = 0, hostile.order(b"\1").received["record"]
    for _ in range(40):
        pieces = [
            bytes([rng.randint(0, 8) + rng.choice([0, 0, 128]), 0, 0, rng.choice([8, 8, 8, 3])])
            + rng.choice([b"\xff", bytes(8), rng.randbytes(8)])
            for _ in range(6)
        ]
        delivered += hostile.order(b"\xfe\xfe".join(pieces)).received["record"] - baseline
    assert delivered > 80


def test_the_lsa_is_as_the_manual_says():
    config = Config.model_validate({"multipath": {"depth": 2}})
    content = VERSIONS["ospfv2"].own_lsas(1, config, Standing("normal", 0), [], None)[
        10, 4 << 24, 1, 0
    ]
    assert content.body.data.hex(" ", 4) == "80000008 6d647464 0103eea1"
    assert announced_abilities(content.body) == Abilities(DTP_PORT, True, True)


@pytest.mark.parametrize(
    "value", ["80000008 6d647464 0203eea1", "80000008 61626364 0103eea1", "80000004 6d647464", "80"]
)
def test_another_version_or_vendor_is_a_plain_router(value):
    assert announced_abilities(OpaqueBody(bytes.fromhex(value))) is None
