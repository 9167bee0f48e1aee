"""The link-state database (section 12)."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.lsa import HEADER, MAX_AGE, Body, Header, Kind, Lsa, LsaKey

BYTES_PER_LSA = 256  # the mean size that the limit allows for; an external LSA has 36
_UNKNOWN = -1  # in place of all the types that we do not know, so that they share one limit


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
        return Header(self.age(now), *self.lsa.header[1:])

    def differs_from(self, old: "Entry | None") -> bool:
        """Section 13.2: more than a refresh."""
        if old is None or old.flushed or self.flushed:
            return self.flushed != (old is None or old.flushed)
        return (
            self.lsa.header.options != old.lsa.header.options
            or self.lsa.data[HEADER.size :] != old.lsa.data[HEADER.size :]
        )


class Database:
    def __init__(self, codec: Codec, limit: int) -> None:
        self.limit = limit
        self.entries: dict[LsaKey, Entry] = {}
        self.flushed: set[LsaKey] = set()
        self.first_expiry = inf  # may be too early, never too late
        self._codec, self._types = codec, {each: each for each in codec.lsa_types}
        # By type, so that a flood of external routes cannot crowd out the topology.
        self._count: Counter[int] = Counter()
        self._bytes: Counter[int] = Counter()
        self._shelves: dict[tuple[Kind, int], dict[LsaKey, Entry]] = {}

    def body(self, key: LsaKey) -> Body | None:
        """None too if it has been flushed."""
        entry = self.entries.get(key)
        return entry.lsa.body if entry and not entry.flushed else None

    def router_lsas(self, router_id: int) -> Iterator[Entry]:
        """For OSPFv3, in which a router may have several."""
        return self._shelved(Kind.ROUTER, router_id)

    def link_lsas(self, ifindex: int) -> Iterator[Entry]:
        return self._shelved(Kind.LINK, ifindex)

    def has_vacancy(self, lsa_type: int) -> bool:
        return self._count[self._types.get(lsa_type, _UNKNOWN)] < self.limit

    def has_room(self, key: LsaKey, lsa: Lsa) -> bool:
        old = self.entries.get(key)
        growth = len(lsa.data) - (len(old.lsa.data) if old else 0)
        if old is None and not self.has_vacancy(key.type):
            return False
        size = self._bytes[self._types.get(key.type, _UNKNOWN)]
        return size + growth <= self.limit * BYTES_PER_LSA or growth <= 0

    def install(self, entry: Entry) -> None:
        key, account = entry.key, self._types.get(entry.key.type, _UNKNOWN)
        old = self.entries.pop(key, None)
        self.entries[key] = entry
        self._count[account] += old is None
        self._bytes[account] += len(entry.lsa.data) - (len(old.lsa.data) if old else 0)
        if shelf := self._shelf(key):
            self._shelves.setdefault(shelf, {})[key] = entry
        if entry.flushed:
            self.flushed.add(key)
        else:
            self.flushed.discard(key)
            self.first_expiry = min(self.first_expiry, entry.expires)

    def remove(self, key: LsaKey) -> None:
        if old := self.entries.pop(key, None):
            account = self._types.get(key.type, _UNKNOWN)
            self._count[account] -= 1
            self._bytes[account] -= len(old.lsa.data)
            self.flushed.discard(key)
            if shelf := self._shelf(key):
                del self._shelves[shelf][key]
                if not self._shelves[shelf]:
                    del self._shelves[shelf]

    def _shelf(self, key: LsaKey) -> tuple[Kind, int] | None:
        kind = self._codec.shelved.get(key.type)
        return (kind, key.link or key.router) if kind else None

    def _shelved(self, kind: Kind, label: int) -> Iterator[Entry]:
        return (each for each in self._shelves.get((kind, label), {}).values() if not each.flushed)

    def expired(self, now: float) -> list[Entry]:
        """The LSAs that have reached MaxAge since the last call."""
        if now < self.first_expiry:
            return []
        live = [entry for entry in self.entries.values() if not entry.flushed]
        self.first_expiry = min((each.expires for each in live if each.expires > now), default=inf)
        return [entry for entry in live if entry.expires <= now]
