"""The checksum of LSAs and LSPs (ISO 8473, and RFC 905, annex B)."""


def is_intact(data: bytes) -> bool:
    return _sums(data) == (0, 0)


def checksum(data: bytes, offset: int) -> int:
    """The two bytes that bring both sums to zero, in place of the zeros at this offset."""
    plain, weighted = _sums(data)
    first = ((len(data) - offset - 1) * plain - weighted) % 255 or 255
    second = (-plain - first) % 255 or 255
    return first << 8 | second


def _sums(data: bytes) -> tuple[int, int]:
    # 256^k is 1 + 255k modulo 255^2, so the bytes as one number hold their sum weighted by place.
    plain = sum(data)
    by_place = (int.from_bytes(data) - plain) % 255**2 // 255
    return plain % 255, (by_place + plain) % 255
