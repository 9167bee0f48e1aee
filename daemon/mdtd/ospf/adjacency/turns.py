"""Limiting how many databases are exchanged at once (RFC 4222, recommendation 5).

A router may be our neighbour on each subnet of a LAN. Every exchange describes the whole database,
and is sent every new LSA. All at once, they would bury the hellos, and then start over for ever.
"""

from collections.abc import Callable, Hashable

from mdtd.base.clock import Clock, Timer

MAX_EXCHANGES = 4  # with one router on one device
LONGEST_TURN = 5  # seconds. An exchange that is stuck goes on, but no longer holds up the others


class Turns:
    """The exchanges of one device, first come, first served."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._running: dict[Hashable, tuple[int, float]] = {}  # the router, and the turn's end
        self._waiting: dict[Hashable, tuple[int, Callable[[], None]]] = {}
        self._timer = Timer(clock, self._advance)

    def take(self, exchange: Hashable, router_id: int, later: Callable[[], None]) -> bool:
        """Whether it may begin now. If not, `later` is called when it may ask again."""
        if self._is_free(router_id):
            self._waiting.pop(exchange, None)
            self._running[exchange] = router_id, self._clock.now + LONGEST_TURN
            return True
        self._waiting[exchange] = router_id, later
        self._timer.start_within(LONGEST_TURN)
        return False

    def give_up(self, exchange: Hashable) -> None:
        self._waiting.pop(exchange, None)
        if self._running.pop(exchange, None) and self._waiting:
            self._timer.start(0)

    def _is_free(self, router_id: int) -> bool:
        turns, now = self._running.values(), self._clock.now
        return sum(each == router_id and now < end for each, end in turns) < MAX_EXCHANGES

    def _advance(self) -> None:
        for exchange, (router_id, later) in list(self._waiting.items()):
            if exchange in self._waiting and self._is_free(router_id):
                del self._waiting[exchange]
                later()
        if self._waiting:
            self._timer.start_within(LONGEST_TURN)
