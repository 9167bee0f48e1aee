"""Keeping our own LSAs in the database: new instances, refreshes, flushes (12.4, 13.4, 14.1)."""

from collections import OrderedDict, deque
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import chain

from mdtd.base.clock import Timer
from mdtd.net.identifiers import dotted
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.context import Context
from mdtd.ospf.database import Database, Entry
from mdtd.ospf.flooding import Flooder
from mdtd.ospf.states import State
from mdtd.ospf.wire.lsa import INITIAL_SEQUENCE, MAX_AGE, MAX_SEQUENCE, Content, Kind, Lsa, LsaKey

REFRESH_TIME = 1800
# In place of a fixed MinLSInterval: a few changes go out at once, a flapping link is slowed.
BURST = 8
SUSTAINED_INTERVAL = 2
_CREDIT = (BURST - 1) * SUSTAINED_INTERVAL
FLUSH_POLL = 0.5
FLUSH_LEAD = 1  # MinLSArrival, so that routers farther on take the flush too
# Many LSAs are originated in slices, to leave time for hellos.
SLICE = 100
SLICE_GAP = 0.002
# After a restart one stale router LSA is normal. This many in a minute are a twin's.
CLASHES = 4

_GROUPS = {
    **dict.fromkeys([Kind.SUMMARY, Kind.ASBR_SUMMARY], "summaries"),
    **dict.fromkeys([Kind.EXTERNAL, Kind.NSSA], "externals"),
}


class _Slot:
    """What we last advertised under one key."""

    __slots__ = ("lsa", "paid_until", "sequence", "timer")

    def __init__(self, timer: Timer) -> None:
        self.lsa: Lsa | None = None
        self.paid_until = 0.0  # each instance adds SUSTAINED_INTERVAL to this debt
        self.sequence = INITIAL_SEQUENCE  # of the next instance
        self.timer = timer


