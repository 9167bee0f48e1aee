"""Checksums (appendix A.3.1), and the authentication trailer (RFC 7166)."""

import hashlib
import hmac
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mdtd.base.clock import Clock
from mdtd.config.keys import Key
from mdtd.net.family import IPV6
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.v3.codec import ENVELOPE, Codec3, Envelope
from mdtd.ospf.v3.lsa import OPTION_SIGNALLING, OPTION_TRAILER
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.auth import (
    APAD,
    Authenticator,
    Sender,
    digest_size,
    hash_name,
    ones_complement_sum,
)
from mdtd.ospf.wire.packets import (
    IP_PROTOCOL,
    TYPE_CODES,
    Datagram,
    Description,
    Hello,
    Packet,
    Update,
)

MEMORY = 4  # of a neighbour's hello intervals, for which we go on speaking its dialect
MAX_SPEAKERS = 4096

_CODEC = Codec3(IPV6)  # packets are the same in both families
_TRAILER = struct.Struct("!HHxxHQ")  # its type and length, a key's ID and a sequence number
_HMAC = 1
_INNER, _OUTER = (bytes(byte ^ pad for byte in range(256)) for pad in (0x36, 0x5C))
_OPTIONS_AT = {TYPE_CODES[Hello]: ENVELOPE.size + 5, TYPE_CODES[Description]: ENVELOPE.size + 1}


class Dialect(NamedTuple):
    """One way to compute the HMAC of section 4.5. Not all routers follow the RFC."""

    protocol_id: bytes = b"\0\1"
    shortens: bool = True  # it hashes a key that is longer than the digest
    md5_block: int = 64

    def padded(self, key: Key) -> bytes:
        """The key, as long as a block."""
        whole, empty = key.material + self.protocol_id, hashlib.new(hash_name(key))
        block = self.md5_block if key.algorithm == "md5" else empty.block_size
        if len(whole) > (empty.digest_size if self.shortens else block):
            whole = hashlib.new(empty.name, whole).digest()
        return whole.ljust(block, b"\0")


DIALECTS = (
    Dialect(),
    Dialect(shortens=False),  # BIRD
    Dialect(md5_block=16),  # FRR
    Dialect(b"\1\0", md5_block=16),  # FRR 8.4 on a little-endian machine
)


class _Speaker(NamedTuple):
    dialects: set[int]  # by their place in DIALECTS. With most keys, several give the same digest
    until: float


