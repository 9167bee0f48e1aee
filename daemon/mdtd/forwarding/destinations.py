"""The routes of one domain's destinations, which all of their ordinary prefixes share.

The build compiles this file with the C types in destinations.pxd; it also runs as it is.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from mdtd.base.mappings import in_order_of
from mdtd.forwarding.entries import EntryMaker
from mdtd.forwarding.rows import RowChange
from mdtd.kernel.wanted import Entries, Entry, Named, Weights
from mdtd.linkstate.change import Wiring
from mdtd.net.devices import Gateway
from mdtd.net.prefix import Prefix
from mdtd.rib.decisions import REMEMBERED, Decision
from mdtd.rib.plan import Plan, PlanChange
from mdtd.topology import Destination

_NONE: Entries = frozenset()


class Remade(NamedTuple):
    prefixes: set[Prefix]  # whose entries have changed
    retabled: set[Prefix]  # of those, the ones that have rows in other tables now
    cut_off: set[Destination]  # that have joined or left `Destinations.cut_off`
    groups: dict[Named, Weights]
    leeway: dict[Named, Collection[Gateway]]


class Destinations:
    def __init__(self) -> None:
        self.plan: Plan
        self.entries: dict[Destination, Entries] = {}
        self.cut_off: set[Destination] = set()  # see `EntryMaker.is_cut_off`
        self._shared: dict[Decision, Entries] = {}

    def update(self, change: PlanChange, rows: RowChange, wiring: Wiring, nested: bool) -> Remade:
        """`wiring` is that of all domains. Only `nested` prefixes need `retabled`."""
        self.plan, members = change.plan, change.members
        if change.everything or len(self._shared) > REMEMBERED:
            self._shared = {}
        maker = EntryMaker(self.plan, rows, wiring, self._shared)
        stale = {*change.destinations, *rows.destinations, *(members if change.everything else ())}
        claims = self.plan.claims
        for prefix in () if change.everything else change.prefixes:
            # It may deserve a group now, or need one that was swept while no route used it.
            if claim := claims.get(prefix):
                stale.add(claim.destination)
        remade: set[Prefix] = set()
        retabled: set[Prefix] = set()
        cut_off = set()
        for destination in stale:
            prefixes = members.get(destination)
            if (bool(prefixes) and maker.is_cut_off(destination)) != (destination in self.cut_off):
                cut_off.add(destination)
            if not prefixes:
                self.entries.pop(destination, None)
                continue
            old = self.entries.get(destination, _NONE)
            new = self.entries[destination] = maker.entries(destination, len(prefixes), old)
            if new is not old and new != old:
                remade.update(prefixes)
                if nested and tables_of(new) != tables_of(old):
                    retabled.update(prefixes)
        self.cut_off ^= cut_off
        return Remade(remade, retabled, cut_off, maker.groups, maker.leeway)

    def ordinary(self, prefixes: set[Prefix], cut_off_too: bool) -> dict[Prefix, Entries]:
        """Those that have just their destination's entries, unless they are nested or special."""
        routes, claims, last, entries = {}, self.plan.claims, None, _NONE
        for prefix in () if self.plan.costs else in_order_of(claims, prefixes):
            claim = claims.get(prefix)
            if claim is None or claim.discards:
                continue
            if claim is not last:  # many in a row have the same
                last, entries = claim, self.entries[claim.destination]
            if cut_off_too or claim.destination not in self.cut_off:
                routes[prefix] = entries
        return routes


def tables_of(entries: Iterable[Entry]) -> set[str | None]:
    return {each.table for each in entries}
