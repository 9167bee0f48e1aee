"""What a lab's router is to be: its addresses, its protocols and its links.

A field whose name ends in 6 is for IPv6, and its namesake is for IPv4.
"""

from dataclasses import dataclass, field
from typing import Literal

from mdtd.base.defaults import ProtocolName
from mdtd.config.protocols import ROUTED
from mdtd.net.family import IPV4, IPV6, Family, format_address

Software = Literal["mdtd", "frr", "bird"]
Protocols = tuple[ProtocolName, ...]

DEFAULT_PROTOCOLS: Protocols = ("ospfv2",)
STACKS: dict[str, Protocols] = {
    "ipv4": DEFAULT_PROTOCOLS,
    "ipv6": ("ospfv3",),
    "dual": ("ospfv2", "ospfv3"),
}


def families_of(protocols: Protocols) -> list[Family]:
    return [family for family in (IPV4, IPV6) if family in map(ROUTED.get, protocols)]


@dataclass
class Attachment:
    name: str
    address: str  # as `ip address add` takes it; empty for none
    cost: int
    network: str
    peer: str
    # Further settings, in the router's own language. mdtd has one entry for all protocols, with
    # `extra`, unless `extra6` or `cost6` calls for a second one.
    extra: str = ""
    extra6: str = ""
    address6: str = ""
    cost6: int | None = None
    mac: str = ""
    protocols: Protocols | None = None  # if not all of the router's
    area: str = ""  # if not the router's

    @property
    def link_local(self) -> str:
        """The address that the kernel derives from the MAC address (RFC 4291, appendix A)."""
        mac = bytes.fromhex(self.mac.replace(":", ""))
        identifier = bytes([mac[0] ^ 2]) + mac[1:3] + b"\xff\xfe" + mac[3:]
        return format_address(IPV6.parse("fe80::") + int.from_bytes(identifier))

    def address_in(self, family: Family) -> str:
        return self.address if family is IPV4 else self.address6

    def cost_in(self, family: Family) -> int:
        return self.cost if family is IPV4 or self.cost6 is None else self.cost6

    def extra_in(self, family: Family) -> str:
        return self.extra if family is IPV4 else self.extra6

    def gateway(self, family: Family) -> str:
        """What the neighbours' routes name as their next hop."""
        if family is IPV4 and self.address:
            return self.address.partition("/")[0].split()[0]
        return self.link_local


@dataclass
class RouterPlan:
    loopback: str  # also the router ID, and only that in a router without IPv4
    interfaces: list[Attachment]
    software: Software = "mdtd"
    area: str = "0.0.0.0"
    depth: int = 0
    extra: str = ""
    extra6: str = ""
    outer: str = ""  # for FRR and BIRD: settings outside OSPF
    exec: list[str] = field(default_factory=list)
    loopback6: str = ""
    protocols: Protocols = DEFAULT_PROTOCOLS
    areas: dict[str, str] = field(default_factory=dict)
    """For mdtd and BIRD: further settings of each area. `area` is that of the loopback."""

    @property
    def area_ids(self) -> list[str]:
        return [*dict.fromkeys([self.area, *map(self.area_of, self.interfaces)])]

    def area_of(self, interface: Attachment) -> str:
        return interface.area or self.area

    @property
    def families(self) -> list[Family]:
        return families_of(self.protocols)

    def loopback_in(self, family: Family) -> str:
        return self.loopback if family is IPV4 else self.loopback6

    def extra_in(self, family: Family) -> str:
        return self.extra if family is IPV4 else self.extra6

    def protocols_on(self, interface: Attachment) -> Protocols:
        return self.protocols if interface.protocols is None else interface.protocols
