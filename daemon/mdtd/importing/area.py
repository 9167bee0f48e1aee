"""One area of an instance, in no daemon's words. The defaults are those of mdtd."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mdtd.importing.prefixes import EVERYTHING, PrefixSet, Subnet
from mdtd.importing.reading import Place

AreaType = Literal["normal", "stub", "nssa"]
Translate = Literal["candidate", "always", "never"]

ANY_TYPE: tuple[AreaType, ...] = ("normal", "stub", "nssa")
STUBBY: tuple[AreaType, ...] = ("stub", "nssa")
NSSA: tuple[AreaType, ...] = ("nssa",)

NO_VIRTUAL_LINKS = (
    "mdtd cannot be an end of one, so all traffic that depends on it will be lost; first "
    "replace it by a tunnel in area 0, or do not move this router"
)


class Range(NamedTuple):
    advertise: bool = True
    cost: int | None = None
    tag: int = 0


class AreaDefault(NamedTuple):
    """The default route that a border router sends into a stub area or an NSSA."""

    kind: Literal["summary", "external", "none"] = "summary"
    cost: int = 1
    metric_type: int = 2


NO_DEFAULT = AreaDefault("none")


class BorderLine(NamedTuple):
    """A statement that counts only on a border router, and in areas of these types."""

    place: Place
    subject: str
    types: tuple[AreaType, ...] = ANY_TYPE


@dataclass
class Area:
    place: Place
    type: AreaType = "normal"
    ranges: dict[Subnet, Range] = field(default_factory=dict)
    filter_in: PrefixSet = EVERYTHING
    filter_out: PrefixSet = EVERYTHING
    summaries: bool = True
    default: AreaDefault = field(default_factory=AreaDefault)
    translate: Translate = "candidate"
    keep_forwarding_address: bool = True
    external_ranges: dict[Subnet, Range] = field(default_factory=dict)
    border_lines: list[BorderLine] = field(default_factory=list)
