"""The figures of each run, kept so that the page can be written without running them again."""

import csv
from contextlib import suppress
from pathlib import Path

FILE = Path(__file__).with_name("results.csv")


def read(file=FILE):
    with file.open(newline="") as lines:
        return [{key: _value(text) for key, text in row.items()} for row in csv.DictReader(lines)]


def store(runs, file=FILE):
    """They replace the earlier runs of their seeds."""
    seeds = {each["seed"] for each in runs}
    kept = [each for each in read(file) if each["seed"] not in seeds] if file.exists() else []
    with file.open("w", newline="") as lines:
        writer = csv.DictWriter(lines, runs[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(sorted(kept + runs, key=lambda each: each["seed"]))


def _value(text):
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
