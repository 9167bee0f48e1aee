"""Demand matrices: a table of SRC DST AMOUNT, or REPETITA's, which names nodes by position."""

import re
import unicodedata
from collections import defaultdict
from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.planning.formats.edges import NUMBER
from mdtd.planning.formats.tables import Row, Table, with_point
from mdtd.planning.whatif import known, known_destination
from mdtd.topology import Topology

MAX_MEBIBYTES = 16
SMALLEST, LARGEST = 1e-30, 1e30  # so that no product or ratio of them overflows
AMOUNT_NAMES = ("amount", "demand", "traffic", "volume", "rate", "mbps", "bw", "bandwidth")

Matrix = dict[tuple[str, str], float]
"""By the names of a source router and a destination."""


def checked(what: str, value: float) -> float:
    """An amount of traffic, a capacity or a scale."""
    if not SMALLEST <= value <= LARGEST:
        raise InputError(f"{what} must be a number from {SMALLEST:g} to {LARGEST:g}, not {value:g}")
    return value


def read_demands(path: Path, topology: Topology) -> tuple[Matrix, list[str]]:
    """Also returns what the user should know about how the file was read."""
    text = unicodedata.normalize("NFC", read_text(path, MAX_MEBIBYTES))
    table = Table(str(path), text)
    if not table.rows:
        raise InputError(f"{path}: has no demands; write one on each line, as 'SRC DST AMOUNT'")
    count = next((row for row in table.titles if row.fields[0].split()[:1] == ["DEMANDS"]), None)
    if table.header:
        column = _amount_column(table.header.place, table.columns)
        rows, notes = list(table.under_header(column)), [f"the demand is the column {column!r}"]
    else:
        rows, notes = list(table.without_header("SRC DST AMOUNT")), table.title_notes()
    if count and "label" in table.columns:
        _check_count(count, len(rows))
        rows, first = _by_position(rows, topology)
        notes = [f"the demands name routers by position, and 0 is {first!r}"]
    else:
        _refuse_repeats(rows)
    matrix: Matrix = defaultdict(float)
    decimal_commas = table.has_decimal_commas(rows)
    for place, (source, target, amount) in rows:
        try:
            pair = known(source, topology.routers), known_destination(target, topology)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        matrix[pair] += _amount(place, with_point(place, "demand", amount, decimal_commas))
    return dict(matrix), notes


def _amount_column(place: str, columns: list[str]) -> str:
    fitting = [word for word in columns if word in AMOUNT_NAMES] or columns
    if len(fitting) != 1:
        raise InputError(f"{place}: which column is the demand? Name it, and it alone, 'amount'")
    return fitting[0]


def _amount(place: str, text: str) -> float:
    if not NUMBER.fullmatch(text):
        raise InputError(f"{place}: the demand {text[:40]!r} is not a number such as 10 or 2.5")
    if float(text) < 0:
        raise InputError(f"{place}: the demand {text} must not be negative")
    return float(text) and checked(f"{place}: the demand", float(text))


def _refuse_repeats(rows: list[Row]) -> None:
    """A second line for a pair may be meant to add to the first, or to replace it."""
    seen: dict[tuple[str, str], str] = {}
    for place, (source, target, _) in rows:
        if (first := seen.setdefault((source, target), place)) != place:
            raise InputError(
                f"{place}: {source!r} to {target!r} has a demand at {first} already; "
                "keep one line, with the total"
            )


def _check_count(title: Row, found: int) -> None:
    announced = re.fullmatch(r"DEMANDS\s+([0-9]{1,9})", " ".join(title.fields))
    if not announced:
        raise InputError(f"{title.place}: expected 'DEMANDS COUNT' here")
    if int(announced[1]) != found:
        raise InputError(f"{title.place}: announces {announced[1]} demands, but {found} follow")


def _by_position(rows: list[Row], topology: Topology) -> tuple[list[Row], str]:
    """The rows with names for their positions, and the name of the first position."""
    if topology.claims.keys() != topology.routers:
        raise InputError(
            f"{rows[0].place}: REPETITA names routers by position, and an OSPF database has no "
            "order; write 'SRC DST AMOUNT' with router IDs"
        )
    names = {str(at): name for at, name in enumerate(topology.claims)}
    if names.keys() == topology.routers:  # an edge list of positions, in any order
        names = {name: name for name in names}
    for place, fields in rows:
        for end in fields[:2]:
            if end not in names:
                raise InputError(f"{place}: there is no node {end!r}; the last is {len(names) - 1}")
    return [Row(at, [names[a], names[b], amount]) for at, (a, b, amount) in rows], names["0"]
