"""The link state IDs of our summaries and external routes."""

from collections.abc import Iterable
from itertools import chain

import structlog

from mdtd.net.prefix import Prefix
from mdtd.ospf.version import Version
from mdtd.ospf.wire.lsa import Lsa

log = structlog.get_logger()

RETIRED = 10_000  # IDs that are remembered after their last use


class LsaIds:
    """For one type of LSA in one database.

    A prefix keeps its ID, so that its route does not blink, unless a host route needs it. An ID
    that another prefix has just left is the last choice, since its old LSA must be flushed first.
    """

    def __init__(self, version: Version, own_lsas: Iterable[Lsa] = ()) -> None:
        """The LSAs that we have from before a restart keep their IDs."""
        self.of: dict[Prefix, int] = {}
        self._candidates = version.lsa_ids
        self._holders: dict[int, Prefix] = {}
        self._waiting: set[Prefix] = set()  # for which none was free
        found = ((h.id, version.prefix_in(h.type, h.id, body)) for h, body, _ in own_lsas)
        self._retired = {lsa_id: prefix for lsa_id, prefix in found if prefix}
        self._former = {prefix: lsa_id for lsa_id, prefix in self._retired.items()}

    def update(self, added: Iterable[Prefix], removed: Iterable[Prefix]) -> set[Prefix]:
        """Return the prefixes that have a new ID, or have lost theirs to another."""
        if len(self._retired) > RETIRED and not self._former:
            self._retired = {}
        for prefix in removed:
            self._waiting.discard(prefix)
            if (lsa_id := self.of.pop(prefix, None)) is not None:
                self._retired[lsa_id] = self._holders.pop(lsa_id)
        needy = self._waiting.union(added)
        for prefix in [each for each in needy if each.last == each.network]:
            if self._assign(prefix):
                continue
            # Its own address is the only ID that it can have.
            needy.add(ousted := self._holders.pop(next(self._candidates(prefix))))
            del self.of[ousted]
            self._assign(prefix)
        waiting = {e for e in sorted(needy) if e not in self.of and not self._assign(e)}
        for prefix in waiting - self._waiting:
            log.warning("no link state ID is free for a route", prefix=str(prefix))
        self._waiting, self._former = waiting, {}
        return needy

    def _assign(self, prefix: Prefix) -> bool:
        former = [self._former[prefix]] if prefix in self._former else []
        free = None
        for each in chain(former, self._candidates(prefix)):
            if each not in self._holders:
                free = each
                if self._retired.get(each, prefix) == prefix:
                    break
        if free is not None:
            self.of[prefix], self._holders[free] = free, prefix
        return free is not None
