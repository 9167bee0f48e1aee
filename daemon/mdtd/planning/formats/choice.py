"""Which part of an input to study, where it has several."""

from collections.abc import Collection
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.protocols import ROUTED
from mdtd.net.family import IPV4, Family


class Choice(NamedTuple):
    area: int | None = None
    protocol: ProtocolName | None = None
    instance: int | None = None
    family: Family = IPV4  # whose protocol is taken if none is named, and the input has one
    flat: bool = False  # a lab's routers and links are wanted, whatever their areas

    def protocol_among(
        self, name: str, present: Collection[ProtocolName]
    ) -> tuple[ProtocolName, list[str]]:
        """With a note if the user may have meant another."""
        ranked = sorted((e for e in ROUTED if e in present), key=lambda e: ROUTED[e] != self.family)
        if self.protocol and ranked and self.protocol not in ranked:
            raise InputError(f"{name}: has no {self.protocol}, only {' and '.join(ranked)}")
        if self.protocol or len(ranked) < 2:
            return self.protocol or next(iter(ranked), "ospfv2"), []
        return ranked[0], [f"this is {ranked[0]}; --protocol chooses {' or '.join(ranked[1:])}"]
