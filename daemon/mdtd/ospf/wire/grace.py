"""The grace LSA, with which a router announces its restart (RFC 3623 and RFC 5187)."""

from typing import NamedTuple

from mdtd.ospf.wire.tlvs import decode_tlvs, encode_tlv

_SIZES = {1: 4, 2: 1, 3: 4}  # by the type of each field's TLV, in the order of the fields


class Grace(NamedTuple):
    """The body of a grace LSA. A field that is absent or malformed reads as 0."""

    period: int
    reason: int
    address: int = 0  # only OSPFv2 has it

    @classmethod
    def decode(cls, data: bytes) -> "Grace":
        values = {
            kind: value for kind, value in decode_tlvs(data) if len(value) == _SIZES.get(kind)
        }
        return cls(*(int.from_bytes(values.get(kind, b"")) for kind in _SIZES))

    def encode(self) -> bytes:
        fields = zip(_SIZES.items(), self if self.address else self[:2], strict=False)
        return b"".join(encode_tlv(kind, value.to_bytes(size)) for (kind, size), value in fields)
