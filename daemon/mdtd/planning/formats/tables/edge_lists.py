"""Edge lists, Rocketfuel weights and CSV: one link on a line."""

from collections import Counter
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.planning.formats.edges import HOPS, Loaded, build, parse_edge
from mdtd.planning.formats.tables.headings import Heading, Role, Side, reverse_of
from mdtd.planning.formats.tables.numbers import RATE, TIME, Cell, optional_amounts, with_point
from mdtd.planning.formats.tables.pairing import Entry, paired
from mdtd.planning.formats.tables.table import Table


class _Ways(NamedTuple):
    """The columns that give one thing from the source to the target, and back."""

    there: Heading | None = None
    back: Heading | None = None


def read_edge_list(name: str, text: str, cost: str | None) -> Loaded:
    table = Table(name, text)
    if not table.rows:
        fix = " below its header" if table.header else "; write one on each line, as 'A B COST'"
        raise InputError(f"{name}: has no links{fix}")
    table.check("A B" if cost == HOPS and len(table.rows[-1].fields) == 2 else "A B COST")
    costs = _ways(table, _cost_column(table, cost))
    capacities, delays = (_ways(table, _column(table, e)) for e in (Role.CAPACITY, Role.DELAY))
    units = _column(table, Role.UNIT) if capacities.there else None
    ports = _interfaces(table)

    # Each list has the cells of the way there, and then those of the way back.
    cost_cells = _cells(table, costs) if table.header or cost else table.third() * 2
    capacity_cells, delay_cells = _cells(table, capacities, units), _cells(table, delays)
    commas = table.has_decimal_commas(cost_cells + capacity_cells)
    rates = optional_amounts("capacity", RATE, capacity_cells, commas)
    times = optional_amounts("delay", TIME, delay_cells, commas)
    by_hops = cost == HOPS or (table.header and not costs.there)
    pairs = table.pairs()
    edges = [
        parse_edge(
            at, *ends, "1" if by_hops else with_point(at, "cost", text, commas), "", *amounts
        )
        for ends, (at, text, _), *amounts in zip(
            pairs + [pair[::-1] for pair in pairs],
            cost_cells,
            rates.values,
            times.values,
            strict=True,
        )
    ]
    entries = [
        Entry(there, back, (near.text, far.text), bool(stated.text))
        for there, back, near, far, stated in zip(
            edges, edges[len(pairs) :], *map(table.cells, (*ports, costs.back)), strict=False
        )
    ]
    links, repeats = paired(entries)

    notes = _notes_on_columns(costs, capacities, delays, ports) if table.header else []
    notes += table.notes + table.notes_on_ignored([*costs, *capacities, *delays, *ports, units])
    notes += rates.notes + times.notes + repeats + _notes_on_first_line(table, pairs)
    return build(
        name, dict.fromkeys(end for pair in pairs for end in pair), links, notes, rates.unit
    )


def _cost_column(table: Table, cost: str | None) -> Heading | None:
    if not table.header:
        if cost not in (None, HOPS):
            raise InputError(f"{table.rows[0].place}: there is no header, so no column {cost!r}")
        return None
    place, names = table.header.place, [each.text.lower() for each in table.columns if each.text]
    if cost:
        fitting = [each for each in table.columns if each.text.lower() == cost.lower()]
        if not fitting and cost.lower() != HOPS:
            raise InputError(
                f"{place}: has no column {cost!r}; {suggest(cost.lower(), [*names, HOPS])}"
            )
    else:
        fitting = _likely_costs(table, place)
    if len(fitting) > len({each.text.lower() for each in fitting}):
        raise InputError(f"{place}: two columns have the same name; rename one")
    if len(fitting) > 1:
        choices = ", ".join(name[:40] for name in [*names[:15], HOPS])
        raise InputError(f"{place}: which column is the cost? Give --cost: {choices}")
    return fitting[0] if fitting else None


def _likely_costs(table: Table, place: str) -> list[Heading]:
    if named := _forward(table, table.having(Role.COST)):
        return [each for each in named if each.is_usual] or named
    for each in table.having(Role.DEMAND):
        raise InputError(
            f"{place}: has the column {each.text!r} and no cost, so it looks like demands; give it "
            "to --demands, or else give --cost"
        )
    others = _forward(table, table.having(Role.DELAY, Role.UNKNOWN))
    if len(table.columns) == 1 and table.columns[0].role is Role.UNKNOWN:
        return others
    return [each for each in others if table.has_numbers(each)]


def _forward(table: Table, columns: list[Heading]) -> list[Heading]:
    """Without those that are for another one's way back."""
    back = {reverse_of(each, table.columns) for each in columns}
    return [each for each in columns if each not in back]


def _column(table: Table, role: Role) -> Heading | None:
    fitting = _forward(table, table.having(role))
    return next((each for each in fitting if each.is_usual), fitting[0] if fitting else None)


def _ways(table: Table, there: Heading | None) -> _Ways:
    return _Ways(there, there and reverse_of(there, table.columns))


def _interfaces(table: Table) -> _Ways:
    columns = table.having(Role.INTERFACE)
    far = [each for each in columns if each.side is Side.TARGET]
    near = [each for each in columns if each.side is not Side.TARGET]
    return _Ways(*(each[0] if each else None for each in (near, far or near[1:])))


def _cells(table: Table, ways: _Ways, units: Heading | None = None) -> list[Cell]:
    there, back = (table.cells(column, units) for column in ways)
    return there + [own if own.text else same for same, own in zip(there, back, strict=True)]


def _notes_on_columns(costs: _Ways, capacities: _Ways, delays: _Ways, ports: _Ways) -> list[str]:
    notes = [] if costs.there else ["each link costs 1"]
    for what, (there, back) in (("cost", costs), ("capacity", capacities), ("delay", delays)):
        if there and (what == "cost" or back or not (there.is_usual and costs.there)):
            ending = f", and {back.text.lower()!r} for the way back" if back else ""
            notes.append(f"the {what} is the column {there.text.lower()!r}{ending}")
    if named := [repr(each.text.lower()) for each in ports if each]:
        notes.append(f"the interfaces in {' and '.join(named)} tell parallel links apart")
    return notes


def _notes_on_first_line(table: Table, pairs: list[tuple[str, str]]) -> list[str]:
    """A title such as 'Backbone March 2026' has the form of a link."""
    if table.header or len(pairs) < 3:
        return []
    links = Counter(end for pair in pairs for end in pair)
    if any(links[end] > 1 for end in pairs[0]):
        return []
    one, other = pairs[0]
    return [
        f"{table.rows[0].place}: {one!r} and {other!r} have no other link; "
        "if the line is a title, start it with #"
    ]
