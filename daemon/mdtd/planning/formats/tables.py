"""Tables as people save them: on each line a source, a target and a number, or named columns."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.formats.edges import NUMBER

MOST_TITLE_LINES = 5
SAMPLE = 50  # lines that decide the separator

_SEPARATORS = (";", "\t", ",", None)  # None is any white space; the first wins a tie
_SOURCES = ("source", "src", "from")
_TARGETS = ("target", "destination", "dest", "dst", "to")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


class Row(NamedTuple):
    place: str  # file:line
    fields: list[str]


class Table:
    def __init__(self, name: str, text: str) -> None:
        lines = [(f"{name}:{number}", line) for number, line in enumerate(text.split("\n"), 1)]
        separator = max(_SEPARATORS, key=lambda each: _fitness(lines, each))
        self._separator = separator = separator if _fitness(lines, separator) else None
        rows = [Row(at, fields) for at, line in lines if (fields := _split(at, line, separator))]
        self.header = next((r for r in rows[: MOST_TITLE_LINES + 1] if _is_header(r.fields)), None)
        first = rows.index(self.header) if self.header else _count_titles(rows)
        self.titles, self.rows = rows[:first], rows[first + bool(self.header) :]
        self._words = words = [field.lower() for field in self.header.fields] if self.header else []
        self._ends = [next((w for w in names if w in words), "") for names in (_SOURCES, _TARGETS)]
        self.columns = [word for word in words if word not in self._ends]
        """The header's names, besides those of the source and the target."""

    def under_header(self, *columns: str | None) -> Iterator[Row]:
        """The source, the target and these columns. One that is None is empty."""
        words = self._words
        wanted = [-1 if each is None else words.index(each) for each in (*self._ends, *columns)]
        for place, fields in self.rows:
            if len(fields) > len(words):
                raise InputError(
                    f"{place}: has {len(fields)} fields, and the header has {len(words)}"
                )
            cells = fields + [""] * len(words)
            yield Row(place, [cells[at] for at in wanted])

    def without_header(self, form: str) -> Iterator[Row]:
        for row in self.rows:
            if len(row.fields) != 3:
                raise InputError(
                    f"{row.place}: expected {form!r}, found {len(row.fields)} field(s)"
                )
            yield row

    def title_notes(self) -> list[str]:
        return [] if self.header else [f"{row.place} is taken as a title" for row in self.titles]

    def has_decimal_commas(self, rows: list[Row]) -> bool:
        return self._separator != "," and any("," in cell for r in rows for cell in r.fields[2:])


def with_point(place: str, what: str, text: str, decimal_commas: bool) -> str:
    """A number with a decimal point. One that could be read in two ways is refused."""
    if (grouped := _GROUPED.fullmatch(text)) and (grouped[1] == "," or decimal_commas):
        raise InputError(
            f"{place}: the {what} {text} may have a decimal mark or a thousands mark; "
            f"write {text.replace(grouped[1], '')} or {text}0"
        )
    return text.replace(",", ".")


def _split(place: str, line: str, separator: str | None) -> list[str]:
    if line.lstrip().startswith("#") or separator is None or '"' not in line:
        fields = line.partition("#")[0].split(separator)
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}") from None
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:  # spreadsheets pad rows
        fields.pop()
    return fields


def _fitness(lines: list[tuple[str, str]], separator: str | None) -> int:
    filled = (each for each in lines if each[1].partition("#")[0].strip())
    rows = [_split(*line, separator) for line, _ in zip(filled, range(SAMPLE), strict=False)]
    return sum(SAMPLE if _is_header(fields) else _is_entry(fields) for fields in rows)


def _is_entry(fields: list[str]) -> bool:
    return len(fields) >= 3 and bool(NUMBER.fullmatch(fields[2].replace(",", ".")))


def _is_header(fields: list[str]) -> bool:
    words = {field.lower() for field in fields}
    named = not words.isdisjoint(_SOURCES) and not words.isdisjoint(_TARGETS)
    return named and not _is_entry(fields)


def _count_titles(rows: list[Row]) -> int:
    """A line above the first entry is a title, or a broken entry if it names a router."""
    first = next((at for at, row in enumerate(rows) if _is_entry(row.fields)), 0)
    routers = {name for row in rows[first:] for name in row.fields[:2]}
    if first > MOST_TITLE_LINES or any(routers & set(row.fields[:2]) for row in rows[:first]):
        return 0
    return first
