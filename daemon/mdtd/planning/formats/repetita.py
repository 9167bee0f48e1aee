"""REPETITA graphs: two counted sections. Edges are directed, and name their ends by position."""

import re
from collections.abc import Iterator

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.planning.formats.edges import HOPS, Loaded, build, distinct_names, parse_edge
from mdtd.planning.formats.files import words_of
from mdtd.planning.formats.positions import positions_of
from mdtd.planning.formats.tables.numbers import RATE, TIME, Cell, optional_amounts, with_point

Line = tuple[str, list[str]]  # file:line, and the fields


def is_graph(head: str) -> bool:
    return bool(re.match(r"NODES\s+\S+\s*(#.*)?\n", head))


def is_demands(head: str) -> bool:
    return bool(re.match(r"DEMANDS\W+\d+\W*label\b", head))


def read_repetita(name: str, text: str, cost: str | None) -> Loaded:
    lines = words_of(name, text)
    rest = iter(lines)
    axes, nodes = _section(rest, "NODES", lines[-1])
    names = distinct_names(name, {str(at): fields[0] for at, (_, fields) in enumerate(nodes)})
    columns, rows = _section(rest, "EDGES", lines[-1])
    chosen = cost or "weight"
    if chosen not in (*columns[3:], HOPS):
        raise InputError(
            f"{name}: has no column {chosen!r}; {suggest(chosen, [*columns[3:], HOPS])}"
        )
    if extra := next(rest, None):
        raise InputError(f"{extra[0]}: there are more edges than the {len(rows)} announced")

    def cells(column: str) -> list[Cell]:
        return [Cell(at, dict(zip(columns, e, strict=False)).get(column, "")) for at, e in rows]

    rates = optional_amounts("capacity", RATE, cells("bw"), commas=False)
    times = optional_amounts("delay", TIME, cells("delay"), commas=False)
    at = columns.index(chosen) if chosen != HOPS else 2
    edges = []
    for (place, fields), *amounts in zip(rows, rates.values, times.values, strict=True):
        if not at < len(fields) <= len(columns):
            raise InputError(f"{place}: expected '{' '.join(columns)}'")
        label, source, target = fields[:3]
        for end in (source, target):
            if end not in names:
                raise InputError(f"{place}: there is no node {end!r}; the last is {len(names) - 1}")
        value = "1" if chosen == HOPS else with_point(place, "cost", fields[at], False)
        edges.append(parse_edge(place, names[source], names[target], value, label, *amounts))
    note = "each link costs 1" if chosen == HOPS else f"the cost is the column {chosen!r}"
    places = (dict(zip(axes, fields, strict=False)) for _, fields in nodes)
    positions = positions_of(dict(zip(names.values(), places, strict=True)))
    notes = [note, *rates.notes, *times.notes]
    return build(name, names.values(), edges, notes, rates.unit, positions)


def _section(rest: Iterator[Line], title: str, last: Line) -> tuple[list[str], list[Line]]:
    place, head = next(rest, last)
    if head[0] != title or not re.fullmatch(r"[0-9]{1,9}", head[-1]):
        raise InputError(f"{place}: expected '{title} COUNT' here; is the count before it right?")
    columns_place, columns = next(rest, last)
    if columns[0] != "label":
        raise InputError(f"{columns_place}: expected the column names, starting with 'label'")
    rows: list[Line] = []
    while len(rows) < int(head[-1]):
        line = next(rest, None)
        if line is None or line[1][0] == "EDGES":
            raise InputError(f"{place}: {title} announces {head[-1]} lines, but {len(rows)} follow")
        rows.append(line)
    return columns, rows
