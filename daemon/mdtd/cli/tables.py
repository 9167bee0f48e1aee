"""Tables and lists for a terminal."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from mdtd.base.text import printable

Row = dict[str, Any]

MOST_NAMES = 6  # in one cell, such as the routers on a detour


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that are never cut or wrapped, so that grep and awk work on them."""
    cells = [[printable("-" if each is None else str(each)) for each in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(header, *cells, strict=True)]

    def line(row: Sequence[str]) -> str:
        padded = (
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        )
        return "  ".join(padded).rstrip()

    print(f"\x1b[1m{line(header)}\x1b[0m" if sys.stdout.isatty() else line(header))
    for row in cells:
        print(line(row))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth  # slow to load, and seldom needed

    return wcswidth(text)


def print_list(title: str, notes: Sequence[str]) -> None:
    if notes:
        print(f"\n{title}:")
        for note in notes:
            print(f"  {printable(note)}")


def names_areas(rows: Iterable[Row]) -> bool:
    return len({each.get("area") for each in rows} - {None}) > 1


def shortened(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMES:
        return f"{', '.join(names[: MOST_NAMES - 1])} and {len(names) - MOST_NAMES + 1} more"
    return ", ".join(names)
