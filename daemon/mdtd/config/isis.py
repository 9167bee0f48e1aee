"""The keys of [isis]."""

import re
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from mdtd.config.keys import Key, check_together
from mdtd.config.protocols import OSPF_DISTANCE
from mdtd.config.section import Section
from mdtd.net.family import IPV4, IPV6, Family

MAX_AREAS = 3
MAX_NARROW_COST = 63

_NET = re.compile(r"((?:[0-9a-f]{2}){1,13})([0-9a-f]{12})00")
_EXAMPLE = '"49.0001.0000.0000.0001.00"'


class Net(NamedTuple):
    """A network entity title, which is a router's address in IS-IS."""

    area: bytes
    system_id: int

    def __str__(self) -> str:
        return f"{format_area(self.area)}.{format_system_id(self.system_id)}.00"


def format_area(area: bytes) -> str:
    return ".".join(filter(None, (area[:1].hex(), area[1:].hex(".", -2))))


def format_system_id(system_id: int) -> str:
    return system_id.to_bytes(6).hex(".", 2)


def parse_net(text: object) -> Net:
    match = _NET.fullmatch(text.replace(".", "").lower()) if isinstance(text, str) else None
    if not match:
        raise ValueError(
            f"must be an area, a system ID of 12 hexadecimal digits and 00, such as {_EXAMPLE}"
        )
    if not int(match[2], 16):
        raise ValueError(f"the system ID must not be zero; write one such as that in {_EXAMPLE}")
    return Net(bytes.fromhex(match[1]), int(match[2], 16))


def _one_or_many(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _one_level(value: object) -> object:
    if value not in (1, 2) or isinstance(value, bool):
        raise ValueError("must be 1 or 2; mdtd runs one level, so keep FRR on a router with both")
    return value


class IsisSettings(Section):
    net: Annotated[
        list[Annotated[Net, PlainValidator(parse_net), PlainSerializer(str)]],
        BeforeValidator(_one_or_many),
    ] = Field(min_length=1, max_length=MAX_AREAS)
    level: Annotated[int, BeforeValidator(_one_level)] = 2
    hostname: str | None = None
    families: list[Literal["ipv4", "ipv6"]] = Field(["ipv4", "ipv6"], min_length=1)
    multi_topology: bool = False
    metric_style: Literal["wide", "transition"] = "wide"
    follow_attached: bool = True
    distance: int = Field(115, ge=1, le=254)
    lsp_lifetime: int = Field(1200, ge=30, le=0xFFFF)
    lsp_mtu: int = Field(1492, ge=512, le=9000)
    key: list[Key] = []
    check_lsp_key: bool = True
    check_snp_key: bool = True

    @property
    def system_id(self) -> int:
        return self.net[0].system_id

    @property
    def areas(self) -> tuple[bytes, ...]:
        return tuple(dict.fromkeys(each.area for each in self.net))

    @property
    def routed(self) -> list[Family]:
        return [each for each in (IPV4, IPV6) if each.name.lower() in self.families]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({each.system_id for each in self.net}) > 1:
            raise ValueError("net: all must have the same system ID, and differ only in the area")
        if self.distance == OSPF_DISTANCE:
            raise ValueError(f"distance: must be above or below that of OSPF, {OSPF_DISTANCE}")
        if len((self.hostname or "").encode()) > 255:
            raise ValueError("hostname: must have at most 255 bytes")
        check_together(self.key)
        return self
