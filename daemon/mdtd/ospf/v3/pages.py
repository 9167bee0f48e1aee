"""Sharing out a router's links or prefixes among LSAs that each fit the smallest IPv6 packet."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

T = TypeVar("T", bound=Hashable)

# Of 1280 bytes, what the headers and the longest trailer leave. FRR before 8.3 takes no fragments.
PAGE_BYTES = 1100


def paginate(sizes: Mapping[T, int], before: Iterable[Iterable[T]]) -> list[list[T]]:
    """An item stays on its page, since it would be missing for a moment if it moved."""
    left = dict(sizes)
    pages = [[each for each in page if left.pop(each, None)] for page in before]
    room = [PAGE_BYTES - sum(map(sizes.__getitem__, page)) for page in pages]
    at = 0
    for item, size in left.items():
        while at < len(pages) and room[at] < size:
            at += 1
        if at == len(pages):
            pages.append([])
            room.append(PAGE_BYTES)
        pages[at].append(item)
        room[at] -= size
    while pages and not pages[-1]:
        pages.pop()
    return pages
