"""The answer to `show database`, for OSPFv2."""

from collections.abc import Iterator, Mapping

from mdtd.control import replies
from mdtd.net.identifiers import dotted
from mdtd.ospf.database import Entry
from mdtd.ospf.v2.lsa import Body, LinkType, LsaKey, OpaqueBody, RouterBody

_LINK_TYPES = {int(each): each.name.lower().replace("_", "-") for each in LinkType}


def lsa_rows(entries: Mapping[LsaKey, Entry], now: float) -> Iterator[replies.Lsa]:
    for key in sorted(entries):
        header = entries[key].header(now)
        yield replies.Lsa(
            type=header.type,
            id=dotted(header.id),
            advertising_router=dotted(header.router),
            sequence=f"0x{header.sequence & 0xFFFFFFFF:08x}",
            age=header.age,
            checksum=f"0x{header.checksum:04x}",
            length=header.length,
            body=_body(entries[key].lsa.body),
        )


def _body(body: Body) -> dict[str, object]:
    if isinstance(body, OpaqueBody):
        return {"data": body.data.hex()}
    fields = body._asdict()
    for name in fields.keys() & {"mask", "forwarding_address"}:
        fields[name] = dotted(fields[name])
    if "routers" in fields:
        fields["routers"] = [dotted(each) for each in fields["routers"]]
    if isinstance(body, RouterBody):
        fields["links"] = [
            {
                "type": _LINK_TYPES.get(link.type, str(link.type)),
                "id": dotted(link.id),
                "data": dotted(link.data),
                "metric": link.metric,
            }
            for link in body.links
        ]
    return fields
