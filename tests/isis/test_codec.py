"""The codec against scapy's, and against what Cisco's routers send."""

import random
from ipaddress import ip_network

import pytest
from scapy.contrib import isis
from scapy.utils import RawPcapReader, fletcher16_checkbytes

from mdtd.config.filters import parse_rule
from mdtd.config.isis import format_area, format_system_id
from mdtd.isis.drops import DropError
from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import (
    Bandwidth,
    Content,
    Membership,
    Offer,
    Reach,
    Restart,
    State,
    Summary,
    ThreeWay,
)
from mdtd.isis.wire.ids import format_lsp_id, format_node
from mdtd.isis.wire.pdus import Hello, Lsp, Snp
from mdtd.net.family import IPV4, IPV6, format_address, parse_address
from mdtd.net.prefix import Prefix
from mdtd.topology import Abilities
from tests.support.isis import make_lsp
from tests.support.shared import data_file


def read(data):
    return pdus.read(pdus.unwrap(bytes(data)))


def tlvs(layer, kind):
    return [each for each in layer.tlvs if each.type == kind]


def random_prefix(rng, family):
    length = rng.randint(0, family.width)
    return Prefix.around(family.zero + rng.getrandbits(family.width), length)


def scapy_reaches(layer):
    wide = [(e.neighbourid, e.metric) for each in tlvs(layer, 22) for e in each.neighbours]
    narrow = [(e.neighbourid, e.defmetric & 63) for each in tlvs(layer, 2) for e in each.neighbours]
    return [(name.lower(), metric) for name, metric in wide + narrow]


def scapy_offers(layer):
    wide = [
        (e.pfx, e.metric) for kind in (135, 236) for each in tlvs(layer, kind) for e in each.pfxs
    ]
    entries = (e for kind in (128, 130) for each in tlvs(layer, kind) for e in each.entries)
    narrow = [(f"{e.ipaddress}/{e.subnetmask}", e.defmetric & 63) for e in entries]
    return {(ip_network(prefix), metric) for prefix, metric in wide + narrow}


def agree(pdu, layer):
    if isinstance(pdu, Lsp):
        header = format_lsp_id(pdu.id), pdu.sequence, pdu.lifetime, pdu.checksum
        assert header == (layer.lspid.lower(), layer.seqnum, layer.lifetime, layer.checksum)
        assert [(format_node(e.node), e.metric) for e in pdu.content.reaches] == scapy_reaches(
            layer
        )
        assert {(ip_network(str(e.prefix)), e.metric) for e in pdu.content.offers} == scapy_offers(
            layer
        )
        assert pdu.content.hostname == next((e.hostname.decode() for e in tlvs(layer, 137)), None)
    elif isinstance(pdu, Hello):
        header = format_system_id(pdu.sender), pdu.holding_time, pdu.levels
        assert header == (layer.sourceid.lower(), layer.holdingtime, layer.circuittype)
        assert [*map(format_area, pdu.content.areas)] == [
            e.areaid.lower() for e in tlvs(layer, 1)[0].areas
        ]
        addresses = [e for kind in (132, 232) for each in tlvs(layer, kind) for e in each.addresses]
        assert [*map(format_address, pdu.content.addresses)] == addresses
        macs = [int(e.replace(":", ""), 16) for each in tlvs(layer, 6) for e in each.neighbours]
        assert [*pdu.content.macs] == macs
        if pdu.priority is not None:
            assert (pdu.priority, format_node(pdu.lan)) == (layer.priority, layer.lanid.lower())
        assert [e.state for e in tlvs(layer, 240)] == [*(pdu.content.three_way or ())[:1]]
    else:
        entries = (e for each in tlvs(layer, 9) for e in each.entries)
        listed = [(e.lspid.lower(), e.seqnum, e.lifetime, e.checksum) for e in entries]
        assert [(format_lsp_id(e.id), *e[1:]) for e in pdu.summaries] == listed


@pytest.mark.parametrize("name", ["level1", "level2", "p2p"])
def test_real_captures_read_as_in_scapy(name):
    with RawPcapReader(str(data_file(f"captures/ISIS_{name}_adjacency.cap"))) as capture:
        frames = [data for data, _ in capture]
    kinds = set()
    for frame in frames:
        data = frame[frame.index(b"\x83", 4 if name == "p2p" else 17) :]
        kinds.add(type(pdu := read(data)))
        agree(pdu, isis.ISIS_CommonHdr(data).payload)
        if isinstance(pdu, Lsp):
            assert pdu.faulty is None
            blank = pdu.data[:24] + bytes(2) + pdu.data[26:]
            assert pdus.complete_lsp(blank, pdu.lifetime).data == pdu.data
    assert kinds == {Hello, Lsp, Snp}


