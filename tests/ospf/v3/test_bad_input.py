"""A malformed OSPFv3 packet or LSA is counted, and changes nothing."""

import random

import pytest

from mdtd.net.family import parse_address
from mdtd.ospf.wire.lsa import Lsa, OpaqueBody
from tests.support.hostile import decode_v3, frame_v3, random_conversation, speak_v3
from tests.support.simulation import line


def lsa(kind, words, lsa_id=9):
    return Lsa.build(kind, lsa_id, 9, 1, 0, OpaqueBody(bytes.fromhex(words))).data


def update(*lsas):
    return 4, len(lsas).to_bytes(4) + b"".join(lsas)


ADDRESS = "fe800000 00000000 00000000 00000009"
CASES = {
    "unknown type": (6, b"", "malformed"),
    "short hello": (1, bytes(19), "malformed"),
    "half a neighbour": (1, bytes(22), "malformed"),
    "half a description": (2, bytes(22), "malformed"),
    "half a request": (3, bytes(7), "malformed"),
    "half an acknowledgement": (5, bytes(30), "malformed"),
    "LSA beyond the packet": (*update(lsa(0xA020, "00000000")[:-4]), "malformed"),
    "LSA checksum": (*update(lsa(0xA020, "00000000")[:-1] + b"\1"), "lsa-checksum"),
    "reserved scope": (*update(lsa(0xE020, "")), "lsa-type"),
    "NSSA route in a normal area": (*update(lsa(0x2007, "00000001 00000000")), "lsa-type"),
} | {
    name: (*update(lsa(kind, words)), "lsa-malformed")
    for name, kind, words in [
        ("empty router", 0x2001, ""),
        ("half a link", 0x2001, "00000013 01000001 00000001"),
        ("network of nobody", 0x2002, "00000013"),
        ("summary without a prefix", 0x2003, "00000001"),
        ("prefix cut short", 0x2003, "00000001 40000000 fd000000"),
        ("prefix of 129 bits", 0x2003, f"00000001 81000000 {ADDRESS} 00000000"),
        ("long router summary", 0x2004, "00000013 00000001 00000009 00000000"),
        ("missing forwarding address", 0x4005, "02000001 00000000"),
        ("missing tag", 0x4005, "01000001 00000000"),
        ("surplus tag", 0x4005, "00000001 00000000 00000007"),
        ("link without a count", 0x0008, f"01000013 {ADDRESS}"),
        ("four billion prefixes", 0x0008, f"01000013 {ADDRESS} ffffffff 00000000"),
        ("surplus prefix", 0x2009, "00002001 00000000 00000009 00000000"),
        ("unaligned", 0xA020, "00"),
    ]
}


def pair(protocol="ospfv3", settings=""):
    network, a, b = line(2, settings, protocol)
    network.start()
    return b, next(datagram for _, sender, datagram in network.sent if sender is a)


def send(node, like, kind, body):
    node.receive(like._replace(payload=frame_v3(like, kind, body)))


@pytest.mark.parametrize("case", CASES)
def test_malformed_input_changes_nothing(case):
    node, like = pair()
    *packet, reason = CASES[case]
    before = node.lsas(), node.states()
    send(node, like, *packet)
    assert (node.lsas(), node.states()) == before
    assert node.interface().drops == {reason: 1}


def test_a_packet_must_be_whole_and_from_the_link():
    node, like = pair()
    node.receive(like._replace(payload=like.payload[:15]))
    node.receive(like._replace(payload=b"\2" + like.payload[1:]))
    node.receive(like._replace(source=like.source + 1))  # the checksum covers the addresses
    send(node, like._replace(source=parse_address("fd00:0:1::1")), 5, b"")
    assert node.interface().drops == {"malformed": 2, "version": 1, "checksum": 1}


def test_a_prefix_too_long_for_ipv4_is_kept_unused_and_one_too_long_for_ipv6_is_malformed():
    node, like = pair("ospfv3-ipv4")
    send(node, like, *update(lsa(0x2003, "00000001 21000000 0a000000 00000000")))
    assert node.interface().drops == {}
    assert [each.body["prefix_options"] for each in node.lsas("summary")] == [1]
    send(node, like, *update(lsa(0x2003, "00000001 81000000" + " 0a000000" * 5)))
    assert node.interface().drops == {"lsa-malformed": 1}


def test_all_unknown_types_share_one_limit():
    node, like = pair(settings="limits.lsas = 20")
    send(node, like, *update(*(lsa(0xA100 + each, "") for each in range(50))))
    assert len(node.lsas("other")) == 20 and node.interface().drops == {"database-full": 30}
    send(node, like, *update(lsa(0x2003, "00000001 00000000")))
    assert node.lsas("summary")


def test_random_packets_leave_the_instance_standing():
    rng, stored = random.Random(1), 0
    for _ in range(150):
        data = random_conversation(rng, [0, 0, 0, 1, 19, 32])
        decode_v3(data)
        routes, lsas, *_ = speak_v3(data)
        assert routes.keys() & {"10.255.0.2/32", "fd00:255::2/128"}
        stored += any(each.kind not in ("router", "network", "link", "prefix") for each in lsas)
    assert stored > 10, "too few packets got past the decoders to test anything"
