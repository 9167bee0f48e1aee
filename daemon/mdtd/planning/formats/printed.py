"""An LSA whose fields a router has printed, put back into the form that it has on the wire."""

import struct
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.net.identifiers import parse_dotted
from mdtd.ospf.drops import DropError
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, Body, Lsa

DAMAGE = (
    LookupError, TypeError, ValueError, AttributeError, OSError, ArithmeticError, StopIteration,
    struct.error, DropError,
)  # fmt: skip
"""What fields of the wrong type or size can raise, on their way into an LSA."""


class Printed(NamedTuple):
    protocol: ProtocolName
    area: int
    type: int
    id: str
    router: str
    sequence: int  # without a sign
    age: int
    body: Body
    line: int = 0  # where it starts in a text

    def decoded(self) -> Lsa:
        """By way of its bytes, so that the daemon's own checks apply."""
        ids = parse_dotted(self.id), parse_dotted(self.router)
        built = Lsa.build(self.type, *ids, (self.sequence ^ 0x80000000) - 0x80000000, 0, self.body)
        return VERSIONS[self.protocol].codec.decode_lsa(built.data).aged(min(self.age, MAX_AGE))
