"""Joining the lists of two families, in each of which the first entry that fits decides."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar

Entry = TypeVar("Entry")


def side_by_side(
    first: list[Entry], second: list[Entry], key: Callable[[Entry], Hashable]
) -> Iterator[list[Entry]]:
    """Each entry alone, or with one of the other list that has its key. Both keep their order."""
    positions: dict[Hashable, deque[int]] = defaultdict(deque)
    for position, entry in enumerate(second):
        positions[key(entry)].append(position)
    done = 0
    for entry in first:
        waiting = positions[key(entry)]
        while waiting and waiting[0] < done:
            waiting.popleft()
        if waiting:
            yield from ([each] for each in second[done : waiting[0]])
            done = waiting[0] + 1
            yield [entry, second[done - 1]]
        else:
            yield [entry]
    yield from ([each] for each in second[done:])
