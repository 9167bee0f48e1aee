"""One session (section 6.8)."""

from collections.abc import Callable
from math import inf
from random import Random
from typing import NamedTuple

from mdtd.base.clock import Clock, Timer
from mdtd.bfd.packet import DEMAND, FINAL, INDEPENDENT, POLL, Control, Diagnostic, State

SLOW = 1_000_000  # microseconds between packets while the session is not up

# By our state and the peer's.
_TRANSITIONS = {
    (State.DOWN, State.DOWN): State.INIT,
    (State.DOWN, State.INIT): State.UP,
    (State.INIT, State.ADMIN_DOWN): State.DOWN,
    (State.INIT, State.INIT): State.UP,
    (State.INIT, State.UP): State.UP,
    (State.UP, State.ADMIN_DOWN): State.DOWN,
    (State.UP, State.DOWN): State.DOWN,
}


class StateChanged(NamedTuple):
    failed: bool  # the path has, which a session that is switched off does not imply


Event = Control | StateChanged
"""A packet to send, or a new state."""


class Session:
    def __init__(self, clock: Clock, rng: Random, emit: Callable[[Event], None]) -> None:
        """Events go to `emit` at once, so that no timer has to poll all the other sessions."""
        self.discriminator = rng.randrange(1, 1 << 32)
        self.state = State.DOWN
        self.diagnostic = Diagnostic.NONE
        self.peer: Control | None = None
        self.peer_is_independent = False  # its BFD outlives its routing daemon, as ours does
        self._clock, self._rng, self._emit = clock, rng, emit
        self._interval, self._multiplier = SLOW, 3
        # A slower pace or a shorter detection time takes effect once the peer has confirmed it.
        self._tx = self._rx = SLOW
        self._polling = False
        self._last_sent = -inf
        self._send_timer = Timer(clock, self._send_periodic)
        self._detect_timer = Timer(clock, self._expired)

    @property
    def detection_time(self) -> float | None:
        return self.peer and self.peer.multiplier * max(self._rx, self.peer.desired_tx) / 1e6

    def configure(self, interval: int, multiplier: int) -> None:
        if (interval, multiplier) != (self._interval, self._multiplier) or not self.peer:
            self._interval, self._multiplier = interval, multiplier
            self._renegotiate()
            self._send_timer.start(0)

    def close(self) -> None:
        """Say that this is no failure of the path."""
        self.state, self.diagnostic = State.ADMIN_DOWN, Diagnostic.ADMINISTRATIVELY_DOWN
        for _ in range(self._multiplier):
            self._transmit(0)
        self._send_timer.stop()
        self._detect_timer.stop()

    def receive(self, packet: Control) -> None:
        self.peer = packet
        self.peer_is_independent = bool(packet.flags & INDEPENDENT)
        if packet.flags & FINAL and self._polling:
            self._polling = False
            self._tx, self._rx = self._desired_tx, self._interval
        if new := _TRANSITIONS.get((self.state, packet.state)):
            diagnostic = Diagnostic.NEIGHBOR_SIGNALED_DOWN if new == State.DOWN else Diagnostic.NONE
            # RFC 5882, section 3.2: a peer that turns BFD off has not lost the path.
            self._enter(new, diagnostic, intended=packet.state == State.ADMIN_DOWN)
        if packet.flags & POLL:
            self._transmit(FINAL)
        self._detect_timer.start(self.detection_time or 0)
        self._send_timer.start_within(max(0, self._last_sent + self._period - self._clock.now))

    @property
    def _desired_tx(self) -> int:
        return self._interval if self.state == State.UP else max(self._interval, SLOW)

    @property
    def _period(self) -> float:
        return max(self._tx, self.peer.required_rx if self.peer else 0) / 1e6

    def _renegotiate(self) -> None:
        """Section 6.8.3."""
        self._polling = self.state == State.UP
        if self._polling:
            self._tx, self._rx = min(self._tx, self._desired_tx), max(self._rx, self._interval)
        else:
            self._tx, self._rx = self._desired_tx, self._interval

    def _enter(self, state: State, diagnostic: Diagnostic, intended: bool = False) -> None:
        failed = self.state == State.UP and not intended
        self.state, self.diagnostic = state, diagnostic
        self._renegotiate()
        self._send_timer.start(0)
        self._emit(StateChanged(failed))

    def _expired(self) -> None:
        self.peer = None
        if self.state in (State.INIT, State.UP):
            self._enter(State.DOWN, Diagnostic.DETECTION_TIME_EXPIRED)

    def _send_periodic(self) -> None:
        """Section 6.8.7."""
        peer = self.peer
        on_demand = peer and peer.flags & DEMAND and self.state == peer.state == State.UP
        if not peer or (peer.required_rx and (self._polling or not on_demand)):
            self._transmit(POLL if self._polling else 0)
        self._last_sent = self._clock.now
        self._send_timer.start(self._period * self._rng.uniform(0.75, 0.9))

    def _transmit(self, flags: int) -> None:
        yours = self.peer.mine if self.peer else 0
        self._emit(
            Control(
                self.state,
                self.diagnostic,
                flags | INDEPENDENT,
                self._multiplier,
                self.discriminator,
                yours,
                self._desired_tx,
                self._interval,
            )
        )
