"""Keeping the database equal to the neighbours' (sections 7.3.15 and 7.3.16)."""

from collections.abc import Callable
from functools import partial
from math import inf

from mdtd.base.clock import Timer
from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.lan import Lan
from mdtd.isis.adjacency.port import Ports
from mdtd.isis.context import Context
from mdtd.isis.database import Entry, is_confused, recency
from mdtd.isis.drops import DropError, Reason
from mdtd.isis.wire import pdus, writing
from mdtd.isis.wire.content import Summary, Tlv
from mdtd.isis.wire.pdus import Lsp, Snp

MEAN_SIZE = 256  # bytes for each LSP that the limit allows
SWEEP_GAP = 1  # seconds, as each sweep looks at every LSP
WAITING_TIME = 60  # from the last LSP that found no room, until we trust the database again


class Flooder:
    def __init__(
        self, context: Context, ports: Ports, stored: Callable[[Lsp | None, Lsp], None]
    ) -> None:
        """`stored` hears of each LSP that replaces another, or none."""
        self.returned: list[Lsp] = []
        """Versions of our own LSPs that the network prefers to ours. The caller empties it."""
        self._context, self._ports, self._stored = context, ports, stored
        self._database = context.database
        self._sweep_timer = Timer(context.clock, self._sweep)
        self._full_timer = Timer(context.clock, self._review_links)

    @property
    def incomplete(self) -> bool:
        """Our routes may be wrong, so the others are not to rely on them (section 7.3.19)."""
        return self._full_timer.running

    def install(self, lsp: Lsp, source: Circuit | None = None) -> None:
        now, old = self._context.clock.now, self._database.entries.get(lsp.id)
        entry = self._database.store(lsp, now)
        self._sweep_timer.start_within(max(entry.until - now, SWEEP_GAP))
        for circuit in self._ports.circuits():
            if circuit is not source and circuit.up:
                circuit.outbox.flood(lsp.id)
        self._stored(old.lsp if old else None, lsp)

    def purge(self, lsp: Lsp) -> None:
        """The purge names us as its origin (RFC 6232), and has no body."""
        context = self._context
        origin = writing.tlv(Tlv.PURGE_ORIGINATOR, b"\x01" + context.system_id.to_bytes(6))
        # Routers from before RFC 6233 refuse a signed purge that has any other TLV.
        rest = b"" if context.settings.key else origin
        encode = partial(pdus.encode_lsp, context.level, lsp.id, lsp.sequence, lsp.flags)
        self.install(pdus.complete_lsp(context.signed(lambda first: encode(first + rest)), 0))

    def receive_lsp(self, circuit: Circuit, lsp: Lsp) -> None:
        """Section 7.3.15.1."""
        context, entry = self._context, self._database.entries.get(lsp.id)
        if entry and recency(lsp) < recency(entry.lsp):
            circuit.outbox.flood(lsp.id)
            return
        newer = recency(lsp) > recency(entry.lsp) if entry else lsp.lifetime > 0
        confused = entry is not None and is_confused(lsp, entry.lsp)
        ours = lsp.id >> 16 == context.system_id
        if newer and not ours:
            self._check_room(lsp, entry)
        if circuit.outbox.acknowledges:
            circuit.outbox.mention(Summary(lsp.id, lsp.sequence, lsp.lifetime, lsp.checksum))
        else:
            circuit.outbox.settle(lsp.id)
        if ours and (newer or confused):
            self.returned.append(lsp)
        elif newer:
            self.install(lsp, circuit)
        elif confused:  # its origin then sends it afresh
            self.purge(lsp)

    def receive_snp(self, circuit: Circuit, snp: Snp) -> None:
        """Section 7.3.15.2. On a LAN, only the DIS answers a partial list."""
        now, outbox = self._context.clock.now, circuit.outbox
        leads = isinstance(circuit, Lan) and circuit.is_dis
        if not (snp.span or leads or outbox.acknowledges):
            return
        behind: list[Summary] = []  # what we have of those that are newer there
        for theirs in snp.summaries:
            entry = self._database.entries.get(theirs.id)
            if entry is None:
                if theirs.sequence and theirs.lifetime and theirs.checksum:
                    behind.append(theirs._replace(sequence=0))
            elif recency(theirs) > recency(entry.lsp):
                behind.append(entry.summary(now))
            elif recency(theirs) < recency(entry.lsp) or is_confused(theirs, entry.lsp):
                outbox.flood(theirs.id)
            else:
                outbox.settle(theirs.id)
        if isinstance(circuit, Lan) and leads and behind:
            circuit.list_soon()  # nobody would answer our request
        for each in () if leads else behind:
            outbox.mention(each)
        listed = {each.id for each in snp.summaries}
        for entry in self._database.between(*snp.span) if snp.span else ():
            if entry.lsp.lifetime and entry.lsp.id not in listed:
                outbox.flood(entry.lsp.id)

    def _check_room(self, lsp: Lsp, old: Entry | None) -> None:
        database, limit = self._database, self._context.config.limits.lsas
        growth = len(lsp.data) - (len(old.lsp.data) if old else 0)
        too_many = not old and len(database.entries) >= limit
        if too_many or (growth > 0 and database.size + growth > limit * MEAN_SIZE):
            self._context.links_changed |= not self.incomplete
            self._full_timer.start(WAITING_TIME)
            detail = f"the database is full at {len(database.entries)} LSPs; raise limits.lsas"
            raise DropError(Reason.DATABASE_FULL, detail)

    def _review_links(self) -> None:
        self._context.links_changed = True

    def _sweep(self) -> None:
        now, entries = self._context.clock.now, self._database.entries
        for lsp, _ in [each for each in entries.values() if each.until <= now]:
            if lsp.lifetime:
                self.purge(lsp)
            else:
                self._database.forget(lsp.id)
        soonest = min((each.until for each in entries.values()), default=inf)
        self._sweep_timer.start(max(soonest - now, SWEEP_GAP))
