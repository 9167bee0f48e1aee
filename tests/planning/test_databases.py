"""Topologies from OSPF itself: captures, FRR's JSON and a running mdtd."""

import json

import pytest
from scapy.contrib.erspan import ERSPAN_II, ERSPAN_III
from scapy.contrib.geneve import GENEVE
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether, Loopback
from scapy.layers.ppp import PPP, PPPoE
from scapy.layers.vxlan import VXLAN
from scapy.utils import PcapNgWriter

from mdtd.base.errors import InputError
from mdtd.net.identifiers import dotted
from mdtd.planning.readers import load
from mdtd.planning.routes import predict_routes
from tests.support.areas import two_areas
from tests.support.captures import check_routes, write
from tests.support.cli import mdtd
from tests.support.labs import eventually
from tests.support.lengths import long
from tests.support.shared import data_file
from tests.support.simulation import Network, address

MACS = {"src": "02:00:00:00:00:01", "dst": "01:00:5e:00:00:05"}
OUTER = IP(src="192.0.2.1", dst="192.0.2.2")
TZSP = bytes([1, 0, 0, 1, 0, 10, 1, 77, 1])
FRAMINGS = {
    "ethernet": (1, lambda ip: bytes(Ether(**MACS) / ip)),
    "vlans": (1, lambda ip: bytes(Ether(**MACS) / Dot1AD() / Dot1Q() / ip)),
    "cooked": (113, lambda ip: bytes(CookedLinux() / ip)),
    "cooked v2": (276, lambda ip: bytes(CookedLinuxV2() / ip)),
    "hdlc": (104, lambda ip: b"\x0f\0\x08\0" + bytes(ip)),
    "frame relay": (107, lambda ip: b"\x18\x61\x03\xcc" + bytes(ip)),
    "raw": (101, bytes),
    "loopback": (108, lambda ip: bytes(Loopback() / ip)),
    "ppp": (9, lambda ip: b"\xff\x03\0\x21" + bytes(ip)),
    "pppoe": (1, lambda ip: bytes(Ether(**MACS) / PPPoE() / PPP() / ip)),
    "mpls": (1, lambda ip: bytes(Ether(**MACS) / MPLS(s=0) / MPLS() / ip)),
    "pseudowire": (1, lambda ip: bytes(Ether(**MACS) / MPLS() / bytes(4) / Ether(**MACS) / ip)),
    "gre": (101, lambda ip: bytes(OUTER / GRE(key_present=1, chksum_present=1) / ip)),
    "ip in ipv6": (101, lambda ip: bytes(IPv6(src="fd00::1", dst="fd00::2") / ip)),
    "vxlan": (101, lambda ip: bytes(OUTER / UDP() / VXLAN(flags=8) / Ether(**MACS) / ip)),
    "geneve": (101, lambda ip: bytes(OUTER / UDP() / GENEVE() / Ether(**MACS) / ip)),
    "tzsp": (101, lambda ip: bytes(OUTER / UDP(dport=37008) / TZSP / Ether(**MACS) / ip)),
    "erspan 3": (101, lambda ip: bytes(OUTER / GRE() / ERSPAN_III() / Ether(**MACS) / ip)),
    "gre in erspan": (
        101,
        lambda ip: bytes(
            OUTER / GRE(seqnum_present=1) / ERSPAN_II() / Ether(**MACS) / OUTER / GRE() / ip
        ),
    ),
}


@pytest.fixture(scope="module")
def simulated():
    """A network that has changed, and all its traffic as fragments, newest first."""
    network = Network()
    s, a, b, d = network.add(4)
    for ends, cost in (((s, a, b), 10), ((s, a), 20), ((a, d), 10), ((b, d), 15)):
        network.join(*ends, cost=cost)
    network.start(6)
    d.change(1, addresses=(address("10.7.0.1/32"),))
    network.run(1)
    whole = [
        IP(src=dotted(each.source), dst=dotted(each.destination), proto=89, id=number)
        / each.payload
        for number, (_, _, each) in enumerate(network.sent)
        if each.payload[1] in (2, 4)
    ]
    return network, [piece for packet in whole for piece in fragment(packet, 96)][::-1]


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_capture_gives_the_routes_of_the_routers_in_it(simulated, framing, tmp_path):
    network, packets = simulated
    link_type, wrap = FRAMINGS[framing]
    check_routes(write(tmp_path / "x", map(wrap, packets), link_type), network)


