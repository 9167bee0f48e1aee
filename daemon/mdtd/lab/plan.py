"""What a lab's router is to be: its addresses, its protocols and its links.

A field whose name ends in 6 is for IPv6, and its namesake is for IPv4.
"""

from collections.abc import Sequence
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
FAMILIES = {"ipv4": [IPV4], "ipv6": [IPV6], "dual": [IPV4, IPV6]}


def families_of(protocols: Protocols, by_isis: Sequence[Family] = ()) -> list[Family]:
    routed = [*map(ROUTED.get, protocols), *(by_isis if "isis" in protocols else ())]
    return [family for family in (IPV4, IPV6) if family in routed]


@dataclass
class IsisPlan:
    families: Sequence[Family] = (IPV4,)
    area: str = "49.0001"
    level: str = "2"  # FRR can also have "1-2"
    extra: str = ""  # further settings of [isis], or of FRR's `router isis`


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
    isis_extra: str = ""  # for FRR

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
    isis: IsisPlan = field(default_factory=IsisPlan)

    @property
    def system_id(self) -> str:
        """10.255.0.1 is 0102.5500.0001, as operators spell it."""
        digits = "".join(each.zfill(3) for each in self.loopback.split("."))
        return ".".join(digits[at : at + 4] for at in (0, 4, 8))

    @property
    def net(self) -> str:
        return f"{self.isis.area}.{self.system_id}.00"

    @property
    def area_ids(self) -> list[str]:
        return [*dict.fromkeys([self.area, *map(self.area_of, self.interfaces)])]

    def area_of(self, interface: Attachment) -> str:
        return interface.area or self.area

    @property
    def families(self) -> list[Family]:
        return families_of(self.protocols, self.isis.families)

    def loopback_in(self, family: Family) -> str:
        return self.loopback if family is IPV4 else self.loopback6

    def extra_in(self, family: Family) -> str:
        return self.extra if family is IPV4 else self.extra6

    def protocols_on(self, interface: Attachment) -> Protocols:
        return self.protocols if interface.protocols is None else interface.protocols
