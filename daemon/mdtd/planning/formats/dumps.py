"""Link-state databases as FRR and mdtd print them."""

import struct
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from mdtd.base.errors import InputError
from mdtd.net.family import parse_address
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.drops import DropError
from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import LinkType, OpaqueBody, RouterLink
from mdtd.planning.formats import ospf6d, ospfd
from mdtd.planning.formats.isis import isisd
from mdtd.planning.formats.isis.rows import read_row
from mdtd.planning.formats.lsdb import Collection, Instance
from mdtd.planning.formats.printed import Printed

_DAMAGE = (
    LookupError, TypeError, ValueError, AttributeError, OSError, ArithmeticError, StopIteration,
    struct.error, DropError,
)  # fmt: skip

_NO_AREA = "the file does not name its area, so it is taken as the backbone"
_NO_ISIS_JSON = f"FRR's JSON for IS-IS is not read, as that of 8.4 lacks most LSPs; {isisd.ADVICE}"

# The reverse of `control/reports/lsas.py`. Any other field is a plain number.
_FIELDS: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(["mask", "id", "data", "neighbor", "router"], parse_dotted),
    **dict.fromkeys(["referenced_id", "referenced_router"], parse_dotted),
    "forwarding_address": parse_address,
    "routers": lambda routers: tuple(map(parse_dotted, routers)),
    "prefix": Prefix.from_user,
    "prefixes": lambda items: tuple(_record(v3.Listed, each) for each in items),
    "type": lambda name: LinkType[name.upper().replace("-", "_")],
}


def read_dumps(
    name: str, documents: list[Any], area: int | None = None, text: str = ""
) -> Collection:
    """Of any number of routers, with the `text` that isisd has printed between the documents.

    `area` is for the rows of an mdtd that names none.
    """
    found = Collection(name)
    if text:
        isisd.read_text(name, text, found.isis)
    elif any(map(isisd.is_json, documents)):
        found.notes.append(_NO_ISIS_JSON)
    ours = [each["database"] for each in documents if _is_ours(each)]
    frr = [each for each in documents if not _is_ours(each)]
    lsas = chain(
        *(_mdtd_lsas(found, rows, area) for rows in ours), ospfd.lsas(frr), ospf6d.lsas(frr)
    )
    if not _add(found, name, lsas) and not ours and not text:
        if _NO_ISIS_JSON in found.notes:
            raise InputError(f"{name}: {_NO_ISIS_JSON}")
        raise InputError(
            f"{name}: has no LSA bodies. Save FRR's 'show ip ospf database TYPE json' into one "
            "file, for router, network, summary, asbr-summary, external and nssa-external; or "
            "its 'show ipv6 ospf6 database detail json'"
        )
    return found


def _is_ours(document: Any) -> bool:
    return isinstance(document, dict) and "database" in document


def _add(found: Collection, name: str, lsas: Iterable[Printed]) -> int:
    """Return how many there were."""
    try:
        decoded = [(each, each.decoded()) for each in lsas]
    except _DAMAGE as error:
        raise InputError(f"{name}: an LSA of this database is damaged: {error!r}") from None
    for printed, lsa in decoded:
        found.of(Instance(printed.protocol)).add(printed.area, lsa)
    return len(decoded)


def _mdtd_lsas(found: Collection, rows: Any, area: int | None) -> Iterator[Printed]:
    if area is None and not any(row.get("area") for row in rows) and _NO_AREA not in found.notes:
        found.notes.append(_NO_AREA)
    for row in rows:
        protocol, kind, fields = row.get("protocol", "ospfv2"), row["type"], row["body"]
        if protocol == "isis":
            _add_lsp(found, row)
        if protocol not in VERSIONS:
            continue  # it may also be of a later release
        if not isinstance(kind, int):
            raise ValueError(f"its type is {kind!r:.40}, and not a number")
        if not found.of(Instance(protocol)).matters(kind, parse_dotted(row["id"])):
            continue
        bodies, link = (
            (v2.BODIES, RouterLink) if protocol == "ospfv2" else (v3.BODIES, v3.RouterLink)
        )
        if kind not in bodies:
            body = OpaqueBody(bytes.fromhex(fields["data"]))
        elif "links" in fields:
            links = tuple(_record(link, e) for e in fields["links"] if not e["type"].isdigit())
            body = _record(bodies[kind], fields | {"links": links})
        else:
            body = _record(bodies[kind], fields)
        ids = row["id"], row["advertising_router"], int(row["sequence"], 16)
        own = parse_dotted(row["area"]) if row.get("area") else area or 0
        yield Printed(protocol, own, kind, *ids, row["age"], body)


def _add_lsp(found: Collection, row: Any) -> None:
    try:
        found.isis.add(*read_row(row))
    except ValueError as error:
        raise InputError(f"{found.name}: an LSP of this database is damaged: {error}") from None


def _record(kind: Any, fields: Any) -> Any:
    known = {name: fields[name] for name in kind._fields if name in fields}
    return kind(**{k: _FIELDS[k](v) if k in _FIELDS else v for k, v in known.items()})
