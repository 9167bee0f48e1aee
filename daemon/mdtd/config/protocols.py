"""The routing protocols that an interface can choose."""

from typing import Literal, get_args

from mdtd.base.defaults import ProtocolName
from mdtd.net.family import IPV4, IPV6, Family

PROTOCOL_NAMES: tuple[ProtocolName, ...] = get_args(ProtocolName)

Igp = Literal["ospf", "isis"]
"""A protocol, whatever its version."""

ROUTED: dict[ProtocolName, Family] = {"ospfv2": IPV4, "ospfv3": IPV6, "ospfv3-ipv4": IPV4}
"""For each version of OSPF, the family of its routes. IS-IS routes both."""

TRANSPORT: dict[ProtocolName, Family] = {"ospfv2": IPV4, "ospfv3": IPV6, "ospfv3-ipv4": IPV6}
"""The family of the packets that it exchanges with a neighbour."""

IPV4_INSTANCES = range(64, 96)  # the instance IDs of ospfv3-ipv4 (RFC 5838, section 2.1)
OSPF_DISTANCE = 110  # as in FRR and most routers

_PORT_OFFSETS = {"ospfv3-ipv4": 1, "isis": 2}


def igp_of(protocol: ProtocolName) -> Igp:
    return "isis" if protocol == "isis" else "ospf"


def peer_port(protocol: ProtocolName, configured: int) -> int:
    """DT(p)'s messages do not name a protocol, so two that share a link need two UDP ports."""
    return (configured - 1 + _PORT_OFFSETS.get(protocol, 0)) % 0xFFFF + 1
