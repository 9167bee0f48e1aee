"""Our summary LSAs in one area (section 12.4.3)."""

from collections.abc import Iterable, Iterator

from mdtd.base.mappings import differences
from mdtd.config.area import BACKBONE, AreaSettings
from mdtd.config.filters import PERMIT_ALL, permits
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import Aggregate, Exports, Route
from mdtd.ospf.own.ids import LsaIds
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC, UNREACHABLE, Content, Lsa, LsaKey

Changes = dict[LsaKey, Content | None]


class Rules:
    """Which summaries an area gets, and at what metric. It serves one `Exports`."""

    def __init__(
        self, area: int, areas: Iterable[AreaSettings], exports: Exports, drained: bool
    ) -> None:
        self.exports = exports
        self._areas = {each.id: each for each in areas}
        self.area = self._areas[area]
        # A drain raises the cost of our links, and so of all but what the config fixes.
        self._surcharge = MAX_LINK_METRIC * drained
        self._default = self.area.type != "normal" and self.area.default == "summary"
        self._costs: dict[int, int] = {}  # by the identity of a route, which many prefixes share
        self._ranges: dict[Prefix, list[Aggregate]] = {}
        self._covered: set[Prefix] = set()
        for each in exports.aggregates:
            self._ranges.setdefault(each.range.prefix, []).append(each)
            if self._is_condensed(each):
                self._covered |= each.members
        filters = self.area.filter_in, *(each.filter_out for each in self._areas.values())
        self._unfiltered = all(each == PERMIT_ALL for each in filters)
        self._metrics: dict[int, int | None] = {}  # of the ordinary prefixes, also by their route

    def metric(self, prefix: Prefix) -> int | None:
        special = prefix in self._covered or prefix in self._ranges or not prefix.length
        if special or not self._unfiltered:
            return self._metric(prefix)
        if (route := id(self.exports.routes.get(prefix))) not in self._metrics:
            self._metrics[route] = self._metric(prefix)
        return self._metrics[route]

    def asbr_metric(self, route: Route) -> int | None:
        passes = self.area.type == "normal" and self._passes(route)
        return cost if passes and (cost := self._cost(route)) < UNREACHABLE else None

    def _metric(self, prefix: Prefix) -> int | None:
        if self._default and not prefix.length and self.exports.border:
            return min(self.area.default_cost + self._surcharge, UNREACHABLE - 1)
        if not (self.area.summaries and permits(self.area.filter_in, prefix)):
            return None
        metric = min(self._offers(prefix), default=UNREACHABLE)
        return metric if metric < UNREACHABLE else None

    def _offers(self, prefix: Prefix) -> Iterator[int]:
        route, ranges = self.exports.routes.get(prefix), self._ranges.get(prefix, ())
        if route and self._passes(route) and prefix not in self._covered:
            barred = ranges and route.kind != "intra-area"  # section 16.2, step 3
            if not barred and permits(self._areas[route.area].filter_out, prefix):
                yield self._cost(route)
        for each in ranges:
            if each.area != self.area.id and each.range.advertise and self._is_condensed(each):
                yield self._range_cost(each)

    def _is_condensed(self, aggregate: Aggregate) -> bool:
        """A virtual link's transit area needs the backbone's routes one by one."""
        return aggregate.area != BACKBONE or self.area.id not in self.exports.transit

    def _passes(self, route: Route) -> bool:
        """Never back to where it leads, and an inter-area route only from the backbone."""
        if self.area.id == route.area or self.area.id in route.claims:
            return False
        return route.area == BACKBONE or route.kind == "intra-area"

    def _range_cost(self, aggregate: Aggregate) -> int:
        if aggregate.range.cost is not None:
            return min(aggregate.range.cost + self._surcharge, UNREACHABLE - 1)
        return max(self._cost(self.exports.routes[each]) for each in aggregate.members)

    def _cost(self, route: Route) -> int:
        if (cost := self._costs.get(id(route))) is None:
            cost = self._costs[id(route)] = route.cost(self.exports.distances)
        return cost


class Summaries:
    """Apart from the instance, so that they can be built on another thread."""

    def __init__(self, version: Version, us: int, own_lsas: Iterable[Lsa]) -> None:
        self._version, self._router_id = version, us
        self._ids = LsaIds(version, own_lsas)
        self._metrics: dict[Prefix, int] = {}
        self._keys: dict[Prefix, LsaKey] = {}
        self._asbrs: Lsas = {}
        self._postponed: set[Prefix] = set()

    def update(self, rules: Rules, afresh: bool, unready: frozenset[Prefix]) -> Changes:
        """None is added for the `unready` prefixes, whose old routes may lead to this area."""
        exports = rules.exports
        stale, self._postponed = self._postponed, set()
        if afresh or exports.changed is None:
            stale.update(self._metrics, exports.routes, [Prefix.default(self._version.family)])
            stale.update(each.range.prefix for each in exports.aggregates)
        else:
            stale |= exports.changed
        added, removed, changed = [], [], set()
        for prefix in stale:
            old, new = self._metrics.get(prefix), rules.metric(prefix)
            if new == old:
                continue
            if new is None:
                del self._metrics[prefix]
                removed.append(prefix)
            elif old is None and prefix in unready:
                self._postponed.add(prefix)
            else:
                self._metrics[prefix] = new
                changed.add(prefix)
                added += [prefix] * (old is None)
        changed |= self._ids.update(added, removed)
        return self._for_prefixes(rules.area.type, changed, removed) | self._for_asbrs(rules)

    def _for_prefixes(self, area_type: str, changed: set[Prefix], removed: list[Prefix]) -> Changes:
        keys = self._keys
        changes: Changes = {keys.pop(each): None for each in (*removed, *changed) if each in keys}
        for prefix in changed & self._ids.of.keys():
            lsa_type, content = self._version.summary_lsa(area_type, prefix, self._metrics[prefix])
            key = keys[prefix] = LsaKey(lsa_type, self._ids.of[prefix], self._router_id)
            changes[key] = content
        return changes

    def _for_asbrs(self, rules: Rules) -> Changes:
        old, self._asbrs = self._asbrs, {}
        for name, (route, forwards) in rules.exports.asbrs.items():
            if (metric := rules.asbr_metric(route)) is not None:
                router_id = parse_dotted(name)
                lsa_type, content = self._version.asbr_summary_lsa(router_id, metric, forwards)
                self._asbrs[LsaKey(lsa_type, router_id, self._router_id)] = content
        return {key: self._asbrs.get(key) for key in differences(old, self._asbrs)}
