"""Our OSPFv3 codec against scapy's, and against packets from real routers."""

import random

from scapy.contrib import ospf
from scapy.layers.inet6 import IPv6
from scapy.utils import rdpcap

from mdtd.base.clock import Clock
from mdtd.net.family import IPV4, IPV6, format_address, parse_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.v3 import lsa
from mdtd.ospf.v3.auth import Authenticator3
from mdtd.ospf.v3.codec import Codec3
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import Lsa
from tests.support.sealing import check, seal
from tests.support.shared import data_file

CODEC, PLAIN = Codec3(IPV6), Authenticator3([], Clock(0), 0)


class Samples:
    """Each method gives a type, our body, and scapy's class with its fields."""

    def __init__(self, rng):
        self.rng, self.bits = rng, rng.getrandbits

    def lsa(self):
        makers = self.router, self.network, self.summary, self.asbr, self.external, self.link
        kind, body, theirs, fields = self.rng.choice([*makers, self.prefixes])()
        lsa_id, router, sequence = self.bits(32), self.bits(32), self.bits(32) - 2**31 | 1
        head = {"type": kind, "id": dotted(lsa_id), "adrouter": dotted(router), "age": 0}
        ours = Lsa.build(kind, lsa_id, router, sequence, 0, body)
        return ours, theirs(**head, seq=sequence % 2**32, **fields)

    def prefix(self):
        return Prefix.around(IPV6.zero + self.bits(128), self.rng.randint(0, 128))

    def listed(self):
        ours = [lsa.Listed(self.prefix(), self.bits(4), self.bits(16)) for _ in range(self.bits(2))]
        item = ospf.OSPFv3_Prefix_Item
        return tuple(ours), [item(prefix=str(p), prefixoptions=o, metric=m) for p, o, m in ours]

    def router(self):
        widths = 2, 16, 32, 32, 32
        links = [lsa.RouterLink(*map(self.bits, widths)) for _ in range(self.bits(3))]
        body = lsa.RouterBody(self.bits(4), self.bits(24), tuple(links))
        theirs = [
            ospf.OSPFv3_Link(
                type=kind, metric=metric, intid=near, neighintid=far, neighbor=dotted(n)
            )
            for kind, metric, near, far, n in links
        ]
        fields = {"flags": body.flags, "options": body.options, "linklist": theirs}
        return 0x2001, body, ospf.OSPFv3_Router_LSA, fields

    def network(self):
        body = lsa.NetworkBody(self.bits(24), tuple(self.bits(32) for _ in range(1 + self.bits(2))))
        fields = {"options": body.options, "routerlist": [*map(dotted, body.routers)]}
        return 0x2002, body, ospf.OSPFv3_Network_LSA, fields

    def summary(self):
        body = lsa.SummaryBody(self.bits(24), self.prefix(), self.bits(4))
        fields = {"metric": body.metric, "prefix": str(body.prefix), "prefixoptions": body[2]}
        return 0x2003, body, ospf.OSPFv3_Inter_Area_Prefix_LSA, fields

    def asbr(self):
        body = lsa.AsbrSummaryBody(self.bits(24), self.bits(24), self.bits(32))
        fields = {"options": body.options, "metric": body.metric, "router": dotted(body.router)}
        return 0x2004, body, ospf.OSPFv3_Inter_Area_Router_LSA, fields

    def external(self):
        address, tag = self.bits(1) * (IPV6.zero + self.bits(128)), self.bits(1) * self.bits(32)
        terms = 1 + self.bits(1), self.bits(24), address, tag, self.bits(4)
        body = lsa.ExternalBody(self.prefix(), *terms)
        fields = {"metric": body.metric, "prefix": str(body.prefix), "prefixoptions": body[5]}
        fields["flags"] = 4 * (body.metric_type - 1) + 2 * bool(address) + bool(tag)
        fields |= {"fwaddr": format_address(address)} if address else {}
        fields |= {"tag": tag} if tag else {}
        return self.rng.choice([0x4005, 0x2007]), body, ospf.OSPFv3_AS_External_LSA, fields

    def link(self):
        (ours, theirs), address = self.listed(), parse_address("fe80::") + self.bits(64)
        body = lsa.LinkBody(self.bits(8), self.bits(24), address, ours)
        fields = {"prio": body.priority, "options": body.options, "prefixlist": theirs}
        return 0x0008, body, ospf.OSPFv3_Link_LSA, fields | {"lladdr": format_address(address)}

    def prefixes(self):
        ours, theirs = self.listed()
        body = lsa.PrefixBody(0x2001 + self.bits(1), self.bits(32), self.bits(32), ours)
        fields = {"reflstype": body[0], "reflsid": dotted(body[1]), "refadrouter": dotted(body[2])}
        return 0x2009, body, ospf.OSPFv3_Intra_Area_Prefix_LSA, fields | {"prefixlist": theirs}

    def packets(self):
        ours, theirs = zip(*(self.lsa() for _ in range(1 + self.bits(2))), strict=True)
        headers = tuple(each.header for each in ours)
        their_headers = [ospf.OSPFv3_LSA_Hdr(bytes(each)[:20]) for each in theirs]
        numbers = [*map(self.bits, (32, 16, 9, 8, 16))]
        dr, bdr, *peers = (self.bits(32) for _ in range(2 + self.bits(2)))
        names = "intid", "hellointerval", "options", "prio", "deadinterval"
        fields = dict(zip(names, numbers, strict=True)) | {"neighbors": [*map(dotted, peers)]}
        hello = ospf.OSPFv3_Hello(**fields, router=dotted(dr), backup=dotted(bdr))
        yield packets.Hello(*numbers, dr, bdr, tuple(peers)), hello
        numbers = [*map(self.bits, (16, 9, 3, 32))]
        fields = dict(zip(("mtu", "options", "dbdescr", "ddseq"), numbers, strict=True))
        description = ospf.OSPFv3_DBDesc(**fields, lsaheaders=their_headers)
        yield packets.Description(*numbers, headers), description
        items = [ospf.OSPFv3_LSReq_Item(type=e.type, id=e.id, adrouter=e.adrouter) for e in theirs]
        yield packets.Request(tuple(e[2:5] for e in headers)), ospf.OSPFv3_LSReq(requests=items)
        yield packets.Update(tuple(e.data for e in ours)), ospf.OSPFv3_LSUpd(lsalist=[*theirs])
        yield packets.Ack(headers), ospf.OSPFv3_LSAck(lsaheaders=their_headers)


