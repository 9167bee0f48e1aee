"""This router's part in the detours of one routing table, worked out a little at a time."""

from collections.abc import Iterable, Iterator, Mapping

from mdtd.paths.mesh import Duty, Mesh, refusal
from mdtd.rib.decisions import Decision
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination, caveats_of

NO_DUTY = Duty()


class Duties:
    def __init__(self, table: RoutingTable) -> None:
        self.known: dict[Destination, Duty] = {}
        self.pending: set[Destination] = set()
        self._table, abilities = table, table.topology.abilities
        own = abilities.get(table.root)
        self.in_company = own is not None and len(abilities) > 1
        self.refusal = refusal(table.graph) if self.in_company else None
        self.vets_backups = self.in_company and not self.refusal
        """Else a loop-free alternate is installed with the main route."""
        self._has_part = self.vets_backups and own is not None and (own.detours or own.dtp)
        self._mesh: Mesh | None = None
        self._building: Iterator[None] = iter(())

    def follow(self, changed: Iterable[Destination], gone: Iterable[Destination]) -> None:
        self.pending.update(changed)
        for destination in gone:
            self.pending.discard(destination)
            self.known.pop(destination, None)

    def work(self, decisions: Mapping[Destination, Decision]) -> list[Destination]:
        """Take one small step, while any is pending. Return the destinations that it finished."""
        if not self._has_part:
            finished, self.pending = [*self.pending], set()
            self.known |= dict.fromkeys(finished, NO_DUTY)
            return finished
        if self._mesh is None:
            self._mesh = Mesh(self._table.graph)
            self._building = self._mesh.build()
        for _ in self._building:
            return []
        destination = self.pending.pop()
        decision = decisions.get(destination)
        self.known[destination] = duty_of(self._mesh, self._table.root, destination, decision)
        return [destination]


def duty_of(mesh: Mesh, router: str, destination: Destination, decision: Decision | None) -> Duty:
    alternate = decision.backup if decision and decision.turns else None
    caveats = caveats_of(destination)
    if caveats and caveats.disputed:  # no other router knows this destination
        return NO_DUTY
    mesh.solve(destination, router)
    duty = mesh.duty(router, alternate)
    return NO_DUTY if duty == NO_DUTY else duty