class Authenticator3(Authenticator):
    """It takes each dialect, and answers in those that it hears."""

    def __init__(self, keys: list[Key], clock: Clock, sequence: int) -> None:
        super().__init__(keys, clock, sequence)
        self._speakers: dict[int, _Speaker] = {}  # by router ID

    @property
    def overhead(self) -> int:
        return super().overhead + _TRAILER.size if self.keys else 0

    def series(self, envelope: packets.Envelope) -> int:
        return envelope.type  # section 4.1 lets a sender's queues reorder the types

    def seal(
        self, packet: Packet, sender: Sender, destinations: Sequence[int]
    ) -> Iterable[tuple[int, bytes]]:
        if self.keys and isinstance(packet, Hello | Description):
            packet = packet._replace(options=packet.options | OPTION_TRAILER)
        body, code = _CODEC.encode(packet), TYPE_CODES[type(packet)]
        length = ENVELOPE.size + len(body)
        head = Envelope(3, code, length, sender.router_id, sender.area, 0, sender.instance)
        data = head.encode() + body
        if self.keys:
            dialects = self._dialects(isinstance(packet, Update))
            return [
                (e, signed)
                for signed in self._sign(data, sender.address, dialects)
                for e in destinations
            ]
        checksums = (-_sum(sender.address, each, data) % 0xFFFF for each in destinations)
        payloads = (head._replace(checksum=each).encode() + body for each in checksums)
        return zip(destinations, payloads, strict=True)

    def check(self, envelope: packets.Envelope, datagram: Datagram, last_sequence: int) -> int:
        _, source, destination, data = datagram
        start = _trailer_start(envelope, data)
        signed = (
            len(data) >= start + _TRAILER.size and _TRAILER.unpack_from(data, start)[0] == _HMAC
        )
        names = "none", "cryptographic"
        must_match(Reason.AUTH_TYPE, "authentication", names[bool(self.keys)], names[signed])
        if signed:
            return self._check_trailer(envelope, datagram, start, last_sequence)
        # Routers differ in whether the checksum covers link-local signalling.
        if all(_sum(source, destination, each) for each in (data[: envelope.length], data)):
            raise DropError(Reason.CHECKSUM, "the packet's checksum is wrong")
        return 0

    def _dialects(self, urgent: bool) -> Sequence[Dialect]:
        """A grace LSA after a crash cannot wait until we have heard the neighbours."""
        present = (each for each in self._speakers.values() if each.until > self._clock.now)
        heard = {dialect for each in present for dialect in each.dialects}
        return [DIALECTS[each] for each in sorted(heard)] or (DIALECTS if urgent else DIALECTS[:1])

    def _sign(self, data: bytes, source: int, dialects: Sequence[Dialect]) -> Iterator[bytes]:
        key = self.send_key()
        for padded in dict.fromkeys(each.padded(key) for each in dialects):
            size = _TRAILER.size + digest_size(key)
            signed = data + _TRAILER.pack(_HMAC, size, key.id, self._next_sequence())
            yield signed + _digest(key, padded, signed, source)

    def _check_trailer(
        self, envelope: packets.Envelope, datagram: Datagram, start: int, last_sequence: int
    ) -> int:
        data, end = datagram.payload, start + _TRAILER.size
        _, size, key_id, sequence = _TRAILER.unpack_from(data, start)
        key = self._accepted_key(key_id, size - _TRAILER.size)
        forms = [each.padded(key) for each in DIALECTS]
        for padded in dict.fromkeys(forms):
            expected = _digest(key, padded, data[:end], datagram.source)
            if not hmac.compare_digest(expected, data[end : start + size]):
                continue
            if last_sequence and sequence <= last_sequence:
                detail = f"sequence number {sequence} is not above the last one, {last_sequence}"
                raise DropError(Reason.AUTH_REPLAY, detail)
            if envelope.type == TYPE_CODES[Hello]:
                hello = _CODEC.open(envelope, data)
                assert isinstance(hello, Hello)
                fitting = {number for number, each in enumerate(forms) if each == padded}
                self._note(envelope.router_id, fitting, MEMORY * hello.hello_interval)
            return int(sequence)
        raise DropError(Reason.AUTH_FAILED, f"the secrets of key {key_id} differ")

    def _note(self, router_id: int, fitting: set[int], seconds: float) -> None:
        """Of a router that speaks several, the first counts. So a dialect ends with its need."""
        now = self._clock.now
        self._speakers = {key: each for key, each in self._speakers.items() if each.until > now}
        known = self._speakers.get(router_id)
        if known is None and len(self._speakers) >= MAX_SPEAKERS:
            return
        if known is None or fitting & known.dialects or min(fitting) < min(known.dialects):
            self._speakers[router_id] = _Speaker(fitting, now + seconds)


def _trailer_start(envelope: packets.Envelope, data: bytes) -> int:
    end, at = envelope.length, _OPTIONS_AT.get(envelope.type)
    if at and int.from_bytes(data[at : at + 3]) & OPTION_SIGNALLING:
        return end + 4 * int.from_bytes(data[end + 2 : end + 4])
    return end


def _digest(key: Key, padded_key: bytes, signed: bytes, source: int) -> bytes:
    """By hand, since the library has no say in the size of a block."""
    name, pad = hash_name(key), IPV6.pack(source) + APAD * (digest_size(key) // 4 - 4)
    inner = hashlib.new(name, padded_key.translate(_INNER) + signed + pad).digest()
    return hashlib.new(name, padded_key.translate(_OUTER) + inner).digest()


def _sum(source: int, destination: int, data: bytes) -> int:
    """With IPv6's pseudo-header."""
    head = IPV6.pack(source) + IPV6.pack(destination) + struct.pack("!II", len(data), IP_PROTOCOL)
    return ones_complement_sum(head + data)
