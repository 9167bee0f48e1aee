"""Graphs whose nodes and links have attributes, from networkx or from a file."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.planning.formats import edges
from mdtd.planning.formats.edges import HOPS, Loaded
from mdtd.planning.formats.files import tidied
from mdtd.planning.formats.positions import positions_of
from mdtd.planning.formats.tables.headings import Heading, Role, Side, heading, reverse_of
from mdtd.planning.formats.tables.numbers import NUMBER, RATE, TIME, Cell, optional_amounts

Attributes = Mapping[Any, Any]
Links = list[tuple[Hashable, Hashable, Attributes]]


class Graph(NamedTuple):
    nodes: Mapping[Hashable, Attributes]
    links: Links
    directed: bool
    ordered: bool = True  # each link has its ends in the order of the file
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, graph: Any) -> "Graph":
        """From networkx."""
        nodes, links = dict(graph.nodes(data=True)), list(graph.edges(data=True))
        return cls(nodes, links, graph.is_directed(), ordered=False)


def from_networkx(name: str, graph: Any, cost: str | None) -> Loaded:
    """The first note is the one on the cost."""
    return convert(name, Graph.of(graph), cost, use_labels=False)


def convert(name: str, graph: Graph, cost: str | None, use_labels: bool = True) -> Loaded:
    labels = {
        node: tidied(str((use_labels and (data.get("label") or data.get("name"))) or node))
        for node, data in graph.nodes.items()
    }
    names = edges.distinct_names(name, labels)
    links = [link for link in graph.links if link[0] != link[1]]
    places = [f"{name}: link {names[a][:60]} - {names[b][:60]}" for a, b, _ in links]
    found = {
        key: value for *_, data in links for key, value in data.items() if isinstance(key, str)
    }
    headings = [*map(heading, found)]
    chosen, back, notes = _cost_attributes(name, graph, found, cost)

    def cells(role: Role) -> list[Cell]:
        fitting = [e for e in headings if e.role is role and e.side is not Side.TARGET]
        if "LinkSpeedUnits" in found:  # the Topology Zoo's 'LinkSpeed' is no number by itself
            fitting = [each for each in fitting if each.text != "LinkSpeed"]
        fitting = [each for each in fitting if each.is_usual] or fitting[:1]
        notes.extend(
            f"the {role.name.lower()} is the attribute {e.text!r}"
            for e in fitting
            if not e.is_usual
        )
        backs = filter(None, (reverse_of(each, headings) for each in fitting))
        notes.extend(_ignored(each) for each in backs if each.text != back)
        by_key = {each.text: each for each in fitting}
        return [_cell(at, data, by_key) for at, (*_, data) in zip(places, links, strict=True)]

    rates = optional_amounts("capacity", RATE, cells(Role.CAPACITY), commas=False)
    times = optional_amounts("delay", TIME, cells(Role.DELAY), commas=False)
    result = [edges.parse_edge(name, names[a], names[b], "") for a, b, _ in graph.links if a == b]
    rows = zip(places, links, rates.values, times.values, strict=True)
    for number, (place, (source, target, data), *amounts) in enumerate(rows, 1):
        if chosen != HOPS and chosen not in data:
            raise InputError(
                f"{place}: has no {chosen!r}, though others do; add it, or give --cost"
            )
        there = "1" if chosen == HOPS else _cost(data[chosen])
        ends = names[source], names[target]
        result.append(edges.parse_edge(place, *ends, there, f"link {number}", *amounts))
        if not graph.directed:
            own = there if data.get(back) is None else _cost(data[back])
            result.append(result[-1].reversed()._replace(cost=edges.parse_cost(place, own)))
    positions = positions_of({names[node]: data for node, data in graph.nodes.items()})
    notes += [*graph.notes, *rates.notes, *times.notes]
    return edges.build(name, names.values(), result, notes, rates.unit, positions)


def _ignored(reverse: Heading) -> str:
    return f"the attribute {reverse.text!r} is ignored; list each direction in a directed graph"


def _cost(value: object) -> str:
    return f"{value:.{edges.MAX_DECIMALS}f}" if isinstance(value, float) else str(value).strip()


def _cell(place: str, data: Attributes, headings: Mapping[str, Heading]) -> Cell:
    key = next((key for key in data if key in headings and data[key] is not None), None)
    return (
        Cell(place, "") if key is None else Cell(place, str(data[key]).strip(), headings[key].unit)
    )


def _cost_attributes(
    name: str, graph: Graph, found: Attributes, cost: str | None
) -> tuple[str, str | None, list[str]]:
    """That of the cost, that of the cost on the way back, and notes."""
    headings = [*map(heading, found)]
    numeric = [key for key, value in found.items() if NUMBER.fullmatch(str(value))]
    numeric = sorted(set(numeric) - {"source", "target", "key", "id"})
    usual = sorted(
        (e.rank, at) for at, e in enumerate(headings) if e.role is Role.COST and e.is_usual
    )
    chosen = cost or (headings[usual[0][1]].text if usual else HOPS)
    if chosen != HOPS and chosen not in found:
        raise InputError(f"{name}: no link has {chosen!r}; {suggest(chosen, [*numeric, HOPS])}")
    notes = ["each link costs 1" if chosen == HOPS else f"the cost is the attribute {chosen!r}"]
    reverse, back = reverse_of(heading(chosen), headings), None
    if reverse and graph.ordered and not graph.directed:
        back = reverse.text
        notes[0] += f", and {back!r} for the way back"
    elif reverse:
        notes.append(_ignored(reverse))
    if cost is None and (others := [each for each in numeric if each not in (chosen, back)]):
        notes[0] += f"; --cost could choose {', '.join(others[:8])}"
    return chosen, back, notes
