"""The answer to `show database`."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mdtd.base.text import printable
from mdtd.control import replies
from mdtd.net.devices import Device
from mdtd.net.family import format_address
from mdtd.net.identifiers import dotted
from mdtd.ospf.database import Entry
from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.lsa import LinkType, LsaKey

_LINK_TYPES = {int(each): each.name.lower().replace("_", "-") for each in LinkType}

# By the names of the fields, in either version. Any other is a plain number.
_FORMS: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(
        ["mask", "id", "neighbor", "router", "referenced_id", "referenced_router"], dotted
    ),
    **dict.fromkeys(["forwarding_address", "address"], format_address),
    **dict.fromkeys(["links", "prefixes"], lambda items: [*map(_fields, items)]),
    "routers": lambda routers: [*map(dotted, routers)],
    "prefix": str,
    "type": lambda kind: _LINK_TYPES.get(kind, str(kind)),
    "data": lambda data: data.hex() if isinstance(data, bytes) else dotted(data),
}


def lsa_rows(
    area: str | None,
    entries: Mapping[LsaKey, Entry],
    codec: Codec,
    devices: Mapping[int, Device],
    now: float,
) -> Iterator[replies.Lsa]:
    for key in sorted(entries):
        header = entries[key].header(now)
        row = replies.Lsa(
            area=area,
            type=header.type,
            id=dotted(header.id),
            advertising_router=dotted(header.router),
            sequence=f"0x{header.sequence & 0xFFFFFFFF:08x}",
            age=header.age,
            checksum=f"0x{header.checksum:04x}",
            length=header.length,
            body=_fields(entries[key].lsa.body),
            kind=codec.kind(key.type, key.id).name.lower().replace("_", "-"),
        )
        if key.link in devices:
            row.interface = printable(devices[key.link].name)
        yield row


def _fields(record: Any) -> dict[str, object]:
    return {name: _FORMS.get(name, int)(value) for name, value in record._asdict().items()}
