"""An LSP from its row of `mdtd show database --json`: the reverse of `control/reports/lsps.py`."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from mdtd.config.filters import parse_rule
from mdtd.config.load import key_path
from mdtd.isis.wire.content import UNUSABLE_LINK, Content, Membership, Offer, Reach
from mdtd.isis.wire.pdus import ATTACHED, OVERLOADED, Lsp
from mdtd.net.prefix import Prefix
from mdtd.planning.formats.choice import FAMILIES
from mdtd.topology import Abilities

NODE = r"[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{2}"

_Hex = Annotated[str, Field(pattern=r"^0x[0-9a-f]{1,8}$")]


def parse_id(text: str) -> int:
    """Of a system, a node or an LSP."""
    return int(re.sub("[.-]", "", text), 16)


def parse_area(text: str) -> bytes:
    return bytes.fromhex(text.replace(".", ""))


def flags_of(overloaded: bool, attached: bool, level_2: bool) -> int:
    return OVERLOADED * overloaded | ATTACHED * attached | (3 if level_2 else 1)


class _Neighbor(BaseModel):
    id: str = Field(pattern=f"^{NODE}$")
    metric: int = Field(ge=0, le=UNUSABLE_LINK)
    topology: int = 0
    narrow: bool = False


class _Prefix(BaseModel):
    prefix: str
    metric: int = Field(ge=0, le=0xFFFFFFFF)
    topology: int = 0
    narrow: bool = False
    leaked: bool = False
    external: bool = False
    external_metric: bool = False

    def offer(self) -> Offer:
        return Offer(Prefix.from_user(self.prefix), **self.model_dump(exclude={"prefix"}))


class _Body(BaseModel):
    overloaded: bool = False
    attached: bool = False
    level_2: bool = False
    areas: list[str] = []
    families: list[Literal["IPv4", "IPv6"]] = []
    hostname: str | None = None
    topologies: list[Membership] = []
    neighbors: list[_Neighbor] = []
    prefixes: list[_Prefix] = []
    abilities: Abilities | None = None
    filter: list[str] = []
    filter_places: list[int] = []


class _Row(BaseModel):
    type: Literal[1, 2]
    id: str = Field(pattern=f"^{NODE}-[0-9a-f]{{2}}$")
    sequence: _Hex
    checksum: _Hex
    lifetime: int = Field(ge=0)
    body: _Body


def read_row(fields: Any) -> tuple[int, Lsp]:
    """With its level. A damaged one raises a ValueError."""
    try:
        row = _Row.model_validate(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        raise ValueError(f"{key_path(fault['loc'])}: {fault['msg']}") from None
    body = row.body
    places = body.filter_places or range(len(body.filter))
    content = Content(
        areas=tuple(map(parse_area, body.areas)),
        families=tuple(FAMILIES[each.lower()] for each in body.families),
        memberships=tuple(body.topologies),
        hostname=body.hostname,
        abilities=body.abilities,
        reaches=tuple(
            Reach(parse_id(e.id), e.metric, e.topology, e.narrow) for e in body.neighbors
        ),
        offers=tuple(each.offer() for each in body.prefixes),
        rules=tuple(zip(places, map(parse_rule, body.filter), strict=True)),
    )
    flags = flags_of(body.overloaded, body.attached, body.level_2)
    version = int(row.sequence, 16), row.lifetime, int(row.checksum, 16)
    return row.type, Lsp(parse_id(row.id), *version, flags, content, b"")
