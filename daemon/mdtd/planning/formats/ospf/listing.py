"""What one command has printed of one OSPF process."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.ospf.wire.lsa import Kind
from mdtd.planning.formats.ospf.vendors import Vendor
from mdtd.planning.formats.printed import Printed

MAX_LISTINGS = 10_000
MAX_FAULTS = 1000  # of one listing


class Process(NamedTuple):
    name: str = ""
    vrf: str = ""

    @classmethod
    def of(cls, name: object, vrf: object = None) -> "Process":
        in_vrf = vrf not in (None, "default", "master")
        return cls(str(name or "")[:40], str(vrf)[:40] if in_vrf else "")

    def __str__(self) -> str:
        parts = self.name and f"process {self.name}", self.vrf and f"VRF {self.vrf}"
        return " in ".join(filter(None, parts)) or "the default process"


class Heading(NamedTuple):
    """An LSA that a table lists without its body."""

    area: int
    type: int
    id: int
    router: int
    age: int


@dataclass
class Listing:
    protocol: ProtocolName
    vendor: Vendor | None = None  # None for mdtd, which prints all that it has
    line: int = 0
    process: Process = field(default_factory=Process)
    printer: set[str] = field(default_factory=set)  # its router's ID and prompt, where known
    lsas: list[Printed] = field(default_factory=list)
    headings: list[Heading] = field(default_factory=list)
    shown: set[Kind] = field(default_factory=set)  # of which it would list any that there are
    faults: list[str] = field(default_factory=list)  # what is missing from its LSAs
    notes: list[str] = field(default_factory=list)
    unreachable: set[str] = field(default_factory=set)  # routers whose LSAs it lists even so
    retold: bool = False  # the IDs of its LSAs are made up, so they do not mix with others
    bare: bool = False  # it has routers and links, but not their prefixes

    def cut_short(self, line: int) -> None:
        self.faults.append(f"the LSA in line {line} is cut short, and is left out")
        if len(self.faults) > MAX_FAULTS:
            raise DamagedLineError(line)

    def count(self, line: int, what: str, found: int, announced: int) -> None:
        if found != announced:
            self.faults.append(f"the LSA in line {line} has {found} {what} instead of {announced}")

    def assume_backbone(self, line: int) -> int:
        self.notes.append(
            f"no title names the area of the LSAs from line {line} on, so it is taken as the "
            "backbone"
        )
        return 0


class TooManyError(Exception):
    """A text has more than MAX_LISTINGS."""


class DamagedLineError(Exception):
    """It is never quoted, as a password may have slipped into it."""

    def __init__(self, number: int) -> None:
        self.number = number
