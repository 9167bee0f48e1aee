"""A malformed packet or LSA is counted, and changes nothing."""

import random
import struct

import pytest

from mdtd.ospf.v2.lsa import ExternalBody
from mdtd.ospf.wire.lsa import Lsa, OpaqueBody
from tests.support.hostile import decode, frame, random_conversation, speak
from tests.support.simulation import line

GOOD = Lsa.build(5, 1, 9, 1, 0, ExternalBody(0xFFFFFFFF, 2, 20)).data


def update(*lsas, count=None):
    return frame(4, (count or len(lsas)).to_bytes(4) + b"".join(lsas))


def lsa(kind, body, sequence=1):
    return Lsa.build(kind, 9, 9, sequence, 0, OpaqueBody(body)).data


CASES = {
    "empty": (b"", "malformed"),
    "short header": (frame(5, b"")[:23], "malformed"),
    "version 3": (b"\3" + frame(5, b"")[1:], "version"),
    "unknown type": (frame(6, b""), "malformed"),
    "cut short": (update(GOOD)[:-1], "malformed"),
    "length below the header's": (b"\2\5\0\4" + frame(5, b"")[4:], "malformed"),
    "bad checksum": (update(GOOD)[:-1] + b"\1", "checksum"),
    "short hello": (frame(1, bytes(19)), "malformed"),
    "half a neighbour": (frame(1, bytes(22)), "malformed"),
    "half a description": (frame(2, bytes(18)), "malformed"),
    "half a request": (frame(3, bytes(7)), "malformed"),
    "half an acknowledgement": (frame(5, bytes(30)), "malformed"),
    "too many LSAs claimed": (update(GOOD, count=2**32 - 1), "malformed"),
    "LSA of length zero": (update(GOOD, bytes(20)), "malformed"),
    "LSA beyond the packet": (update(GOOD[:-4]), "malformed"),
    "LSA checksum": (update(GOOD[:-1] + b"\1"), "lsa-checksum"),
    "LSA type": (update(lsa(6, bytes(4))), "lsa-type"),
    "reserved sequence": (update(lsa(10, bytes(4), -(2**31))), "lsa-malformed"),
    "missing links": (update(lsa(1, struct.pack("!HH12x", 0, 65535))), "lsa-malformed"),
    "surplus links": (update(lsa(1, bytes(16))), "lsa-malformed"),
    "network of nobody": (update(lsa(2, bytes(4))), "lsa-malformed"),
    "short summary": (update(lsa(3, bytes(4))), "lsa-malformed"),
    "ragged external": (update(lsa(5, bytes(20))), "lsa-malformed"),
    "unaligned opaque": (update(lsa(10, bytes(3))), "lsa-malformed"),
}


@pytest.fixture
def pair():
    network, a, b = line(2)
    network.start()
    return b, next(datagram for _, sender, datagram in network.sent if sender is a)


@pytest.mark.parametrize("case", CASES)
def test_malformed_input_changes_nothing(case, pair):
    node, template = pair
    payload, reason = CASES[case]
    before = node.database(), node.states()
    node.receive(template._replace(payload=payload))
    assert (node.database(), node.states()) == before
    assert node.interface().drops == {reason: 1}


def test_a_bad_lsa_does_not_spoil_the_good_one_beside_it(pair):
    node, template = pair
    node.receive(template._replace(payload=update(lsa(3, bytes(4)), GOOD)))
    assert len(node.lsas(5)) == 1 and not node.lsas(3)


def test_the_source_address_must_be_usable_as_a_gateway(pair):
    node, template = pair
    node.receive(template._replace(source=0))
    assert node.interface().drops == {"malformed": 1}


def test_invented_senders_take_bounded_memory(pair):
    node, template = pair
    for source in range(1, 3000):
        node.receive(template._replace(source=source, payload=b"junk"))
    assert len(node.neighbors()) == 1 + 64 and node.interface().drops == {"malformed": 2999}


def test_random_packets_leave_the_instance_standing():
    rng = random.Random(1)
    stored = 0
    for _ in range(200):
        data = random_conversation(rng, [0, 0, 1, 3, 10, 255])
        decode(data)
        routes, lsas, *_ = speak(data)
        assert "10.255.0.2/32" in routes
        stored += any(each.type > 2 for each in lsas)
    assert stored > 10, "too few packets got past the decoders to test anything"
