"""Splitting the lines of a table into fields."""

import csv
import re
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.formats.files import Line
from mdtd.planning.formats.tables.numbers import is_number

SEPARATORS = (";", "\t", ",", None, "|")  # None is any white space

_WORD = re.compile(r'"([^"]*)"(?!\S)|(#.*)|(\S+)')
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*")  # as under the header of a table in Markdown
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


class Row(NamedTuple):
    place: str  # file:line
    fields: list[str]


def is_comment(line: Line) -> bool:
    """A header may call its first column #."""
    return bool(re.match(r"\s*#(?![,;]\w.*[,;])", line.text))


def split(lines: Iterable[Line], separator: str | None) -> Iterator[Row]:
    """Leaves out the lines that are comments, or have only empty fields."""
    rest = iter(lines)
    for line in rest:
        if is_comment(line) or _RULE.fullmatch(line.text):
            continue
        if fields := fields_of(line, separator, rest):
            yield Row(line.place, fields)


def fields_of(line: Line, separator: str | None, following: Iterable[Line] = ()) -> list[str]:
    """A quoted field may go on in the following lines."""
    if separator is None:
        fields = [quoted or word for quoted, _, word in _WORD.findall(line.text)]
    elif '"' not in line.text:
        fields = line.text.split(separator)
    else:
        reader = csv.reader([line.text, ""], delimiter=separator, skipinitialspace=True)
        fields = next(reader)
        if reader.line_num > 1 and following:
            fields = _continued(line, separator, following)
    return _trimmed([field.strip() for field in fields])


def _continued(line: Line, separator: str, following: Iterable[Line]) -> list[str]:
    texts = (each.text + "\n" for lines in ([line], following) for each in lines)
    try:
        return next(csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(f"{line.place}: a quotation mark is not closed") from None


def without_comment(fields: list[str], names: Container[int], width: int) -> list[str]:
    """A # starts a comment after a number, or in place of the last field. Elsewhere it is text.

    `names` are the places of the fields that name something, out of `width`.
    """
    for at, field in enumerate(fields):
        before, mark, _ = field.partition("#")
        if not mark or at in names or SPREADSHEET_ERROR.fullmatch(field):
            continue
        if is_number(before.strip()) or (at >= width - 1 and not before[-1:].strip()):
            return _trimmed([*fields[:at], before.strip()])
    return fields


def _trimmed(fields: list[str]) -> list[str]:
    while fields and not fields[-1]:  # spreadsheets pad rows
        fields.pop()
    return fields
