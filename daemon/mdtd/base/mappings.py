"""Comparing and walking large mappings."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain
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


def in_order_of(mapping: Collection[K], keys: set[K]) -> Iterable[K]:
    """All `keys`. If they are many, this order is much the quicker, as it is that of the memory."""
    if len(keys) < len(mapping) // 4:
        return keys
    return chain(filter(keys.__contains__, mapping), keys.difference(mapping))
