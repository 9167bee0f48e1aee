"""IS-IS networks as the files that the planning commands read."""

import json

from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import GRE, LLC, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Dot3, Ether

from mdtd import api
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import OVERLOADED
from tests.support.captures import write
from tests.support.isis import make_lsp, router_content

_MACS = {"src": "02:00:00:00:00:01", "dst": "01:80:c2:00:00:15"}
_LLC = bytes(LLC(dsap=0xFE, ssap=0xFE, ctrl=3))
_TUNNEL = IP(src="192.0.2.1", dst="192.0.2.2")


def _ethernet(pdu):
    return Dot3(**_MACS) / (_LLC + pdu)


def _tagged(pdu):
    return Ether(**_MACS) / Dot1AD() / Dot1Q(type=len(pdu) + 3) / (_LLC + pdu)


def _gre_in_ipv6(pdu):
    return IPv6(nh=47) / GRE(proto=0xFE, key_present=1, chksum_present=1, seqnum_present=1) / pdu


FRAMINGS = {
    "802.3": (1, _ethernet),
    "jumbo": (1, lambda pdu: Ether(**_MACS, type=0x8870) / (_LLC + pdu)),
    "two tags": (1, _tagged),
    "cooked": (113, lambda pdu: CookedLinux(proto=4) / (_LLC + pdu)),
    "cooked, as FRR sends": (276, lambda pdu: CookedLinuxV2(proto=len(pdu) + 3) / (_LLC + pdu)),
    "cooked on a tunnel": (113, lambda pdu: CookedLinux(proto=0xFE) / pdu),
    "GRE": (1, lambda pdu: Ether(**_MACS) / _TUNNEL / GRE(proto=0xFE) / pdu),
    "GRE in IPv6": (101, _gre_in_ipv6),
    "Ethernet in GRE": (101, lambda pdu: _TUNNEL / GRE(proto=0x6558) / _ethernet(pdu)),
    "HDLC": (104, lambda pdu: b"\x8f\0\xfe\xfe" + pdu),
    "HDLC with a pad": (104, lambda pdu: b"\x8f\0\xfe\xfe\x83" + pdu),
    "Frame Relay": (107, lambda pdu: b"\x18\x41\x03" + pdu),
}
"""Each with its link type."""


def capture(path, pdus, framing="802.3", more=()):
    """`pdus` are bytes or LSPs, and `more` are whole frames."""
    link_type, frame = FRAMINGS[framing]
    return write(path, [*(bytes(frame(getattr(e, "data", e))) for e in pdus), *more], link_type)


def sent_in(network):
    """Each PDU once, without the padded hellos."""
    return [*dict.fromkeys(e.payload for _, _, e in network.sent if len(e.payload) < 1400)]


def saved(path, *nodes):
    rows = [e.model_dump(mode="json") for node in nodes for e in node.reports().database()]
    path.write_text(json.dumps({"database": [each | {"protocol": "isis"} for each in rows]}))
    return path


def lsps_of(edges, level=2, overloaded=(), area="490001", **fields):
    """`edges` as '1 2 10, ...'. Router N is rN, and has 10.255.0.N and fd00::N."""
    links = {}
    for one, other, cost in (map(int, each.split()) for each in edges.split(",")):
        links.setdefault(one, {})[node_of(other)] = cost
        links.setdefault(other, {})[node_of(one)] = cost
    fields["areas"] = tuple(map(bytes.fromhex, area.split()))
    return [
        make_lsp(
            node_of(n),
            router_content(f"r{n}", own, [f"10.255.0.{n}/32", f"fd00::{n}/128"], **fields),
            level=level,
            flags=OVERLOADED * (n in overloaded),
        )
        for n, own in sorted(links.items())
    ]


def table(rows):
    """Of the rows for a router's own traffic, as JSON has them."""
    return {
        row["destination"]: (
            row["cost"],
            row.get("type"),
            sorted((hop["via"], hop["cost"], hop["weight"]) for hop in row["next_hops"]),
        )
        for row in rows
        if row["next_hops"] and not row["incoming"]
    }


def planned(path, router, **options):
    return table(api.routes(path, router, **options))
