"""The prefixes that get no route from us, and those that get no longer hops."""

from collections.abc import Collection, Mapping, Sequence, Set

from mdtd.config.filters import PERMIT_ALL, FilterRule, permits
from mdtd.net.family import Family
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix


class Restrictions:
    """The traffic for a filtered prefix follows a shorter one, and must leave by its best hops.

    Any other neighbour might have its shortest path for the filtered prefix through us.
    """

    def __init__(self, family: Family) -> None:
        # Both are replaced whole.
        self.filtered: frozenset[Prefix] = frozenset()
        self.shortest_only: frozenset[Prefix] = frozenset()
        self._default = Prefix.default(family)
        self._rules: Sequence[FilterRule] = PERMIT_ALL
        self._nesting = Nesting()  # of our prefixes, while there is a filter
        self._covering: set[Prefix] = set()

    def update(
        self,
        rules: Sequence[FilterRule],
        ours: Mapping[Prefix, object],
        changed: Collection[Prefix],
        rowless: Set[Prefix],
    ) -> set[Prefix]:
        """Return the prefixes that are restricted otherwise now.

        The `rowless` ones can have no guards, which would hide the routes inside them.
        """
        filtered, shortest_only = self.filtered, self.shortest_only
        if rules != self._rules:
            self._rules, self._nesting, self._covering = rules, Nesting(), set()
            self.filtered, changed = frozenset(), ours
        if rules != PERMIT_ALL:
            self._follow(ours, changed)
        self.shortest_only = frozenset(each for each in self._covering | rowless if each in ours)
        refiltered = () if filtered is self.filtered else filtered ^ self.filtered
        return {*refiltered, *(shortest_only ^ self.shortest_only)}

    def _follow(self, ours: Mapping[Prefix, object], changed: Collection[Prefix]) -> None:
        nesting = self._nesting
        added = {each for each in changed if each in ours and each not in nesting.known}
        removed = {each for each in changed if each not in ours and each in nesting.known}
        suspects = added.union(*(nesting.outer.get(each, ()) for each in removed))
        nesting.update(added, removed)
        suspects.update(*(nesting.outer.get(each, ()) for each in added))
        denied = {each for each in added if not permits(self._rules, each)}
        if denied or not removed.isdisjoint(self.filtered):
            self.filtered = self.filtered - removed | denied
        self._covering -= suspects | removed | {self._default}
        self._covering.update(e for e in suspects if not self.filtered.isdisjoint(nesting.inner(e)))
        if self.filtered:
            self._covering.add(self._default)
