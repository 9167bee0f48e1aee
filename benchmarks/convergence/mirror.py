"""How the kernel forwards, as its notifications tell it. It uses none of the daemon's code."""

import socket
import struct
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

NEW_LINK, NEW_ROUTE, DEL_ROUTE, NEW_NEXTHOP, DEL_NEXTHOP = 16, 24, 25, 104, 105
REPLACE = 0x100
DESTINATION, GATEWAY, METRIC, MULTIPATH, TABLE, ROUTE_NEXTHOP = 1, 5, 6, 9, 15, 30
NEXTHOP_ID, MEMBERS, DEVICE, NEXTHOP_GATEWAY = 1, 2, 5, 6
MAIN, THROW, BY_THE_KERNEL, CARRIER = 254, 9, 2, 1 << 16


class Ways(NamedTuple):
    """The gateways that one prefix's traffic takes. A backup takes none until it is needed."""

    main: frozenset[str]
    rows: frozenset[str]  # in all other tables


@dataclass
class Changes:
    last: float = 0  # of a write that matters, which the removal of an unused group does not
    routes: int = 0  # replacing a group also announces each route that uses it
    nexthops: int = 0
    rules: int = 0
    carrier_lost: float = 0
    history: list[tuple[float, str, Ways | None]] = field(default_factory=list)

    def __add__(self, later):
        return Changes(
            max(self.last, later.last),
            self.routes + later.routes,
            self.nexthops + later.nexthops,
            self.rules + later.rules,
            self.carrier_lost or later.carrier_lost,
            self.history + later.history,
        )


class Mirror:
    def __init__(self):
        # By prefix and table, oldest first. A route is a metric, with an ID or with gateways.
        self._routes = defaultdict(lambda: defaultdict(list))
        self._users = defaultdict(set)  # the prefixes that have had each ID
        self._gateways, self._devices, self._groups = {}, {}, {}  # by ID
        self._ways, self._shared = {}, {}

    def follow(self, notifications):
        changes = Changes()
        for moment, message in notifications:
            kind, flags = struct.unpack_from("=HH", message, 4)
            if kind == NEW_LINK:
                ifindex, state = struct.unpack_from("=iI", message, 20)
                if state & CARRIER:
                    continue
                touched, changes.carrier_lost = self._lose(ifindex), changes.carrier_lost or moment
            elif kind in (NEW_ROUTE, DEL_ROUTE):
                if not (touched := self._route(kind, flags, message)):
                    continue
                changes.routes += 1
                changes.last = moment
            elif kind in (NEW_NEXTHOP, DEL_NEXTHOP):
                if (touched := self._nexthop(kind, message)) is None:
                    continue
                changes.nexthops += 1
                changes.last = moment
            else:
                touched, changes.last = (), moment
                changes.rules += 1
            for prefix in touched:
                if (ways := self._ways_of(prefix)) != self._ways.get(prefix):
                    self._ways[prefix] = ways = self._shared.setdefault(ways, ways)
                    changes.history.append((moment, prefix, ways))
        return changes

    def _route(self, kind, flags, message):
        family, length, _, _, _, protocol, _, route_type = message[16:24]
        if protocol == BY_THE_KERNEL:
            return ()
        found = _attributes(message, 28)
        zero = bytes(4 if family == socket.AF_INET else 16)
        prefix = f"{_address(found.get(DESTINATION, zero))}/{length}"
        target = _number(found.get(ROUTE_NEXTHOP)) or _listed_gateways(found)
        route = _number(found.get(METRIC)), None if route_type == THROW else target
        routes = self._routes[prefix][_number(found[TABLE])]
        if kind == DEL_ROUTE:
            routes[:] = [each for each in routes if each != route]
        elif route not in routes:
            routes[:] = [each for each in routes if not (flags & REPLACE and each[0] == route[0])]
            routes.append(route)
            self._users[target].add(prefix)
        return [prefix]

    def _nexthop(self, kind, message):
        """The prefixes that it affects, or None for the tidying up of an unused object."""
        found = _attributes(message, 24)
        nexthop = _number(found[NEXTHOP_ID])
        if kind == DEL_NEXTHOP:
            return self._remove(nexthop) or None
        known = nexthop in self._groups or nexthop in self._gateways
        if MEMBERS in found:
            self._groups[nexthop] = {each for each, _ in struct.iter_unpack("=II", found[MEMBERS])}
        else:
            self._gateways[nexthop] = _address(found.get(NEXTHOP_GATEWAY, bytes(4)))
            self._devices[nexthop] = _number(found.get(DEVICE))
        # An unused group is announced when it loses a member.
        return (self._using(nexthop) or None) if known else ()

    def _lose(self, ifindex):
        """With its carrier, a device loses its nexthops unannounced."""
        lost = [each for each, device in self._devices.items() if device == ifindex]
        return set().union(*map(self._remove, lost))

    def _remove(self, nexthop):
        touched = self._using(nexthop)
        for prefix in touched:
            for routes in self._routes[prefix].values():
                routes[:] = [each for each in routes if each[1] != nexthop]
        if self._gateways.pop(nexthop, None):
            for group in [each for each, members in self._groups.items() if nexthop in members]:
                self._groups[group].remove(nexthop)
                touched |= self._using(group) if self._groups[group] else self._remove(group)
        for known in (self._groups, self._devices, self._users):
            known.pop(nexthop, None)
        return touched

    def _using(self, nexthop):
        self._users[nexthop] = {
            prefix
            for prefix in self._users[nexthop]
            if any(e == nexthop for routes in self._routes[prefix].values() for _, e in routes)
        }
        return self._users[nexthop].copy()

    def _ways_of(self, prefix):
        tables = {
            table: self._gateways_of(min(routes, key=lambda each: each[0])[1])
            for table, routes in self._routes[prefix].items()
            if routes
        }
        if not tables:
            return None
        return Ways(tables.pop(MAIN, frozenset()), frozenset().union(*tables.values()))

    def _gateways_of(self, target):
        if not isinstance(target, int):
            return target or frozenset()
        return frozenset(self._gateways.get(e, "?") for e in self._groups.get(target, [target]))


def _listed_gateways(found):
    hops, offset, gateways = found.get(MULTIPATH, b""), 0, [found.get(GATEWAY)]
    while offset < len(hops):
        (length,) = struct.unpack_from("=H", hops, offset)
        gateways.append(_attributes(hops[offset : offset + length], 8).get(GATEWAY))
        offset += length
    return frozenset(map(_address, filter(None, gateways)))


def _attributes(message, offset):
    found = {}
    while offset + 4 <= len(message):
        length, kind = struct.unpack_from("=HH", message, offset)
        found[kind] = message[offset + 4 : offset + length]
        offset += (length + 3) & ~3
    return found


def _number(value):
    return struct.unpack("=I", value)[0] if value else 0


def _address(packed):
    return socket.inet_ntop(socket.AF_INET if len(packed) == 4 else socket.AF_INET6, packed)
