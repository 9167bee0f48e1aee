"""Passwords (section 9.5), HMAC-MD5 (RFC 5304) and HMAC-SHA (RFC 5310)."""

import hashlib
import hmac
from collections.abc import Callable, Sequence

from mdtd.config.keys import Key, accept_keys, send_key
from mdtd.isis.drops import DropError, Reason, mismatch
from mdtd.isis.wire.content import Tlv
from mdtd.isis.wire.pdus import CHECKSUM_AT, LIFETIME_AT, Envelope, Kind
from mdtd.isis.wire.writing import tlv

_PASSWORD, _SHA, _MD5 = 1, 3, 54
_NAMES = {_PASSWORD: "a simple password", _SHA: "HMAC-SHA", _MD5: "HMAC-MD5", None: "none"}
_APAD = bytes.fromhex("878fe1f3")
_IN_PURGES = Tlv.AUTHENTICATION, Tlv.PURGE_ORIGINATOR, Tlv.HOSTNAME  # RFC 6233


def overhead(keys: Sequence[Key]) -> int:
    return max((len(_blank(each)) for each in keys), default=0)


def sign(keys: Sequence[Key], now: float, encode: Callable[[bytes], bytes]) -> bytes:
    """`encode` makes the PDU, with the TLV that it is given as its first."""
    if not keys:
        return encode(b"")
    key = send_key(keys, now)
    blank = _blank(key)
    data = encode(blank)
    if key.algorithm == "simple":
        return data
    digest, end = _digest(key, data), data[1] + len(blank)
    return data[: end - len(digest)] + digest + data[end:]


def check(keys: Sequence[Key], now: float, envelope: Envelope, what: str) -> None:
    """Without keys, anything passes."""
    if not keys:
        return
    found = ((at, value) for kind, at, value in envelope.tlvs if kind == Tlv.AUTHENTICATION)
    at, value = next(found, (0, b""))
    accepted, theirs = accept_keys(keys, now), value[0] if value else None
    fitting = [each for each in accepted if _type(each) == theirs]
    if not fitting:
        ours, named = _NAMES[_type(accepted[-1])], _NAMES.get(theirs, f"of type {theirs}")
        raise mismatch(Reason.AUTH_TYPE, f"the authentication of {what}", ours, named)
    if theirs == _SHA:
        fitting = [_named_key(fitting, value, what)]
    if not any(_proves(each, envelope, at, value) for each in fitting):
        raise DropError(Reason.AUTH_FAILED, f"the secrets of the keys for {what} differ")
    # No digest covers the lifetime, so anyone could turn a signed LSP into a purge.
    signed_purge = envelope.is_purge and theirs != _PASSWORD
    if signed_purge and any(kind not in _IN_PURGES for kind, _, _ in envelope.tlvs):
        raise DropError(Reason.AUTH_FAILED, "a purge still has the body of its LSP")


def _named_key(keys: Sequence[Key], value: bytes, what: str) -> Key:
    key_id = int.from_bytes(value[1:3])
    key = next((each for each in keys if each.id == key_id), None)
    if key is None:
        ours = " or ".join(str(each.id) for each in keys)
        raise mismatch(Reason.AUTH_KEY, f"the ID of the key for {what}", ours, key_id)
    if len(value) != len(_blank(key)) - 2:
        theirs = f"one with a digest of {len(value[3:])} bytes"
        raise mismatch(Reason.AUTH_KEY, f"the algorithm of key {key_id}", key.algorithm, theirs)
    return key


def _proves(key: Key, envelope: Envelope, at: int, value: bytes) -> bool:
    blank = _blank(key)[2:]
    if key.algorithm == "simple" or len(value) != len(blank):
        return hmac.compare_digest(value, blank)
    signed = bytearray(envelope.data)
    signed[at : at + len(blank)] = blank
    for changing in (LIFETIME_AT, CHECKSUM_AT) if envelope.kind is Kind.LSP else ():
        signed[changing : changing + 2] = bytes(2)
    digest = _digest(key, bytes(signed))
    return hmac.compare_digest(value[-len(digest) :], digest)


def _type(key: Key) -> int:
    return {"simple": _PASSWORD, "md5": _MD5}.get(key.algorithm, _SHA)


def _blank(key: Key) -> bytes:
    """The TLV as it is while the digest is computed."""
    if key.algorithm == "simple":
        rest = key.material
    elif key.algorithm == "md5":
        rest = bytes(16)
    else:
        rest = key.id.to_bytes(2) + _APAD * (hashlib.new(_hash_name(key)).digest_size // 4)
    return tlv(Tlv.AUTHENTICATION, bytes([_type(key)]) + rest)


def _digest(key: Key, data: bytes) -> bytes:
    secret, name = key.material, _hash_name(key)
    hashed = hashlib.new(name, secret).digest()
    if name != "md5" and len(secret) > len(hashed):  # RFC 5310, section 3.3, unlike plain HMAC
        secret = hashed
    return hmac.digest(secret, data, name)


def _hash_name(key: Key) -> str:
    return key.algorithm.removeprefix("hmac-")
