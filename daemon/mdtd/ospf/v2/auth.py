"""Checksums and authentication (appendix D and RFC 5709)."""

import hashlib
import hmac
import struct
from collections.abc import Iterable, Sequence

from mdtd.config.keys import Key, accept_keys
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.v2.codec import CODEC, ENVELOPE, Envelope
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.auth import (
    APAD,
    Authenticator,
    Sender,
    digest_size,
    hash_name,
    ones_complement_sum,
)
from mdtd.ospf.wire.packets import TYPE_CODES, Datagram, Packet

NONE, SIMPLE, CRYPTOGRAPHIC = range(3)
_NAMES = {NONE: "none", SIMPLE: "simple password", CRYPTOGRAPHIC: "cryptographic"}
_AUTH_FIELD = struct.Struct("!xxBBI")


class Authenticator2(Authenticator):
    @property
    def _type(self) -> int:
        return CRYPTOGRAPHIC if self.cryptographic else SIMPLE if self.keys else NONE

    def seal(
        self, packet: Packet, sender: Sender, destinations: Sequence[int]
    ) -> Iterable[tuple[int, bytes]]:
        payload = self._payload(TYPE_CODES[type(packet)], CODEC.encode(packet), sender)
        return [(each, payload) for each in destinations]

    def check(self, envelope: packets.Envelope, datagram: Datagram, last_sequence: int) -> int:
        assert isinstance(envelope, Envelope)
        data, theirs = (
            datagram.payload,
            _NAMES.get(envelope.auth_type, f"type {envelope.auth_type}"),
        )
        must_match(Reason.AUTH_TYPE, "authentication", _NAMES[self._type], theirs)
        if self.cryptographic:
            return self._check_digest(envelope, data, last_sequence)
        if ones_complement_sum(data[:16] + data[ENVELOPE.size : envelope.length]):
            raise DropError(Reason.CHECKSUM, "the packet's checksum is wrong")
        if self.keys and not any(
            hmac.compare_digest(key.material.ljust(8, b"\0"), envelope.auth)
            for key in accept_keys(self.keys, self._clock.wall)
        ):
            raise DropError(Reason.AUTH_FAILED, "the passwords differ")
        return 0

    def _payload(self, code: int, body: bytes, sender: Sender) -> bytes:
        length = ENVELOPE.size + len(body)
        envelope = Envelope(2, code, length, sender.router_id, sender.area, 0, self._type, b"")
        if not self.cryptographic:
            checksum = -ones_complement_sum(envelope.encode() + body) % 0xFFFF
            password = self.send_key().material if self.keys else b""
            return envelope._replace(checksum=checksum, auth=password).encode() + body
        key = self.send_key()
        auth = _AUTH_FIELD.pack(key.id, digest_size(key), self._next_sequence() & 0xFFFFFFFF)
        data = envelope._replace(auth=auth).encode() + body
        return data + _digest(key, data)

    def _check_digest(self, envelope: Envelope, data: bytes, last_sequence: int) -> int:
        key_id, size, sequence = _AUTH_FIELD.unpack(envelope.auth)
        key = self._accepted_key(key_id, size)
        signed, digest = data[: envelope.length], data[envelope.length : envelope.length + size]
        if not hmac.compare_digest(_digest(key, signed), digest):
            raise DropError(Reason.AUTH_FAILED, f"the secrets of key {key_id} differ")
        if sequence < last_sequence:  # an equal one is valid, and BIRD sends those
            detail = f"sequence number {sequence} is below the last one, {last_sequence}"
            raise DropError(Reason.AUTH_REPLAY, detail)
        return int(sequence)


def _digest(key: Key, data: bytes) -> bytes:
    if key.algorithm == "md5":
        return hashlib.md5(data + key.material.ljust(16, b"\0")).digest()
    return hmac.digest(key.material, data + APAD * (digest_size(key) // 4), hash_name(key))
