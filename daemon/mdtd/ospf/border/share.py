"""One area's share of our routes, and where we forward otherwise than its routers expect."""

from collections import Counter
from collections.abc import Iterable, Mapping

from mdtd.config.externals import External
from mdtd.linkstate.book import tally
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.ospf.routes.reader import AreaReader, unless_redistributed
from mdtd.ospf.wire.abilities import MAX_EXCEPTIONS
from mdtd.topology import Claim, Destination, caveats_of


class Share:
    """It is the `Claims` of the area's changes."""

    def __init__(self, reader: AreaReader, default: Prefix) -> None:
        self.best: dict[Prefix, Claim] = {}
        self.others_see: dict[Prefix, Claim | None] = {}
        self._reader, self._root, self._default = reader, reader.graph.root, default
        self._changed: dict[Prefix, Claim | None] = {}
        # The area has these prefixes, and we route them otherwise or not at all.
        self._astray: dict[Prefix, Destination] = {}
        self._astray_counts: Counter[Destination] = Counter()
        self._unforeseen: set[Prefix] = set()  # of those, where only our word can warn of that
        # We have these and the area has not. Its routers send their traffic by a shorter prefix.
        self._unseen: dict[Prefix, Prefix | None] = {}
        self._shorter: Counter[Prefix | None] = Counter()

    def set(self, prefix: Prefix, claim: Claim | None, routed: bool) -> None:
        """`claim` is that of our route in this area. It is the reader's own, if those agree."""
        reader, old = self._reader, self.best.pop(prefix, None)
        seen, follows = reader.seen(prefix), claim is not None and claim is reader.best.get(prefix)
        was_seen = self.others_see.pop(prefix, old)
        if claim:
            self.best[prefix] = claim
            if claim != seen:
                self.others_see[prefix] = seen
        if claim != old or (claim and seen != was_seen):
            self._changed.setdefault(prefix, old)
        tally(self._astray_counts, self._astray.pop(prefix, ()), -1)
        self._unforeseen.discard(prefix)
        if seen and not follows:
            self._astray[prefix] = seen.destination
            self._astray_counts[seen.destination] += 1
            if self._would_be_passed(seen):
                self._unforeseen.add(prefix)
        if routed and not seen:
            self._unseen.setdefault(prefix, None)
        else:
            tally(self._shorter, self._unseen.pop(prefix, None), -1)

    def renest(self, prefixes: Iterable[Prefix], nesting: Nesting) -> None:
        """For those that were set, and all that lie inside them."""
        for prefix in self._unseen.keys() & prefixes:
            around = filter(self._reader.seen, nesting.outer.get(prefix, ()))
            shorter = max(around, key=lambda each: each.length, default=self._default)
            tally(self._shorter, self._unseen[prefix], -1)
            self._unseen[prefix] = shorter
            self._shorter[shorter] += 1

    def take_changed(self) -> Mapping[Prefix, Claim | None]:
        changed, self._changed = self._changed, {}
        return changed

    def astray(self) -> frozenset[Destination]:
        partly = (claim.destination for claim in self._partly_astray().values())
        return frozenset(self._astray_counts).union(partly)

    def exceptions(self) -> tuple[Prefix, ...] | None:
        """For which longer hops must not pass us. None if they are too many to tell."""
        if len(self._unforeseen) > MAX_EXCEPTIONS:
            return None
        partly = self._partly_astray().items()
        found = self._unforeseen.union(e for e, claim in partly if self._would_be_passed(claim))
        return tuple(sorted(found)) if len(found) <= MAX_EXCEPTIONS else None

    def _partly_astray(self) -> dict[Prefix, Claim]:
        return {each: seen for each in self._shorter if each and (seen := self._reader.seen(each))}

    def _would_be_passed(self, seen: Claim) -> bool:
        """If we gave our word for it. An owner or another advertiser is a stop anyway."""
        caveats = caveats_of(seen.destination)
        stops = [*dict(seen.destination), *(caveats.advertisers if caveats else ())]
        return seen.kind != "intra-area" and self._root not in stops

    def from_others(self, prefix: Prefix) -> Claim | None:
        return unless_redistributed(self.best.get(prefix), self._root)

    def ours_comes_first(self, prefix: Prefix) -> bool:
        return self._reader.ours_comes_first(prefix)

    def as_ours(self, rule: External) -> Claim:
        return self._reader.as_ours(rule)
