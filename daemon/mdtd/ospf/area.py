"""One area: its ports, its database, our LSAs in it, and what it tells the route computation."""

from collections.abc import Callable, Mapping
from functools import partial

from mdtd.config.model import AreaSettings
from mdtd.linkstate.change import DomainChange
from mdtd.linkstate.events import DomainChanged
from mdtd.linkstate.source import Bandwidths
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.context import Context, Scope
from mdtd.ospf.database import Entry
from mdtd.ospf.facts import Attachment
from mdtd.ospf.flooding import Flooder
from mdtd.ospf.own.externals import Externals, nssa_forwarding_address
from mdtd.ospf.own.origination import Originator
from mdtd.ospf.routes.load import LoadReader, LoadWriter
from mdtd.ospf.routes.reader import AreaReader, domain_of
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.wire.lsa import ROUTING, Kind, Lsa, LsaKey


class Area:
    def __init__(self, context: Context, settings: AreaSettings) -> None:
        self.settings = settings
        self.scope = Scope(context, settings)
        self.database = self.scope.database
        self.ports = Ports()
        self.flooder = Flooder(context, self.scope, self.ports, self._lsa_changed)
        self.originator = Originator(context, self.database, self.ports, self.flooder)
        self._context = context
        self._attachments: list[Attachment] = []
        self._changed_lsas: dict[LsaKey, Lsa] = {}
        self._routes_changed = False
        self._load_lsas: dict[LsaKey, Lsa] = {}
        self._load_writer = LoadWriter(context.version, context.router_id, settings.type)
        # These two belong to the threads that call what the `take` methods return.
        self._reader = AreaReader(context.version, context.router_id)
        self._load_reader = LoadReader(context.router_id)

    def answer_returned_lsas(self) -> None:
        while self.flooder.returned:
            self.originator.received(self.flooder.returned.pop())

    def follow_links(self) -> None:
        """After an interface or a neighbour has changed."""
        context, states = self._context, [each.state() for each in self.ports.interfaces()]
        version, us = context.version, context.router_id
        self.originator.want(
            "topology", version.own_lsas(us, context.config, states, self.database)
        )
        if (current := version.attachments(us, states, self.database)) != self._attachments:
            self._attachments, self._routes_changed = current, True

    def recompute(self) -> None:
        """For a reason that no LSA shows."""
        self._routes_changed = True

    def finish_poll(self) -> None:
        self.flooder.schedule_sweep()
        if self._routes_changed:
            self._routes_changed = False
            domain = domain_of(self._context.version.family, self.scope.id)
            self._context.events.append(DomainChanged(domain))

    def announce_loads(self, loads: Mapping[str, tuple[float, float]]) -> None:
        self.originator.want("bandwidth", self._load_writer.lsas(self._attachments, loads))

    def externals(self) -> Externals:
        us = self._context.router_id
        own = (entry.lsa for key, entry in self.database.entries.items() if key.router == us)
        return Externals(self._context.version, us, self.scope.type == "nssa", own)

    def forwarding_address(self) -> int:
        """For our external routes; 0 unless the area needs one."""
        if self.scope.type != "nssa":
            return 0
        context, states = self._context, [each.state() for each in self.ports.interfaces()]
        return nssa_forwarding_address(context.router_id, context.version.family, states)

    def take_change(self) -> Callable[[], DomainChange]:
        passive = tuple(port.device.name for port in self.ports.values() if port.settings.passive)
        lsas, self._changed_lsas = [*self._changed_lsas.values()], {}
        us = self._context.router_id
        snapshot = AreaSnapshot(us, self.settings, lsas, self._attachments, passive)
        return partial(self._reader.update, snapshot)

    def take_bandwidths(self) -> Callable[[], Bandwidths]:
        return partial(self._load_reader.read, self._load_lsas.copy())

    def _lsa_changed(self, entry: Entry) -> None:
        key, kind = entry.key, self._context.kind(entry.key)
        if kind in ROUTING or kind is Kind.INFORMATION:
            self._changed_lsas[key], self._routes_changed = entry.lsa, True
        elif kind is Kind.LINK and key.router != self._context.router_id:
            self._context.links_changed = True  # it has a next hop, and prefixes for the DR
        elif kind is Kind.TRAFFIC:
            self._load_lsas[key] = entry.lsa
            if entry.flushed:
                del self._load_lsas[key]
