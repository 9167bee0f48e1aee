"""Keys, sequence numbers and checksums, as far as both versions treat them alike."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mdtd.base.clock import Clock
from mdtd.config.keys import Key, accept_keys, send_key
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.wire.packets import Datagram, Envelope, Packet

APAD = bytes.fromhex("878fe1f3")  # fills the place of a digest while that is computed


class Sender(NamedTuple):
    router_id: int
    area: int
    address: int = 0
    instance: int = 0


class Authenticator(ABC):
    """Seals and checks the packets of one device."""

    def __init__(self, keys: list[Key], clock: Clock, sequence: int) -> None:
        self.keys = keys
        self.sequence = sequence
        self._clock = clock

    @property
    def cryptographic(self) -> bool:
        return bool(self.keys) and self.keys[0].algorithm != "simple"

    @property
    def overhead(self) -> int:
        """The bytes that may follow a packet."""
        return max(map(digest_size, self.keys)) if self.cryptographic else 0

    def send_key(self) -> Key:
        return send_key(self.keys, self._clock.wall)

    @abstractmethod
    def seal(
        self, packet: Packet, sender: Sender, destinations: Sequence[int]
    ) -> Iterable[tuple[int, bytes]]:
        """What to send, and where."""

    @abstractmethod
    def check(self, envelope: Envelope, datagram: Datagram, last_sequence: int) -> int:
        """Return the packet's cryptographic sequence number, or 0 if it has none."""

    def series(self, envelope: Envelope) -> int:
        """A neighbour's sequence numbers must rise only within each series of its packets."""
        return 0

    def _next_sequence(self) -> int:
        # Some peers demand a rising number, so none is used twice.
        self.sequence = max(self.sequence + 1, int(self._clock.wall))
        return self.sequence

    def _accepted_key(self, key_id: int, size: int) -> Key:
        """The one that a packet names, with the size of its digest."""
        keys = {key.id: key for key in accept_keys(self.keys, self._clock.wall)}
        if key_id not in keys:
            ours = " or ".join(map(str, keys))
            raise DropError(Reason.AUTH_KEY, f"key ID differs: ours is {ours}, theirs is {key_id}")
        key = keys[key_id]
        if size != digest_size(key):
            raise DropError(
                Reason.AUTH_KEY,
                f"the algorithm of key {key_id} differs: ours is {key.algorithm} with a digest of "
                f"{digest_size(key)} bytes, theirs has {size}",
            )
        return key


def hash_name(key: Key) -> str:
    return key.algorithm.removeprefix("hmac-")


def digest_size(key: Key) -> int:
    return hashlib.new(hash_name(key)).digest_size


def ones_complement_sum(data: bytes) -> int:
    # Adding 16-bit words with end-around carry is taking the whole number modulo 0xFFFF.
    return int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF
