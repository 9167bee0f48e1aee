"""Every prefix's routes, in the main table and in those that the incoming device selects."""

from collections.abc import Iterable, Sequence, Set
from itertools import chain

from mdtd.balance.dynamic import OWN
from mdtd.forwarding.entries import EntryMaker
from mdtd.forwarding.rows import RowChange
from mdtd.kernel.wanted import DISCARD, THROW, Entries, Entry, FibChange
from mdtd.net.devices import Gateway
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.rib.decisions import DELIVERED
from mdtd.rib.plan import Plan, PlanChange
from mdtd.topology import Destination

_AROUND_LINK_LOCAL = frozenset(e for e in Prefix.parse("fe80::/64").enclosing() if e.length)


class RouteBuilder:
    """Give it every change, in order. It builds again only the routes that a change reaches."""

    def __init__(self) -> None:
        self.nesting = Nesting()  # of our prefixes and the foreign ones
        self._entries: dict[Destination, Entries] = {}  # for a prefix that has nothing unusual
        self._tables: set[str] = set()
        self._cut_off: set[Destination] = set()
        self._multihomed = self._defaults_inward = False

    def update(self, change: PlanChange, rows: RowChange) -> FibChange:
        plan, nesting = change.plan, self.nesting
        maker = EntryMaker(plan, rows)
        prefixes = {*change.prefixes, *(nesting.outer if change.everything else ())}
        destinations = {*change.destinations, *rows.destinations}
        destinations.update(change.members if change.everything else ())
        # These may deserve a group now, or need one that was swept while no route used it.
        destinations.update(each.destination for each in map(plan.claims.get, prefixes) if each)
        self._renest(plan, prefixes)
        prefixes |= self._follow_cut_off(change, maker, destinations)
        # A row captures the longer prefixes inside it, so they depend on which tables have one.
        capturing = prefixes.copy()
        for destination in destinations:
            old = self._entries.pop(destination, frozenset())
            if members := change.members.get(destination):
                new = self._entries[destination] = maker.entries(destination, len(members), old)
                if new != old:
                    prefixes |= members
                    if nesting.outer and _tables_of(new) != _tables_of(old):
                        capturing |= members
        prefixes.update(*map(nesting.inner, capturing if nesting.outer else ()))
        routes = self._routes(plan, prefixes)
        return FibChange(
            routes, maker.groups, self._devices(plan, set(routes.values())), plan.beaten
        )

    def _renest(self, plan: Plan, prefixes: set[Prefix]) -> None:
        """Those that lay inside a prefix which has gone join `prefixes`."""
        ours, foreign, nesting = plan.claims, plan.foreign or {}, self.nesting
        present = {prefix for prefix in prefixes if prefix in ours or prefix in foreign}
        before = prefixes & nesting.known
        gone = before - present
        prefixes.update(*map(nesting.inner, gone if nesting.outer else ()))
        nesting.update(present - before, gone)

    def _follow_cut_off(
        self, change: PlanChange, maker: EntryMaker, destinations: Set[Destination]
    ) -> set[Prefix]:
        """Return the prefixes that may gain or lose the route which discards behind their own."""
        plan, members = change.plan, change.members
        before = self._multihomed, self._defaults_inward
        self._multihomed = len(set(plan.wiring.device_of.values())) > 1
        default = Prefix.default(plan.domain.family)
        self._defaults_inward = plan.knows_all_foreign and self._leads_inward(plan, default)
        now = {each for each in destinations if members.get(each) and maker.is_cut_off(each)}
        changed = now ^ (self._cut_off & destinations)
        self._cut_off ^= changed
        if before != (self._multihomed, self._defaults_inward):
            changed |= self._cut_off
        elif not (self._defaults_inward or self.nesting.outer):
            return set()
        return {prefix for each in changed for prefix in members.get(each, ())}

    def _leads_inward(self, plan: Plan, prefix: Prefix) -> bool:
        claim = None if prefix in plan.filtered or plan.beaten(prefix) else plan.claims.get(prefix)
        return claim is not None and plan.decisions[claim.destination] != DELIVERED

    def _would_circle(self, plan: Plan, prefix: Prefix) -> bool:
        """Once its route has lost its link, by the next shorter route to a neighbour and back."""
        if not (self._multihomed and prefix.length) or prefix in (plan.foreign or ()):
            return False
        if around := self.nesting.outer.get(prefix):
            return self._leads_inward(plan, max(around, key=lambda each: each.length))
        return self._defaults_inward

    def _routes(self, plan: Plan, prefixes: Set[Prefix]) -> dict[Prefix, Entries]:
        outer, foreign, filtered = self.nesting.outer, plan.foreign or {}, plan.filtered
        cut_off = self._cut_off if self._defaults_inward else ()
        special = _AROUND_LINK_LOCAL.union(plan.wiring.on_link)
        shared: dict[Entries, Entries] = {}
        routes = {}
        for prefix in prefixes:
            claim = plan.claims.get(prefix)
            unusual = prefix in outer or prefix in foreign or prefix in filtered or plan.costs
            ordinary = prefix.length and not (unusual or prefix in special)
            if claim and ordinary and claim.destination not in cut_off:
                routes[prefix] = self._entries[claim.destination]
            else:
                entries = self._unusual(plan, prefix)
                routes[prefix] = shared.setdefault(entries, entries)
        return routes

    def _unusual(self, plan: Plan, prefix: Prefix) -> Entries:
        """Where a shorter prefix has a row and this one has none, a throw route lets it out."""
        rows, added = self._rows(plan, prefix), plan.metric_of(prefix) - plan.metric
        main = [
            Entry(None, e.metric + added, e.target) for e in self._of(plan, prefix) if not e.table
        ]
        cut_off = main and plan.claims[prefix].destination in self._cut_off
        if cut_off and self._would_circle(plan, prefix):
            main.append(Entry(None, max(each.metric for each in main) + 1, DISCARD))
        if devices := _delivered_on(plan, prefix):
            ways = (((Gateway(each, prefix.family.zero), 1),) for each in devices)
            main = [Entry(None, *each) for each in enumerate(ways, plan.metric)]
        around = (self._rows(plan, outer) for outer in self.nesting.outer.get(prefix, ()))
        covering = _tables_of(chain.from_iterable(around)) - _tables_of(rows)
        return frozenset((*main, *rows, *(Entry(each, plan.metric, THROW) for each in covering)))

    def _rows(self, plan: Plan, prefix: Prefix) -> list[Entry]:
        """A route that beats ours in the main table must do so for all traffic."""
        rows = [] if plan.beaten(prefix) else [e for e in self._of(plan, prefix) if e.table]
        if prefix in _AROUND_LINK_LOCAL:
            # What we send to a neighbour names its device, and so passes over a throw route.
            rows = [each for each in rows if each.table != OWN]
        # A rule can pass over a default route, but not over one that discards.
        return rows if prefix.length else [e for e in rows if not isinstance(e.target, int)]

    def _of(self, plan: Plan, prefix: Prefix) -> Entries:
        claim = None if prefix in plan.filtered else plan.claims.get(prefix)
        return self._entries[claim.destination] if claim else frozenset()

    def _devices(self, plan: Plan, new: set[Entries]) -> dict[str, list[str]]:
        """By table. An emptied one keeps its rules, which are slow to change."""
        self._tables.update(each.table for entries in new for each in entries if each.table)
        self._tables.intersection_update((OWN, *plan.wiring.device_of.values()))
        own = sorted({"lo", *plan.wiring.passive_devices})
        return {table: own if table == OWN else [table] for table in sorted(self._tables)}


def _delivered_on(plan: Plan, prefix: Prefix) -> Sequence[int]:
    """The ifindexes, for a subnet of our links that would else have no route in our table."""
    if (other := plan.foreign and plan.foreign.get(prefix)) and other.copy_to:
        return other.copy_to
    claim = None if prefix in plan.filtered else plan.claims.get(prefix)
    delivered = claim and plan.decisions[claim.destination] == DELIVERED
    ifindex = plan.wiring.on_link.get(prefix)
    return [ifindex] if ifindex and delivered else []


def _tables_of(entries: Iterable[Entry]) -> set[str | None]:
    return {each.table for each in entries}
