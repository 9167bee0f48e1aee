"""One area: its ports, its database, our LSAs in it, and what it tells the route computation."""

from collections.abc import Callable, Mapping
from functools import partial

from mdtd.config.model import AreaSettings
from mdtd.linkstate.change import DomainChange
from mdtd.linkstate.events import DomainChanged
from mdtd.linkstate.source import Bandwidths
from mdtd.ospf.context import Context, Scope
from mdtd.ospf.database import Entry
from mdtd.ospf.flooding import Flooder
from mdtd.ospf.origination import Originator
from mdtd.ospf.port import Ports
from mdtd.ospf.v2 import abilities, bandwidth
from mdtd.ospf.v2.advertise import topology_lsas
from mdtd.ospf.v2.externals import Externals, nssa_forwarding_address
from mdtd.ospf.v2.load import LoadReader, LoadWriter
from mdtd.ospf.v2.lsa import Lsa, LsaKey, LsaType
from mdtd.ospf.v2.reader import AreaReader, domain_of
from mdtd.ospf.v2.snapshot import AreaSnapshot, Attachment, attachments


class Area:
    def __init__(self, context: Context, settings: AreaSettings) -> None:
        self.settings = settings
        self.scope = Scope(settings, context.config.limits.lsas)
        self.database = self.scope.database
        self.ports = Ports()
        self.flooder = Flooder(context, self.scope, self.ports, self._lsa_changed)
        self.originator = Originator(context, self.database, self.ports, self.flooder)
        self._context = context
        self._attachments: list[Attachment] = []
        self._changed_lsas: dict[LsaKey, Lsa] = {}
        self._routes_changed = False
        self._load_lsas: dict[LsaKey, Lsa] = {}
        self._load_writer = LoadWriter(context.router_id, self.scope.options)
        # These two belong to the threads that call what the `take` methods return.
        self._reader = AreaReader(context.router_id)
        self._load_reader = LoadReader(context.router_id)

    def answer_returned_lsas(self) -> None:
        while self.flooder.returned:
            self.originator.received(self.flooder.returned.pop())

    def follow_links(self) -> None:
        """After an interface or a neighbour has changed."""
        context, states = self._context, [each.state() for each in self.ports.interfaces()]
        lsas = topology_lsas(context.router_id, self.scope.options, context.config, states)
        announcement = abilities.ability_lsas(
            context.router_id, self.scope.options, context.config.multipath
        )
        self.originator.want("topology", announcement | lsas)
        if (current := attachments(states)) != self._attachments:
            self._attachments, self._routes_changed = current, True

    def recompute(self) -> None:
        """For a reason that no LSA shows."""
        self._routes_changed = True

    def finish_poll(self) -> None:
        self.flooder.schedule_sweep()
        if self._routes_changed:
            self._routes_changed = False
            self._context.events.append(DomainChanged(domain_of(self.scope.id)))

    def announce_loads(self, loads: Mapping[str, tuple[float, float]]) -> None:
        self.originator.want("bandwidth", self._load_writer.lsas(self._attachments, loads))

    def externals(self) -> Externals:
        us = self._context.router_id
        own = (entry.lsa for key, entry in self.database.entries.items() if key.router == us)
        return Externals(us, self.scope.type == "nssa", own)

    def forwarding_address(self) -> int:
        """For our external routes; 0 unless the area needs one."""
        if self.scope.type != "nssa":
            return 0
        states = (each.state() for each in self.ports.interfaces())
        return nssa_forwarding_address(self._context.router_id, states)

    def take_change(self) -> Callable[[], DomainChange]:
        passive = tuple(port.device.name for port in self.ports.values() if port.settings.passive)
        lsas, self._changed_lsas = [*self._changed_lsas.values()], {}
        us = self._context.router_id
        snapshot = AreaSnapshot(us, self.settings, lsas, self._attachments, passive)
        return partial(self._reader.update, snapshot)

    def take_bandwidths(self) -> Callable[[], Bandwidths]:
        return partial(self._load_reader.read, self._load_lsas.copy())

    def _lsa_changed(self, entry: Entry) -> None:
        key = entry.key
        if key.type <= LsaType.NSSA or key[:2] == (LsaType.OPAQUE_AREA, abilities.LSA_ID):
            self._changed_lsas[key], self._routes_changed = entry.lsa, True
        elif key.type == LsaType.OPAQUE_AREA and key.id >> 24 == bandwidth.OPAQUE_TYPE:
            self._load_lsas[key] = entry.lsa
            if entry.flushed:
                del self._load_lsas[key]
