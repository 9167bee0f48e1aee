"""Which part of an input to study, where it has several."""

import re
from collections.abc import Collection
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.area import AreaSettings
from mdtd.config.protocols import PROTOCOL_NAMES, ROUTED
from mdtd.net.family import IPV4, IPV6, Family, family_in

FAMILIES = {"ipv4": IPV4, "ipv6": IPV6}

_ISIS_AREA = re.compile(r"level-[12]|[0-9a-f]{2}(\.[0-9a-f]{4})*(\.[0-9a-f]{2})?")


class Choice(NamedTuple):
    area: int | None = None
    protocol: ProtocolName | None = None
    instance: int | None = None
    family: Family = IPV4  # whose protocol is taken if none is named, and the input has one
    flat: bool = False  # only routers, links and plain costs are wanted, whatever their areas
    isis_area: str | None = None  # a level or an area address, in a form that OSPF does not have
    no_other_family: bool = False
    isis_first: bool = False  # if the input has both

    @classmethod
    def from_options(
        cls,
        area: str | None,
        protocol: ProtocolName | None,
        family: str | None,
        destination: str | None = None,
    ) -> "Choice":
        """Unless a family is named, that of the destination is preferred."""
        wanted = FAMILIES[family] if family else family_in(destination or "")
        choice = cls(protocol=protocol, family=wanted, no_other_family=bool(family))
        if not area:
            return choice
        try:
            given = {"id": int(area) if area.isdigit() else area}
            return choice._replace(area=AreaSettings.model_validate(given).id)
        except ValueError:
            if _ISIS_AREA.fullmatch(area.lower()) and protocol in (None, "isis"):
                return choice._replace(isis_area=area.lower(), protocol="isis")
        raise InputError(
            f"--area {area}: write a number or a dotted quad; for IS-IS, level-1, level-2 or an "
            "area address such as 49.0001"
        )

    def protocol_among(
        self, name: str, present: Collection[ProtocolName], by_isis: Collection[Family] = ()
    ) -> tuple[ProtocolName, list[str]]:
        """With a note if the user may have meant another. OSPF comes before IS-IS."""

        def fits(protocol: ProtocolName) -> bool:
            return self.family in (by_isis if protocol == "isis" else [ROUTED[protocol]])

        ranked = sorted((e for e in PROTOCOL_NAMES if e in present), key=fits, reverse=True)
        if self.isis_first and "isis" in ranked:
            return "isis", []
        if self.protocol and ranked and self.protocol not in ranked:
            raise InputError(f"{name}: has no {self.protocol}, only {' and '.join(ranked)}")
        chosen = self.protocol or next(iter(ranked), "ospfv2")
        if self.no_other_family and ranked and not fits(chosen):
            raise InputError(f"{name}: its {chosen} does not route {self.family.name}")
        if self.protocol or len(ranked) < 2:
            return chosen, []
        return chosen, [f"this is {chosen}; --protocol chooses {' or '.join(ranked[1:])}"]
