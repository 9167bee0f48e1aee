"""The grace LSA, with which a router announces its restart (RFC 3623, appendix A)."""

import struct
from typing import NamedTuple

GRACE_OPAQUE_TYPE = 3
_PERIOD, _REASON, _ADDRESS = 1, 2, 3


class Grace(NamedTuple):
    """The body of a grace LSA. A field that is absent or malformed reads as 0."""

    period: int
    reason: int
    address: int

    @classmethod
    def decode(cls, data: bytes) -> "Grace":
        values = {}
        offset = 0
        while offset + 4 <= len(data):
            kind, length = struct.unpack_from("!HH", data, offset)
            value = data[offset + 4 : offset + 4 + length]
            if len(value) == length == (1 if kind == _REASON else 4):
                values[kind] = int.from_bytes(value)
            offset += 4 + length + -length % 4
        return cls(values.get(_PERIOD, 0), values.get(_REASON, 0), values.get(_ADDRESS, 0))

    def encode(self) -> bytes:
        fields = _PERIOD, 4, self.period, _REASON, 1, self.reason, _ADDRESS, 4, self.address
        return struct.pack("!HHI HHB3x HHI", *fields)
