"""Numbers as people write them: with decimal commas, thousands marks and units."""

import re
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.formats.notes import first_of

NUMBER = re.compile(r"[+-]?([0-9]{1,18}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?")

_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\2[0-9]{3})*)((?!\2)[.,][0-9]+)?")
_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([^\W\d][^\d]{0,15})")


class Unit(NamedTuple):
    name: str
    size: float
    spellings: str  # a pattern, in which case does not count


class Measure(NamedTuple):
    """What a capacity, a demand or a delay can be given in."""

    units: tuple[Unit, ...]
    usual: Unit

    def unit(self, text: str) -> Unit | None:
        if re.fullmatch(_BYTES, text):  # or a careless spelling of bits
            return None
        return next((e for e in self.units if re.fullmatch(e.spellings, text, re.I)), None)

    def split(self, text: str) -> tuple[str, Unit | None]:
        """The number and the unit of a text such as '2.5 Gbps'."""
        parts = _WITH_UNIT.fullmatch(text) if len(text) < 80 else None
        return (parts[1], unit) if parts and (unit := self.unit(parts[2])) else (text, None)


def in_bytes(heading: str) -> Unit | None:
    """A heading's unit may be taken at its word, because a note then says so."""
    if not (found := re.search(rf"(?<![^\W_]){_BYTES}(?![^\W_])", heading)):
        return None
    prefix = found["prefix"].replace("K", "k")
    return Unit(f"{prefix}byte/s", 8 * 1000 ** (" kMGT".index(prefix or " ")), "")


_BYTES = "(?P<prefix>[kKMGT]?)(B|[bB]ytes?)(ps|/s|/sec)"
_BITS = "(b|bits?)(ps|/s|/sec|persec)"
BITS = Unit("bit/s", 1, _BITS)
KILO, MEGA, GIGA, TERA = (
    Unit(f"{prefix}bit/s", 1000**power, f"{prefix}({_BITS}|b|bits?|b?e|ige?)?")
    for power, prefix in enumerate("kMGT", 1)
)
RATE = Measure((BITS, KILO, MEGA, GIGA, TERA), MEGA)

_MILLISECONDS = Unit("ms", 1e6, "ms|msecs?|milliseconds?")
TIME = Measure(
    (
        Unit("ns", 1, "ns|nsecs?|nanoseconds?"),
        Unit("µs", 1e3, "[uµ](s|secs?)|microseconds?"),
        _MILLISECONDS,
        Unit("s", 1e9, "s|secs?|seconds?"),
    ),
    _MILLISECONDS,
)


def is_number(text: str) -> bool:
    """In any spelling."""
    return bool(NUMBER.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))


def has_decimal_point(text: str) -> bool:
    """One that cannot be a thousands mark."""
    return "." in text and bool(NUMBER.fullmatch(text)) and not _AMBIGUOUS.fullmatch(text)


def with_point(place: str, what: str, text: str, decimal_commas: bool) -> str:
    """A number with a decimal point. One that could be read in two ways is refused."""
    if grouped := _AMBIGUOUS.fullmatch(text):
        if grouped[1] == "." and not decimal_commas:
            return text
        raise InputError(
            f"{place}: the {what} {text} may have a decimal mark or a thousands mark; "
            f"write {text.replace(grouped[1], '')} or {text}0"
        )
    if grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return text.replace(",", ".") if is_number(text) else text


class Cell(NamedTuple):
    place: str
    text: str
    unit: Unit | None = None  # that its column or attribute names


class Amounts(NamedTuple):
    values: list[float | None]  # None for what is no number
    unit: Unit | None
    notes: list[str]


def in_one_unit(
    what: str, measure: Measure, cells: list[Cell], commas: bool = False, unit: Unit | None = None
) -> Amounts:
    """In `unit`, else in that of the column, else in the usual one if any cell names a unit."""
    values: list[float | None] = []
    parts = [measure.split(cell.text) for cell in cells]
    named = [own or cell.unit for cell, (_, own) in zip(cells, parts, strict=True)]
    if not any(named):
        unit = None
    elif not unit:
        unit = next((cell.unit for cell in cells if cell.unit), measure.usual)
    notes, bare = [], []
    for cell, (number, _), given in zip(cells, parts, named, strict=True):
        number = with_point(cell.place, what, number, commas)
        value = float(number) if NUMBER.fullmatch(number) else None
        if value and unit and not given:
            bare.append(
                f"{cell.place}: the {what} {number} has no unit, and is taken as {unit.name}"
            )
        elif value and unit and given and given != unit:
            value = value * given.size / unit.size
        values.append(value)
    if unit and (others := sorted({each.name for each in named if each} - {unit.name})):
        notes.append(f"each {what} in {' or '.join(others)} is converted to {unit.name}")
    return Amounts(values, unit, notes + first_of(bare))


def optional_amounts(what: str, measure: Measure, cells: list[Cell], commas: bool) -> Amounts:
    """Few commands need capacities or delays, so one that is no number must not stop the others."""
    values, unit, notes = in_one_unit(what, measure, cells, commas)
    odd = [
        f"{cell.place}: the {what} {cell.text[:40]!r} is not a number above zero, and is left out"
        for cell, value in zip(cells, values, strict=True)
        if cell.text and (value is None or value < 0)
    ]
    return Amounts(values, unit, notes + first_of(odd))
