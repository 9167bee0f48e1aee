"""What has happened on one device: its changes of state, and the packets that we rejected."""

from collections import Counter, deque
from collections.abc import Callable, Container
from typing import NamedTuple, Protocol

import structlog

from mdtd.base.clock import Clock

log = structlog.get_logger()

MAX_HISTORY = 64
MAX_PROBLEMS = 64  # senders that are remembered; anyone on the link can invent more


class Rejection(Protocol):
    @property
    def reason(self) -> str: ...
    @property
    def detail(self) -> str: ...


class Change(NamedTuple):
    time: float
    neighbor: int | None  # None for the interface itself
    old: str
    new: str
    cause: str


class Problem(NamedTuple):
    time: float
    router_id: int | None
    packet_type: int | None
    reason: str
    detail: str


class Journal:
    def __init__(
        self, clock: Clock, device_name: str, spell: Callable[[int], str], harmless: Container[str]
    ) -> None:
        """`spell` writes a sender's address. The `harmless` reasons are only counted."""
        self.device_name = device_name
        self.drops: Counter[str] = Counter()
        self.history: deque[Change] = deque(maxlen=MAX_HISTORY)
        self.problems: dict[int, Problem] = {}  # by the sender's address
        self._clock, self._spell, self._harmless = clock, spell, harmless

    def record(self, neighbor: int | None, old: object, new: object, cause: str) -> None:
        self.history.append(Change(self._clock.now, neighbor, str(old), str(new), cause))

    def reject(
        self, error: Rejection, source: int, router_id: int | None, packet_type: int | None
    ) -> None:
        self.drops[error.reason] += 1
        if error.reason in self._harmless:
            return
        old = self.problems.pop(source, None)
        if len(self.problems) >= MAX_PROBLEMS:
            del self.problems[next(iter(self.problems))]
        now = self._clock.now
        self.problems[source] = Problem(now, router_id, packet_type, error.reason, error.detail)
        if old is None or old.reason != error.reason:
            log.warning(
                "dropped",
                interface=self.device_name,
                source=self._spell(source),
                reason=str(error.reason),
                detail=error.detail,
            )

    def accept(self, source: int, packet_type: int) -> None:
        """A good packet of the kind that was last rejected shows that the problem is gone."""
        if source in self.problems and self.problems[source].packet_type in (packet_type, None):
            del self.problems[source]

    def current_problems(self, dead_interval: int) -> dict[int, Problem]:
        # Long enough to span the hellos of a peer whose interval is not ours.
        since = self._clock.now - max(60, dead_interval)
        return {source: each for source, each in self.problems.items() if each.time >= since}
