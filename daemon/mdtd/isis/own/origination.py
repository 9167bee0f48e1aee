"""Sending our LSPs: their sequence numbers, their pace, and their renewal (section 7.3.5)."""

from collections import deque
from math import inf
from typing import NamedTuple

from mdtd.base.clock import Timer
from mdtd.config.isis import format_system_id
from mdtd.isis.context import Context
from mdtd.isis.database import PURGE_MEMORY
from mdtd.isis.flooding import Flooder
from mdtd.isis.wire.pdus import Lsp

MAX_SEQUENCE = 0xFFFFFFFF
FIRST_GAP, LAST_GAP, CALM = 0.01, 0.5, 1  # seconds between two versions of one fragment
SLICE = 8  # fragments in one go, so that many cannot hold up a hello
RENEWAL = 0.75  # of the lifetime
TWIN_RETURNS, TWIN_MEMORY = 5, 60  # so many returns in so many seconds are not from a restart


class Text(NamedTuple):
    """What one fragment is to say."""

    flags: int
    tlvs: bytes


class _Pace(NamedTuple):
    next: float = -inf
    gap: float = 0


class Originator:
    def __init__(self, context: Context, flooder: Flooder) -> None:
        self._context, self._flooder = context, flooder
        self._texts: dict[int, Text] = {}  # by LSP ID
        self._due: set[int] = set()
        self._rivals: dict[int, Lsp] = {}  # versions that ours must beat
        self._paces: dict[int, _Pace] = {}
        self._returns: deque[float] = deque([-inf] * TWIN_RETURNS, TWIN_RETURNS)
        self._timer = Timer(context.clock, self._originate)
        self._renewal_timer = Timer(context.clock, self.renew)
        self.renew()

    @property
    def idle(self) -> bool:
        return not self._due

    @property
    def has_twin(self) -> bool:
        """Another router has our system ID."""
        return self._returns[0] > self._context.clock.now - TWIN_MEMORY

    def want(self, lsp_id: int, text: Text | None) -> None:
        """None purges it."""
        if text is None or text != self._texts.get(lsp_id):
            self._texts.pop(lsp_id, None)
            self._texts |= {lsp_id: text} if text else {}
            self._schedule(lsp_id)

    def abandon(self, lsp_id: int) -> None:
        """Leave it to run out, or to be purged by others."""
        self._texts.pop(lsp_id, None)
        self._due.discard(lsp_id)

    def renew(self) -> None:
        context = self._context
        self._renewal_timer.start(context.jittered(RENEWAL * context.settings.lsp_lifetime))
        for lsp_id in self._texts:
            self._schedule(lsp_id)

    def answer(self, rival: Lsp) -> None:
        """The network has a version from before a restart, or has purged ours (7.3.16.1)."""
        context, had_twin = self._context, self.has_twin
        self._rivals[rival.id] = rival
        self._schedule(rival.id)
        if not rival.id & 0xFFFF and rival.id in self._texts:
            self._returns.append(context.clock.now)
        if self.has_twin and not had_twin:
            known = {
                "system_id": format_system_id(context.system_id),
                "name": rival.content.hostname,
            }
            context.log.warning("another router has our system ID", **known)

    def _schedule(self, lsp_id: int) -> None:
        self._due.add(lsp_id)
        self._timer.start_within(max(0, self._pace(lsp_id).next - self._context.clock.now))

    def _pace(self, lsp_id: int) -> _Pace:
        return self._paces.get(lsp_id, _Pace())

    def _originate(self) -> None:
        now = self._context.clock.now
        for lsp_id in sorted(each for each in self._due if self._pace(each).next <= now)[:SLICE]:
            last = self._pace(lsp_id)
            gap = min(2 * last.gap, LAST_GAP) if now < last.next + CALM else FIRST_GAP
            self._paces[lsp_id] = _Pace(now + gap, gap)
            self._due.remove(lsp_id)
            self._send(lsp_id)
        if self._due:
            soonest = min(self._pace(each).next for each in self._due)
            self._timer.start(max(soonest - now, 0.001))

    def _send(self, lsp_id: int) -> None:
        context, text = self._context, self._texts.get(lsp_id)
        entry = context.database.entries.get(lsp_id)
        versions = [e for e in (self._rivals.pop(lsp_id, None), entry and entry.lsp) if e]
        last = max(versions, key=lambda each: each.sequence, default=None)
        if last and (text is None or last.sequence == MAX_SEQUENCE):
            if last.lifetime or not (entry and last is entry.lsp):
                self._flooder.purge(last)
            if text:  # the numbers can start again only once all routers have forgotten it
                context.log.warning("an LSP of ours has used up its sequence numbers")
                self._paces[lsp_id] = _Pace(context.clock.now + 2 * PURGE_MEMORY + 5)
                self._due.add(lsp_id)
        elif text:
            self._flooder.install(context.own_lsp(lsp_id, last.sequence + 1 if last else 1, *text))
