"""When to compute routes: at once for a lone change, less often in a storm (RFC 8405)."""

from collections.abc import Callable, Sequence
from typing import Literal

from mdtd.base.clock import Clock, Timer
from mdtd.config.model import BackoffSettings
from mdtd.linkstate.change import Domain
from mdtd.linkstate.events import Adjacency

State = Literal["quiet", "short-wait", "long-wait"]


class Backoff:
    def __init__(
        self, settings: BackoffSettings, clock: Clock, compute: Callable[[], None]
    ) -> None:
        self.settings = settings
        self.state: State = "quiet"
        self._compute_timer = Timer(clock, compute)
        self._learn_timer = Timer(clock, lambda: self._enter("long-wait"))
        self._holddown_timer = Timer(clock, lambda: self._enter("quiet"))

    def changed(self) -> None:
        settings = self.settings
        delay_ms = {
            "quiet": settings.initial_delay_ms,
            "short-wait": settings.short_delay_ms,
            "long-wait": settings.long_delay_ms,
        }[self.state]
        if not self._compute_timer.running:
            self._compute_timer.start(delay_ms / 1000)
        if self.state == "quiet":
            self._enter("short-wait")
            self._learn_timer.start(settings.time_to_learn_ms / 1000)
        self._holddown_timer.start(settings.holddown_ms / 1000)

    def neighbor_joined(self) -> None:
        """Its database may have looked like a storm, but all of that has come now."""
        if self.state == "long-wait" and self._compute_timer.running:
            self._compute_timer.start_within(self.settings.short_delay_ms / 1000)

    def _enter(self, state: State) -> None:
        self.state = state


class Newcomers:
    """The adjacencies that are forming, in all sources."""

    def __init__(self) -> None:
        self._forming: set[tuple[Domain, tuple[int, int, int]]] = set()

    def any_joined(self, adjacencies: Sequence[Adjacency]) -> bool:
        """Since the last call. The `adjacencies` are all that one source has."""
        established = {(each.domain, each.ends): each.established for each in adjacencies}
        old, protocols = self._forming, {each.domain.protocol for each in adjacencies}
        self._forming = {key for key in old if key[0].protocol not in protocols}
        self._forming.update(key for key, done in established.items() if not done)
        return any(map(established.get, old))
