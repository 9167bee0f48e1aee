"""Making the kernel's routes equal the wanted ones, by writing differences."""

import errno
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from mdtd.config.kernel import KernelSettings
from mdtd.kernel.classic import spell_out
from mdtd.kernel.default_route import DefaultApart
from mdtd.kernel.exchange import Exchange, Routes
from mdtd.kernel.groups import Groups, is_gone
from mdtd.kernel.netlink import Message, Netlink, Refusal
from mdtd.kernel.objects.routes import (
    KernelRoute,
    add_route,
    await_writers,
    delete_route,
    needs_own_metric,
    stream_routes,
)
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import Entries, Entry, Errors, FibChange, Group, Named, Taken, Weights
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix

Batches = dict[tuple[Entries, Routes], list[Prefix]]
"""Prefixes, by what they should have and what they have."""

_NONE: frozenset = frozenset()  # type: ignore[type-arg]
_METRIC_TAKEN = "another program's route has the same metric; choose another kernel.ipv6_metric"


class Style(NamedTuple):
    """How the routes are written. It does not change where they lead."""

    classic: bool = False
    source: int = 0


class Fib:
    """All calls block, and must come from one thread at a time."""

    def __init__(self, kernel: Netlink, family: Family, settings: KernelSettings) -> None:
        self.family = family
        self.port_id = kernel.port_id
        self.writes = 0
        self.route_count = 0
        self.untidy = False  # there may be something to sweep
        self.tables = Tables(kernel, family, settings)
        self.groups = Groups(self._write, family, settings.protocol)
        self._kernel = kernel
        self._protocol = settings.protocol
        self._wanted: dict[Prefix, Entries] = {}
        self._devices: dict[str, list[str]] = {}
        self._present: dict[Prefix, Routes] = {}  # our record of what the kernel holds
        self._dirty: set[Prefix] = set()
        self._reweighed: set[Named] = set()
        self._check_all = False
        self._beaten = FibChange().beaten
        self._style = Style()
        self._default_apart = DefaultApart()
        self._spelled: dict[Group, Weights] = {}  # for the classic routes being written

    def configure(self, settings: KernelSettings, style: Style) -> None:
        self.tables.configure(settings)
        self._check_all |= style != self._style
        self._style = style

    def has_classic_routes(self) -> bool:
        return any(route.hops for each in set(self._present.values()) for route in each)

    def holds(self, prefix: Prefix, metric: int) -> bool:
        """Any thread may call this."""
        return any(each.metric == metric for each in self._present.get(prefix, ()))

    def want(self, change: FibChange) -> None:
        named = self.groups.named
        change = self._default_apart.apply(change, named)
        self._wanted |= change.routes
        self._dirty.update(change.routes)
        self._reweighed.update(g for g, weights in change.groups.items() if named.get(g) != weights)
        named |= change.groups
        self._devices, self._beaten = change.tables, change.beaten

    def want_nothing(self) -> None:
        self.want(FibChange(dict.fromkeys(self._wanted, _NONE)))

    def reread_nexthops(self) -> None:
        self._check_all = self.untidy = True
        if gone := self.groups.reread(self._kernel):  # and their routes went with them
            left = {
                routes: frozenset(route for route in routes if route.nexthop not in gone)
                for routes in set(self._present.values())
            }
            self._set_present((prefix, left[routes]) for prefix, routes in self._present.items())

    def reread_all(self) -> None:
        await_writers(self._kernel, self._protocol)
        self.reread_nexthops()
        self.tables.reread()
        found: dict[Prefix, Routes] = {}
        shared: dict[Routes, Routes] = {}
        for prefix, each in stream_routes(self._kernel, self.family, protocol=self._protocol):
            if each.protocol == self._protocol:
                routes = found.get(prefix, _NONE) | {each.route}
                found[prefix] = shared.setdefault(routes, routes)
        for prefix in self._present.keys() - found.keys() if self.family is IPV6 else ():
            # The dump may have left it out.
            routes = frozenset(each._replace(unsure=True) for each in self._present[prefix])
            found[prefix] = shared.setdefault(routes, routes)
        self._set_present(found.items())

    def sync(self) -> Taken:
        """Make before break."""
        check_all, self._check_all = self._check_all, True  # stays set if the kernel fails us
        self.tables.assign(self._devices)
        default = Prefix.default(self.family)
        with_default = {entry.table for entry in self._wanted.get(default, ())}
        rules = self.tables.rules_for(self._devices, with_default)
        self.writes += self.tables.shift(rules) + self.tables.keep_only(rules)
        check_all |= self._reweigh()
        errors = self._set_routes({*self._wanted, *self._present} if check_all else self._dirty)
        self.writes += len(rules.keys() - self.tables.rules)
        unreachable = {rules[rule]: text for rule, text in self.tables.add(rules).items()}
        for name in self._devices.keys() - self.tables.numbers.keys():
            unreachable[name] = "no table number is free; raise kernel.tables"
        for prefix, entries in self._wanted.items() if unreachable else ():
            errors |= {
                (prefix, e.table): unreachable[e.table] for e in entries if e.table in unreachable
            }
        self._dirty, self._reweighed, self._check_all = set(), set(), bool(errors)
        reached = self.tables.entrances.catch_all_from
        return Taken(
            errors, frozenset(n for n, e in self._devices.items() if not all(map(reached, e)))
        )

    def sweep(self) -> None:
        """Delete the groups and nexthops that no route uses.

        The kernel is slow at this, and a group is often wanted again soon, so it is a step apart.
        """
        targets = {entry.target for entries in set(self._wanted.values()) for entry in entries}
        self.groups.named = {g: weights for g, weights in self.groups.named.items() if g in targets}
        self.groups.sweep({route.nexthop for each in set(self._present.values()) for route in each})
        self.untidy = False

    def _reweigh(self) -> bool:
        """Give the named groups their new weights. True if that leaves all routes in doubt."""
        if self._style.classic:  # each route holds a copy of them
            entries = set(self._wanted.values()) if self._reweighed else ()
            stale = {each for each in entries if any(e.target in self._reweighed for e in each)}
            self._dirty.update(p for p, e in (self._wanted.items() if stale else ()) if e in stale)
            return False
        groups: dict[Group, Iterable[int]] = {
            g: () for g in self._reweighed if g in self.groups.ids
        }
        self.untidy |= bool(groups)
        return bool(self.groups.write(groups)) or not groups.keys() <= self.groups.ids.keys()

    def _set_routes(self, prefixes: Iterable[Prefix]) -> Errors:
        batches, troubles = self._prepare_hops(self._batches(prefixes))
        errors: Errors = {}
        exchange = Exchange(self.family, self.tables.settings.table, self._beaten)
        for (entries, present), batch in batches.items():
            for table, _, target in entries if troubles else ():
                if not isinstance(target, int) and target in troubles:
                    errors |= {(prefix, table): troubles[target] for prefix in batch}
            routes = frozenset(filter(None, map(self._route, entries)))
            if routes != present:
                exchange.change(batch, present, routes)
                self._record(batch, routes)
        return errors | self._carry_out(exchange)

    def _prepare_hops(self, batches: Batches) -> tuple[Batches, dict[Group, str]]:
        """Return the batches, which may have grown, and why some groups lack a hop."""
        groups = self.groups
        if self._style.classic:
            hops = {g: groups.named[g] if isinstance(g, Named) else g for g in _groups_of(batches)}
            self._spelled, troubles = spell_out(
                hops, groups.banned, self.family, self.tables.settings, self._kernel.write
            )
            return batches, troubles
        troubles = groups.write(_groups_of(batches))
        if groups.refused:  # most likely a nexthop has gone unseen, perhaps with whole groups
            self.reread_nexthops()
            batches = self._batches({*self._wanted, *self._present})
            troubles = groups.write(_groups_of(batches))
            groups.make_do()
        return batches, troubles

    def _batches(self, prefixes: Iterable[Prefix]) -> Batches:
        batches: Batches = defaultdict(list)
        for prefix in prefixes:
            entries = self._wanted.get(prefix, _NONE)
            batches[entries, self._present.get(prefix, _NONE)].append(prefix)
            if not entries:
                self._wanted.pop(prefix, None)
        return batches

    def _route(self, entry: Entry) -> KernelRoute | None:
        name, metric, target = entry
        settings = self.tables.settings
        table = settings.table if name is None else self.tables.numbers.get(name)
        if table is None:
            return None
        if isinstance(target, int):
            return KernelRoute(metric, 0, table, target)
        # Only our own packets need a source. In a VRF, they see no table but the VRF's.
        own = name is None or ("lo" in self._devices[name] and not settings.vrf)
        # But IPv6 takes it from any of the routes that share a nexthop, so there all must agree.
        source = self._style.source if own or self.family is IPV6 else 0
        if self._style.classic:
            hops = self._spelled[target]
            return KernelRoute(metric, 0, table, hops=hops, source=source) if hops else None
        group = self.groups.ids.get(target) or self.groups.stand_ins.get(target)
        return KernelRoute(metric, group, table, source=source) if group else None

    def _carry_out(self, exchange: Exchange) -> Errors:
        """The record already shows the result, so only a refusal corrects it."""
        errors: Errors = {}
        for adding, writes in exchange.steps():
            self.untidy |= bool(writes) and not adding
            encode = add_route if adding else delete_route
            results = self._write([encode(prefix, each, self._protocol) for prefix, each in writes])
            for (prefix, route), refusal in (
                zip(writes, results, strict=True) if any(results) else ()
            ):
                present = self._present.get(prefix, _NONE)
                why = refusal and adding and _why_missing(prefix, route, refusal)
                if why and route in present:
                    names = {number: name for name, number in self.tables.numbers.items()}
                    errors[prefix, names.get(route.table)] = why
                    self._record([prefix], present - {route})
                elif refusal and not adding and not is_gone(refusal):
                    errors[prefix, None] = f"an old route cannot be deleted: {refusal.text}"
                    self._record([prefix], present | {route})
        return errors

    def _record(self, prefixes: list[Prefix], routes: Routes) -> None:
        """For prefixes whose routes have been equal."""
        self.route_count += len(prefixes) * (len(routes) - len(self._present.get(prefixes[0], ())))
        for prefix in prefixes:
            if routes:
                self._present[prefix] = routes
            else:
                del self._present[prefix]

    def _set_present(self, found: Iterable[tuple[Prefix, Routes]]) -> None:
        self._present = {prefix: routes for prefix, routes in found if routes}
        self.route_count = sum(map(len, self._present.values()))

    def _write(self, messages: list[Message]) -> list[Refusal | None]:
        self.writes += len(messages)
        return self._kernel.write(messages)


def _why_missing(prefix: Prefix, route: KernelRoute, refusal: Refusal) -> str | None:
    if refusal.code != errno.EEXIST:
        return refusal.text
    return _METRIC_TAKEN if needs_own_metric(prefix, route) else None


def _groups_of(batches: Batches) -> dict[Group, Iterable[int]]:
    """Each with the IDs that its routes have now."""
    return {
        target: (route.nexthop for route in present)
        for entries, present in batches
        for _, _, target in entries
        if not isinstance(target, int)
    }
