"""The link-state database (section 12)."""

from collections import Counter
from dataclasses import dataclass
from math import inf

from mdtd.ospf.v2.lsa import HEADER, MAX_AGE, Header, Lsa, LsaKey

BYTES_PER_LSA = 256  # the mean size that the limit allows for; an external LSA has 36


@dataclass(slots=True, eq=False)
class Entry:
    key: LsaKey
    lsa: Lsa
    installed: float
    sent: float = -inf
    changed: bool = True  # false for a mere refresh
    hurried: bool = False
    """It followed its predecessor so closely that a peer may discard it unacknowledged."""

    @property
    def flushed(self) -> bool:
        return self.lsa.header.age == MAX_AGE

    @property
    def expires(self) -> float:
        return self.installed + MAX_AGE - self.lsa.header.age

    def age(self, now: float) -> int:
        return min(MAX_AGE, self.lsa.header.age + int(now - self.installed))

    def header(self, now: float) -> Header:
        return self.lsa.header._replace(age=self.age(now))

    def differs_from(self, old: "Entry | None") -> bool:
        """Section 13.2: more than a refresh."""
        if old is None or old.flushed or self.flushed:
            return self.flushed != (old is None or old.flushed)
        return (
            self.lsa.header.options != old.lsa.header.options
            or self.lsa.data[HEADER.size :] != old.lsa.data[HEADER.size :]
        )


class Database:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.entries: dict[LsaKey, Entry] = {}
        self.flushed: set[LsaKey] = set()
        self.first_expiry = inf  # may be too early, never too late
        # By type, so that a flood of external routes cannot crowd out the topology.
        self._count: Counter[int] = Counter()
        self._bytes: Counter[int] = Counter()

    def has_vacancy(self, kind: int) -> bool:
        return self._count[kind] < self.limit

    def has_room(self, key: LsaKey, lsa: Lsa) -> bool:
        old = self.entries.get(key)
        growth = len(lsa.data) - (len(old.lsa.data) if old else 0)
        if old is None and not self.has_vacancy(key.type):
            return False
        return self._bytes[key.type] + growth <= self.limit * BYTES_PER_LSA or growth <= 0

    def install(self, entry: Entry) -> None:
        self.remove(entry.key)
        self.entries[entry.key] = entry
        self._count[entry.key.type] += 1
        self._bytes[entry.key.type] += len(entry.lsa.data)
        if entry.flushed:
            self.flushed.add(entry.key)
        else:
            self.first_expiry = min(self.first_expiry, entry.expires)

    def remove(self, key: LsaKey) -> None:
        if old := self.entries.pop(key, None):
            self._count[key.type] -= 1
            self._bytes[key.type] -= len(old.lsa.data)
            self.flushed.discard(key)

    def expired(self, now: float) -> list[Entry]:
        """The LSAs that have reached MaxAge since the last call."""
        if now < self.first_expiry:
            return []
        live = [entry for entry in self.entries.values() if not entry.flushed]
        self.first_expiry = min((each.expires for each in live if each.expires > now), default=inf)
        return [entry for entry in live if entry.expires <= now]
