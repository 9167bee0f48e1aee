"""How the drivers hear of each other's events, without knowing of each other."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any, TypeVar

E = TypeVar("E")


class Bus:
    """For the event loop alone. Handlers are called in the order of their subscribing."""

    def __init__(self) -> None:
        self._handlers: dict[type, list[Callable[[Any], object]]] = defaultdict(list)
        self._queue: deque[object] = deque()
        self._delivering = False

    def subscribe(self, kind: type[E], handler: Callable[[E], object]) -> None:
        self._handlers[kind].append(handler)

    def publish(self, event: object) -> None:
        """What a handler publishes waits its turn, so all handlers see events in one order."""
        self._queue.append(event)
        if self._delivering:
            return
        self._delivering = True
        try:
            while self._queue:
                event = self._queue.popleft()
                for handler in self._handlers[type(event)]:
                    handler(event)
        finally:
            self._delivering = False
