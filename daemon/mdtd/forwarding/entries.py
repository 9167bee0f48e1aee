"""One destination's hops as kernel routes: its groups, and what stands behind them.

The build compiles this file with the C types in entries.pxd; it also runs as it is.
"""

from collections.abc import Collection, Hashable, Iterable
from itertools import chain

from mdtd.balance.dynamic import BUCKETS, MAIN, RowKey
from mdtd.forwarding.covers import BARE, Cover
from mdtd.forwarding.rows import Row, RowChange, Weighted, balanced
from mdtd.kernel.wanted import DISCARD, Entries, Entry, Group, Named, Weights
from mdtd.linkstate.change import Wiring
from mdtd.net.devices import Gateway
from mdtd.paths import Hop
from mdtd.rib.decisions import Decision
from mdtd.rib.plan import Plan
from mdtd.topology import Destination, caveats_of

# To change a group, the kernel walks all its routes. That takes as long as moving a few prefixes
# to another group, and one more for every so many in the table.
FEW, WALKED_PER_MOVE = 8, 250


class EntryMaker:
    def __init__(
        self, plan: Plan, rows: RowChange, wiring: Wiring, shared: dict[Decision, Entries]
    ) -> None:
        """`wiring` is that of all domains. `shared` has earlier answers that still hold."""
        self._wiring = wiring
        self.groups: dict[Named, Weights] = {}
        self.leeway: dict[Named, Collection[Gateway]] = {}
        self._plan, self._decisions = plan, plan.decisions
        self._proved, self._splits = rows.proved, rows.splits
        self._covers, self._vetted, self._granted = rows.covers, rows.vetted, rows.granted
        self._many = FEW + len(plan.claims) // WALKED_PER_MOVE  # prefixes that deserve a group
        self._follows_load = plan.table.policy.follows_load
        self._weights: dict[Weighted, Weights] = {}
        self._shared = shared

    def entries(self, destination: Destination, prefixes: int, had: Entries) -> Entries:
        """`had` is what its prefixes have now."""
        cover = self._covers.get(destination, BARE) if self._covers else BARE
        decision = self._with_backup(self._decisions[destination], cover)
        big = prefixes >= self._many
        if big or self._balances(decision) or cover.rows or destination in self._proved:
            return self._make(destination, decision, big, had)
        # Nothing in them names the destination, so all with this decision can share them.
        if (shared := self._shared.get(decision)) is None:
            shared = self._shared[decision] = self._make(destination, decision, big, had)
        return shared

    def is_cut_off(self, destination: Destination) -> bool:
        """Whether, after the loss of its one device, any neighbour might return its traffic."""
        decision = self._decisions[destination]
        if decision.spread or not (decision.weights and self._plan.protection.on):
            return False
        caveats = caveats_of(destination)
        if caveats and (caveats.stops or (caveats.outside and len(destination) > 1)):
            return False  # one of them may know another way
        if self._vetted and (decision.turns or not decision.backup):
            return self._covers.get(destination, BARE).hopeless
        return not decision.backup

    def _with_backup(self, decision: Decision, cover: Cover) -> Decision:
        if not self._vetted or decision.spread or (decision.backup and not decision.turns):
            return decision
        return decision._replace(backup=cover.backup.hop if cover.backup else None)

    def _make(
        self, destination: Destination, decision: Decision, big: bool, had: Entries
    ) -> Entries:
        """A guard gives way to a row of a detour or of DT(p)."""
        if not (decision.weights or decision.backup):
            return frozenset()
        groups = self._main_groups(destination, decision, big)
        # The kernel deletes a route with its last hop, and then finds the next one by itself.
        backup = decision.backup and self._single(decision.backup, big and ("backup", destination))
        if isinstance(backup, Named) and decision.weights:
            self.leeway[backup] = self._plan.wiring.gateways.values()
        main = self._ranked(None, [*groups, backup])
        if self._plan.foreign is None:  # a row might hide a route that we do not know
            return frozenset(main)
        rows = self._guards(destination, decision, big, had)
        proved = {**self._proved.get(destination, {})}
        for (link, _), way in self._covers.get(destination, BARE).rows.items():
            table = self._plan.wiring.device_of[link]
            # Traffic on a detour has met one failure, so it could circle after another.
            targets = [self._single(way.hop)] if way else groups
            rows[table] = self._ranked(table, [*targets, DISCARD])
            if granted := self._granted.get(destination, {}).get(table):
                proved.setdefault(table, granted)
        for table, row in proved.items():
            rows[table] = self._row(table, destination, row)
        return frozenset(chain(main, *rows.values()))

    def _main_groups(
        self, destination: Destination, decision: Decision, big: bool
    ) -> list[Group | None]:
        if not decision.weights:  # they have failed, and the backup stays where it is
            return [None]
        group = self._group(decision.weights, big and ("hops", destination))
        if self._balances(decision):
            return [self._balanced((MAIN, destination), decision, big), group]
        return [group]

    def _guards(
        self, destination: Destination, decision: Decision, big: bool, had: Entries
    ) -> dict[str, list[Entry]]:
        """By table."""
        name, device_of = ("best", destination), self._wiring.device_of
        if big and len(decision.weights) == 1:
            # They equal the main table now, and to delete so many routes would delay the change.
            tables = {each.table or "" for each in had if each.target == self._named(name)}
            tables.intersection_update(device_of.values())
        else:
            guarded = decision.guarded
            hops = self._wiring.gateways if guarded else ()
            tables = {device_of[link] for link, via in hops if via in guarded}
        if not tables:
            return {}
        group = self._group(tuple((hop, 1) for hop in decision.best), big and name)
        if isinstance(group, Named):
            self.leeway[group] = [
                self._plan.wiring.gateways[hop.key] for hop, _ in decision.weights
            ]
        return {table: self._ranked(table, [group]) for table in tables}

    def _row(self, table: str, destination: Destination, row: Row) -> list[Entry]:
        gateways = self._plan.wiring.gateways  # a row of the last topology may have lost a hop
        row = row._replace(weights=tuple(each for each in row.weights if each[0].key in gateways))
        targets: list[Group | int] = [self._group(row.weights)]
        if self._balances(row):
            row = row._replace(
                best=tuple(e for e in row.best if e.key in gateways) or (row.weights[0][0],)
            )
            targets.insert(0, self._balanced((table, destination), row, False))
        last = row.fallback
        return self._ranked(
            table, [*targets, last if isinstance(last, int) else self._single(last)]
        )

    def _ranked(self, table: str | None, targets: Iterable[Group | int | None]) -> list[Entry]:
        ranks = enumerate(targets, self._plan.metric)
        return [Entry(table, metric, target) for metric, target in ranks if target]

    def _single(self, hop: Hop, name: Hashable = None) -> Group | None:
        """None if an old detour has lost this hop."""
        return self._group(((hop, 1),), name) if hop.key in self._plan.wiring.gateways else None

    def _balances(self, row: Decision | Row) -> bool:
        return self._follows_load and len(row.weights) > 1

    def _balanced(self, key: RowKey, row: Decision | Row, big: bool) -> Group:
        """With one hop it needs no buckets, since a second one would take just its share."""
        weights = balanced(row, self._splits.get(key, ()))
        return self._group(weights, (big or len(weights) > 1) and key, BUCKETS)

    def _group(self, hops: Weighted, name: Hashable = None, buckets: int = 0) -> Group:
        if hops not in self._weights:
            found: dict[Gateway, int] = {}
            for hop, weight in hops:
                # A forwarding address may be a neighbour's own. The cheaper of the two is first.
                found.setdefault(self._plan.wiring.gateways[hop.key], weight)
            self._weights[hops] = tuple(found.items())
        if not name:
            return self._weights[hops]
        named = self._named(name, buckets)
        self.groups[named] = self._weights[hops]
        return named

    def _named(self, name: Hashable, buckets: int = 0) -> Named:
        """Two domains may have equal destinations."""
        return Named((self._plan.domain.area, name), buckets)
