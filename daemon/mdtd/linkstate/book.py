"""The advertisements of each prefix, or of any other subject."""

from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

K = TypeVar("K")
A = TypeVar("A")  # an advertisement

CROWD = 16  # advertisements of one subject


class Book(dict[K, tuple[A, ...]]):
    """Tuples are small, but slow to change when long. Those wait in a counter for `settle`."""

    def __init__(self) -> None:
        self._crowded: dict[K, Counter[A]] = {}

    def restate(self, subject: K, advert: A, change: int) -> None:
        adverts = self.pop(subject, ())
        if len(adverts) >= CROWD:
            self._crowded[subject] = Counter(adverts)
        if subject in self._crowded:
            self._crowded[subject][advert] += change
        elif change > 0:
            self[subject] = (*adverts, advert)
        elif len(adverts) > 1:
            at = adverts.index(advert)
            self[subject] = adverts[:at] + adverts[at + 1 :]

    def restate_all(self, subjects: Iterable[K], advert: A, change: int) -> None:
        alone = (advert,)  # one tuple for all that have no other
        for subject in subjects:
            if change < 0 or subject in self or subject in self._crowded:
                self.restate(subject, advert, change)
            else:
                self[subject] = alone

    def settle(self) -> None:
        while self._crowded:
            subject, counts = self._crowded.popitem()
            if adverts := tuple(counts.elements()):
                self[subject] = adverts


def tally(counts: Counter[K], item: K, change: int) -> None:
    """It counts nothing that is false, and keeps no count of zero."""
    if item:
        counts[item] += change
        if not counts[item]:
            del counts[item]