def test_pcapng(simulated, tmp_path):
    network, packets = simulated
    with PcapNgWriter(str(tmp_path / "x")) as writer:
        for packet in packets:
            writer.write(Ether(**MACS) / packet)
    check_routes(tmp_path / "x", network)


def test_a_late_capture_is_reported_as_incomplete(simulated, tmp_path):
    frames = [bytes(packet) for packet in simulated[1]]
    assert "database is incomplete" in load(write(tmp_path / "x", frames[:4], 101)).notes[-1]


def test_a_capture_without_routers_names_the_cause(simulated, tmp_path):
    sent = [OUTER / each.payload for _, _, each in simulated[0].sent]
    for each in sent:
        each.proto = 89
    for frames, link_type, cause in [
        ([b"junk"], 101, "none of its 1 frame.s. is OSPF or IS-IS"),
        ([b"junk"], 127, "had the unknown link type 127"),
        ([bytes(each)[:60] for each in sent], 101, "cut short; capture whole packets"),
        ([bytes(each) for each in sent if each.load[1] == 1], 101, "are all hellos"),
        ([bytes(IP(src="192.0.2.1", proto=50) / bytes(40))], 101, "capture inside the tunnel"),
    ]:
        with pytest.raises(InputError, match=f"has no router LSA: .*{cause}"):
            load(write(tmp_path / "x", frames, link_type))


def test_an_overlay_is_not_merged_with_its_underlay_in_silence(simulated, tmp_path):
    frames = [bytes(e) for each in simulated[1] for e in (each, OUTER / GRE() / each)]
    assert "in GRE, in no tunnel" in str(load(write(tmp_path / "x", frames, 101)).notes)


def test_a_published_capture_in_gre():
    inside, plain = (mdtd("routes", data_file(f"awkward/{e}.pcap")) for e in ("gre", "plain"))
    assert inside.stdout == plain.stdout != ""


@pytest.mark.parametrize(
    ("name", "routers"),
    [
        ("LSA_types", 2),
        ("broadcast_adjacencies", 3),
        ("point-to-point_adjacencies", 4),
        ("type7_LSA", 2),
        ("with_MD5_auth", 2),
    ],
)
def test_real_captures(name, routers):
    result = json.loads(mdtd("analyze", data_file(f"captures/OSPF_{name}.cap"), "--json").stdout)
    assert result["network"]["routers"] == routers and len(result["notes"]) == 1


@pytest.mark.parametrize("area_type", [long("normal"), "nssa"])
def test_frrs_database_and_our_own_predict_what_a_daemon_installs(start, area_type, tmp_path):
    net = start(two_areas("frr", area_type))
    kinds = ["router", "network", "summary", "asbr-summary", "external", "nssa-external"]
    frr, socket = tmp_path / "frr.json", net.lab.socket("m")

    def table(rows):
        # A forwarding address on the router's own LAN is a next hop that only the router knows.
        return {
            row["destination"]: (row["cost"], row["type"], [hop["via"] for hop in row["next_hops"]])
            for row in rows
            if row["next_hops"] and row["destination"] != "198.18.3.0/24"
        }

    @eventually
    def _():
        live = table(net.show("m", "routes"))
        assert {"intra-area", "inter-area", "external-2"} <= {each[1] for each in live.values()}
        assert f"{net.loopback('core')}/32" in live
        frr.write_text(net.vtysh("x", *(f"show ip ospf database {kind} json" for kind in kinds)))
        for source in (frr, socket):
            topology = load(source).topology
            rows = predict_routes(topology, [net.loopback("m")], sorted(topology.claims))
            assert table(row.model_dump() for row in rows) == live

    mdtd("draw", socket, net.loopback("core"), "-o", tmp_path / "live.svg")
    assert net.loopback("abr1") in (tmp_path / "live.svg").read_text()

    @eventually
    def _():  # the backbone may settle later than our area
        frr.write_text(net.vtysh("abr1", "show ip ospf database router json"))
        assert net.loopback("core") in mdtd("routes", frr, "--area", "0").stdout

    assert "note: areas 0.0.0.0, 0.0.0.1" in mdtd("routes", frr).stderr
