"""Taking prefixes from the routes that they have to others, and noting what the kernel refuses."""

import errno
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from mdtd.kernel.classic import spell_out
from mdtd.kernel.exchange import Exchange, Routes
from mdtd.kernel.frames import RouteFrames
from mdtd.kernel.groups import Groups, is_gone
from mdtd.kernel.netlink import Netlink, Refusal
from mdtd.kernel.objects.routes import KernelRoute, needs_own_metric
from mdtd.kernel.record import Record
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import Entries, Entry, Errors, Group, Style, Weights
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix

_METRIC_TAKEN = "another program's route has the same metric; choose another kernel.ipv6_metric"


class Move(NamedTuple):
    prefixes: list[Prefix]
    present: Routes
    entries: Entries
    kept: Routes | None = None  # if the entries are only first aid: the routes that stay as well


class RouteWriter:
    def __init__(self, kernel: Netlink, family: Family, tables: Tables, groups: Groups) -> None:
        self.record = Record()
        self.style = Style()
        self.devices: Mapping[str, Sequence[str]] = {}  # by table
        self.writes = 0
        self._kernel, self._family, self._tables, self._groups = kernel, family, tables, groups
        protocol = tables.settings.protocol
        self._frames = {adding: RouteFrames(family, protocol, adding) for adding in (True, False)}
        self._spelled: dict[Group, Weights] = {}  # for the classic routes being written

    def prepare(self, moves: Sequence[Move], spared: Container[Group] = ()) -> dict[Group, str]:
        """Make the groups that they need, and return why some lack a hop. The `spared` can wait."""
        distinct = {each.entries: each.present for each in moves}
        wanted: dict[Group, Iterable[int]] = {
            target: (route.nexthop for route in present)
            for entries, present in distinct.items()
            for _, _, target in entries
            if not isinstance(target, int)
        }
        groups = self._groups
        if not self.style.classic:
            return groups.write(
                {g: e for g, e in wanted.items() if not (g in spared and g in groups.ids)}
            )
        hops, groups.refused = {each: groups.hops(each) for each in wanted}, {}
        self._spelled, troubles = spell_out(
            hops, groups.banned, self._family, self._tables.settings, self._kernel.write
        )
        return troubles

    def write(
        self, moves: Sequence[Move], troubles: Mapping[Group, str], beaten: Callable[[Prefix], bool]
    ) -> Errors:
        errors: Errors = {}
        exchange = Exchange(self._family, self._tables.settings.table, beaten)
        made: dict[Entries, Routes] = {}
        route_of = cache(self._route)
        for prefixes, present, entries, kept in moves:
            if (routes := made.get(entries)) is None:
                routes = made[entries] = frozenset(filter(None, map(route_of, entries)))
            if kept is not None:
                if any(each.table is None and not route_of(each) for each in entries):
                    continue  # its best hop is dead, so what is there may do better
                routes |= kept
            for table, _, target in entries if troubles else ():
                if not isinstance(target, int) and target in troubles:
                    errors |= {(prefix, table): troubles[target] for prefix in prefixes}
            if routes != present:
                exchange.change(prefixes, present, routes)
                self.record.put(prefixes, routes)
        return errors | self._carry_out(exchange)

    def _route(self, entry: Entry) -> KernelRoute | None:
        name, metric, target = entry
        settings = self._tables.settings
        table = settings.table if name is None else self._tables.numbers.get(name)
        if table is None:
            return None
        if isinstance(target, int):
            return KernelRoute(metric, 0, table, target)
        # Only our own packets need a source. In a VRF, they see no table but the VRF's.
        own = name is None or ("lo" in self.devices[name] and not settings.vrf)
        # But IPv6 takes it from any of the routes that share a nexthop, so there all must agree.
        source = self.style.source if own or self._family is IPV6 else 0
        if self.style.classic:
            hops = self._spelled[target]
            return KernelRoute(metric, 0, table, hops=hops, source=source) if hops else None
        group = self._groups.ids.get(target) or self._groups.stand_ins.get(target)
        return KernelRoute(metric, group, table, source=source) if group else None

    def _carry_out(self, exchange: Exchange) -> Errors:
        """The record already shows the result, so only a refusal corrects it."""
        errors: Errors = {}
        for adding, writes in exchange.steps():
            if not writes:
                continue
            self.writes += len(writes)
            self._groups.untidy |= not adding
            for at, refusal in self._kernel.send(self._frames[adding].batches(writes)):
                prefix, route = writes[at]
                present = self.record.of(prefix)
                if adding and route in present and (why := _why_missing(prefix, route, refusal)):
                    names = {number: name for name, number in self._tables.numbers.items()}
                    errors[prefix, names.get(route.table)] = why
                    self.record.put([prefix], present - {route})
                elif not adding and not is_gone(refusal):
                    errors[prefix, None] = f"an old route cannot be deleted: {refusal.text}"
                    self.record.put([prefix], present | {route})
        return errors


def _why_missing(prefix: Prefix, route: KernelRoute, refusal: Refusal) -> str | None:
    if refusal.code != errno.EEXIST:
        return refusal.text
    return _METRIC_TAKEN if needs_own_metric(prefix, route) else None
