"""Edge lists, Rocketfuel weights and CSV: one link on a line."""

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.planning.formats.edges import (
    CAPACITY_NAMES,
    COST_NAMES,
    DELAY_NAMES,
    HOPS,
    NUMBER,
    Edge,
    Loaded,
    build,
    parse_edge,
)
from mdtd.planning.formats.tables import Row, Table, with_point


def read_edge_list(name: str, text: str, cost: str | None) -> Loaded:
    table = Table(name, text)
    if not table.rows:
        fix = " below its header" if table.header else "; write one on each line, as 'A B COST'"
        raise InputError(f"{name}: has no links{fix}")
    if table.header:
        rows, notes = _by_header(table, table.header.place, cost)
    else:
        rows, notes = _by_position(table, cost), table.title_notes()
    decimal_commas = table.has_decimal_commas(rows)
    edges = _both_ways(rows, decimal_commas)
    notes += _odd_capacities(rows)
    routers = dict.fromkeys(end for edge in edges for end in edge[:2])
    return Loaded(build(name, routers, edges), notes)


def _by_header(table: Table, place: str, cost: str | None) -> tuple[list[Row], list[str]]:
    capacity = next((word for word in table.columns if word in CAPACITY_NAMES), None)
    delay = next((word for word in table.columns if word in DELAY_NAMES), None)
    others = [word for word in table.columns if word != capacity]
    fitting = [word for word in others if word in COST_NAMES] or others
    if capacity and not others:
        fitting = [HOPS]
    choices = [*table.columns, HOPS]
    if cost is None and len(fitting) != 1:
        raise InputError(f"{place}: which column is the cost? Give --cost: {', '.join(choices)}")
    chosen = (cost or fitting[0]).lower()
    if chosen not in choices:
        raise InputError(f"{place}: has no column {cost!r}; {suggest(chosen, choices)}")
    if chosen in table.columns:
        return list(table.under_header(chosen, capacity, delay)), [
            f"the cost is the column {chosen!r}"
        ]
    rows = [
        Row(at, [a, b, "1", *rest]) for at, (a, b, *rest) in table.under_header(capacity, delay)
    ]
    return rows, ["each link costs 1"]


def _by_position(table: Table, cost: str | None) -> list[Row]:
    if cost not in (None, HOPS):
        raise InputError(f"{table.rows[0].place}: there is no header, so no column {cost!r}")
    pairs = cost == HOPS and all(len(row.fields) == 2 for row in table.rows)
    return [
        Row(place, [*fields[:2], "1" if cost else fields[2], "", ""])
        for place, fields in (table.rows if pairs else table.without_header("A B COST"))
    ]


def _odd_capacities(rows: list[Row]) -> list[str]:
    """Few commands need capacities, so one such as '10G' must not stop the others."""
    odd = [r for r in rows if r.fields[3] and not NUMBER.fullmatch(r.fields[3].replace(",", "."))]
    return [
        f"{place}: the capacity {fields[3][:40]!r} is not a number; {len(odd)} such are left out"
        for place, fields in odd[:1]
    ]


def _both_ways(rows: list[Row], decimal_commas: bool) -> list[Edge]:
    given: dict[tuple[str, str], tuple[Edge, str]] = {}
    for place, (source, target, cost, capacity, delay) in rows:
        cost = with_point(place, "cost", cost, decimal_commas)
        capacity = with_point(place, "capacity", capacity, decimal_commas)
        edge = parse_edge(
            place, source, target, cost, capacity=capacity, delay=delay.replace(",", ".")
        )
        first, first_place = given.setdefault((source, target), (edge, place))
        if first != edge:
            conflict = f"costs {edge.cost} here but {first.cost}"
            if first.cost == edge.cost:
                conflict = f"has the capacity {edge.capacity:g} here but {first.capacity:g}"
            raise InputError(
                f"{place}: {source!r} to {target!r} {conflict} at {first_place}; "
                "keep one of the lines"
            )
    edges = [edge for edge, _ in given.values()]
    return edges + [edge.reversed() for edge in edges if (edge.target, edge.source) not in given]
