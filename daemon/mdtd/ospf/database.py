"""The link-state database (section 12)."""

from collections import Counter
from collections.abc import Iterator
from math import inf

from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.lsa import HEADER, MAX_AGE, Body, Header, Kind, Lsa, LsaKey, compare_ages

BYTES_PER_LSA = 256  # the mean size that the limit allows for; an external LSA has 36
# Peers discard an LSA that follows its predecessor within a second (MinLSArrival).
PEER_HOLD_TIME = 1.1
_BODY = HEADER.size
_UNKNOWN = -1  # in place of all the types that we do not know, so that they share one limit


class Entry:
    __slots__ = ("changed", "flushed", "hurried", "installed", "key", "lsa", "sent")

    def __init__(self, key: LsaKey, lsa: Lsa, installed: float) -> None:
        self.key, self.lsa, self.installed = key, lsa, installed
        self.flushed = lsa.header.age == MAX_AGE
        self.sent = -inf
        self.changed = False  # by more than a refresh (section 13.2)
        self.hurried = False
        """It followed its predecessor so closely that a peer may discard it unacknowledged."""

    @property
    def expires(self) -> float:
        return self.installed + MAX_AGE - self.lsa.header.age

    def age(self, now: float) -> int:
        age = self.lsa.header.age + int(now - self.installed)
        return age if age < MAX_AGE else MAX_AGE

    def header(self, now: float) -> Header:
        return Header(self.age(now), *self.lsa.header[1:])

    def is_instance(self, header: Header, now: float) -> bool:
        """Whether the header of this LSA is of this instance (section 13.1)."""
        ours = self.lsa.header
        if header.sequence != ours.sequence or header.checksum != ours.checksum:
            return False
        return compare_ages(header.age, self.age(now)) == 0

    def succeed(self, old: "Entry | None") -> None:
        if old is None or old.flushed or self.flushed:
            self.changed = self.flushed != (old is None or old.flushed)
        else:
            self.changed = (
                self.lsa.data[_BODY:] != old.lsa.data[_BODY:]
                or self.lsa.header.options != old.lsa.header.options
            )
        if old:
            recently = self.installed - PEER_HOLD_TIME
            self.hurried = old.installed > recently or old.sent > recently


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

    def install(self, entry: Entry) -> Entry | None:
        """Returns the one that it replaces."""
        key = entry.key
        old = self.entries.pop(key, None)
        self.entries[key] = entry
        if growth := len(entry.lsa.data) - (len(old.lsa.data) if old else 0):
            account = self._types.get(key.type, _UNKNOWN)
            self._count[account] += old is None
            self._bytes[account] += growth
        if key.type in self._codec.shelved:
            self._shelves.setdefault(self._shelf(key), {})[key] = entry
        if entry.flushed:
            self.flushed.add(key)
        else:
            if old and old.flushed:
                self.flushed.discard(key)
            if entry.expires < self.first_expiry:
                self.first_expiry = entry.expires
        return old

    def remove(self, key: LsaKey) -> None:
        if old := self.entries.pop(key, None):
            account = self._types.get(key.type, _UNKNOWN)
            self._count[account] -= 1
            self._bytes[account] -= len(old.lsa.data)
            self.flushed.discard(key)
            if key.type in self._codec.shelved:
                shelf = self._shelf(key)
                del self._shelves[shelf][key]
                if not self._shelves[shelf]:
                    del self._shelves[shelf]

    def _shelf(self, key: LsaKey) -> tuple[Kind, int]:
        return self._codec.shelved[key.type], key.link or key.router

    def _shelved(self, kind: Kind, label: int) -> Iterator[Entry]:
        return (each for each in self._shelves.get((kind, label), {}).values() if not each.flushed)

    def expired(self, now: float) -> list[Entry]:
        """The LSAs that have reached MaxAge since the last call."""
        if now < self.first_expiry:
            return []
        live = [entry for entry in self.entries.values() if not entry.flushed]
        self.first_expiry = min((each.expires for each in live if each.expires > now), default=inf)
        return [entry for entry in live if entry.expires <= now]
