"""Making the kernel's routes equal the wanted ones, with those first that cannot wait."""

from collections.abc import Callable, Collection, Iterable, Mapping, Set
from dataclasses import replace
from itertools import islice

from mdtd.base.mappings import in_order_of
from mdtd.config.kernel import KernelSettings
from mdtd.kernel.captures import entangled
from mdtd.kernel.default_route import DefaultApart
from mdtd.kernel.exchange import Routes
from mdtd.kernel.groups import Groups
from mdtd.kernel.netlink import Message, Netlink, Refusal
from mdtd.kernel.objects.routes import await_writers, stream_routes
from mdtd.kernel.objects.rules import Rule
from mdtd.kernel.record import NONE, Record
from mdtd.kernel.tables import Tables
from mdtd.kernel.triage import Triage
from mdtd.kernel.wanted import Entries, Errors, FibChange, Named, Style, Taken
from mdtd.kernel.writer import Move, RouteWriter
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix

NARROW = 40  # prefixes: a change to no more is written in one go
BATCH = 500  # prefixes that are completed before a newer change gets its turn
GROUPS_IN_A_BATCH = 10  # the kernel walks all its routes for each


def never() -> bool:
    return False


class Fib:
    """All calls block, and must come from one thread at a time."""

    def __init__(self, kernel: Netlink, family: Family, settings: KernelSettings) -> None:
        self.family = family
        self.port_id = kernel.port_id
        self.tables = Tables(kernel, family, settings)
        self.groups = Groups(self._write, family, settings.protocol)
        self._kernel = kernel
        self._protocol = settings.protocol
        self._writer = RouteWriter(kernel, family, self.tables, self.groups)
        self._default_apart = DefaultApart()
        self._wanted: dict[Prefix, Entries] = {}
        self._change = FibChange()  # the last, without its routes
        self._dirty: set[Prefix] = set()
        self._backlog: list[Prefix] = []  # they are safe, but may not be complete
        self._reweighed: dict[Named, Collection[Gateway] | None] = {}  # each with its leeway
        self._check_all = False
        self._other_writes = 0

    @property
    def writes(self) -> int:
        return self._writer.writes + self._other_writes

    @property
    def route_count(self) -> int:
        return self._writer.record.count

    def configure(self, settings: KernelSettings, style: Style) -> None:
        self.tables.configure(settings)
        self._check_all |= style != self._writer.style
        self._writer.style = style

    def has_classic_routes(self) -> bool:
        return any(route.hops for each in self._writer.record.distinct() for route in each)

    def holds(self, prefix: Prefix, metric: int) -> bool:
        """Any thread may call this."""
        return any(each.metric == metric for each in self._writer.record.of(prefix))

    def want(self, change: FibChange) -> None:
        named = self.groups.named
        change = self._default_apart.apply(change, named)
        self._wanted |= change.routes
        self._dirty.update(change.routes)
        for group, weights in change.groups.items():
            if named.get(group) != weights or group in self._reweighed:
                self._reweighed[group] = change.leeway.get(group)
        named |= change.groups
        self._change, self._writer.devices = replace(change, routes={}), change.tables

    def want_nothing(self) -> None:
        self.want(FibChange(dict.fromkeys(self._wanted, NONE)))

    def reread_nexthops(self) -> None:
        self._check_all, record = True, self._writer.record
        if gone := self.groups.reread(self._kernel):  # and their routes went with them
            left = {
                routes: frozenset(route for route in routes if route.nexthop not in gone)
                for routes in record.distinct()
            }
            self._writer.record = Record((p, left[each]) for p, each in record.routes.items())

    def reread_all(self) -> None:
        await_writers(self._kernel, self._protocol)
        self.reread_nexthops()
        self.tables.reread()
        found: dict[Prefix, Routes] = {}
        shared: dict[Routes, Routes] = {}
        for prefix, each in stream_routes(self._kernel, self.family, protocol=self._protocol):
            if each.protocol == self._protocol:
                routes = found.get(prefix, NONE) | {each.route}
                found[prefix] = shared.setdefault(routes, routes)
        before = self._writer.record.routes
        for prefix in before.keys() - found.keys() if self.family is IPV6 else ():
            # The dump may have left it out.
            routes = frozenset(each._replace(unsure=True) for each in before[prefix])
            found[prefix] = shared.setdefault(routes, routes)
        self._writer.record = Record(found.items())

    def sync(self, overtaken: Callable[[], bool] = never) -> Taken | None:
        """Make before break. None if `overtaken` cut it short, which leaves every prefix safe."""
        check_all, self._check_all = self._check_all, True  # stays set if the kernel fails us
        devices, tables = self._change.tables, self.tables
        tables.assign(devices)
        with_default = {entry.table for entry in self._wanted.get(Prefix.default(self.family), ())}
        rules = tables.rules_for(devices, with_default)
        self._other_writes += tables.shift(rules) + tables.keep_only(rules)
        if self._mend_groups() or check_all:
            self._dirty = self._everything()
        errors = self._first_aid()
        unreachable = self._add_rules(rules)
        while self._backlog or self._reweighed:
            if overtaken():
                self._check_all = bool(errors)
                return None
            errors |= self._complete_some()
        for prefix, entries in self._wanted.items() if unreachable else ():
            errors |= {
                (prefix, e.table): unreachable[e.table] for e in entries if e.table in unreachable
            }
        self._check_all = bool(errors)
        reached = tables.entrances.catch_all_from
        return Taken(errors, frozenset(n for n, e in devices.items() if not all(map(reached, e))))

    def sweep(self) -> None:
        """Delete the groups and nexthops that no route uses. Only after a whole `sync`.

        The kernel is slow at this, and a group is often wanted again soon, so it is a step apart.
        """
        targets = {entry.target for entries in set(self._wanted.values()) for entry in entries}
        self.groups.named = {g: weights for g, weights in self.groups.named.items() if g in targets}
        self.groups.sweep({e.nexthop for routes in self._writer.record.tidy() for e in routes})

    def _add_rules(self, rules: Mapping[Rule, str]) -> dict[str, str]:
        """Return the tables that no rule leads to, and why."""
        self._other_writes += len(rules.keys() - self.tables.rules)
        unreachable = {rules[rule]: text for rule, text in self.tables.add(rules).items()}
        for name in self._change.tables.keys() - self.tables.numbers.keys():
            unreachable[name] = "no table number is free; raise kernel.tables"
        return unreachable

    # Named groups.

    def _mend_groups(self) -> bool:
        """Rewrite those that cannot wait. True if that leaves all routes in doubt."""
        groups, pending = self.groups, self._reweighed
        if self._writer.style.classic:  # each route holds a copy of them
            entries, self._reweighed = set(self._wanted.values()) if pending else (), {}
            stale = {each for each in entries if any(e.target in pending for e in each)}
            self._dirty.update(p for p, e in (self._wanted.items() if stale else ()) if e in stale)
            return False
        urgent = [each for each, leeway in pending.items() if not groups.is_safe(each, leeway)]
        unguarded = {
            each
            for each in (urgent if self._dirty or self._backlog else ())
            if pending[each] is None
            and each in groups.ids
            and groups.stopgap(each) != groups.named[each]
        }
        return self._reweigh(urgent, unguarded)

    def _reweigh(self, named: Collection[Named], stopgaps: Set[Named] = frozenset()) -> bool:
        """True if that leaves all routes in doubt. The `stopgaps` need another turn."""
        for each in set(named) - stopgaps:
            del self._reweighed[each]
        present = [each for each in named if each in self.groups.ids]
        if not present:
            return False
        self.groups.untidy = True
        troubles = self.groups.write(dict.fromkeys(present, ()), stopgaps)
        return bool(troubles) or not all(map(self.groups.ids.__contains__, present))

    # Routes.

    def _first_aid(self) -> Errors:
        """Make every prefix safe, and leave the rest of its change in the backlog."""
        self._dirty.update(self._backlog)
        dirty, self._dirty, self._backlog = self._dirty, set(), []
        if len(dirty) <= NARROW:
            return self._move(self._whole(dirty))
        record = self._writer.record
        whole, capturing = entangled(dirty, self._wanted, record, self._change.nesting, self.tables)
        moves, triage = self._whole(whole), Triage(self.tables, self.groups, capturing)
        dirty -= whole
        batches = record.batches(in_order_of(self._wanted, dirty), self._wanted)
        for (entries, present), batch in batches.items():
            if aid := triage.first_aid(entries, present):
                moves.append(Move(batch, present, *aid))
            self._backlog += batch
        errors = self._move(moves)
        retried = set(self._backlog if errors else ())
        return {key: why for key, why in errors.items() if key[0] not in retried}

    def _complete_some(self) -> Errors:
        """Routes come before groups, so that a longer hop finds its guard in place."""
        if self._backlog:
            batch, self._backlog[-BATCH:] = self._backlog[-BATCH:], []
            return self._move(self._whole(batch))
        in_doubt = self._reweigh([*islice(self._reweighed, GROUPS_IN_A_BATCH)])
        return self._move(self._all_at_once()) if in_doubt else {}

    def _everything(self) -> set[Prefix]:
        return {*self._wanted, *self._writer.record.routes}

    def _all_at_once(self) -> list[Move]:
        self._backlog, self._reweighed = [], {}
        return self._whole(self._everything())

    def _whole(self, prefixes: Iterable[Prefix]) -> list[Move]:
        moves, record = [], self._writer.record
        for (entries, present), batch in record.batches(prefixes, self._wanted).items():
            moves.append(Move(batch, present, entries))
            for prefix in () if entries else batch:
                self._wanted.pop(prefix, None)
        return moves

    def _move(self, moves: list[Move]) -> Errors:
        troubles = self._writer.prepare(moves, spared=self._reweighed)
        if self.groups.refused:  # most likely a nexthop has gone unseen, perhaps with whole groups
            self.reread_nexthops()
            moves = self._all_at_once()
            troubles = self._writer.prepare(moves)
            self.groups.make_do()
        return self._writer.write(moves, troubles, self._change.beaten)

    def _write(self, messages: list[Message]) -> list[Refusal | None]:
        self._other_writes += len(messages)
        return self._kernel.write(messages)
