"""Link-state databases in the JSON of FRR and mdtd, with those that were read from text."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from mdtd.base.errors import InputError
from mdtd.net.family import parse_address
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import ROUTING, LinkType, OpaqueBody, RouterLink
from mdtd.planning.formats.isis import isisd
from mdtd.planning.formats.isis.rows import read_row
from mdtd.planning.formats.lsdb import Collection, Instance
from mdtd.planning.formats.ospf import ospf6d_json, ospfd_json
from mdtd.planning.formats.ospf.listing import Listing
from mdtd.planning.formats.ospf.merging import add_listings
from mdtd.planning.formats.printed import DAMAGE, Printed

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
    name: str,
    documents: list[Any],
    area: int | None = None,
    text: str = "",
    listings: Sequence[Listing] = (),
) -> Collection:
    """Of any number of routers, with the `text` of isisd and the `listings` between the documents.

    `area` is for the rows of an mdtd that names none.
    """
    found = Collection(name)
    if text:
        isisd.read_text(name, text, found.isis)
    elif any(map(isisd.is_json, documents)):
        found.notes.append(_NO_ISIS_JSON)
    try:
        listings = [*listings, *(e for each in documents for e in _listings(found, each, area))]
    except (*DAMAGE, RecursionError) as error:
        raise InputError(f"{name}: an LSA of this database is damaged: {error!r}") from None
    if not (any(each.lsas for each in listings) or any(map(_is_ours, documents)) or text):
        raise InputError(_why_empty(found, listings))
    add_listings(found, listings)
    return found


def _why_empty(found: Collection, listings: Sequence[Listing]) -> str:
    for each in sorted(listings, key=lambda each: not (each.faults or each.headings)):
        if each.line and each.vendor:
            lack = "lists LSAs without their bodies" if each.headings else "has no LSA bodies"
            lack = "has no whole LSA" if each.faults else lack
            return f"{found.name}:{each.line}: {lack}; {each.vendor.advice()}"
    if _NO_ISIS_JSON in found.notes:
        return f"{found.name}: {_NO_ISIS_JSON}"
    return (
        f"{found.name}: has no LSA bodies. Save FRR's 'show ip ospf database TYPE json' into one "
        "file, for router, network, summary, asbr-summary, external and nssa-external; or "
        "its 'show ipv6 ospf6 database detail json'"
    )


def _is_ours(document: Any) -> bool:
    return isinstance(document, dict) and "database" in document


def _listings(found: Collection, document: Any, area: int | None) -> Iterator[Listing]:
    if not _is_ours(document):
        yield from chain(ospfd_json.listings(document), ospf6d_json.listings(document))
        return
    lsas = [*_mdtd_lsas(found, document["database"], area)]
    for protocol in dict.fromkeys(each.protocol for each in lsas):
        own = [each for each in lsas if each.protocol == protocol]
        yield Listing(protocol, lsas=own, shown={*ROUTING})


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
