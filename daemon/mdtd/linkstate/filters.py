"""The filters that other routers have announced, which make those routers stops."""

from collections.abc import Iterable, Mapping
from itertools import chain

from mdtd.base.mappings import differences
from mdtd.config.filters import FilterRule, permits
from mdtd.net.prefix import Prefix

Filter = tuple[FilterRule, ...]


class Filters(dict[Filter, list[str]]):
    """With the routers that have each. Most share one, which is then asked only once."""

    def follow(self, announced: Mapping[str, Filter], prefixes: Iterable[Prefix]) -> list[Prefix]:
        """`announced` is by router. Return those of the `prefixes` that the change may reach."""
        old = self.copy()
        self.clear()
        for router in sorted(announced):
            self.setdefault(announced[router], []).append(router)
        changed = differences(old, self)
        return [p for p in (prefixes if changed else ()) if not all(permits(e, p) for e in changed)]

    def denying(self, prefix: Prefix) -> tuple[str, ...]:
        found = (routers for rules, routers in self.items() if not permits(rules, prefix))
        return tuple(sorted(chain.from_iterable(found)))
