"""Which command prints which LSAs, on each kind of router."""

from collections.abc import Collection
from typing import NamedTuple

from mdtd.ospf.wire.lsa import Kind

WORDS = {
    Kind.ROUTER: "router",
    Kind.NETWORK: "network",
    Kind.SUMMARY: "summary",
    Kind.ASBR_SUMMARY: "asbr-summary",
    Kind.EXTERNAL: "external",
    Kind.NSSA: "nssa-external",
}


class Vendor(NamedTuple):
    name: str
    command: str  # with TYPE if it prints one type at a time
    prints_flags: bool = True  # of border routers and AS boundary routers

    def advice(self, kinds: Collection[Kind] = ()) -> str:
        """How to save these LSAs, or else all of them."""
        words = [word for kind, word in WORDS.items() if kind in kinds] or [*WORDS.values()]
        if "TYPE" not in self.command or len(words) == 1:
            return f"save all of {self.name}'s '{self.command.replace('TYPE', words[0])}'"
        return f"save {self.name}'s '{self.command}' for {', '.join(words[:-1])} and {words[-1]}"


IOS = Vendor("Cisco", "show ip ospf database TYPE")
IOS_XR = Vendor("IOS XR", "show ospf database TYPE")
NX_OS = Vendor("NX-OS", "show ip ospf database detail")
ARISTA = Vendor("Arista", "show ip ospf database detail", prints_flags=False)
JUNOS = Vendor("Junos", "show ospf database extensive")
FRR = Vendor("FRR", "show ip ospf database TYPE")
FRR_V3 = Vendor("FRR", "show ipv6 ospf6 database detail")
BIRD = Vendor("BIRD", "show ospf state all", prints_flags=False)
