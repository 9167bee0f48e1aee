"""Our codec against scapy's, and against packets from real routers."""

import random
import struct

import pytest
from scapy.contrib import ospf
from scapy.layers.inet import IP
from scapy.utils import RawPcapReader

from mdtd.base.clock import Clock
from mdtd.config import Key
from mdtd.net.identifiers import dotted
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.v2 import lsa
from mdtd.ospf.v2.auth import Authenticator2
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import Header, Lsa, OpaqueBody, RouterLink
from tests.support.sealing import check, seal
from tests.support.shared import data_file

PLAIN = Authenticator2([], Clock(0), 0)


def random_lsa(rng):
    """One LSA, built by us and by scapy from the same values."""

    def word():
        return rng.getrandbits(32)

    kind = rng.choice([1, 2, 3, 4, 5, 7, 9, 10, 11])
    lsa_id, router, sequence, options = (
        word(),
        word(),
        rng.randint(1 - 2**31, 2**31 - 1),
        word() >> 24,
    )
    head = {"type": kind, "id": dotted(lsa_id), "adrouter": dotted(router), "age": 0}
    head |= {"seq": sequence % 2**32, "options": options}
    mask, metric = word(), word() >> 8
    if kind == 1:
        links = [
            RouterLink(rng.randint(1, 4), word(), word(), word() >> 16)
            for _ in range(rng.randint(0, 20))
        ]
        body = lsa.RouterBody(rng.randint(0, 7), tuple(links))
        linklist = [
            ospf.OSPF_Link(type=k, id=dotted(i), data=dotted(d), metric=m) for k, i, d, m in links
        ]
        theirs = ospf.OSPF_Router_LSA(**head, flags=body.flags, linklist=linklist)
    elif kind == 2:
        body = lsa.NetworkBody(mask, tuple(word() for _ in range(rng.randint(1, 9))))
        routers = [dotted(each) for each in body.routers]
        theirs = ospf.OSPF_Network_LSA(**head, mask=dotted(mask), routerlist=routers)
    elif kind in (3, 4):
        body = lsa.SummaryBody(mask, metric)
        theirs = ospf.OSPF_SummaryIP_LSA(**head, mask=dotted(mask), metric=metric)
    elif kind in (5, 7):
        body = lsa.ExternalBody(mask, rng.randint(1, 2), metric, word(), word())
        theirs = ospf.OSPF_External_LSA(
            **head,
            mask=dotted(mask),
            ebit=body.metric_type - 1,
            metric=metric,
            fwdaddr=dotted(body.forwarding_address),
            tag=body.tag,
        )
    else:
        body = OpaqueBody(rng.randbytes(4 * rng.randint(1, 9)))
        theirs = ospf.OSPF_Link_Scope_Opaque_LSA(**head, data=body.data)
    return Lsa.build(kind, lsa_id, router, sequence, options, body), theirs


def random_packets(rng):
    ours, theirs = zip(*(random_lsa(rng) for _ in range(rng.randint(1, 5))), strict=True)
    headers = tuple(each.header for each in ours)
    their_headers = [ospf.OSPF_LSA_Hdr(bytes(each)[:20]) for each in theirs]
    mask, dead, dr, bdr, *peers = (rng.getrandbits(32) for _ in range(rng.randint(4, 9)))
    short, byte = rng.getrandbits(16), rng.getrandbits(8)
    yield (
        packets.Hello(mask, short, 2, byte, dead, dr, bdr, tuple(peers)),
        ospf.OSPF_Hello(
            mask=dotted(mask),
            hellointerval=short,
            options=2,
            prio=byte,
            deadinterval=dead,
            router=dotted(dr),
            backup=dotted(bdr),
            neighbors=[dotted(each) for each in peers],
        ),
    )
    yield (
        packets.Description(short, 0x42, byte & 7, dead, headers),
        ospf.OSPF_DBDesc(
            mtu=short, options=0x42, dbdescr=byte & 7, ddseq=dead, lsaheaders=their_headers
        ),
    )
    items = [
        ospf.OSPF_LSReq_Item(type=each.type, id=each.id, adrouter=each.adrouter) for each in theirs
    ]
    yield packets.Request(tuple(each[2:5] for each in headers)), ospf.OSPF_LSReq(requests=items)
    yield packets.Update(tuple(each.data for each in ours)), ospf.OSPF_LSUpd(lsalist=list(theirs))
    yield packets.Ack(headers), ospf.OSPF_LSAck(lsaheaders=their_headers)


def test_lsas_agree_with_scapy():
    rng = random.Random(1)
    for _ in range(600):
        ours, theirs = random_lsa(rng)
        assert ours.data == bytes(theirs)
        assert CODEC.decode_lsa(bytes(theirs)) == ours


