"""One area: its ports, its database, our LSAs in it, and what it tells the route computation."""

from collections.abc import Callable, Container, Mapping
from functools import partial

from mdtd.base.clock import Timer
from mdtd.config.area import AreaSettings
from mdtd.linkstate.events import DomainChanged
from mdtd.linkstate.source import Bandwidths
from mdtd.net.family import IPV6
from mdtd.net.prefix import Prefix
from mdtd.ospf.context import Context, Scope
from mdtd.ospf.database import Entry
from mdtd.ospf.facts import Attachment, Standing
from mdtd.ospf.routes.load import LoadReader, LoadWriter
from mdtd.ospf.routes.reader import AreaReader, domain_of
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.store import Store
from mdtd.ospf.wire.abilities import announced_exceptions
from mdtd.ospf.wire.lsa import (
    FLAG_ABR,
    FLAG_ASBR,
    FLAG_TRANSLATES,
    ROUTING,
    Kind,
    Lsa,
    LsaKey,
    OpaqueBody,
)

# FRR's ospf6d 8.4 ignores a translated route that comes before the summary of its forwarding
# address, and does not look again. So a new router first lets its addresses become known.
INTRODUCTION = 5  # seconds from the first adjacency


class Area(Store):
    def __init__(self, context: Context, settings: AreaSettings, shared: Store) -> None:
        self.settings, self.shared = settings, shared
        self.scope = Scope(context, settings, shared.database)
        super().__init__(context, self.scope.database, self.lsa_changed)
        self.domain = domain_of(context.version.family, settings.id)
        self.exceptions: tuple[Prefix, ...] | None = None  # see `Standing`
        self.may_propagate = not (settings.type == "nssa" and context.version.family is IPV6)
        self._introduction = Timer(context.clock, self._introduced)
        self._attachments: list[Attachment] = []
        self._changed_lsas: dict[LsaKey, Lsa] = {}
        self._routes_changed = self._summaries_changed = False
        self._load_lsas: dict[LsaKey, Lsa] = {}
        self._load_writer = LoadWriter(context.version, context.router_id, settings.type)
        # These two belong to the threads that call what the `take` methods return.
        self._reader = AreaReader(context.version, context.router_id)
        self._load_reader = LoadReader(context.router_id)
        for entry in self.scope.entries():  # those that the other areas have brought
            self.lsa_changed(entry)

    def follow_links(self, border: bool) -> None:
        """After an interface or a neighbour has changed."""
        context, states = self._context, self.states()
        version, us = context.version, context.router_id
        if context.restarting:  # the kernel has our old routes, so our old word on them holds
            self.exceptions, self.may_propagate = self._old_exceptions(), True
        if not self.may_propagate and any(each.adjacent for each in states):
            self._introduction.start_within(INTRODUCTION)
        standing = Standing(self.scope.type, self._flags(border), self.exceptions)
        self.originator.want(
            "topology", version.own_lsas(us, context.config, standing, states, self.database)
        )
        if (current := version.attachments(us, states, self.database)) != self._attachments:
            self._attachments, self._routes_changed = current, True

    def recompute(self) -> None:
        """For a reason that no LSA shows."""
        self._routes_changed = True

    def report_changes(self, originating: bool) -> None:
        """Our own summaries move no best route, so to read them must not slow their flooding."""
        if self._routes_changed or (self._summaries_changed and not originating):
            self._routes_changed = self._summaries_changed = False
            self._context.events.append(DomainChanged(self.domain))

    def announce_loads(self, loads: Mapping[str, tuple[float, float]]) -> None:
        self.originator.want("bandwidth", self._load_writer.lsas(self._attachments, loads))

    def take_news(self, speaking: Container[int]) -> tuple[AreaReader, AreaSnapshot]:
        """The `speaking` devices have neighbours in some area, whatever they are in this one."""
        ports = (port for ifindex, port in self.ports.items() if ifindex not in speaking)
        passive = tuple(port.device.name for port in ports if port.settings.passive)
        lsas, self._changed_lsas = [*self._changed_lsas.values()], {}
        us = self._context.router_id
        return self._reader, AreaSnapshot(us, self.settings, lsas, self._attachments, passive)

    def take_bandwidths(self) -> Callable[[], Bandwidths]:
        return partial(self._load_reader.read, self._load_lsas.copy())

    def lsa_changed(self, entry: Entry) -> None:
        key, kind = entry.key, self._context.kind(entry.key)
        if kind is Kind.SUMMARY and key.router == self._context.router_id:
            self._changed_lsas[key], self._summaries_changed = entry.lsa, True
        elif kind in ROUTING or kind is Kind.INFORMATION:
            self._changed_lsas[key], self._routes_changed = entry.lsa, True
        elif kind is Kind.LINK and key.router != self._context.router_id:
            self._context.links_changed = True  # it has a next hop, and prefixes for the DR
        elif kind is Kind.TRAFFIC:
            self._load_lsas[key] = entry.lsa
            if entry.flushed:
                del self._load_lsas[key]

    def _introduced(self) -> None:
        self.may_propagate = True
        self.recompute()

    def _old_exceptions(self) -> tuple[Prefix, ...] | None:
        family = self._context.version.family
        bodies = (e.body for e in self.own_lsas(Kind.INFORMATION) if isinstance(e.body, OpaqueBody))
        return next((announced_exceptions(each, family) for each in bodies), None)

    def _flags(self, border: bool) -> int:
        """Any border router of an NSSA may come to translate (RFC 3101, section 3.1)."""
        config = self._context.config
        may_translate = border and any(each.type == "nssa" for each in config.areas)
        boundary = self.scope.type != "stub" and (config.originates_externals or may_translate)
        insists = border and self.settings.translate == "always"
        return FLAG_ABR * border | FLAG_ASBR * boundary | FLAG_TRANSLATES * insists
