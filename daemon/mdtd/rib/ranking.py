"""Choosing one source for each prefix, where several serve a family."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from mdtd.config.externals import External
from mdtd.linkstate.book import tally
from mdtd.linkstate.change import Claims, Domain, DomainChange
from mdtd.net.prefix import Prefix
from mdtd.rib.joint import Joint
from mdtd.topology import Claim, Destination


class Ranking:
    """The source with the lowest distance wins. All calls must come from one thread at a time."""

    def __init__(self) -> None:
        self._distances: list[int] = []
        self._shares: dict[Domain, _Share] = {}
        self._last: Sequence[DomainChange] = ()

    def choose(self, changes: Sequence[DomainChange]) -> Sequence[DomainChange]:
        """Return the changes with only the claims that each domain has won."""
        changes = sorted(changes, key=_distance)
        old, self._distances = self._distances, sorted(set(map(_distance, changes)))
        had = self._all_prefixes(changes) if old and old != self._distances else None
        if len(self._distances) > 1:
            changes = self._share_out(changes, had)
        else:
            self._shares = {}
        self._last = [each._replace(prefixes=had) for each in changes] if had else changes
        return self._last

    def _all_prefixes(self, changes: Sequence[DomainChange]) -> dict[Prefix, Claim | None]:
        """For when the sources have changed. Each has the winner that it had."""
        found: dict[Prefix, Claim | None] = {p: None for e in changes for p in e.claims.best}
        for each in self._last:
            found |= each.claims.best
        for each in changes:  # a sole source's claims are live, and so are new by now
            sole = any(each.claims is last.claims for last in self._last)
            found |= each.prefixes if sole else {p: found.get(p) for p in each.prefixes}
        return found

    def _share_out(
        self, changes: Sequence[DomainChange], afresh: Iterable[Prefix] | None
    ) -> list[DomainChange]:
        sources = [Joint([*own]) for _, own in groupby(changes, _distance)]
        old, self._shares = self._shares, {}
        for change in changes:
            self._shares[change.domain] = share = old.get(change.domain) or _Share()
            share.claims = change.claims
        touched = set(afresh or ()).union(*(each.prefixes for each in changes))
        for prefix in touched:
            offering = [each.claims_for(prefix) for each in sources if prefix in each.best]
            # What we only redistribute into one must not hide another router's route in the other.
            winner = next(
                (e for e in sources if e.claims_for(prefix).from_others(prefix)),
                next((each for each in sources if prefix in each.best), None),
            )
            # The routers that have not been reconfigured yet still follow the other source.
            doubtful = bool(winner and winner.domain.promoted and len(offering) > 1)
            for source in sources:
                for change in source.changes:
                    lost = winner is not None and winner is not source
                    self._shares[change.domain].set(prefix, lost, doubtful)
        return [self._shares[each.domain].applied_to(each, bool(touched)) for each in changes]


def _distance(change: DomainChange) -> int:
    return change.domain.distance


class _Share:
    """The claims that one domain has won."""

    def __init__(self) -> None:
        self.claims: Claims  # all that it has
        self.best: dict[Prefix, Claim] = {}
        self.others_see: dict[Prefix, Claim | None] = {}
        self._changed: dict[Prefix, Claim | None] = {}
        # Our traffic for these follows another source, whether or not this one has them too.
        self._lost: dict[Prefix, Destination] = {}
        self._lost_counts: Counter[Destination] = Counter()
        self._unknown: set[Prefix] = set()
        self._astray: frozenset[Destination] = frozenset()

    def set(self, prefix: Prefix, lost: bool, doubtful: bool) -> None:
        own, old = self.claims.best.get(prefix), self.best.pop(prefix, None)
        seen = self.claims.others_see.get(prefix, own)
        self.others_see.pop(prefix, None)
        if own and not lost:
            self.best[prefix] = own.disputed() if doubtful else own
            if self.best[prefix] != seen:
                self.others_see[prefix] = seen
        if old or prefix in self.best:
            self._changed[prefix] = old
        tally(self._lost_counts, self._lost.pop(prefix, ()), -1)
        if lost and seen:
            self._lost[prefix] = seen.destination
            self._lost_counts[seen.destination] += 1
        (self._unknown.add if lost and not seen else self._unknown.discard)(prefix)

    def applied_to(self, change: DomainChange, touched: bool) -> DomainChange:
        if touched:
            self._astray = frozenset(self._lost_counts).union(self._around_unknown())
        changed, self._changed = self._changed, {}
        return change._replace(
            claims=self, prefixes=changed, astray=self._astray.union(change.astray)
        )

    def _around_unknown(self) -> Iterable[Destination]:
        """The domain's routers send their traffic by a shorter prefix, and we take a part of it."""
        best: Mapping[Prefix, Claim] = self.claims.best
        lengths = sorted({each.length for each in best}, reverse=True) if self._unknown else []
        for prefix in self._unknown:
            around = next(filter(best.__contains__, prefix.wider(lengths)), None)
            if around and (seen := self.claims.others_see.get(around, best[around])):
                yield seen.destination

    def from_others(self, prefix: Prefix) -> Claim | None:
        return self.best.get(prefix) if self.claims.from_others(prefix) else None

    def ours_comes_first(self, prefix: Prefix) -> bool:
        return self.claims.ours_comes_first(prefix)

    def as_ours(self, rule: External) -> Claim:
        return self.claims.as_ours(rule)
