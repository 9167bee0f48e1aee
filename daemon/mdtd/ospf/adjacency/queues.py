"""What waits to be sent or answered. Each holds one item per LSA, so the database bounds it."""

from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import filterfalse, islice
from math import inf

from mdtd.base.clock import Timer
from mdtd.ospf.adjacency.channel import Channel
from mdtd.ospf.database import PEER_HOLD_TIME, Entry
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.states import Event
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import HEADER, MAX_AGE, Header, LsaKey

# Updates leave in bursts that fit a peer's default socket buffer.
BURST_BYTES = 32_000
BURST_GAP = 0.01
ACK_DELAY = 0.05
RETRANSMISSION_GRAIN = 0.1
DEFERRAL = 10


class UpdateQueue:
    def __init__(self, channel: Channel, destinations: Callable[[], Sequence[int]]) -> None:
        self._channel = channel
        self._destinations = destinations
        self._entries: OrderedDict[LsaKey, Entry] = OrderedDict()
        self._timer = Timer(channel.clock, self._send_burst)

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._entries[entry.key] = entry
        if self._entries and not self._timer.running:
            self._timer.start(0)

    def clear(self) -> None:
        self._entries.clear()

    def _send_burst(self) -> None:
        budget = BURST_BYTES
        while self._entries and budget > 0:
            lsas = self._fill_packet()
            self._channel.send(packets.Update(tuple(lsas)), *self._destinations())
            budget -= sum(map(len, lsas))
        if self._entries:
            self._timer.start(BURST_GAP)

    def _fill_packet(self) -> list[bytes]:
        """At least one LSA: IP fragments one that is larger than the MTU."""
        now, room = self._channel.clock.now, self._channel.room - 4
        lsas: list[bytes] = []
        for entry in self._entries.values():
            room -= len(entry.lsa.data)
            if lsas and room < 0:
                break
            age, entry.sent = entry.age(now), now
            lsas.append(entry.lsa.encode(age + (age < MAX_AGE)))
        for _ in lsas:
            self._entries.popitem(last=False)
        return lsas


class AckQueue:
    """Delayed acknowledgements (section 13.5)."""

    def __init__(self, channel: Channel, destinations: Callable[[], Sequence[int]]) -> None:
        self._channel = channel
        self._destinations = destinations
        self._headers: list[Header] = []
        self._timer = Timer(channel.clock, self._send)

    def add(self, header: Header) -> None:
        self._headers.append(header)
        self._timer.start_within(ACK_DELAY)

    def clear(self) -> None:
        self._headers.clear()

    def _send(self) -> None:
        send_acks(self._channel, self._headers, *self._destinations())
        self.clear()


def send_acks(channel: Channel, headers: list[Header], *destinations: int) -> None:
    step = channel.room // HEADER.size
    for start in range(0, len(headers), step):
        channel.send(packets.Ack(tuple(headers[start : start + step])), *destinations)


class RetransmissionList:
    """LSAs that a neighbour has yet to acknowledge (section 13.6)."""

    def __init__(self, channel: Channel, queue: UpdateQueue) -> None:
        self._channel, self._queue = channel, queue
        self._due: dict[LsaKey, float] = {}  # always for the instance in the database
        self._timer = Timer(channel.clock, self._retransmit)

    def __contains__(self, key: LsaKey) -> bool:
        return key in self._due

    def __len__(self) -> int:
        return len(self._due)

    def pending(self) -> list[LsaKey]:
        return list(self._due)

    def add(self, entries: Iterable[Entry]) -> None:
        now, interval = self._channel.clock.now, self._channel.settings.retransmit_interval
        soonest = inf
        for entry in entries:
            delay = PEER_HOLD_TIME if entry.hurried else interval
            self._due[entry.key] = now + delay
            if delay < soonest:
                soonest = delay
        self._timer.start_within(soonest)

    def discard_all(self, keys: Iterable[LsaKey]) -> None:
        for key in keys if self._due else ():
            self._due.pop(key, None)

    def discard(self, key: LsaKey) -> bool:
        return self._due.pop(key, None) is not None

    def clear(self) -> None:
        self._due.clear()

    def _retransmit(self) -> None:
        now = self._channel.clock.now
        overdue = [key for key, due in self._due.items() if due <= now]
        self._due |= dict.fromkeys(overdue, now + self._channel.settings.retransmit_interval)
        self._queue.add(self._channel.scope.held(overdue))
        self._timer.start(max(min(self._due.values(), default=inf) - now, RETRANSMISSION_GRAIN))


class RequestList:
    """LSAs that a neighbour has described and we lack (section 10.9)."""

    def __init__(
        self,
        channel: Channel,
        destination: Callable[[], int],
        fire: Callable[[Event], None],
    ) -> None:
        self._channel, self._destination, self._fire = channel, destination, fire
        self._wanted: OrderedDict[LsaKey, Header] = OrderedDict()
        self._asked: set[LsaKey] = set()
        self._deferred: dict[LsaKey, Header] = {}  # the database had no room for these
        self._timer = Timer(channel.clock, self._ask)
        self._deferred_timer = Timer(channel.clock, self._resume)

    def __len__(self) -> int:
        return len(self._wanted)

    def get(self, key: LsaKey) -> Header | None:
        return self._wanted.get(key)

    def add(self, key: LsaKey, header: Header) -> None:
        limit = 2 * self._channel.scope.database.limit
        if len(self._wanted) + len(self._deferred) >= limit:
            self._fire(Event.SEQUENCE_MISMATCH)
            raise DropError(Reason.DATABASE_FULL, f"it describes over {limit} LSAs that we lack")
        self._wanted[key] = header

    def discard(self, key: LsaKey) -> None:
        self._deferred.pop(key, None)
        if self._wanted.pop(key, None):
            if key in self._asked:
                self._asked.remove(key)
                self._channel.scope.requested.discard(key)
            if not self._asked:
                self._timer.start(0)

    def defer(self, key: LsaKey) -> None:
        if header := self._wanted.get(key):
            self.discard(key)
            self._deferred[key] = header
            self._deferred_timer.start_within(DEFERRAL)

    def _resume(self) -> None:
        scope = self._channel.scope
        for key in [e for e in self._deferred if scope.database_for(e.type).has_vacancy(e.type)]:
            header = self._deferred.pop(key)
            if not scope.entry(key):
                self._wanted[key] = header
        if self._deferred:
            self._deferred_timer.start(DEFERRAL)
        self.proceed()

    def clear(self) -> None:
        self._wanted.clear()
        self._deferred.clear()
        self._await(())

    def proceed(self) -> None:
        if not self._asked:
            self._ask()

    def _ask(self) -> None:
        if not self._wanted:
            self._fire(Event.LOADING_DONE)
            return
        self._await(())
        # Neighbours mostly describe the same LSAs, so each is first asked for another part.
        room = self._channel.room // self._channel.codec.request.size
        fresh = filterfalse(self._channel.scope.requested.__contains__, self._wanted)
        batch = [*islice(fresh, room)] or [*islice(self._wanted, room)]
        self._await(batch)
        self._channel.send(packets.Request(tuple(key[:3] for key in batch)), self._destination())
        self._timer.start(self._channel.settings.retransmit_interval)

    def _await(self, keys: Collection[LsaKey]) -> None:
        requested = self._channel.scope.requested
        requested -= self._asked
        requested.update(keys)
        self._asked = set(keys)
