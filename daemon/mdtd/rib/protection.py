"""Which destinations survive the loss of an interface, and what that takes."""

from collections.abc import Callable, Hashable, Sequence

from mdtd.paths import Hop
from mdtd.paths.alternates import Backup
from mdtd.rib.table import RoutingTable
from mdtd.topology import Owners


class Protection:
    def __init__(self, table: RoutingTable, interface: Callable[[Hop], Hashable], on: bool) -> None:
        self.table = table
        self.on = on
        self.interface = interface

    def protects(self, owners: Owners) -> bool:
        return self.spread(self._active(owners)) or self.backup(owners) is not None

    def spread(self, hops: Sequence[Hop]) -> bool:
        return len(set(map(self.interface, hops))) > 1

    def backup(self, owners: Owners) -> Backup | None:
        active = self._active(owners)
        if not (self.on and active) or self.spread(active):
            return None
        return self.table.alternates.best(owners, active, self.interface)

    def _active(self, owners: Owners) -> list[Hop]:
        route = self.table.route(owners)
        return [share.hop for share in route.split.shares] if route else []
