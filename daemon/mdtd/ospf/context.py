"""What the parts of an instance, and of an area, have in common. It refers to none of them."""

from collections.abc import Iterable, Iterator
from itertools import chain

import structlog

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.config.area import AreaSettings
from mdtd.linkstate.events import SourceEvent
from mdtd.ospf.database import Database, Entry
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import AREA_OPTIONS, Kind, LsaKey
from mdtd.ospf.wire.packets import Datagram


class Context:
    """Of the whole instance."""

    def __init__(self, config: Config, router_id: int, clock: Clock, auth_sequence: int) -> None:
        self.config = config
        self.version = VERSIONS[config.protocol]
        self.codec = self.version.codec
        self.log = structlog.get_logger(protocol=config.protocol)
        self.router_id = router_id
        self.clock = clock
        self.auth_sequence = auth_sequence  # the highest of any device
        self.drained = False
        self.restarting = False  # our LSAs are left as the neighbours have them
        self.events: list[Datagram | SourceEvent] = []
        self.links_changed = True
        """What follows from that is put off, so that no state machine is entered twice."""
        self.undelivered: list[tuple[int, int, list[LsaKey]]] = []
        """What adjacencies were still owed when they ended, with their ifindex and router ID."""

    def kind(self, key: LsaKey) -> Kind:
        return self.codec.kind(key.type, key.id)


class Scope:
    """Of one area."""

    def __init__(self, context: Context, settings: AreaSettings, shared: Database) -> None:
        """`shared` has the LSAs that span areas, such as those of external routes."""
        self.id, self.type = settings.id, settings.type
        self.options = context.version.options | AREA_OPTIONS[settings.type]
        self.database = Database(context.codec, context.config.limits.lsas)
        self.requested: set[LsaKey] = set()  # from any neighbour, and not yet here
        self._shared = shared if settings.type == "normal" else self.database
        self._spans_areas = context.codec.spans_areas

    def database_for(self, lsa_type: int) -> Database:
        return self._shared if self._spans_areas(lsa_type) else self.database

    def entry(self, key: LsaKey) -> Entry | None:
        return self.database.entries.get(key) or self._shared.entries.get(key)

    def entries(self) -> Iterator[Entry]:
        """All that a neighbour in this area is to have."""
        databases = dict.fromkeys([self.database, self._shared])
        return chain(*(each.entries.values() for each in databases))

    def held(self, keys: Iterable[LsaKey]) -> Iterator[Entry]:
        return filter(None, map(self.entry, keys))
