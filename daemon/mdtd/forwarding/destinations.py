"""The routes of one domain's destinations, which all of their ordinary prefixes share."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from mdtd.forwarding.entries import EntryMaker
from mdtd.forwarding.rows import RowChange
from mdtd.kernel.wanted import Entries, Entry, Named, Weights
from mdtd.linkstate.change import Wiring
from mdtd.net.devices import Gateway
from mdtd.net.prefix import Prefix
from mdtd.rib.decisions import REMEMBERED, Decision
from mdtd.rib.plan import Plan, PlanChange
from mdtd.topology import Destination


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
        # These may deserve a group now, or need one that was swept while no route used it.
        stale.update(
            each.destination for each in map(self.plan.claims.get, change.prefixes) if each
        )
        cut_off = {each for each in stale if members.get(each) and maker.is_cut_off(each)}
        remade = Remade(set(), set(), cut_off ^ (self.cut_off & stale), maker.groups, maker.leeway)
        self.cut_off ^= remade.cut_off
        for destination in stale:
            old = self.entries.pop(destination, frozenset())
            if prefixes := members.get(destination):
                new = self.entries[destination] = maker.entries(destination, len(prefixes), old)
                if new != old:
                    remade.prefixes.update(prefixes)
                    if nested and tables_of(new) != tables_of(old):
                        remade.retabled.update(prefixes)
        return remade


def tables_of(entries: Iterable[Entry]) -> set[str | None]:
    return {each.table for each in entries}