class Originator:
    def __init__(
        self, context: Context, database: Database, ports: Ports, flooder: Flooder
    ) -> None:
        self._context, self._clock = context, context.clock
        self._database, self._ports, self._flooder = database, ports, flooder
        self._slots: dict[LsaKey, _Slot] = {}
        self._groups: dict[str, dict[LsaKey, Content]] = {}
        self._dirty: OrderedDict[LsaKey, None] = OrderedDict()
        self._timer = Timer(self._clock, self._work)
        self._clashes: deque[float] = deque(maxlen=CLASHES)
        self._awaited: set[str] = set()  # groups

    @property
    def has_twin(self) -> bool:
        """Another router in the area appears to use our router ID."""
        return len(self._clashes) == CLASHES and self._clock.now - self._clashes[0] < 60

    @property
    def idle(self) -> bool:
        return not self._dirty

    def count(self, group: str) -> int:
        return len(self._groups.get(group, ()))

    def want(self, group: str, lsas: dict[LsaKey, Content]) -> None:
        """Advertise these LSAs in place of those last given for the group."""
        old, self._groups[group] = self._groups.get(group, {}), lsas
        self._changed(group, [k for k in lsas if old.get(k) != lsas[k]], old.keys() - lsas.keys())

    def amend(self, group: str, changes: Mapping[LsaKey, Content | None]) -> None:
        """Leave the group's other LSAs as they are. None withdraws one."""
        lsas, gone = self._groups.setdefault(group, {}), []
        for key, content in changes.items():
            if content:
                lsas[key] = content
            elif lsas.pop(key, None):
                gone.append(key)
        self._changed(group, filter(changes.__getitem__, changes), gone)

    def await_routes(self) -> None:
        """Leave those from before a restart alone until we know which routes have won."""
        self._awaited = {*_GROUPS.values()}

    def stop(self) -> None:
        """For good, once the database has no neighbours."""
        self._groups, self._dirty = {}, OrderedDict()
        while self._slots:
            self._slots.popitem()[1].timer.stop()

    def _changed(self, group: str, new: Iterable[LsaKey], gone: Iterable[LsaKey]) -> None:
        for key in chain(new, gone):  # the new ones may take over the traffic of the others
            self._review(key)
        if group in self._awaited:
            self._awaited.remove(group)
            self.resume()

    def received(self, key: LsaKey) -> None:
        """An instance that is newer than ours came back, most likely from before a restart."""
        if self._context.kind(key) is Kind.ROUTER and not self._context.restarting:
            self._clashes.append(self._clock.now)
            if self.has_twin:
                self._context.log.error(
                    "another router uses our router ID", router_id=dotted(key.router)
                )
        self._review(key)

    def _review(self, key: LsaKey) -> None:
        self._dirty[key] = None
        if self._context.kind(key) <= Kind.PREFIX:  # these do not wait behind external routes
            self._dirty.move_to_end(key, last=False)
            self._timer.start(0)
        elif not self._timer.running:
            self._timer.start(0)

    def resume(self) -> None:
        """After a restart: reconsider every LSA of ours that the neighbours gave back."""
        for key in list(self._database.entries):
            if key.router == self._context.router_id:
                self._review(key)
        self._timer.start(0)

    def _work(self) -> None:
        if self._context.restarting:
            return
        keys = [self._dirty.popitem(last=False)[0] for _ in range(min(SLICE, len(self._dirty)))]
        if lsas := {key: lsa for key in keys if (lsa := self._reconcile(key))}:
            self._flooder.install(lsas)
        if self._dirty:
            self._timer.start(SLICE_GAP)

    def _reconcile(self, key: LsaKey) -> Lsa | None:
        """The instance that is due now, if any."""
        if self._awaited and _GROUPS.get(self._context.kind(key)) in self._awaited:
            return None
        now = self._clock.now
        stored = self._database.entries.get(key)
        slot = self._slots.get(key)
        content = self._wanted(key)
        if content and not slot:
            slot = self._slots[key] = _Slot(Timer(self._clock, partial(self._review, key)))
        if slot and stored:  # neighbours may hold a flushed instance for longer than we do
            last = stored.lsa.header.sequence
            slot.sequence = INITIAL_SEQUENCE if last == MAX_SEQUENCE else last + 1
        if slot is None or content is None:
            if slot and slot.paid_until > now:
                slot.timer.start(slot.paid_until - now)  # the debt outlives the LSA
            elif slot:
                self._slots.pop(key).timer.stop()
            return _flush(stored)
        if stored and stored.lsa is slot.lsa and (left := self._fresh_for(stored, content)) > 0:
            slot.timer.start(left)
        elif (wait := slot.paid_until - _CREDIT - now) > 0.001:
            slot.timer.start(wait)
        elif stored and self._must_go_first(stored, content):
            slot.timer.start(FLUSH_POLL)
            return _flush(stored)
        else:
            slot.lsa = Lsa.build(key.type, key.id, key.router, slot.sequence, *content)
            slot.paid_until = max(slot.paid_until, now) + SUSTAINED_INTERVAL
            slot.timer.start(REFRESH_TIME)
            return slot.lsa
        return None

    def _wanted(self, key: LsaKey) -> Content | None:
        for lsas in self._groups.values():
            if content := lsas.get(key):
                return content
        return None

    def _fresh_for(self, entry: Entry, content: Content) -> float:
        if (entry.lsa.header.options, entry.lsa.body) != content:
            return 0
        return entry.installed + REFRESH_TIME - self._clock.now

    def _must_go_first(self, old: Entry, new: Content) -> bool:
        """Before the sequence numbers start again (section 12.1.6), or the ID names another prefix.

        FRR 8.4 looks only at the new prefix of an LSA that changes, and keeps its route to the old.
        """
        if old.lsa.header.sequence == MAX_SEQUENCE:
            return True
        if not self._context.version.prefixes_differ(old.lsa.body, new.body):
            return False
        if not old.flushed or self._clock.now < old.installed + FLUSH_LEAD:
            return True
        # Not until it leaves the database, which a neighbour that is stuck in Exchange prevents.
        full = (each for each in self._ports.neighbors() if each.state == State.FULL)
        return any(old.key in each.retransmissions for each in full)


def _flush(stored: Entry | None) -> Lsa | None:
    return stored.lsa.aged(MAX_AGE) if stored and not stored.flushed else None
