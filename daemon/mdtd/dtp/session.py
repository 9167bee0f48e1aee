"""The conversation with one neighbour: who is speaking, whether we agree, and delivery."""

import hmac
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from mdtd.base.clock import Clock, Timer
from mdtd.config.keys import Key, accept_keys, send_key
from mdtd.dtp import wire
from mdtd.dtp.stream import Stream
from mdtd.dtp.wire import Header, RejectedError
from mdtd.linkstate.events import Adjacency
from mdtd.net.family import IPV4, Family, family_of

R = TypeVar("R")  # a record
T = TypeVar("T")

KEEPALIVE = 1
HOLD = 3.5
PROBE_INTERVAL = 10  # toward a neighbour that has not spoken, such as FRR
MAX_DATAGRAM = 1500  # also with a larger MTU, since each is worked through in one go
UDP_HEADER = 8

# What a neighbour may cost us. A datagram with records takes one token; one that makes us start
# over takes more.
TOKENS_PER_SECOND = 500
MAX_TOKENS = 2000
RESTART_TOKENS = 10
MAX_BACKLOG = 16 << 20


class PeerLink(NamedTuple):
    """The way to one neighbour."""

    name: str
    router_id: int
    mtu: int = MAX_DATAGRAM
    keys: Sequence[Key] = ()
    restarting: bool = False  # its kernel forwards, but its daemon is away
    family: Family = IPV4

    @classmethod
    def to(cls, name: str, neighbor: Adjacency) -> "PeerLink":
        keys, family = neighbor.settings.key, family_of(neighbor.address)
        return cls(name, neighbor.router_id, neighbor.device.mtu, keys, neighbor.restarting, family)


class Dialect(Protocol[R]):
    """One version of the wire format."""

    version: int
    header_size: int
    first_retransmission: float

    def encode_header(self, header: Header) -> bytes: ...
    def decode_header(self, data: bytes) -> Header: ...
    def encode_record(self, record: R) -> bytes: ...
    def decode_records(self, data: bytes) -> list[R]: ...
    def mac(self, secret: bytes, receiver: int, data: bytes) -> bytes: ...


class SessionHost(Protocol[R]):
    """What a session needs from the protocol that it carries."""

    clock: Clock
    router_id: int
    fresh_number: "RisingNumbers"

    @property
    def dialect(self) -> Dialect[R]: ...

    def describe(self) -> tuple[int, int, bytes, bytes]:
        """Our flags, depth, digest and surroundings."""

    def send(self, link: str, payload: bytes) -> None: ...
    def session_ended(self, session: "Session[R]") -> None: ...
    def session_answered(self, session: "Session[R]") -> None:
        """The neighbour knows that the sessions before this one are over."""

    def session_opened(self, session: "Session[R]") -> None: ...
    def neighborhood_changed(self) -> None: ...
    def deliver(self, session: "Session[R]", record: R) -> None: ...


