"""ospfd and ospf6d, whose commands differ mostly in their first words."""

from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.config.protocols import ROUTED
from mdtd.net.family import IPV4, IPV6, Family

IP = {IPV4: "ip", IPV6: "ipv6"}
"""The word with which a family's commands begin."""


class Daemon(NamedTuple):
    word: str
    protocol: ProtocolName

    @property
    def family(self) -> Family:
        return ROUTED[self.protocol]

    @property
    def on_interface(self) -> list[str]:
        return [IP[self.family], self.word]


OSPFD, OSPF6D = DAEMONS = Daemon("ospf", "ospfv2"), Daemon("ospf6", "ospfv3")

WORDS: dict[ProtocolName, str] = {each.protocol: each.word for each in DAEMONS} | {"isis": "isis"}
"""What `router`, `redistribute` and `ip protocol` call each protocol."""
