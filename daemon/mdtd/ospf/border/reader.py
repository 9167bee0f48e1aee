"""From the news of all areas to a change for each, and to what we pass on between them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mdtd.config.area import BACKBONE
from mdtd.linkstate.change import DomainChange
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import Exports
from mdtd.ospf.border.preference import Situation
from mdtd.ospf.border.table import BorderTable
from mdtd.ospf.border.translation import Elections
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.wire.lsa import FLAG_VIRTUAL
from mdtd.topology import Claim


class Reading(NamedTuple):
    changes: list[DomainChange]
    exports: Exports


class RouterReader:
    """All calls must come from one thread at a time."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._elections = Elections()
        self._table: BorderTable | None = None
        self._readers: dict[int, AreaReader] = {}

    def update(
        self, areas: Sequence[tuple[AreaReader, AreaSnapshot]], border: bool, now: float
    ) -> Reading:
        """`border` says that our LSAs have that flag."""
        readers = {snapshot.area.id: reader for reader, snapshot in areas}
        old, same = self._table, readers == self._readers
        before = [each.best for each in old.shares.values()] if old else []
        if not (old or same):  # copies, as the readers are about to change theirs
            before = [each.best.copy() for each in self._readers.values()]
        changes, self._readers = _read(areas), readers
        if len(readers) == 1:
            self._table, self._elections = None, Elections()
            return Reading(changes if same else _afresh(changes, before), Exports())
        situation = _situation(areas, border)
        if not (self._table and same and self._table.situation == situation):
            self._table = BorderTable(self._family, situation, readers)
        exports = self._table.update(self._elections, now)
        changes = [
            change._replace(claims=share, prefixes=share.take_changed(), astray=share.astray())
            for change, share in zip(changes, self._table.shares.values(), strict=True)
        ]
        return Reading(changes if self._table is old else _afresh(changes, before), exports)


def _read(areas: Sequence[tuple[AreaReader, AreaSnapshot]]) -> list[DomainChange]:
    """A stub area has no type 5 LSAs, but it may have their forwarding addresses."""
    changes = {e: e.update(snapshot) for e, snapshot in areas if snapshot.area.type == "normal"}
    addresses = next((each.addresses for each in changes), ())
    return [changes.get(reader) or reader.update(snapshot, addresses) for reader, snapshot in areas]


def _situation(areas: Sequence[tuple[AreaReader, AreaSnapshot]], border: bool) -> Situation:
    settings = {snapshot.area.id: (snapshot.area, reader) for reader, snapshot in areas}
    backbone = settings[BACKBONE][1].graph.topology if BACKBONE in settings else None
    on_backbone = border and backbone is not None and len(backbone.routers - backbone.hosts) > 1
    transit = frozenset(
        area.id
        for area, reader in settings.values()
        if area.id != BACKBONE and area.type == "normal" and reader.flagged(FLAG_VIRTUAL)
    )
    return Situation(tuple(area for area, _ in settings.values()), border, on_backbone, transit)


def _afresh(
    changes: list[DomainChange], before: Sequence[Mapping[Prefix, Claim]]
) -> list[DomainChange]:
    """Any prefix may have changed in any area, and those of an area that is gone have gone."""
    prefixes: dict[Prefix, Claim | None] = {p: None for each in changes for p in each.claims.best}
    for claims in before:
        prefixes |= claims
    return [each._replace(prefixes=prefixes) for each in changes]
