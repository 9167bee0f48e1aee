"""Which destinations survive the loss of an interface, and what that takes."""

from collections.abc import Callable, Hashable, Sequence

from mdtd.paths import Hop
from mdtd.paths.alternates import Backup
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination


class Protection:
    def __init__(self, table: RoutingTable, interface: Callable[[Hop], Hashable], on: bool) -> None:
        self.table = table
        self.on = on
        self.interface = interface

    def protects(self, destination: Destination) -> bool:
        return self.spread(self._active(destination)) or self.backup(destination) is not None

    def spread(self, hops: Sequence[Hop]) -> bool:
        return len(set(map(self.interface, hops))) > 1

    def backup(self, destination: Destination) -> Backup | None:
        active = self._active(destination)
        if not (self.on and active) or self.spread(active):
            return None
        return self.table.alternates.best(destination, active, self.interface)

    def _active(self, destination: Destination) -> list[Hop]:
        route = self.table.route(destination)
        return [share.hop for share in route.selection.shares] if route else []
