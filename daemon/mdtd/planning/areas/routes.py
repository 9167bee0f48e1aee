"""What the routers of several areas would install."""

from collections.abc import Iterator, Sequence

from mdtd.control import replies
from mdtd.net.prefix import Prefix
from mdtd.paths import Hop
from mdtd.planning.areas.forwarding import Entry, Forwarding
from mdtd.planning.routes import rows_toward


def routes_across(
    forwarding: Forwarding, routers: Sequence[str], target: Prefix | None = None
) -> Iterator[replies.Route]:
    """All of their routes, or each one's longest match for `target` with its reasons."""
    for router in routers:
        for prefix in [target] if target else sorted(forwarding.settled.tables[router], key=str):
            if entry := forwarding.entry(router, prefix):
                rows = _rows(forwarding, router, entry, explain=bool(target))
                yield from (row for row in rows if row.next_hops or row.discard)


def _rows(forwarding: Forwarding, router: str, entry: Entry, explain: bool) -> list[replies.Route]:
    legs = []
    for area, claim, table, proved in entry.legs:
        shields = forwarding.shields[area] if router in forwarding.upgraded else None
        rows = rows_toward(table, proved, str(entry.prefix), claim, _labels, explain, shields)
        for row in rows:
            row.area = area
            if claim.discards:
                row.discard = True
        legs.append(rows)
    if len(legs) == 1:
        return legs[0]
    return [_joined([rows[0] for rows in legs])] if entry.hops() else []


def _joined(rows: list[replies.Route]) -> replies.Route:
    """As the daemon shows a route whose best hops lie in several areas: under the first."""
    row, *others = rows
    for other in others:
        for each in (*other.next_hops, *other.candidates):
            each.area = other.area
        row.next_hops = row.next_hops + other.next_hops
        if other.candidates:
            row.candidates = row.candidates + other.candidates
    for hop in row.next_hops:
        hop.weight = 1
    if "protected" in row.model_fields_set:
        row.protected, row.protection = True, "multipath"
        row.backup, row.unprotected_because = None, None
    return row


def _labels(hop: Hop) -> dict[str, str]:
    return {"link": hop.link}