@pytest.mark.parametrize("seed", range(20))
def test_scapy_reads_our_lsps_and_finds_the_same_checksum(seed):
    rng = random.Random(seed)
    prefixes = {random_prefix(rng, rng.choice([IPV4, IPV6])) for _ in range(rng.randrange(60))}
    content = Content(
        hostname="edge-7",
        reaches=tuple(Reach(rng.getrandbits(56), rng.getrandbits(24)) for _ in range(seed * 2)),
        offers=tuple(Offer(e, rng.getrandbits(32), external=rng.random() < 0.3) for e in prefixes),
    )
    lsp = make_lsp(rng.getrandbits(56), content, 1 + rng.getrandbits(31), rng.randint(1, 2))
    assert set(lsp.content.offers) == set(content.offers) and lsp.content.reaches == content.reaches
    packet = isis.ISIS_CommonHdr(lsp.data)
    agree(lsp, packet.payload)
    unsummed = lsp.data[12:24] + bytes(2) + lsp.data[26:]
    assert fletcher16_checkbytes(unsummed, 12) == lsp.data[24:26]


def test_scapy_reads_our_hellos_and_lists():
    addresses = tuple(map(parse_address, ("10.0.0.1", "fe80::1")))
    common = {"areas": (b"\x49\0\1", b"\x39"), "families": (IPV4, IPV6), "addresses": addresses}
    three_way, restart = ThreeWay(State.INIT, 7, 0xA1B2, 9), Restart(2, 30, 0xA1B2)
    hellos = [
        Hello(1, 5, 30, Content(**common, three_way=three_way, restart=restart), padded_to=1497),
        Hello(2, 5, 9, Content(**common, macs=tuple(range(1, 100))), 127, 0x0501, 8997),
    ]
    for hello in hellos:
        data = pdus.encode_hello(hello, hello.levels)
        assert read(data) == hello
        agree(hello, isis.ISIS_CommonHdr(data).payload)
    for span in (None, (3, 1 << 60)):
        snp = Snp(5, tuple(Summary(n << 16, n, 1200, 0xBEEF) for n in range(40)), span)
        data = pdus.encode_snp(snp, 1)
        assert read(data) == snp
        agree(snp, isis.ISIS_CommonHdr(data).payload)


def test_we_read_the_flags_and_sub_tlvs_that_scapy_writes():
    rate = isis.ISIS_MaximumLinkBandwidthSubTlv(maxbw=1250)
    tag = isis.ISIS_32bitAdministrativeTagSubTlv(tags=[7])
    leaked = isis.ISIS_ExtendedIpPrefix(metric=5, pfx="10.1.0.0/17", updown=1)
    tagged = isis.ISIS_ExtendedIpPrefix(metric=6, pfx="0.0.0.0/0", subtlvindicator=1, subtlvs=[tag])
    external = isis.ISIS_Ipv6Prefix(metric=7, pfx="2001:db8::/33", external=1)
    link = isis.ISIS_ExtendedIsNeighbourEntry(
        neighbourid="0000.0000.0002.01", metric=9, subtlvs=[rate]
    )
    parts = [
        isis.ISIS_ExtendedIsReachabilityTlv(neighbours=[link]),
        isis.ISIS_ExtendedIpReachabilityTlv(pfxs=[leaked, tagged]),
        isis.ISIS_Ipv6ReachabilityTlv(pfxs=[external]),
    ]
    content = read(isis.ISIS_CommonHdr() / isis.ISIS_L1_LSP(seqnum=3, tlvs=parts)).content
    assert content.reaches == (Reach(0x0201, 9),)
    assert content.bandwidths == ((0, Bandwidth(10_000, 10_000, False)),)
    assert content.offers == (
        Offer(Prefix.parse("10.1.0.0/17"), 5, leaked=True),
        Offer(Prefix.parse("0.0.0.0/0"), 6),
        Offer(Prefix.parse("2001:db8::/33"), 7, external=True),
    )


def test_a_prefix_for_some_sources_only_is_no_route():
    value = bytes.fromhex("00000001 20 10 2001 05 1603 10fd00")
    assert make_lsp(1, tlvs=bytes([236, len(value)]) + value).content.offers == ()


def test_what_scapy_lacks_survives_the_round_trip():
    rules = [parse_rule(e) for e in ("deny 10.0.0.0/9 ge 12 le 20", "permit 2001:db8::/32 le 64")]
    content = Content(
        memberships=(Membership(0), Membership(2, True, True)),
        reaches=(Reach(0x100, 1), Reach(0x100, 2), Reach(0x100, 3, topology=2)),
        offers=(Offer(Prefix.parse("::/0"), 1, 2), Offer(Prefix(0, 0), 63, 0, *[True] * 4)),
        abilities=Abilities(61091, False, True),
        rules=tuple(enumerate(rules)),
        bandwidths=((1, Bandwidth(8e6, 2e6)),),
    )
    again = make_lsp(1, content).content
    assert again == content and again.bandwidths == content.bandwidths


def test_any_flipped_bit_fails_the_checksum():
    data = make_lsp(0x100, Content(hostname="a", reaches=(Reach(0x200, 10),))).data
    for bit in range(12 * 8, len(data) * 8):
        with pytest.raises(DropError):
            read((int.from_bytes(data) ^ 1 << len(data) * 8 - 1 - bit).to_bytes(len(data)))
