"""An LSA of OSPFv2 while its lines are being read."""

from dataclasses import dataclass, field

from mdtd.net.identifiers import dotted
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, NetworkBody, RouterBody, SummaryBody
from mdtd.ospf.wire.lsa import Body, RouterLink
from mdtd.planning.formats.ospf.listing import Listing
from mdtd.planning.formats.printed import Printed

_EMPTY_NETWORK, _PER_ROUTER = 24, 4  # bytes


@dataclass
class Draft:
    line: int
    area: int = 0
    type: LsaType | None = None
    fields: dict[str, int] = field(default_factory=dict)
    links: list[dict[str, int]] = field(default_factory=list)  # by the fields of `RouterLink`
    routers: list[int] = field(default_factory=list)
    flags: int = 0
    stale: bool = False  # the router that has printed it cannot reach its sender

    def set(self, **values: int) -> None:
        """The first counts. Any later one is for another type of service, or another topology."""
        self.fields = values | self.fields

    def set_in_link(self, **values: int) -> None:
        """A field that comes twice shows that the lines between two links are lost."""
        if not self.links or values.keys() & self.links[-1].keys():
            self.links.append({})
        self.links[-1] |= values

    def add_to(self, listing: Listing) -> None:
        fields = self.fields
        try:
            if self.type is None:
                raise KeyError
            ids = dotted(fields["id"]), dotted(fields["router"]), fields["sequence"]
            age, body = fields["age"], self._body(listing)
        except KeyError:
            listing.cut_short(self.line)
        else:
            lsa = Printed("ospfv2", self.area, self.type, *ids, age, body, self.line)
            listing.lsas.append(lsa)
            if self.stale and self.type is LsaType.ROUTER:
                listing.unreachable.add(lsa.router)

    def _body(self, listing: Listing) -> Body:
        fields = self.fields
        if self.type is LsaType.ROUTER:
            links = [RouterLink(**e) for e in self.links if len(e) == len(RouterLink._fields)]
            listing.count(self.line, "links", len(links), fields["links"])
            return RouterBody(self.flags, tuple(links))
        if self.type is LsaType.NETWORK:
            if not self.routers:
                raise KeyError
            if "length" in fields:
                announced = (fields["length"] - _EMPTY_NETWORK) // _PER_ROUTER
                listing.count(self.line, "routers", len(self.routers), announced)
            return NetworkBody(fields["mask"], tuple(self.routers))
        if self.type is LsaType.ASBR_SUMMARY:
            return SummaryBody(0, fields["metric"])
        if self.type is LsaType.SUMMARY:
            return SummaryBody(fields["mask"], fields["metric"])
        return ExternalBody(*(fields[e] for e in ("mask", "metric_type", "metric", "forward")))
