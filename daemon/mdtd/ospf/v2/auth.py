"""Checksums and authentication (appendix D and RFC 5709)."""

import hashlib
import hmac
import struct

from mdtd.base.clock import Clock
from mdtd.config.keys import Key, accept_keys, send_key
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.v2.packets import ENVELOPE, TYPE_CODES, Envelope, Packet

NONE, SIMPLE, CRYPTOGRAPHIC = range(3)
_NAMES = {NONE: "none", SIMPLE: "simple password", CRYPTOGRAPHIC: "cryptographic"}
_AUTH_FIELD = struct.Struct("!xxBBI")
_APAD = bytes.fromhex("878fe1f3")


class Authenticator:
    """Seals and checks the packets of one device."""

    def __init__(self, keys: list[Key], clock: Clock, sequence: int) -> None:
        self.keys = keys
        self.sequence = sequence
        self._clock = clock

    @property
    def type(self) -> int:
        if not self.keys:
            return NONE
        return SIMPLE if self.keys[0].algorithm == "simple" else CRYPTOGRAPHIC

    @property
    def overhead(self) -> int:
        return max(map(_digest_size, self.keys)) if self.type == CRYPTOGRAPHIC else 0

    def send_key(self) -> Key:
        return send_key(self.keys, self._clock.wall)

    def seal(self, packet: Packet, router_id: int, area: int) -> bytes:
        body = packet.encode()
        length = ENVELOPE.size + len(body)
        envelope = Envelope(2, TYPE_CODES[type(packet)], length, router_id, area, 0, self.type, b"")
        if self.type != CRYPTOGRAPHIC:
            checksum = -_ones_complement_sum(envelope.encode() + body) % 0xFFFF
            password = self.send_key().material if self.keys else b""
            return envelope._replace(checksum=checksum, auth=password).encode() + body
        key = self.send_key()
        # Some peers demand a rising number, so none is used twice.
        self.sequence = max(self.sequence + 1, int(self._clock.wall))
        auth = _AUTH_FIELD.pack(key.id, _digest_size(key), self.sequence & 0xFFFFFFFF)
        data = envelope._replace(auth=auth).encode() + body
        return data + _digest(key, data)

    def check(self, envelope: Envelope, data: bytes, last_sequence: int) -> int:
        """Return the packet's cryptographic sequence number, or 0 if it has none."""
        theirs = _NAMES.get(envelope.auth_type, f"type {envelope.auth_type}")
        must_match(Reason.AUTH_TYPE, "authentication", _NAMES[self.type], theirs)
        if self.type == CRYPTOGRAPHIC:
            return self._check_digest(envelope, data, last_sequence)
        if _ones_complement_sum(data[:16] + data[ENVELOPE.size : envelope.length]):
            raise DropError(Reason.CHECKSUM, "the packet's checksum is wrong")
        if self.keys and not any(
            hmac.compare_digest(key.material.ljust(8, b"\0"), envelope.auth)
            for key in accept_keys(self.keys, self._clock.wall)
        ):
            raise DropError(Reason.AUTH_FAILED, "the passwords differ")
        return 0

    def _check_digest(self, envelope: Envelope, data: bytes, last_sequence: int) -> int:
        key_id, size, sequence = _AUTH_FIELD.unpack(envelope.auth)
        keys = {key.id: key for key in accept_keys(self.keys, self._clock.wall)}
        if key_id not in keys:
            ours = " or ".join(map(str, keys))
            raise DropError(Reason.AUTH_KEY, f"key ID differs: ours is {ours}, theirs is {key_id}")
        key = keys[key_id]
        if size != _digest_size(key):
            raise DropError(
                Reason.AUTH_KEY,
                f"the algorithm of key {key_id} differs: ours is {key.algorithm} with a digest of "
                f"{_digest_size(key)} bytes, theirs has {size}",
            )
        signed, digest = data[: envelope.length], data[envelope.length : envelope.length + size]
        if not hmac.compare_digest(_digest(key, signed), digest):
            raise DropError(Reason.AUTH_FAILED, f"the secrets of key {key_id} differ")
        if sequence < last_sequence:  # an equal one is valid, and BIRD sends those
            detail = f"sequence number {sequence} is below the last one, {last_sequence}"
            raise DropError(Reason.AUTH_REPLAY, detail)
        return int(sequence)


def _ones_complement_sum(data: bytes) -> int:
    # Adding 16-bit words with end-around carry is taking the whole number modulo 0xFFFF.
    return int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF


def _digest_size(key: Key) -> int:
    return hashlib.new(key.algorithm.removeprefix("hmac-")).digest_size


def _digest(key: Key, data: bytes) -> bytes:
    if key.algorithm == "md5":
        return hashlib.md5(data + key.material.ljust(16, b"\0")).digest()
    padded = data + _APAD * (_digest_size(key) // 4)
    return hmac.digest(key.material, padded, key.algorithm.removeprefix("hmac-"))
