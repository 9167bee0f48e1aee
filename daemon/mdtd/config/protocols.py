"""The routing protocols that an interface can choose."""

from mdtd.base.defaults import ProtocolName
from mdtd.net.family import IPV4, IPV6, Family

ROUTED: dict[ProtocolName, Family] = {"ospfv2": IPV4, "ospfv3": IPV6, "ospfv3-ipv4": IPV4}
"""The family of each one's routes."""

TRANSPORT: dict[ProtocolName, Family] = {"ospfv2": IPV4, "ospfv3": IPV6, "ospfv3-ipv4": IPV6}
"""The family of the packets that it exchanges with a neighbour."""

IPV4_INSTANCES = range(64, 96)  # the instance IDs of ospfv3-ipv4 (RFC 5838, section 2.1)


def peer_port(protocol: ProtocolName, configured: int) -> int:
    """DT(p)'s messages do not name a family, so two protocols over IPv6 need two UDP ports."""
    return configured % 0xFFFF + 1 if protocol == "ospfv3-ipv4" else configured
