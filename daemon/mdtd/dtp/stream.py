"""Records in order and exactly once, over datagrams that may be lost, repeated or reordered."""

from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

R = TypeVar("R")  # a record

WINDOW = 32


class Stream(Generic[R]):
    """Both directions of one session. Datagrams with records are numbered from 1."""

    def __init__(self) -> None:
        self.backlog = 0  # bytes that wait for the window
        self.received = 0  # all up to this number have arrived
        self.unacknowledged: dict[int, bytes] = {}
        self._sent = 0
        self._waiting: deque[bytes] = deque()
        self._early: dict[int, list[R]] = {}

    def write(self, record: bytes) -> None:
        self._waiting.append(record)
        self.backlog += len(record)

    def fill_window(self, room: int) -> Iterator[tuple[int, bytes]]:
        while self._waiting and len(self.unacknowledged) < WINDOW:
            body = self._waiting.popleft()
            while self._waiting and len(body) + len(self._waiting[0]) <= room:
                body += self._waiting.popleft()
            self.backlog -= len(body)
            self._sent += 1
            self.unacknowledged[self._sent] = body
            yield self._sent, body

    def acknowledge(self, up_to: int) -> bool:
        """True if that was news."""
        done = [number for number in self.unacknowledged if number <= up_to]
        for number in done:
            del self.unacknowledged[number]
        return bool(done)

    def wants(self, number: int) -> bool:
        return self.received < number <= self.received + WINDOW and number not in self._early

    def read(self, number: int, records: list[R]) -> list[R]:
        """Take a wanted datagram. Return the records that are now in order."""
        self._early[number] = records
        ready = []
        while self.received + 1 in self._early:
            self.received += 1
            ready += self._early.pop(self.received)
        return ready
