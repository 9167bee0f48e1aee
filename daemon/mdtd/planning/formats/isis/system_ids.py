"""Whose LSPs FRR has printed. It labels them by host name, but their links by system ID."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.isis.wire.pdus import Lsp
from mdtd.planning.formats.isis.rows import parse_id
from mdtd.planning.formats.notes import listed

SYSTEM_ID = r"[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}"
_LABEL_BYTES = 14


class System(NamedTuple):
    label: str
    lsps: list[Lsp]  # whose IDs lack the system ID

    @property
    def hostname(self) -> str | None:
        return next(filter(None, (each.content.hostname for each in self.lsps)), None)

    @property
    def alive(self) -> bool:
        return any(each.lifetime for each in self.lsps)

    def links(self, system_id: int) -> Iterator[tuple[int, int]]:
        """As pairs of nodes, if it has this ID."""
        for lsp in self.lsps:
            yield from ((system_id << 8 | lsp.id >> 8, e.node) for e in lsp.content.reaches)


def identify(place: str, systems: Sequence[System], hostnames: Mapping[int, str]) -> Iterator[Lsp]:
    """With their whole IDs. `systems` are in the order of those, as FRR lists them."""
    ids = _by_name(systems, hostnames)
    alive = {at: each for at, each in enumerate(systems) if each.alive}
    if unknown := [each.hostname or each.label for at, each in alive.items() if at not in ids]:
        inferred = _by_order(alive)
        if not inferred or any(ids.get(at, each) != each for at, each in inferred.items()):
            raise InputError(
                f"{place}: the system IDs of {listed(unknown)} cannot be told; add the text of "
                "'show isis hostname' from the same router to the file"
            )
        ids |= inferred
    for at, system_id in ids.items():
        yield from (each._replace(id=system_id << 16 | each.id) for each in systems[at].lsps)


def _by_name(systems: Sequence[System], hostnames: Mapping[int, str]) -> dict[int, int]:
    """By the place in the list. Routers that share a name are told apart by their order."""
    holders: dict[tuple[str, bool], list[int]] = defaultdict(list)  # by a name, and if it is whole
    for system_id, name in sorted(hostnames.items()):
        holders[name, True].append(system_id)
        holders[name.encode()[:_LABEL_BYTES].decode(errors="ignore"), False].append(system_id)
    ids, places = {}, defaultdict(list)
    for at, each in enumerate(systems):
        if re.fullmatch(SYSTEM_ID, each.label) and each.hostname != each.label:
            ids[at] = parse_id(each.label)
        else:
            places[each.hostname or each.label, bool(each.hostname)].append(at)
    for key, own in places.items():
        if len(own) == len(holders[key]):
            ids.update(zip(own, holders[key], strict=True))
    return ids


def _by_order(systems: Mapping[int, System]) -> dict[int, int] | None:
    """In a database at rest, the IDs that the links name are those of the routers listed.

    That is taken as proved only if each link then has its reverse.
    """
    named = sorted({far >> 8 for each in systems.values() for _, far in each.links(0)})
    if len(named) != len(systems):
        return None
    ids = dict(zip(systems, named, strict=True))
    links = {link for at, each in systems.items() for link in each.links(ids[at])}
    return ids if all(near != far and (far, near) in links for near, far in links) else None
