"""Our record of the routes that the kernel holds.

The build compiles this file with the C types in record.pxd; it also runs as it is.
"""

from collections.abc import Collection, Iterable

from mdtd.kernel.exchange import Routes
from mdtd.kernel.wanted import Entries
from mdtd.net.prefix import Prefix

Batches = dict[tuple[Entries, Routes], list[Prefix]]
"""Prefixes, by what they should have and what they have."""

NONE: frozenset = frozenset()  # type: ignore[type-arg]


class Record:
    """Prefixes with equal routes share one set, which then compares at once."""

    def __init__(self, found: Iterable[tuple[Prefix, Routes]] = ()) -> None:
        self.routes: dict[Prefix, Routes] = {prefix: each for prefix, each in found if each}
        self.count = sum(map(len, self.routes.values()))
        self._shared: dict[Routes, Routes] = {}

    def of(self, prefix: Prefix) -> Routes:
        return self.routes.get(prefix, NONE)

    def distinct(self) -> set[Routes]:
        return set(self.routes.values())

    def tidy(self) -> Collection[Routes]:
        """Forget the sets that no prefix has now, and return the others."""
        self._shared = {each: each for each in self.distinct()}
        return self._shared

    def put(self, prefixes: list[Prefix], routes: Routes) -> None:
        """For prefixes whose routes have been equal."""
        self.count += len(prefixes) * (len(routes) - len(self.of(prefixes[0])))
        routes = self._shared.setdefault(routes, routes)
        for prefix in prefixes:
            if routes:
                self.routes[prefix] = routes
            else:
                del self.routes[prefix]

    def batches(self, prefixes: Iterable[Prefix], wanted: dict[Prefix, Entries]) -> Batches:
        found: Batches = {}
        for prefix in prefixes:
            key = wanted.get(prefix, NONE), self.routes.get(prefix, NONE)
            batch = found.get(key)
            if batch is None:
                found[key] = [prefix]
            else:
                batch.append(prefix)
        return found
