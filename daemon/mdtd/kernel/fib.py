"""Making the kernel's routes equal the wanted ones, by writing differences."""

import errno
from collections import defaultdict
from collections.abc import Iterable

from mdtd.config.model import KernelSettings
from mdtd.kernel import objects
from mdtd.kernel.groups import Groups, is_gone
from mdtd.kernel.netlink import Message, Netlink, Refusal
from mdtd.kernel.objects import MAIN_TABLE, KernelRoute
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import Entries, Entry, Errors, FibChange, Group, Named
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix

Routes = frozenset[KernelRoute]

Batches = dict[tuple[Entries, Routes], list[Prefix]]
"""Prefixes, by what they should have and what they have."""

_NONE: frozenset = frozenset()  # type: ignore[type-arg]


class Fib:
    """All calls block, and must come from one thread at a time."""

    def __init__(self, kernel: Netlink, family: Family, settings: KernelSettings) -> None:
        self.family = family
        self.writes = 0
        self.route_count = 0
        self.untidy = False  # there may be something to sweep
        self.tables = Tables(kernel, family, settings)
        self.groups = Groups(self._write, settings.protocol)
        self._kernel = kernel
        self._protocol = settings.protocol
        self._wanted: dict[Prefix, Entries] = {}
        self._devices: dict[str, list[str]] = {}
        self._present: dict[Prefix, Routes] = {}  # our record of what the kernel holds
        self._dirty: set[Prefix] = set()
        self._reweighed: set[Named] = set()
        self._check_all = False

    def want(self, change: FibChange) -> None:
        self._wanted |= change.routes
        self._dirty.update(change.routes)
        self.groups.named |= change.groups
        self._reweighed.update(change.groups)
        self._devices = change.tables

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
        objects.await_writers(self._kernel, self.family, self._protocol)
        self.reread_nexthops()
        self.tables.reread()
        found: dict[Prefix, Routes] = {}
        shared: dict[Routes, Routes] = {}
        ours = objects.dump_routes(self._kernel, self.family, protocol=self._protocol)
        for prefix, route, owner, *_ in ours:
            if owner == self._protocol:
                routes = found.get(prefix, _NONE) | {route}
                found[prefix] = shared.setdefault(routes, routes)
        self._set_present(found.items())

    def sync(self) -> Errors:
        """Make before break."""
        check_all, self._check_all = self._check_all, True  # stays set if the kernel fails us
        self.tables.assign(self._devices)
        default = Prefix.default(self.family)
        with_default = {entry.table for entry in self._wanted.get(default, ())}
        rules = self.tables.rules_for(self._devices, with_default)
        self.writes += self.tables.shift(rules) + self.tables.keep_only(rules)
        reweighed: dict[Group, Iterable[int]] = {
            g: () for g in self._reweighed if g in self.groups.ids
        }
        self.untidy |= bool(reweighed)
        # A group in trouble has routes beyond the dirty ones.
        check_all |= (
            bool(self.groups.write(reweighed)) or not reweighed.keys() <= self.groups.ids.keys()
        )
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
        return errors

    def sweep(self) -> None:
        """Delete the groups and nexthops that no route uses.

        The kernel is slow at this, and a group is often wanted again soon, so it is a step apart.
        """
        targets = {entry.target for entries in set(self._wanted.values()) for entry in entries}
        self.groups.named = {g: weights for g, weights in self.groups.named.items() if g in targets}
        self.groups.sweep({route.nexthop for each in set(self._present.values()) for route in each})
        self.untidy = False

    def _set_routes(self, prefixes: Iterable[Prefix]) -> Errors:
        batches = self._batches(prefixes)
        troubles = self.groups.write(_groups_of(batches))
        if self.groups.refused:  # most likely a nexthop has gone unseen, perhaps with whole groups
            self.reread_nexthops()
            batches = self._batches({*self._wanted, *self._present})
            troubles = self.groups.write(_groups_of(batches))
            self.groups.make_do()
        errors: Errors = {}
        new: list[tuple[Prefix, KernelRoute]] = []
        old: list[tuple[Prefix, KernelRoute]] = []
        for (entries, present), batch in batches.items():
            for table, _, target in entries if troubles else ():
                if not isinstance(target, int) and target in troubles:
                    errors |= {(prefix, table): troubles[target] for prefix in batch}
            routes = frozenset(filter(None, map(self._route, entries)))
            if routes != present:
                new += [(prefix, route) for route in routes - present for prefix in batch]
                old += [(prefix, route) for route in present - routes for prefix in batch]
                self._record(batch, routes)
        return errors | self._exchange(new, old)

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
        table = MAIN_TABLE if name is None else self.tables.numbers.get(name)
        if table is None:
            return None
        if isinstance(target, int):
            return KernelRoute(metric, 0, table, target)
        group = self.groups.ids.get(target) or self.groups.stand_ins.get(target)
        return KernelRoute(metric, group, table) if group else None

    def _exchange(
        self, new: list[tuple[Prefix, KernelRoute]], old: list[tuple[Prefix, KernelRoute]]
    ) -> Errors:
        """The record already shows the result, so only a refusal corrects it."""
        # Longer prefixes come first and go last, so that a shorter one never captures them.
        new.sort(key=lambda each: -each[0].length)
        old.sort(key=lambda each: each[0].length)
        self.untidy |= bool(old)
        errors: Errors = {}
        protocol = self._protocol
        results = self._write([objects.add_route(prefix, route, protocol) for prefix, route in new])
        for (prefix, route), refusal in zip(new, results, strict=True) if any(results) else ():
            if refusal and refusal.code != errno.EEXIST:
                names = {number: name for name, number in self.tables.numbers.items()}
                errors[prefix, names.get(route.table)] = refusal.text
                self._record([prefix], self._present[prefix] - {route})
        results = self._write(
            [objects.delete_route(prefix, route, protocol) for prefix, route in old]
        )
        for (prefix, route), refusal in zip(old, results, strict=True) if any(results) else ():
            if refusal and not is_gone(refusal):
                errors[prefix, None] = f"an old route cannot be deleted: {refusal.text}"
                self._record([prefix], self._present.get(prefix, _NONE) | {route})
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


def _groups_of(batches: Batches) -> dict[Group, Iterable[int]]:
    """Each with the IDs that its routes have now."""
    return {
        target: (route.nexthop for route in present)
        for entries, present in batches
        for _, _, target in entries
        if not isinstance(target, int)
    }
