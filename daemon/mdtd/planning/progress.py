"""How long work shows how far it is."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[Collection[T], str], Iterable[T]]
"""Given the steps and a label, it yields the steps as they are taken."""


def silent(steps: Collection[T], label: str) -> Iterable[T]:
    return steps
