"""What `mdtd trace` makes of packets that scapy has built."""

import random

import pytest
from scapy.contrib import ospf
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6

from mdtd.base.defaults import DTP_PORT
from mdtd.cli.trace import describe
from mdtd.planning.dissector import DTP, Order
from mdtd.planning.formats import ip
from tests.support.captures import WRAPPINGS

LINK = IPv6(src="fe80::1", dst="ff02::5")
HELLO = ospf.OSPFv3_Hdr(src="1.1.1.1") / ospf.OSPFv3_Hello(neighbors=["2.2.2.2"] * 30)


def told(*packets, verbose=False):
    reassembly = ip.Reassembly()
    datagrams = filter(None, (reassembly.add(bytes(each)) for each in packets))
    return [describe(each, (DTP_PORT, DTP_PORT + 1), verbose) for each in datagrams]


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_a_hello_is_found_behind_any_header(wrapping):
    packets = WRAPPINGS[wrapping](LINK, bytes(LINK / HELLO)[40:])
    neighbors = " ".join(["2.2.2.2"] * 30)
    assert told(*packets) == [
        f"fe80::1 > ff02::5 OSPFv3 from 1.1.1.1: hello, DR 0.0.0.0, neighbours: {neighbors}"
    ]


def test_an_update_has_its_instance_and_its_types():
    update = ospf.OSPFv3_LSUpd(lsalist=[ospf.OSPFv3_Router_LSA(), ospf.OSPFv3_Link_LSA()])
    (line,) = told(LINK / ospf.OSPFv3_Hdr(instance=64) / update)
    assert line.endswith(
        "OSPFv3 instance 64 from 1.1.1.1: update: "
        "type 0x2001 0.0.0.0 of 1.1.1.1, type 8 0.0.0.0 of 1.1.1.1"
    )


def test_ospfv2_in_fragments():
    hello = (
        IP(src="10.0.0.1", dst="224.0.0.5")
        / ospf.OSPF_Hdr()
        / ospf.OSPF_Hello(neighbors=["2.2.2.2"])
    )
    (line,) = told(*fragment(hello, 16))
    assert line == "10.0.0.1 > 224.0.0.5 OSPF from 1.1.1.1: hello, DR 0.0.0.0, neighbours: 2.2.2.2"


@pytest.mark.parametrize("port", [DTP_PORT, DTP_PORT + 1])
@pytest.mark.parametrize(("layer", "words"), [(DTP, "DT(1) from"), (Order, "order from")])
def test_our_own_protocol_over_ipv6(port, layer, words):
    packet = bytes(LINK / UDP(sport=9, dport=port) / layer())
    assert words in told(packet)[0] and layer in IPv6(packet)
    assert told(LINK / UDP(sport=9, dport=DTP_PORT + 2) / layer()) == [None]


def test_what_cannot_be_read_is_named():
    assert "encrypted" in told(IPv6(src="fe80::1", dst="ff02::5", nh=50) / bytes(64))[0]
    assert "not decodable" in told(IPv6(src="fe80::1", dst="ff02::5", nh=89) / b"\3\1")[0]


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_damaged_packets_give_printable_text(wrapping):
    rng = random.Random(wrapping)
    packets = [bytes(each) for each in WRAPPINGS[wrapping](LINK, bytes(LINK / HELLO)[40:])]
    for _ in range(100):
        damaged = bytearray(rng.choice(packets))
        damaged[rng.randrange(70)] = rng.randrange(256)
        lines = told(damaged[: rng.choice([None, rng.randrange(90)])], *packets, verbose=True)
        assert all(each.replace("\n", "").isprintable() for each in lines if each)


def test_fragments_that_stay_alone_are_given_up(monkeypatch):
    monkeypatch.setattr(ip, "MAX_UNFINISHED", 2)
    hello = ospf.OSPF_Hdr() / ospf.OSPF_Hello()
    firsts, lasts = zip(*(fragment(IP(id=n) / hello, 32) for n in range(3)), strict=True)
    assert len(told(*firsts, *lasts[::-1])) == 2