class RisingNumbers:
    """They rise across a restart too, since they follow the microseconds of the clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._last = clock, 0

    def __call__(self) -> int:
        self._last = max(self._last + 1, int(self._clock.wall * 1e6))
        return self._last


class Session(Generic[R]):
    """Each side names its state by an epoch. When either epoch changes, both start afresh."""

    def __init__(self, host: SessionHost[R], link: PeerLink) -> None:
        self.link = link
        self.heard: Header | None = None
        self.open = False  # the digests are equal, so records may flow
        self.taking_part = False  # it has confirmed that lately
        self.sent: Counter[str] = Counter()
        self.received: Counter[str] = Counter()
        self.drops: Counter[str] = Counter()
        self._host, self._dialect = host, host.dialect
        self._epoch = host.fresh_number() & 0xFFFFFFFF
        self.stream: Stream[R] = Stream()
        self._must_speak = True
        self._rto = self._dialect.first_retransmission
        clock = self._clock = host.clock
        self._tokens, self._refilled = float(MAX_TOKENS), clock.now
        self._deaf_until = clock.now
        self._send_timer = Timer(clock, self._send)
        self._keepalive_timer = Timer(clock, self.announce)
        self._retransmit_timer = Timer(clock, self._retransmit)
        self._hold_timer = Timer(clock, self.lapse)
        self._forget_timer = Timer(clock, self._forget)
        self._send_timer.start(0)

    @property
    def room(self) -> int:
        """For the records of one datagram."""
        size = max(256, min(self.link.mtu, MAX_DATAGRAM))
        return (
            size
            - self.link.family.header_bytes
            - UDP_HEADER
            - self._dialect.header_size
            - wire.MAC_SIZE
        )

    @property
    def busy(self) -> bool:
        return bool(self.stream.backlog or self.stream.unacknowledged)

    @property
    def confirmed(self) -> bool:
        """Both sides know that it is open."""
        return self.open and self.heard is not None and self.heard.echo == self._epoch

    @property
    def pricing(self) -> bool:
        return self.taking_part and self.heard is not None and bool(self.heard.flags & wire.PRICING)

    @property
    def knows_stops(self) -> bool:
        return self.heard is not None and bool(self.heard.flags & wire.STOPS)

    def write(self, record: R) -> None:
        self.sent[type(record).__name__.lower()] += 1
        self.stream.write(self._dialect.encode_record(record))
        self._send_timer.start_within(0)

    def chunks(self, items: Sequence[T], size: int, head: int = 0) -> Iterator[Sequence[T]]:
        """Each fits one record, whose items have `size` bytes and follow `head` bytes."""
        step = (self.room - wire.RECORD.size - head) // size
        return (items[start : start + step] for start in range(0, len(items), step))

    def announce(self) -> None:
        self._must_speak = True
        self._send_timer.start_within(0)

    def restart(self) -> None:
        """Void all that was said, and begin again if the digests agree."""
        self._epoch = self._host.fresh_number() & 0xFFFFFFFF
        self._begin()

    def lapse(self, deaf_for: float = 0) -> None:
        """It has stopped confirming or answering, and counts as LOOP from now on."""
        self._deaf_until = self._clock.now + deaf_for
        self._hold_timer.stop()
        self.taking_part = False
        self.restart()
        self._host.neighborhood_changed()

    def close(self) -> None:
        self._transmit(0, b"", wire.LEAVING)
        self.open = self.taking_part = False
        for timer in (self._send_timer, self._keepalive_timer, self._retransmit_timer):
            timer.stop()
        self._hold_timer.stop()
        self._forget_timer.stop()

    def receive(self, data: bytes) -> None:
        self.received.update(datagrams=1, bytes=len(data))
        if len(data) > MAX_DATAGRAM:
            raise RejectedError("malformed")
        header = self._dialect.decode_header(data)
        body = self._authenticate(header, data)
        if self._clock.now < self._deaf_until:
            raise RejectedError("unresponsive")
        fresh = self.heard is None or header.counter > self.heard.counter
        if fresh:
            self._hear(header)
        # A datagram that was overtaken says nothing about the present, but its records still count.
        current = self.heard and (header.epoch, header.echo) == (self.heard.epoch, self._epoch)
        usable = self.open and current and self.heard and header.digest == self.heard.digest
        if usable and self.stream.wants(header.sequence):
            self._pay(1)
            records = self._dialect.decode_records(body)
            self.announce()
            for record in self.stream.read(header.sequence, records):
                self.received[type(record).__name__.lower()] += 1
                self._host.deliver(self, record)
        elif not fresh:
            raise RejectedError("replay")
        elif header.sequence or (self.open and header.echo != self._epoch):
            self.announce()  # it has missed our acknowledgement, or our new epoch

    def _authenticate(self, header: Header, data: bytes) -> bytes:
        """Return the records."""
        if header.router_id != self.link.router_id:
            raise RejectedError("not-a-neighbor")
        if bool(header.flags & wire.SIGNED) != bool(self.link.keys):
            raise RejectedError("auth-type")
        if not self.link.keys:
            return data[self._dialect.header_size :]
        keys = {key.short_id: key for key in accept_keys(self.link.keys, self._clock.wall)}
        if header.key_id not in keys:
            raise RejectedError("auth-key")
        signed = data[: -wire.MAC_SIZE]
        expected = self._dialect.mac(keys[header.key_id].material, self._host.router_id, signed)
        if not hmac.compare_digest(expected, data[-wire.MAC_SIZE :]):
            raise RejectedError("auth-failed")
        return signed[self._dialect.header_size :]

    def _hear(self, header: Header) -> None:
        old = self.heard
        leaving = bool(header.flags & wire.LEAVING)
        restarted = old is None or (old.epoch, old.digest) != (header.epoch, header.digest)
        moved = old is None or old.surroundings != header.surroundings
        if restarted or moved or leaving:
            self._pay(RESTART_TOKENS)
        self.heard = header
        self._forget_timer.start(HOLD)
        if leaving:
            self.lapse()
        elif restarted:
            self._begin()
        if leaving or restarted or header.echo == self._epoch:
            self._host.session_answered(self)
        if self.open and header.echo == self._epoch:
            self._hold_timer.start(HOLD)
            if not self.taking_part:
                self.taking_part = moved = True
                self.announce()
            if self.stream.acknowledge(header.ack):
                self._rto = self._dialect.first_retransmission
                self._retransmit_timer.stop()
                self._send_timer.start_within(0)
        if moved and self.taking_part:
            self._host.neighborhood_changed()

    def _begin(self) -> None:
        self.stream = Stream()
        self._rto = self._dialect.first_retransmission
        heard = self.heard
        self.open = bool(
            heard and heard.digest == self._host.describe()[2] and not heard.flags & wire.LEAVING
        )
        self.announce()
        self._host.session_ended(self)
        if self.open:
            self._host.session_opened(self)

    def _forget(self) -> None:
        """It may come back with a lower counter, if its clock was set back."""
        self.heard = None
        self.lapse(max(0, self._deaf_until - self._clock.now))

    def _pay(self, tokens: int) -> None:
        earned = (self._clock.now - self._refilled) * TOKENS_PER_SECOND
        self._tokens, self._refilled = min(MAX_TOKENS, self._tokens + earned), self._clock.now
        if self._tokens < tokens:
            raise RejectedError("rate")
        self._tokens -= tokens

    def _send(self) -> None:
        if self.stream.backlog > MAX_BACKLOG:
            self.lapse(deaf_for=PROBE_INTERVAL)
        for number, body in self.stream.fill_window(self.room):
            self._transmit(number, body)
        if self._must_speak:
            self._transmit(0, b"")
        if self.stream.unacknowledged and not self._retransmit_timer.running:
            self._retransmit_timer.start(self._rto)

    def _retransmit(self) -> None:
        for number, body in self.stream.unacknowledged.items():
            self.sent["retransmissions"] += 1
            self._transmit(number, body)
        if self.stream.unacknowledged:
            self._rto = min(2 * self._rto, KEEPALIVE)
            self._retransmit_timer.start(self._rto)

    def _transmit(self, sequence: int, body: bytes, flags: int = 0) -> None:
        host = self._host
        key = send_key(self.link.keys, self._clock.wall) if self.link.keys else None
        own_flags, depth, digest, surroundings = host.describe()
        header = Header(
            self._dialect.version,
            flags | own_flags | wire.SIGNED * bool(key),
            depth,
            key.short_id if key else 0,
            host.router_id,
            host.fresh_number(),
            digest,
            self._epoch,
            self.heard.epoch if self.heard else 0,
            sequence,
            self.stream.received,
            surroundings,
        )
        data = self._dialect.encode_header(header) + body
        if key:
            data += self._dialect.mac(key.material, self.link.router_id, data)
        host.send(self.link.name, data)
        self.sent["datagrams"] += 1
        self.sent["bytes"] += len(data)
        self._must_speak = False
        self._keepalive_timer.start(KEEPALIVE if self.heard else PROBE_INTERVAL)
