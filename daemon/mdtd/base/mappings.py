"""Comparing large mappings."""

from collections.abc import Mapping
from typing import TypeVar

K = TypeVar("K")


def differences(old: Mapping[K, object], new: Mapping[K, object]) -> set[K]:
    """The keys that have come, gone or changed their value."""
    if old is new:
        return set()
    return {key for key in new if old.get(key) != new[key]} | (old.keys() - new.keys())
