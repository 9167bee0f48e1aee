"""One destination's hops as kernel routes: its groups, and what stands behind them."""

from collections.abc import Hashable, Iterable, Mapping
from math import ceil
from typing import NamedTuple

from mdtd.balance import MAX_WEIGHT, weigh
from mdtd.balance.dynamic import BUCKETS, MAIN, OWN, RowKey
from mdtd.dtp.rows import Rows
from mdtd.kernel.fib import DISCARD, THROW, Entries, Entry
from mdtd.kernel.groups import Group, Named, Weights
from mdtd.net.devices import Gateway
from mdtd.paths import Hop
from mdtd.rib.decisions import Decision
from mdtd.rib.plan import Plan
from mdtd.topology import Destination

# To change a group, the kernel walks all its routes. That takes as long as moving a few prefixes
# to another group, and one more for every so many in the table.
FEW, WALKED_PER_MOVE = 8, 800

Weighted = tuple[tuple[Hop, int], ...]

Splits = Mapping[RowKey, Weighted]
"""The rows that the balancer has moved off their best hops."""


class Row(NamedTuple):
    """Of a table that the incoming device selects."""

    weights: Weighted
    best: tuple[Hop, ...]
    fallback: Hop | int  # for when the kernel has deleted the group's last hop


def deserves_group(prefixes: int, plan: Plan) -> bool:
    return prefixes >= FEW + len(plan.claims) // WALKED_PER_MOVE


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


class EntryMaker:
    def __init__(self, plan: Plan, splits: Splits) -> None:
        self.groups: dict[Named, Weights] = {}
        self._plan = plan
        self._splits = splits
        self._follows_load = plan.table.policy.follows_load
        self._weights: dict[Weighted, Weights] = {}

    def main(self, destination: Destination, prefixes: int) -> list[Entry]:
        """The kernel deletes a route with its last hop, and then finds the next one by itself."""
        decision = self._plan.decisions[destination]
        if not decision.weights:
            return []
        big = deserves_group(prefixes, self._plan)
        groups = [self._group(decision.weights, big and ("hops", destination))]
        if self._follows_load and len(decision.weights) > 1:
            groups.insert(0, self._balanced((MAIN, destination), decision, big))
        if decision.backup:
            groups.append(self._group(((decision.backup, 1),), big and ("backup", destination)))
        return self._ranked(None, groups)

    def guards(
        self, destination: Destination, prefixes: int, had: Entries
    ) -> dict[str, list[Entry]]:
        """By table. `had` is what the destination's prefixes have in the kernel."""
        plan = self._plan
        decision, name = plan.decisions[destination], ("best", destination)
        guarded, device_of = decision.guarded, plan.wiring.device_of
        hops = plan.table.paths.hops if guarded else ()
        tables = {device_of[hop.link] for hop in hops if hop.via in guarded}
        big = deserves_group(prefixes, plan)
        if big and len(decision.weights) == 1:
            # They equal the main table now, and to delete so many routes would delay the change.
            tables = {each.table or "" for each in had if each.target == Named(name)}
            tables.intersection_update(device_of.values())
        if not tables:
            return {}
        group = self._group(tuple((hop, 1) for hop in decision.best), big and name)
        return {table: self._ranked(table, [group]) for table in tables}

    def row(self, table: str, destination: Destination, row: Row) -> list[Entry]:
        targets: list[Group | int] = [self._group(row.weights)]
        if self._follows_load and len(row.weights) > 1:
            targets.insert(0, self._balanced((table, destination), row, False))
        last = row.fallback
        return self._ranked(
            table, [*targets, last if isinstance(last, int) else self._group(((last, 1),))]
        )

    def _ranked(self, table: str | None, targets: Iterable[Group | int]) -> list[Entry]:
        return [Entry(table, *each) for each in enumerate(targets, self._plan.wiring.metric)]

    def _balanced(self, key: RowKey, row: Decision | Row, big: bool) -> Group:
        """With one hop it needs no buckets, since a second one would take just its share."""
        weights = balanced(row, self._splits.get(key, ()))
        return self._group(weights, (big or len(weights) > 1) and key, BUCKETS)

    def _group(self, hops: Weighted, name: Hashable = None, buckets: int = 0) -> Group:
        if hops not in self._weights:
            found: dict[Gateway, int] = {}
            for hop, weight in hops:
                # A forwarding address may be a neighbour's own. The cheaper of the two is first.
                found.setdefault(self._plan.wiring.gateways[hop.link, hop.via], weight)
            self._weights[hops] = tuple(found.items())
        if not name:
            return self._weights[hops]
        self.groups[Named(name, buckets)] = self._weights[hops]
        return Named(name, buckets)


def proved_rows(plan: Plan, rows: Rows) -> dict[Destination, dict[str, Row]]:
    """What DT(p) adds to the main table, by destination and table."""
    found: dict[Destination, dict[str, Row]] = {}
    destinations = (
        plan.validation or rows.view
    ).destinations  # their stops may change within a session
    for link in (None, *rows.inflows):
        table = plan.wiring.device_of[link] if link else OWN
        for number, mask in rows.beyond_main(link):
            hops = rows.view.hops_in(number, mask)
            found.setdefault(destinations[number], {})[table] = Row(
                tuple((hop, weight) for hop, _, weight in weigh(hops)),
                tuple(hop for cost, hop in hops if cost == hops[0][0]),
                _fallback(rows, link, number, hops, plan.protection.on) if link else THROW,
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
