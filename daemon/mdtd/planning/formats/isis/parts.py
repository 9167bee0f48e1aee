"""The level, the area and the family to study. Each has a graph of its own."""

from collections.abc import Collection, Mapping
from typing import Generic, NamedTuple, TypeVar

from mdtd.base.errors import InputError
from mdtd.config.isis import format_area
from mdtd.net.family import Family
from mdtd.net.identifiers import dotted
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.notes import listed

R = TypeVar("R")  # what stands for a router


class Part(NamedTuple, Generic[R]):
    level: int
    title: str
    others: set[R]  # the routers of this level that are in other areas
    notes: list[str]


def choose_part(
    name: str, levels: Mapping[int, Mapping[R, Collection[bytes]]], choice: Choice
) -> Part[R]:
    """`levels` has the routers of each, with their area addresses."""
    wanted = choice.isis_area or (None if choice.area is None else str(choice.area))
    areas = _areas(levels.get(1, {}))
    present = sorted(level for level, routers in levels.items() if routers)
    offered = [f"level-{each}" for each in present if each == 2 or len(areas) < 2]
    offered += [min(addresses) for addresses, _ in areas if len(areas) > 1]
    named = [each for each in areas if wanted in each[0]]
    level = (
        1 if named else {f"{e}{n}": n for n in present for e in ("", "level-")}.get(wanted or "")
    )
    if wanted and not level:
        shown = dotted(choice.area) if choice.area and choice.area >> 24 else wanted
        raise InputError(f"{name}: its IS-IS has no area {shown}, only {listed(offered)}")
    if (level or present[-1]) == 2:
        rest = [each for each in offered if each != "level-2"]
        return Part(2, "level 2", set(), _about_level_1(rest))
    if len(areas) > 1 and not named:
        names = listed(min(addresses) for addresses, _ in areas)
        raise InputError(f"{name}: has the level 1 areas {names}; choose one with --area")
    if not areas:
        return Part(1, "level 1", set(), [])
    addresses, members = (named or areas)[0]
    others = set[R]().union(*(routers for _, routers in areas)) - members
    return Part(1, f"level 1 of area {min(addresses)}", others, [])


def _about_level_1(names: list[str]) -> list[str]:
    note = (
        "level 1 is left out, though a router in both levels prefers its routes; "
        f"--area chooses {listed(names)}"
    )
    return [note] if names else []


def _areas(routers: Mapping[R, Collection[bytes]]) -> list[tuple[set[str], set[R]]]:
    """Each with its addresses and routers. A router with two addresses makes them one area."""
    by_address: dict[str, tuple[set[str], set[R]]] = {}
    for router, own in routers.items():
        area = None
        for address in map(format_area, own):
            other = by_address.setdefault(address, ({address}, set()))
            area = area or other
            if other is not area:
                area[0].update(other[0])
                area[1].update(other[1])
                by_address |= dict.fromkeys(other[0], area)
            area[1].add(router)
    return [area for address, area in sorted(by_address.items()) if address == min(area[0])]


def choose_family(
    name: str, title: str, routed: Collection[Family], choice: Choice
) -> tuple[Family, list[str]]:
    """With a note if the user may have meant the other."""
    if routed and choice.family not in routed:
        if choice.no_other_family:
            raise InputError(f"{name}: {title} does not route {choice.family.name}")
        return next(iter(routed)), []
    others = () if choice.no_other_family else (e for e in routed if e is not choice.family)
    return choice.family, [
        f"this is {choice.family.name}; --family chooses {each.name.lower()}" for each in others
    ]
