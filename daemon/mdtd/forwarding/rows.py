"""What DT(p), the detours and the balancer add to a plan: rows for neighbours, and weights."""

from collections.abc import Mapping, Set
from math import ceil
from typing import NamedTuple

from mdtd.balance import MAX_WEIGHT, weigh
from mdtd.balance.dynamic import OWN, RowKey
from mdtd.dtp.rows import Rows
from mdtd.dtp.view import View
from mdtd.forwarding.covers import Cover
from mdtd.kernel.wanted import DISCARD, THROW
from mdtd.paths import Hop
from mdtd.rib.decisions import Decision
from mdtd.rib.plan import Plan
from mdtd.topology import Destination

Weighted = tuple[tuple[Hop, int], ...]

Splits = Mapping[RowKey, Weighted]
"""The rows that the balancer has moved off their best hops."""


class Row(NamedTuple):
    """Of a table that the incoming device selects."""

    weights: Weighted
    best: tuple[Hop, ...]
    fallback: Hop | int  # for when the kernel has deleted the group's last hop


Proved = Mapping[Destination, Mapping[str, Row]]
"""By table: the rows of DT(p) for which the main table will not do."""


class RowChange(NamedTuple):
    """The rows and weights as they are now, and where they differ from the last ones."""

    proved: Proved
    splits: Splits
    destinations: Set[Destination]
    covers: Mapping[Destination, Cover]
    vetted: bool  # a backup that is not downhill comes only from `covers`
    granted: Proved
    """As `proved`, but a row that stands in for a detour's outlasts a change with it."""


def balanced(row: Decision | Row, split: Weighted) -> Weighted:
    """The balancer may lag behind the topology, so only hops that are valid now count."""
    wanted = {hop[:2]: weight for hop, weight in split}
    weights = {hop: wanted.get(hop[:2], 0) for hop, _ in row.weights}
    if not any(weights.values()):
        return tuple((hop, 1) for hop in row.best)
    if (lost := sum(wanted.values()) - sum(weights.values())) > 0:
        for hop in row.best:
            weights[hop] += ceil(lost / len(row.best))
    return tuple((hop, min(weight, MAX_WEIGHT)) for hop, weight in weights.items() if weight)


def proved_rows(plan: Plan, view: View, rows: Rows, detours: bool) -> Proved:
    """What DT(p) adds to the main table, by destination and table.

    With `detours`, traffic whose row has lost its hops may turn back. It then follows the main
    table like our own, which never returns to us.
    """
    found: dict[Destination, dict[str, Row]] = {}
    destinations = view.destinations  # not those of the rows: caveats change within a session
    for link in (None, *rows.inflows):
        table = plan.wiring.device_of[link] if link else OWN
        for number, mask in rows.beyond_main(link):
            hops = rows.view.hops_in(number, mask)
            found.setdefault(destinations[number], {})[table] = Row(
                tuple((hop, weight) for hop, _, weight in weigh(hops)),
                tuple(hop for cost, hop in hops if cost == hops[0][0]),
                _fallback(rows, link, number, hops, plan.protection.on)
                if link and not detours
                else THROW,
            )
    return found


def _fallback(
    rows: Rows, link: str, number: int, hops: list[tuple[int, Hop]], backups: bool
) -> Hop | int:
    """The main table will do only if we are no farther from the destination than the sender."""
    view = rows.view
    route = view.table.route(view.destinations[number])
    limit = rows.inflows[link].limits.get(number, 0)
    if route is None or route.choice.best <= limit:
        return THROW
    taken = {view.hops[view.direct[link]].via, *(hop.via for _, hop in hops)}
    spare = [
        (cost, hop)
        for hop, cost, _, objection in route.choice.candidates
        if cost and cost - hop.link_cost <= limit and hop.via not in taken and not objection
    ]
    return min(spare)[1] if spare and backups else DISCARD
