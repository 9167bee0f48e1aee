"""A database, with the ports that it is flooded on and our own LSAs in it."""

from collections.abc import Callable

from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.context import Context
from mdtd.ospf.database import Database, Entry
from mdtd.ospf.flooding import Flooder
from mdtd.ospf.own.origination import Originator
from mdtd.ospf.states import InterfaceState
from mdtd.ospf.wire.lsa import Kind, Lsa


class Store:
    """Each area has one. Another has the LSAs that all normal areas share."""

    def __init__(self, context: Context, database: Database, changed: Callable[[Entry], None]):
        self.database, self.ports = database, Ports()
        self.flooder = Flooder(context, database, self.ports, changed)
        self.originator = Originator(context, database, self.ports, self.flooder)
        self._context = context

    def answer_returned_lsas(self) -> None:
        while self.flooder.returned:
            self.originator.received(self.flooder.returned.pop())

    def own_lsas(self, *kinds: Kind) -> list[Lsa]:
        us, kind = self._context.router_id, self._context.kind
        entries = self.database.entries.items()
        return [entry.lsa for key, entry in entries if key.router == us and kind(key) in kinds]

    def states(self) -> list[InterfaceState]:
        return [each.state() for each in self.ports.interfaces()]
