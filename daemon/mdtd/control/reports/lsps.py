"""The LSPs of IS-IS as rows of `show database`."""

from collections.abc import Iterator, Mapping

from mdtd.base.text import printable
from mdtd.config.isis import format_area, format_system_id
from mdtd.control import replies
from mdtd.isis.database import Entry
from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Offer, Reach
from mdtd.isis.wire.ids import format_lsp_id, format_node, is_lan
from mdtd.isis.wire.pdus import Lsp


def lsp_rows(
    area: str, level: int, entries: Mapping[int, Entry], now: float
) -> Iterator[replies.Lsa]:
    contents = ((e >> 16, entries[e].lsp.content) for e in sorted(entries, reverse=True))
    names = {system_id: printable(e.hostname) for system_id, e in contents if e.hostname}
    for lsp_id, entry in sorted(entries.items()):
        lsp, lifetime = entry.lsp, entry.lifetime(now)
        yield replies.Lsa(
            area=area,
            type=level,
            kind="pseudonode" if is_lan(lsp_id >> 8) else "router",
            id=format_lsp_id(lsp_id),
            advertising_router=format_system_id(lsp_id >> 16),
            hostname=names.get(lsp_id >> 16),
            sequence=f"{lsp.sequence:#010x}",
            age=lsp.lifetime - lifetime,
            lifetime=lifetime,
            checksum=f"{lsp.checksum:#06x}",
            length=len(lsp.data),
            body=_body(lsp, names),
        )


def _body(lsp: Lsp, names: Mapping[int, str]) -> dict[str, object]:
    """Only what it has. The PDU itself is left out, since it may hold a password."""
    content = lsp.content
    rules = sorted(content.rules, key=lambda each: each[0])
    body: dict[str, object] = {
        "overloaded": bool(lsp.flags & pdus.OVERLOADED),
        "attached": bool(lsp.flags & pdus.ATTACHED),
        "level_2": lsp.flags & pdus.ROUTER_TYPE == 3,
        "areas": [*map(format_area, content.areas)],
        "families": [each.name for each in content.families],
        "hostname": content.hostname and printable(content.hostname),
        "topologies": [each._asdict() for each in content.memberships],
        "neighbors": [_reach(each, names) for each in content.reaches],
        "prefixes": [*map(_offer, content.offers)],
        "abilities": content.abilities and content.abilities._asdict(),
        "filter": [
            f"{'permit' if permit else 'deny'} {within} ge {shortest} le {longest}"
            for _, (permit, within, shortest, longest, _) in rules
        ],
        "filter_places": [place for place, _ in rules],  # a filter may span several fragments
    }
    return {key: value for key, value in body.items() if value}


def _reach(reach: Reach, names: Mapping[int, str]) -> dict[str, object]:
    known = {"id": format_node(reach.node), "metric": reach.metric}
    rest = {
        "hostname": names.get(reach.node >> 8),
        "topology": reach.topology,
        "narrow": reach.narrow,
    }
    return known | {key: value for key, value in rest.items() if value}


def _offer(offer: Offer) -> dict[str, object]:
    rest = {key: value for key, value in offer._asdict().items() if value}
    return rest | {"prefix": str(offer.prefix), "metric": offer.metric}
