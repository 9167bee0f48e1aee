"""The ways in which an OSPFv3 packet may travel, built by scapy."""

import struct

from scapy.layers.inet6 import (
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    IPv6ExtHdrHopByHop,
    fragment6,
)
from scapy.layers.ipsec import AH, ESP

OSPF = 89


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
