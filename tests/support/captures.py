"""Captures, and the ways in which an OSPFv3 packet may travel in one, built by scapy."""

import struct

from scapy.layers.inet6 import (
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    IPv6ExtHdrHopByHop,
    fragment6,
)
from scapy.layers.ipsec import AH, ESP
from scapy.utils import RawPcapWriter

from mdtd.planning.readers import load
from mdtd.planning.routes import predict_routes

OSPF = 89


def write(path, frames, link_type=1):
    with RawPcapWriter(str(path), linktype=link_type) as writer:
        for frame in frames:
            writer.write(frame)
    return path


def summary(rows):
    return {r.destination: (r.cost, [h.via for h in r.next_hops]) for r in rows if r.next_hops}


def check_routes(path, network, choice=None):
    topology, notes = load(path, choice=choice)
    assert not any("incomplete" in note for note in notes)
    for node in network.nodes:
        predicted = predict_routes(topology, [node.router_id], sorted(topology.claims))
        assert summary(predicted) == summary(node.routes().values())


def _plain(header, payload):
    packet = header.copy()
    packet.nh = OSPF
    return IPv6(bytes(packet / payload))


def _with_ah(header, payload):
    return [header / AH(nh=OSPF, payloadlen=4, spi=256, icv=bytes(12)) / payload]


def _with_esp(header, payload):
    return [header / ESP(spi=256, data=payload + bytes([1, 2, 2, OSPF]) + bytes(12))]


def _in_fragments(header, payload):
    packet = header / IPv6ExtHdrHopByHop() / IPv6ExtHdrFragment() / IPv6ExtHdrDestOpt(nh=OSPF)
    return fragment6(packet / payload, 120)[::-1]


def _with_trailer(header, payload):
    trailer = struct.pack("!HHHHQ", 1, 48, 0, 1, 1) + bytes(range(32))
    return [_plain(header, payload[:12] + b"\0\0" + payload[14:] + trailer)]


WRAPPINGS = {
    "plain": lambda header, payload: [_plain(header, payload)],
    "extension headers and fragments": _in_fragments,
    "AH": _with_ah,
    "ESP without encryption": _with_esp,
    "authentication trailer": _with_trailer,
}
"""Each makes packets of an IPv6 header and the bytes of an OSPFv3 packet."""
