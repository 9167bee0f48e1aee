"""Comparing large mappings."""

from collections.abc import Collection, Mapping
from typing import TypeVar

K = TypeVar("K")


def differences(old: Mapping[K, object], new: Mapping[K, object]) -> set[K]:
    """The keys that have come, gone or changed their value."""
    if old is new:
        return set()
    return {key for key in new if old.get(key) != new[key]} | (old.keys() - new.keys())


def common(one: Collection[K], other: Collection[K]) -> list[K]:
    """In the time that the smaller one takes."""
    fewer, more = (one, other) if len(one) < len(other) else (other, one)
    return [*filter(more.__contains__, fewer)]
