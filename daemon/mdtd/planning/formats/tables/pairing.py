"""Which lines of a table are the two directions of one link, and which are parallel links."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.formats.edges import Edge
from mdtd.planning.formats.notes import first_of


class Entry(NamedTuple):
    there: Edge
    back: Edge  # unless another line gives it
    interfaces: tuple[str, str]  # of the source and of the target, or empty
    states_back: bool  # in a column of its own


Wire = tuple[Entry, Entry | None]  # a line, and the one for its way back


def paired(entries: list[Entry]) -> tuple[list[Edge], list[str]]:
    """Both directions of each link, and notes."""
    entries, notes = _without_repeats(entries)
    between: dict[tuple[str, ...], list[Entry]] = defaultdict(list)
    for entry in entries:
        between[tuple(sorted(entry.there[:2]))].append(entry)
    given, implied = [], []
    for group in between.values():
        wires = list(_wires(group))
        for number, (entry, reverse) in enumerate(wires, 1):
            # Both ends need the same name, by which sessions and labs pair them.
            name = _name(entry, number) if len(wires) > 1 else ""
            given.append(entry.there._replace(name=name))
            if reverse:
                _check_agreement(entry, reverse)
                given.append(reverse.there._replace(name=name))
            else:
                implied.append(entry.back._replace(name=name))
    return given + implied, notes


def _name(entry: Entry, number: int) -> str:
    source, target = entry.there[:2]
    if all(entry.interfaces):
        return f"{source}:{entry.interfaces[0]} - {target}:{entry.interfaces[1]}"
    return f"{source} - {target} ({number})"


def _without_repeats(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """Only its interfaces can show that a line is for the same link as an earlier one."""
    seen: dict[tuple[str, ...], Entry] = {}
    kept, notes = [], []
    for entry in entries:
        edge = entry.there
        first = seen.setdefault((*edge[:2], *entry.interfaces), entry)
        if first is entry or not any(entry.interfaces):
            kept.append(entry)
        elif (first.there[:-1], first.back[:-1]) == (edge[:-1], entry.back[:-1]):
            notes.append(f"{edge.place} repeats {first.there.place}, and is left out")
        else:
            raise InputError(
                f"{edge.place}: has the same interfaces as {first.there.place}, but other numbers; "
                "keep one of the lines"
            )
    return kept, first_of(notes)


def _wires(group: list[Entry]) -> Iterator[Wire]:
    """Of the lines between two routers."""
    start = group[0].there.source
    by_interfaces = all(all(entry.interfaces) for entry in group)
    sides: dict[tuple[str, ...], tuple[list[Entry], list[Entry]]] = defaultdict(lambda: ([], []))
    for entry in group:
        is_back = entry.there.source != start
        ends = entry.interfaces[:: -1 if is_back else 1] if by_interfaces else ()
        sides[ends][is_back].append(entry)
    for there, back in sides.values():
        yield from _matched(there, back)


def _matched(there: list[Entry], back: list[Entry]) -> Iterator[Wire]:
    """Lines with the same numbers belong together, and the others in their order."""
    waiting: dict[tuple[Decimal, float], list[Entry]] = defaultdict(list)
    for entry in reversed(back):
        waiting[entry.there.cost, entry.there.capacity].append(entry)
    alike = [waiting[entry.back.cost, entry.back.capacity] for entry in there]
    partners = [each.pop() if each else None for each in alike]
    taken = set(map(id, partners))
    left, lacking = [e for e in back if id(e) not in taken], partners.count(None)
    if left and lacking and len(left) != lacking:
        edge = left[0].there
        raise InputError(
            f"{edge.place}: {edge.source!r} to {edge.target!r} is on {len(back)} line(s), and the "
            f"way back on {len(there)}; list each parallel link in both directions, or in one"
        )
    rest = iter(left)
    for entry, partner in zip(there, partners, strict=True):
        yield entry, partner or next(rest, None)
    yield from zip_longest(rest, ())


def _check_agreement(one: Entry, other: Entry) -> None:
    for entry, reverse in ((one, other), (other, one)):
        if entry.states_back and entry.back.cost != reverse.there.cost:
            edge = reverse.there
            raise InputError(
                f"{edge.place}: {edge.source!r} to {edge.target!r} costs {edge.cost} here but "
                f"{entry.back.cost} at {entry.back.place}; keep one of the lines"
            )
