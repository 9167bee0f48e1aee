"""Keeping the notes on a file few."""

from collections.abc import Iterable

MOST_NAMES = 8


def listed(names: Iterable[str]) -> str:
    every = [*names]
    more = f" and {len(every) - MOST_NAMES} more" if len(every) > MOST_NAMES else ""
    return ", ".join(every[:MOST_NAMES]) + more


def first_of(notes: list[str]) -> list[str]:
    """One note for many of a kind."""
    notes = [*dict.fromkeys(notes)]
    return [f"{notes[0]} (and {len(notes) - 1} more such)"] if len(notes) > 1 else notes
