"""Keeping the notes on a file few."""


def first_of(notes: list[str]) -> list[str]:
    """One note for many of a kind."""
    notes = [*dict.fromkeys(notes)]
    return [f"{notes[0]} (and {len(notes) - 1} more such)"] if len(notes) > 1 else notes
