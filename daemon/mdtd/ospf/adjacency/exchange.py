"""The database exchange with one neighbour (sections 10.6 to 10.8)."""

from collections import deque
from functools import partial
from typing import Protocol

from mdtd.base.clock import Timer
from mdtd.ospf.adjacency.channel import Channel
from mdtd.ospf.adjacency.queues import RequestList, RetransmissionList, UpdateQueue
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.states import Event, State
from mdtd.ospf.wire import lsa
from mdtd.ospf.wire.lsa import LsaKey
from mdtd.ospf.wire.packets import INIT, MASTER, MORE, TYPE_CODES, Description, Request

_OPENING = INIT | MORE | MASTER


class Partner(Protocol):
    """What an exchange needs of its neighbour."""

    router_id: int
    address: int
    state: State
    requests: RequestList
    retransmissions: RetransmissionList
    direct_queue: UpdateQueue

    def fire(self, event: Event) -> None: ...
    def __hash__(self) -> int: ...


class Exchange:
    def __init__(self, channel: Channel, neighbor: Partner) -> None:
        self.options = 0  # the neighbour's
        self._channel, self._neighbor, self._scope = channel, neighbor, channel.scope
        self._master = True
        self._sequence = int(channel.clock.wall * 1000)  # unlike the one before a restart
        self._summary: deque[LsaKey] = deque()
        self._sent = Description(0, 0, 0, 0, ())
        self._received: tuple[int, int, int] | None = None
        self._timer = Timer(channel.clock, self._send_again)

    @property
    def mtu(self) -> int:
        """The neighbour's, or 0 until it has told it."""
        return self._channel.neighbor_mtus.get(self._neighbor, 0)

    def takes(self, key: LsaKey) -> bool:
        """Whether the neighbour is sent an LSA."""
        on_link = key.link in (0, self._channel.device.ifindex)
        return on_link and self._channel.codec.understood(key.type, self.options)

    def start(self) -> None:
        self._master = True
        self._received = None
        self._advance()
        self._send(_OPENING, ())

    def stop(self) -> None:
        self._timer.stop()
        self._summary.clear()
        self._channel.turns.give_up(self)

    def receive(self, packet: Description) -> None:
        neighbor = self._neighbor
        self._channel.neighbor_mtus[neighbor] = packet.mtu
        if packet.mtu > self._channel.mtu and not self._channel.settings.mtu_ignore:
            must_match(Reason.MTU, "MTU", self._channel.mtu, packet.mtu)
        neighbor.fire(Event.TWO_WAY_RECEIVED)
        if neighbor.state < State.EXSTART:
            raise DropError(Reason.NEIGHBOR_STATE, f"a description in state {neighbor.state}")
        if neighbor.state == State.EXSTART:
            self._negotiate(packet)
        elif self._received == (packet.options, packet.flags, packet.sequence):
            if not self._master:
                self._send_again()
        elif packet.flags & INIT:  # it is starting over, which is no fault
            neighbor.fire(Event.SEQUENCE_MISMATCH)
            self._negotiate(packet)
        elif fault := self._fault_in(packet):
            neighbor.fire(Event.SEQUENCE_MISMATCH)
            raise DropError(Reason.EXCHANGE, f"the database description {fault}")
        else:
            self._accept(packet)

    def answer(self, request: Request) -> None:
        """Section 10.7."""
        for wanted in request.wanted:
            entry = self._scope.entry(self._channel.lsa_key(*wanted))
            if entry is None:
                self._neighbor.fire(Event.BAD_REQUEST)
                raise DropError(Reason.EXCHANGE, "it requested an LSA that we do not have")
            self._neighbor.direct_queue.add([entry])

    def _negotiate(self, packet: Description) -> None:
        neighbor = self._neighbor
        outranked = neighbor.router_id > self._channel.context.router_id
        if packet.flags & _OPENING == _OPENING and not packet.headers:
            if not outranked:
                self._send_again()  # ours may have come before it was listening
                return
        elif outranked or packet.flags & (INIT | MASTER) or packet.sequence != self._sequence:
            raise DropError(Reason.NEIGHBOR_STATE, "a description from an earlier exchange")
        if not self._channel.turns.take(self, neighbor.router_id, partial(self._retry, packet)):
            return
        self._master, self._sequence, self.options = not outranked, packet.sequence, packet.options
        neighbor.fire(Event.NEGOTIATION_DONE)
        for entry in self._scope.entries():
            if not self.takes(key := entry.key):
                continue
            if entry.flushed:
                neighbor.retransmissions.add([entry])
            elif key.router == neighbor.router_id or not self._is_grace(key):
                self._summary.append(key)
        self._accept(packet)

    def _retry(self, packet: Description) -> None:
        try:
            self._negotiate(packet)
        except DropError as error:
            sender = self._neighbor.address, self._neighbor.router_id
            self._channel.journal.reject(error, *sender, TYPE_CODES[Description])

    def _is_grace(self, key: LsaKey) -> bool:
        """A new adjacency cannot help. FRR's ospf6d would discard it, and stay in Loading."""
        return bool(key.link) and self._channel.context.kind(key) is lsa.Kind.GRACE

    def _fault_in(self, packet: Description) -> str | None:
        expected = self._sequence if self._master else (self._sequence + 1) & 0xFFFFFFFF
        if self._neighbor.state != State.EXCHANGE:
            return "came after the exchange had ended"
        if bool(packet.flags & MASTER) == self._master:
            return "has the wrong master bit"
        if packet.options != self.options:
            return "changed its options"
        if packet.sequence != expected:
            return f"has sequence number {packet.sequence}, not {expected}"
        return None

    def _accept(self, packet: Description) -> None:
        self._received = packet.options, packet.flags, packet.sequence
        for header in packet.headers:
            self._note(header)
        if not self._master:
            self._sequence = packet.sequence
            self._send_next()
        more = (packet.flags | self._sent.flags) & MORE
        if not more:
            self._timer.stop()
            self._neighbor.fire(Event.EXCHANGE_DONE)
            return
        if self._master:
            self._advance()
            self._send_next()
        self._neighbor.requests.proceed()

    def _note(self, header: lsa.Header) -> None:
        if not self._channel.codec.belongs(header.type, self._scope.type):
            self._neighbor.fire(Event.SEQUENCE_MISMATCH)
            raise DropError(Reason.LSA_TYPE, f"{header} does not belong in this area")
        key = self._channel.lsa_key(header.type, header.id, header.router)
        entry = self._scope.entry(key)
        if entry is None or header.compare(entry.header(self._channel.clock.now)) > 0:
            self._neighbor.requests.add(key, header)

    def _advance(self) -> None:
        self._sequence = (self._sequence + 1) & 0xFFFFFFFF

    def _send_next(self) -> None:
        room = (self._channel.room - self._channel.codec.description_size) // lsa.HEADER.size
        headers: list[lsa.Header] = []
        while self._summary and len(headers) < room:
            if entry := self._scope.entry(self._summary.popleft()):
                headers.append(entry.header(self._channel.clock.now))
        self._send((MORE if self._summary else 0) | (MASTER if self._master else 0), tuple(headers))

    def _send(self, flags: int, headers: tuple[lsa.Header, ...]) -> None:
        options = self._scope.options | self._channel.context.version.description_options
        self._sent = Description(0, options, flags, self._sequence, headers)
        self._send_again()

    def _send_again(self) -> None:
        # The MTU is read anew, so that correcting it unblocks a stuck exchange.
        self._channel.send(self._sent._replace(mtu=self._channel.mtu), self._neighbor.address)
        # In the RFC a slave only answers. But one that a stray packet drew into an exchange would
        # wait for ever, so it too repeats itself, more slowly; the master then starts over.
        if self._neighbor.state <= State.EXCHANGE:
            interval = self._channel.settings.retransmit_interval
            self._timer.start(interval if self._master else 2 * interval)
