"""Demand matrices: a table of SRC DST AMOUNT, REPETITA's, or SNDlib's."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.formats import capture, documents, files, repetita, sndlib
from mdtd.planning.formats.edges import Rated
from mdtd.planning.formats.graphs import markup
from mdtd.planning.formats.tables.fields import Row
from mdtd.planning.formats.tables.headings import Heading, Role
from mdtd.planning.formats.tables.numbers import RATE, Cell, in_one_unit
from mdtd.planning.formats.tables.table import Table
from mdtd.planning.whatif import known, known_destination
from mdtd.topology import Topology

MAX_MEBIBYTES = 16
SMALLEST, LARGEST = 1e-30, 1e30  # so that no product or ratio of them overflows

Matrix = dict[tuple[str, str], float]
"""By the names of a source router and a destination."""

_FORMATS = "demands are a table of SRC DST AMOUNT, or a file of REPETITA or SNDlib"


class _Listed(NamedTuple):
    pairs: list[tuple[str, str]]
    amounts: list[Cell]
    notes: list[str]
    decimal_commas: bool = False


def checked(what: str, value: float) -> float:
    """An amount of traffic, a capacity or a scale."""
    if not SMALLEST <= value <= LARGEST:
        raise InputError(f"{what} must be a number from {SMALLEST:g} to {LARGEST:g}, not {value:g}")
    return value


def read_demands(path: Path, topology: Topology) -> tuple[Matrix, list[str]]:
    """Also returns what the user should know about how the file was read."""
    with files.within_memory(path):
        pairs, cells, notes, commas = _read(path, topology)
    if not pairs:
        raise InputError(f"{path}: has no demands; write one on each line, as 'SRC DST AMOUNT'")
    wanted = topology.unit if isinstance(topology, Rated) else None
    amounts, unit, more = in_one_unit("demand", RATE, cells, commas, wanted)
    if unit and not wanted:
        more.append(f"the demands are in {unit.name}, and the capacities are taken to be so too")
    elif wanted and not unit:
        more.append(f"the capacities are in {wanted.name}, and the demands are taken to be so too")
    matrix: Matrix = defaultdict(float)
    for (source, target), cell, amount in zip(pairs, cells, amounts, strict=True):
        try:
            pair = known(source, topology.routers), known_destination(target, topology)
            matrix[pair] += _amount(cell.text, amount)
        except InputError as error:
            raise InputError(f"{cell.place}: {error}") from None
    return dict(matrix), notes + more


def _read(path: Path, topology: Topology) -> _Listed:
    name, data = str(path), files.content_of(path, MAX_MEBIBYTES)
    if data.startswith(capture.MAGIC):
        raise InputError(f"{name}: is a capture; {_FORMATS}")
    text = files.text_of(path, data)
    head = files.head_of(text)
    if sndlib.is_native(head):
        return _Listed(*sndlib.demands_of(sndlib.from_native(name, text)))
    if documents.is_xml(head):
        root = documents.xml_root(name, text, sndlib.XML_ROOT, "graphml")
        if root.tag.endswith(sndlib.XML_ROOT):
            return _Listed(*sndlib.demands_of(sndlib.from_xml(name, root)))
    if documents.is_json(head):
        raise InputError(f"{name}: is JSON; {_FORMATS}")
    if documents.is_xml(head) or repetita.is_graph(head) or markup.is_gml(head):
        raise InputError(f"{name}: is a topology; {_FORMATS}")
    return _from_table(Table(name, text), topology)


def _from_table(table: Table, topology: Topology) -> _Listed:
    if not table.rows:
        return _Listed([], [], [])
    table.check("SRC DST AMOUNT")
    pairs, notes = table.pairs(), table.notes
    if table.header:
        column, units = _amount_column(table, table.header.place), table.having(Role.UNIT)[:1]
        cells = table.cells(column, *units)
        ignored = table.notes_on_ignored([column, *units])
        notes = [f"the demand is the column {column.text.lower()!r}", *notes, *ignored]
    else:
        cells = table.third()
    count = next((row for row in table.titles if row.fields[0].split()[:1] == ["DEMANDS"]), None)
    if count and any(each.text.lower() == "label" for each in table.columns):
        _check_count(count, len(pairs))
        pairs, first = _by_position(pairs, cells, topology)
        notes = [f"the demands name routers by position, and 0 is {first!r}"]
    else:
        _refuse_repeats(pairs, cells)
    return _Listed(pairs, cells, notes, table.has_decimal_commas(cells))


def _amount_column(table: Table, place: str) -> Heading:
    named = table.having(Role.DEMAND)
    rates = [each for each in table.having(Role.CAPACITY) if "capacity" not in each.words]
    # To networkx and Gephi, any number on a link is a weight.
    telling = [each for each in table.having(Role.COST) if each.words != ("weight",)]
    if not named and (telling := telling or ([] if rates else table.having(Role.CAPACITY))):
        raise InputError(
            f"{place}: has the column {telling[0].text!r}, so it looks like a topology; "
            "if it has demands, name their column 'amount'"
        )
    fitting = named or rates or table.columns
    if len(fitting) > 1:
        fitting = [
            each for each in fitting if each.role is not Role.OTHER and table.has_numbers(each)
        ]
        fitting = [each for each in fitting if each.is_usual] or fitting
    if len(fitting) != 1:
        raise InputError(f"{place}: which column is the demand? Name it, and it alone, 'amount'")
    return fitting[0]


def _amount(text: str, value: float | None) -> float:
    if value is None:
        raise InputError(f"the demand {text[:40]!r} is not a number such as 10 or 2.5")
    if value < 0:
        raise InputError(f"the demand {text} must not be negative")
    return value and checked("the demand", value)


def _refuse_repeats(pairs: list[tuple[str, str]], cells: list[Cell]) -> None:
    """A second line for a pair may be meant to add to the first, or to replace it."""
    seen: dict[tuple[str, str], str] = {}
    for (source, target), (place, *_) in zip(pairs, cells, strict=True):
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


def _by_position(
    pairs: list[tuple[str, str]], cells: list[Cell], topology: Topology
) -> tuple[list[tuple[str, str]], str]:
    """The pairs with names for their positions, and the name of the first position."""
    if topology.claims.keys() != topology.routers:
        raise InputError(
            f"{cells[0].place}: REPETITA names routers by position, and an OSPF database has no "
            "order; write 'SRC DST AMOUNT' with router IDs"
        )
    names = {str(at): name for at, name in enumerate(topology.claims)}
    if names.keys() == topology.routers:  # an edge list of positions, in any order
        names = {name: name for name in names}
    for pair, (place, *_) in zip(pairs, cells, strict=True):
        for end in pair:
            if end not in names:
                raise InputError(f"{place}: there is no node {end!r}; the last is {len(names) - 1}")
    return [(names[a], names[b]) for a, b in pairs], names["0"]
