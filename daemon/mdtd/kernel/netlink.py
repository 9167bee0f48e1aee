"""A blocking rtnetlink socket for batches and dumps.

pyroute2 has no nexthop objects, writes routes a hundred times more slowly, and is slow to load.
"""

import os
import socket
import struct
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

ACK = 0x4
REPLACE = 0x100
EXCLUSIVE = 0x200
CREATE = 0x400
APPEND = 0x800

_REQUEST = 0x1
_DUMP = 0x300
_DUMP_INTERRUPTED = 0x10
_ERROR, _DONE = 2, 3
_SOL_NETLINK = 270
_CAP_ACK, _EXT_ACK, _STRICT_CHECK = 10, 11, 12

_HEADER = struct.Struct("=IHHII")
_ATTRIBUTE = struct.Struct("=HH")

BATCH = 100  # if all of them fail, the errors still fit the receive buffer
BATCH_BYTES = 100_000  # to fit the send buffer
DUMP_TRIES = 10


class Message(NamedTuple):
    type: int
    flags: int
    payload: bytes


class Batch(NamedTuple):
    """Frames that are numbered from 0. Only failures are answered, and the last, which asks."""

    frames: bytearray
    size: int


class Refusal(NamedTuple):
    code: int
    text: str


def attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(4 + len(value), kind) + value + bytes(-len(value) % 4)


def number_attribute(kind: int, value: int) -> bytes:
    return struct.pack("=HHI", 8, kind, value)


def attributes(data: bytes, offset: int) -> dict[int, bytes]:
    found = {}
    while offset + 4 <= len(data):
        length, kind = _ATTRIBUTE.unpack_from(data, offset)
        found[kind & 0x3FFF] = data[offset + 4 : offset + length]
        offset += max(4, (length + 3) & ~3)
    return found


def number(value: bytes | None) -> int:
    return int(struct.unpack("=I", value)[0]) if value else 0


def split(data: bytes) -> Iterator[tuple[int, Message]]:
    """The messages in one datagram, with their sequence numbers."""
    offset = 0
    while offset + _HEADER.size <= len(data):
        length, kind, flags, sequence, _ = _HEADER.unpack_from(data, offset)
        yield sequence, Message(kind, flags, data[offset + _HEADER.size : offset + length])
        offset += max(_HEADER.size, (length + 3) & ~3)


def sender(data: bytes) -> int:
    """The port ID of the socket whose request caused an event, or 0."""
    return int(_HEADER.unpack_from(data)[4])


class Netlink:
    def __init__(self, protocol: int = socket.NETLINK_ROUTE) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol)
        for option in (_CAP_ACK, _EXT_ACK, _STRICT_CHECK):
            self._socket.setsockopt(_SOL_NETLINK, option, 1)
        self._socket.bind((0, 0))
        self.port_id: int = self._socket.getsockname()[0]
        self._interrupted = False

    def close(self) -> None:
        self._socket.close()

    def write(self, messages: Sequence[Message]) -> list[Refusal | None]:
        """Send the messages in order. Return, for each, why the kernel refused it."""
        results: list[Refusal | None] = [None] * len(messages)
        for at, refusal in self.send(_batches(messages)):
            results[at] = refusal
        return results

    def send(self, batches: Iterable[Batch]) -> list[tuple[int, Refusal]]:
        """Return the refusals, each with the place of its message among all."""
        refusals, start = [], 0
        for frames, size in batches:
            self._socket.send(frames)
            for at, reply in self._replies():
                if refusal := _refusal(reply):
                    refusals.append((start + at, refusal))
                if at == size - 1:
                    break
            start += size
        return refusals

    def dump(
        self, kind: int, header: bytes, identity: Callable[[bytes], Hashable] = bytes
    ) -> list[bytes]:
        """Everything of one kind.

        A dump that a change interrupts may have gaps, so it is repeated. If the changes never
        pause, the tries fill each other's gaps, and the result may list what has just gone.
        """
        merged: dict[Hashable, bytes] = {}
        for _ in range(DUMP_TRIES):
            payloads = [each.payload for each in self.stream(kind, header)]
            if not self._interrupted:
                return payloads
            merged |= {identity(each): each for each in payloads}
        return [*merged.values()]

    def stream(self, kind: int, header: bytes) -> Iterator[Message]:
        """One dump, as it arrives. The socket is of no other use until that has ended."""
        self._interrupted = False
        self._socket.send(frame(Message(kind, _DUMP, header), 0, 0))
        for _, reply in self._replies():
            if reply.flags & _DUMP_INTERRUPTED:
                self._interrupted = True
            if reply.type in (_DONE, _ERROR):
                if refusal := _refusal(reply):
                    raise OSError(*refusal)
                return
            yield reply

    def _replies(self) -> Iterator[tuple[int, Message]]:
        while True:
            yield from split(self._socket.recv(1 << 16))


def frame(message: Message, flags: int, sequence: int) -> bytes:
    kind, its_flags, payload = message
    flags |= its_flags | _REQUEST
    return _HEADER.pack(_HEADER.size + len(payload), kind, flags, sequence, 0) + payload


def _batches(messages: Sequence[Message]) -> Iterator[Batch]:
    frames, size = bytearray(), 0
    for count, message in enumerate(messages, 1):
        last = count == len(messages) or size + 1 == BATCH or len(frames) >= BATCH_BYTES
        frames += frame(message, ACK * last, size)
        size += 1
        if last:
            yield Batch(frames, size)
            frames, size = bytearray(), 0


def _refusal(reply: Message) -> Refusal | None:
    code = -struct.unpack_from("=i", reply.payload)[0]
    if not code:
        return None
    echo = _HEADER.size if reply.type == _ERROR else 0  # of the request
    explanation = attributes(reply.payload, 4 + echo).get(1, b"").rstrip(b"\0")
    return Refusal(code, explanation.decode(errors="replace") or os.strerror(code))