def test_lsas_agree_with_scapy():
    samples = Samples(random.Random(1))
    for _ in range(400):
        ours, theirs = samples.lsa()
        assert ours.data == bytes(theirs)
        assert CODEC.decode_lsa(bytes(theirs)) == ours


def test_packets_and_their_checksums_agree_with_scapy():
    samples, head = Samples(random.Random(2)), ospf.OSPFv3_Hdr(src="1.2.3.4", area="0.0.0.7")
    for head.instance in range(20):
        for ours, theirs in samples.packets():
            data = bytes(IPv6(src="fe80::1", dst="ff02::5") / head / theirs)[40:]
            assert seal(PLAIN, ours, 0x01020304, 7, head.instance) == data
            check(PLAIN, CODEC, data)
            assert CODEC.open(CODEC.decode_envelope(data), data) == ours


def test_a_real_capture_decodes_and_encodes_to_the_same_bytes():
    kinds, types = set(), set()
    for frame in rdpcap(str(data_file("captures/OSPFv3_broadcast_adjacency.cap"))):
        ip = frame[IPv6]
        data, ends = ip.original[40 : 40 + ip.plen], map(parse_address, (ip.src, ip.dst))
        check(PLAIN, CODEC, data, 0, *ends)
        packet = CODEC.open(CODEC.decode_envelope(data), data)
        assert CODEC.encode(packet) == data[16:]
        kinds.add(type(packet))
        if isinstance(packet, packets.Update):
            for raw, theirs in zip(packet.lsas, ip[ospf.OSPFv3_LSUpd].lsalist, strict=True):
                header, body, _ = CODEC.decode_lsa(raw)
                assert (header.type, dotted(header.id)) == (theirs.type, theirs.id)
                assert body.encode() == raw[20:]
                types.add(header.type)
    assert len(kinds) == 5 and types == {0x0008, 0x2001, 0x2002, 0x2003, 0x2009}


def test_ipv4_takes_the_first_word_of_each_field():
    """RFC 5838, sections 2.3, 2.5 and 2.6."""
    prefix, address = Prefix.parse("192.0.2.0/24"), parse_address("10.0.0.1")
    link = lsa.LinkBody(1, 0x112, address, (lsa.Listed(prefix),))
    external = lsa.ExternalBody(prefix, 2, 20, address)
    padded = "0a000001 00000000 00000000 00000000"
    assert link.encode().hex(" ", 4) == f"01000112 {padded} 00000001 18000000 c0000200"
    assert external.encode().hex(" ", 4) == f"06000014 18000000 c0000200 {padded}"
    for kind, body in ((0x0008, link), (0x4005, external)):
        assert Codec3(IPV4).decode_lsa(Lsa.build(kind, 1, 1, 1, 0, body).data).body == body


def test_an_external_route_may_refer_to_another_lsa_and_have_host_bits():
    data = bytes.fromhex("05000014 10002001 fd00ffff 00000007 00000009")
    assert lsa.ExternalBody.decode(data, IPV6) == (Prefix.parse("fd00::/16"), 2, 20, 0, 7, 0)
