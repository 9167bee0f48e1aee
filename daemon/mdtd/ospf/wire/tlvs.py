"""The type, length and value triples of which the later kinds of LSA are made."""

import struct
from collections.abc import Iterator

_HEAD = struct.Struct("!HH")


def encode_tlv(kind: int, value: bytes) -> bytes:
    return _HEAD.pack(kind, len(value)) + value + bytes(-len(value) % 4)


def decode_tlvs(data: bytes) -> Iterator[tuple[int, bytes]]:
    """One that is cut short is skipped."""
    offset = 0
    while offset + _HEAD.size <= len(data):
        kind, length = _HEAD.unpack_from(data, offset)
        offset += _HEAD.size
        if offset + length <= len(data):
            yield kind, data[offset : offset + length]
        offset += length + -length % 4
