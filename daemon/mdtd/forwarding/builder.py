"""Every prefix's routes, in the main table and in those that the incoming device selects."""

from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

from mdtd.balance.dynamic import OWN
from mdtd.dtp.rows import Rows
from mdtd.forwarding.entries import EntryMaker, Row, Splits, proved_rows
from mdtd.kernel.fib import THROW, Changes, Entries, Entry, Errors
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.rib.plan import Plan, Revision
from mdtd.rib.winners import differences
from mdtd.topology import Destination


class Inputs(NamedTuple):
    """What the routes depend on, beside the plan. Each is replaced whole, never changed."""

    rows: Rows | None
    foreign: Mapping[Prefix, ForeignRoute] | None  # no row is safe before these are known
    splits: Splits


class Layout:
    """It follows the plans, and says which routes have changed."""

    def __init__(self, prefixes: Mapping[Destination, set[Prefix]]) -> None:
        self._prefixes = prefixes
        self._plan: Plan
        self._basis: object = None
        self._inputs = Inputs(None, None, {})
        self.proved: dict[Destination, dict[str, Row]] = {}
        self._proved_on: object = None
        self._entries: dict[Destination, Entries] = {}  # for a prefix that has nothing unusual
        self._nesting = Nesting()
        self._tables: set[str] = set()
        self._stale_destinations: set[Destination] = set()
        self._stale: set[Prefix] = set()
        self._shadowed: set[Prefix] | None = None

    def follow(self, revision: Revision) -> None:
        plan = self._plan = revision.plan
        self._stale |= revision.prefixes
        self._stale_destinations |= revision.destinations
        basis = plan.wiring, plan.table.paths.hops, plan.table.policy, plan.protection.on
        if basis != self._basis:
            self._basis, self._shadowed = basis, None
            self._stale_destinations.update(self._prefixes)
            self._stale.update(self._nesting.outer)

    def changes(self, inputs: Inputs) -> Changes:
        self._take(inputs)
        plan, nesting = self._plan, self._nesting
        maker = EntryMaker(plan, inputs.splits)
        stale, self._stale = self._stale, set()
        # Their destinations may deserve a group now, or need one that was swept while unused.
        self._stale_destinations.update(e.destination for e in map(plan.claims.get, stale) if e)
        self._renest(stale)
        if stale:
            self._shadowed = None
        # A row captures the longer prefixes inside it, so they depend on it.
        reshaped = stale.copy()
        for destination in self._stale_destinations:
            old = self._entries.pop(destination, frozenset())
            if destination in self._prefixes:
                new = self._entries[destination] = self._usual(maker, destination, old)
                if new != old:
                    stale |= self._prefixes[destination]
                    if nesting.outer and {e.table for e in new} != {e.table for e in old}:
                        reshaped |= self._prefixes[destination]
        self._stale_destinations = set()
        stale.update(*map(nesting.inner, reshaped if nesting.outer else ()))
        routes = self._routes(maker, stale)
        self._tables.update(e.table for each in set(routes.values()) for e in each if e.table)
        # An emptied table keeps its rules, which are slow to change.
        self._tables.intersection_update((OWN, *plan.wiring.device_of.values()))
        tables = {t: plan.wiring.own_devices if t == OWN else [t] for t in sorted(self._tables)}
        return Changes(routes, maker.groups, tables)

    def overridden(self, errors: Errors) -> frozenset[int]:
        """Destinations for which the kernel does not follow us, so that we can promise nothing."""
        plan, (rows, foreign, _) = self._plan, self._inputs
        view = plan.validation
        if rows is None or foreign is None or view is None:
            return frozenset()
        # A row that equals the main table's is not installed apart, so it fails with that.
        prefixes = {prefix for prefix, table in errors if table is None}
        if prefixes - plan.claims.keys():  # a stale route, which may capture anything
            return frozenset(view.number.values())
        if self._shadowed is None:
            self._shadowed = set(filter(None, map(self._shadow, {*foreign, *plan.others_see})))
        seen = (plan.others_see.get(e, plan.claims[e]) for e in prefixes | self._shadowed)
        found = {
            view.number[each.destination]
            for each in seen
            if each and each.destination in view.number
        }
        # Where the graph has us deliver, plain routers trust us with the traffic as well.
        return frozenset(
            n for n in found if (candidates := rows.view.candidates[n]) and candidates.hops
        )

    def _shadow(self, prefix: Prefix) -> Prefix | None:
        """The destination of which we do not forward this part as the other routers expect."""
        plan, other = self._plan, (self._inputs.foreign or {}).get(prefix)
        if other and other.connected and other.usable and prefix in plan.wiring.subnets:
            return None
        if prefix in plan.claims:
            return prefix if prefix in plan.others_see or self._beaten(prefix) else None
        around = (*self._nesting.outer.get(prefix, ()), Prefix.default(prefix.family))
        known = (each for each in around if each in plan.claims)
        return max(known, key=lambda each: each.length, default=None)

    def _take(self, new: Inputs) -> None:
        old, self._inputs = self._inputs, new
        destinations = {destination for _, destination in differences(old.splits, new.splits)}
        proved = self.proved
        basis = self._basis, self._plan.validation
        if new.rows is not old.rows or self._proved_on != basis:
            self.proved = proved_rows(self._plan, new.rows) if new.rows else {}
            self._proved_on = basis
        self._stale_destinations |= destinations | differences(proved, self.proved)
        if (old.foreign is None) != (new.foreign is None):
            self._stale_destinations.update(self._prefixes)
        self._stale |= differences(old.foreign or {}, new.foreign or {})

    def _renest(self, prefixes: set[Prefix]) -> None:
        ours, foreign = self._plan.claims, self._inputs.foreign or {}
        present = {prefix for prefix in prefixes if prefix in ours or prefix in foreign}
        before = prefixes & self._nesting.known
        gone = before - present
        prefixes.update(*map(self._nesting.inner, gone if self._nesting.outer else ()))
        self._nesting.update(present - before, gone)

    def _routes(self, maker: EntryMaker, prefixes: set[Prefix]) -> dict[Prefix, Entries]:
        plan, outer, foreign = self._plan, self._nesting.outer, self._inputs.foreign or {}
        shared: dict[Entries, Entries] = {}
        routes = {}
        for prefix in prefixes:
            claim = plan.claims.get(prefix)
            unusual = prefix in outer or prefix in foreign
            if claim and prefix.length and not unusual:
                routes[prefix] = self._entries[claim.destination]
            else:
                entries = self._unusual(maker, prefix)
                routes[prefix] = shared.setdefault(entries, entries)
        return routes

    def _usual(self, maker: EntryMaker, destination: Destination, had: Entries) -> Entries:
        """A guard gives way to a row of DT(p)."""
        prefixes = len(self._prefixes[destination])
        main = maker.main(destination, prefixes)
        if not main or self._inputs.foreign is None:
            return frozenset(main)
        rows = maker.guards(destination, prefixes, had)
        rows |= {
            t: maker.row(t, destination, row) for t, row in self.proved.get(destination, {}).items()
        }
        return frozenset(chain(main, *rows.values()))

    def _unusual(self, maker: EntryMaker, prefix: Prefix) -> Entries:
        own = self._row_entries(maker, prefix)
        around = self._nesting.outer.get(prefix, ())
        captors = {each.table for outer in around for each in self._row_entries(maker, outer)}
        captors.difference_update(each.table for each in own)
        throws = (Entry(table, self._plan.wiring.metric, THROW) for table in captors)
        claim = self._plan.claims.get(prefix)
        usual = self._entries[claim.destination] if claim else ()
        return frozenset((*(each for each in usual if each.table is None), *own, *throws))

    def _row_entries(self, maker: EntryMaker, prefix: Prefix) -> list[Entry]:
        """A route that beats ours in the main table must do so for all traffic."""
        plan = self._plan
        claim = plan.claims.get(prefix)
        if not claim or self._beaten(prefix):
            return []
        rows = [each for each in self._entries[claim.destination] if each.table]
        # A rule can pass over a default route, but not over one that discards.
        return rows if prefix.length else [e for e in rows if not isinstance(e.target, int)]

    def _beaten(self, prefix: Prefix) -> bool:
        other = (self._inputs.foreign or {}).get(prefix)
        return other is not None and other.metric <= self._plan.wiring.metric
