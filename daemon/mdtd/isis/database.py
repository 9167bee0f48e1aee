"""The LSPs of our level."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from mdtd.isis.wire.content import Content, Summary
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import Lsp

PURGE_MEMORY = 60  # seconds (ZeroAgeLifetime)


class Entry(NamedTuple):
    lsp: Lsp
    until: float  # when it runs out, or when a purge is forgotten

    def lifetime(self, now: float) -> int:
        return self.lsp.lifetime and max(1, min(ceil(self.until - now), self.lsp.lifetime))

    def summary(self, now: float) -> Summary:
        return Summary(self.lsp.id, self.lsp.sequence, self.lifetime(now), self.lsp.checksum)


def recency(version: Lsp | Summary) -> tuple[int, bool]:
    """Of two versions of an LSP, the newer has the higher (section 7.3.16)."""
    return version.sequence, not version.lifetime


def is_confused(one: Lsp | Summary, other: Lsp | Summary) -> bool:
    """Two different LSPs bear one sequence number, as after a restart (section 7.3.16.2)."""
    return recency(one) == recency(other) and one.lifetime > 0 and one.checksum != other.checksum


class Database:
    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self.size = 0  # of their PDUs, in bytes
        self._ids: list[int] = []  # sorted

    def store(self, lsp: Lsp, now: float) -> Entry:
        if old := self.entries.get(lsp.id):
            self.size -= len(old.lsp.data)
        else:
            insort(self._ids, lsp.id)
        self.size += len(lsp.data)
        entry = self.entries[lsp.id] = Entry(lsp, now + (lsp.lifetime or PURGE_MEMORY))
        return entry

    def forget(self, lsp_id: int) -> None:
        self.size -= len(self.entries.pop(lsp_id).lsp.data)
        del self._ids[bisect_left(self._ids, lsp_id)]

    def between(self, first: int, last: int) -> Iterator[Entry]:
        ids = self._ids[bisect_left(self._ids, first) : bisect_right(self._ids, last)]
        return map(self.entries.__getitem__, ids)

    def fragments(self, node: int) -> list[Lsp]:
        """Without the purges."""
        return [e.lsp for e in self.between(node << 8, node << 8 | 0xFF) if e.lsp.lifetime]

    def of_system(self, system_id: int) -> list[Lsp]:
        """With those of its LANs, and without the purges."""
        found = self.between(system_id << 16, system_id << 16 | 0xFFFF)
        return [each.lsp for each in found if each.lsp.lifetime]

    def about(self, system_id: int) -> Content | None:
        """The first fragment, in which a router describes itself."""
        entry = self.entries.get(node_of(system_id) << 8)
        return entry.lsp.content if entry and entry.lsp.lifetime else None

    def hostname(self, system_id: int) -> str | None:
        names = (each.content.hostname for each in self.fragments(node_of(system_id)))
        return next(filter(None, names), None)
