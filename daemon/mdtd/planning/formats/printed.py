"""An LSA whose fields a router has printed, put back into the form that it has on the wire."""

from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.net.identifiers import parse_dotted
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, Body, Lsa


class Printed(NamedTuple):
    protocol: ProtocolName
    area: int
    type: int
    id: str
    router: str
    sequence: int  # without a sign
    age: int
    body: Body

    def decoded(self) -> Lsa:
        """By way of its bytes, so that the daemon's own checks apply."""
        ids = parse_dotted(self.id), parse_dotted(self.router)
        built = Lsa.build(self.type, *ids, (self.sequence ^ 0x80000000) - 0x80000000, 0, self.body)
        return VERSIONS[self.protocol].codec.decode_lsa(built.data).aged(min(self.age, MAX_AGE))