@pytest.mark.parametrize("password", [None, "sesame"])
def test_packets_agree_with_scapy(password):
    rng = random.Random(2)
    auth = Authenticator2(
        [Key(algorithm="simple", secret=password)] if password else [], Clock(0), 0
    )
    fields = {"authtype": 1, "authdata": int.from_bytes(b"sesame\0\0")} if password else {}
    for _ in range(40):
        for ours, theirs in random_packets(rng):
            their_bytes = bytes(ospf.OSPF_Hdr(src="1.2.3.4", area="0.0.0.7", **fields) / theirs)
            our_bytes = seal(auth, ours, 0x01020304, 7)
            assert our_bytes == their_bytes
            assert type(ospf.OSPF_Hdr(our_bytes).payload) is type(theirs)
            envelope = CODEC.decode_envelope(their_bytes)
            check(auth, CODEC, their_bytes, 0)
            assert CODEC.open(envelope, their_bytes) == ours


def test_a_checksum_of_zero_is_sent_as_zero():
    """FRR recomputes the checksum and compares, so the other form of zero would not do."""
    data = seal(PLAIN, packets.Ack(()), 0xFFFF - 0x0205 - 24, 0)
    assert data[12:14] == bytes(2)


def captured(name):
    """The OSPF payloads of a capture from Ethernet, Cisco HDLC or Frame Relay."""
    with RawPcapReader(str(data_file(f"captures/{name}.cap"))) as reader:
        start = 14 if reader.linktype == 1 else 4
        for frame, _ in reader:
            if frame[start - 2 : start] in (b"\x08\x00", b"\x03\xcc") and frame[start + 9] == 89:
                yield frame[start + 20 : start + IP(frame[start:]).len]


@pytest.mark.parametrize(
    "name",
    [
        "OSPF_LSA_types",
        "OSPF_broadcast_adjacencies",
        "OSPF_point-to-point_adjacencies",
        "OSPF_type7_LSA",
        "OSPF_with_MD5_auth",
    ],
)
def test_real_captures_decode(name):
    lsas = 0
    for payload in captured(name):
        envelope = CODEC.decode_envelope(payload)
        if envelope.auth_type == 0:
            check(PLAIN, CODEC, payload, 0)
        packet = CODEC.open(envelope, payload)
        assert envelope.encode() + CODEC.encode(packet) == payload[: envelope.length]
        if isinstance(packet, packets.Update):
            for data, theirs in zip(
                packet.lsas, ospf.OSPF_LSUpd(CODEC.encode(packet)).lsalist, strict=True
            ):
                header, body, _ = CODEC.decode_lsa(data)
                assert (header.type, dotted(header.id)) == (theirs.type, theirs.id)
                assert body.encode() == data[20:]
                lsas += 1
    assert lsas >= 5


def test_metrics_for_other_types_of_service_are_skipped():
    link = struct.pack("!IIBBH", 1, 2, 3, 1, 10) + bytes([8, 0, 0, 99])
    built = Lsa.build(1, 5, 5, 1, 0, OpaqueBody(struct.pack("!HH", 0, 2) + link * 2))
    assert CODEC.decode_lsa(built.data).body.links == (RouterLink(3, 1, 2, 10),) * 2


def test_any_flipped_bit_fails_the_lsa_checksum():
    data = random_lsa(random.Random(3))[0].data
    for bit in range(16, 8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(DropError) as caught:
            CODEC.decode_lsa(bytes(damaged))
        assert caught.value.reason == Reason.LSA_CHECKSUM


def test_only_an_exact_copy_shares_the_body_of_the_lsa_held():
    held = Lsa.build(lsa.LsaType.SUMMARY, 1, 2, 3, 0, lsa.SummaryBody(0xFFFFFF00, 7))
    copy = CODEC.decode_lsa(held.encode(age=9), held)
    assert copy.body is held.body and copy.header == held.header._replace(age=9)
    with pytest.raises(DropError, match="checksum"):
        CODEC.decode_lsa(held.data[:-1] + b"\x08", held)


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        ({"sequence": 1}, {"sequence": -5, "checksum": 9}),
        ({"checksum": 0xFFFF, "age": 2000}, {"checksum": 1}),
        ({"age": 3600}, {"age": 0}),
        ({"age": 10}, {"age": 911}),
    ],
)
def test_which_instance_is_newer(newer, older):
    base = Header(0, 0, 1, 1, 1, 0, 0, 24)
    assert base._replace(**newer).compare(base._replace(**older)) > 0
    assert base._replace(**older).compare(base._replace(**newer)) < 0
    assert base.compare(base._replace(age=900)) == 0
