"""Which of the kernel's notifications count as a change."""

import struct
from collections import defaultdict
from dataclasses import dataclass

NEW_ROUTE, DEL_ROUTE, NEW_RULE, DEL_RULE, NEW_NEXTHOP, DEL_NEXTHOP = 24, 25, 32, 33, 104, 105
REPLACE = 0x100
DESTINATION, METRIC, TABLE, ROUTE_NEXTHOP = 1, 6, 15, 30
NEXTHOP_ID = 1
MAIN = 254
BACKUP_METRICS = 21, 1045  # mdtd's, by family; the best routes of FRR have 20, and those of BIRD 32


@dataclass
class Changes:
    last: float = 0
    last_best: float = 0  # of a best route in the main table, or of a group that one uses
    routes: int = 0  # replacing a group also announces each route that uses it
    nexthops: int = 0
    rules: int = 0

    def __add__(self, later):
        return Changes(
            max(self.last, later.last),
            max(self.last_best, later.last_best),
            self.routes + later.routes,
            self.nexthops + later.nexthops,
            self.rules + later.rules,
        )


class Tally:
    """Follows which routes use which nexthop object, to tell tidying up from a change."""

    def __init__(self):
        self._users = defaultdict(set)
        self._used = defaultdict(set)  # several, while a route's successor stands beside it
        self._known = set()

    def count(self, notifications):
        changes = Changes()
        for moment, message in notifications:
            kind, flags = struct.unpack_from("=HH", message, 4)
            if kind in (NEW_ROUTE, DEL_ROUTE):
                routes = [self._route(kind, flags, message)]
                changes.routes += 1
            elif kind in (NEW_NEXTHOP, DEL_NEXTHOP):
                if (routes := self._nexthop(kind, message)) is None:
                    continue
                changes.nexthops += 1
            else:
                routes = []
                changes.rules += 1
            changes.last = moment
            if any(table == MAIN and metric not in BACKUP_METRICS for table, metric, *_ in routes):
                changes.last_best = moment
        return changes

    def _route(self, kind, flags, message):
        found = _numbers(message, 28)
        route = found[TABLE], found.get(METRIC), found.get(DESTINATION), message[17]
        nexthop = found.get(ROUTE_NEXTHOP)
        if flags & REPLACE:
            for old in self._used.pop(route, ()):
                self._users[old].discard(route)
        if kind == NEW_ROUTE:
            self._users[nexthop].add(route)
            self._used[route].add(nexthop)
        else:
            self._users[nexthop].discard(route)
            self._used[route].discard(nexthop)
        return route

    def _nexthop(self, kind, message):
        """The routes that it affects, or None for the removal of an unused object."""
        nexthop = _numbers(message, 24)[NEXTHOP_ID]
        if kind == DEL_NEXTHOP:
            self._known.discard(nexthop)
            return self._users.pop(nexthop, None) or None
        if nexthop in self._known:  # an unused group is announced when it loses a member
            return self._users[nexthop] or None
        self._known.add(nexthop)
        return ()


def _numbers(message, offset):
    """The 32-bit attributes and the IPv6 addresses of a message that may have been cut short."""
    found = {}
    while offset + 8 <= len(message):
        length, kind, value = struct.unpack_from("=HHI", message, offset)
        if length == 8:
            found[kind] = value
        elif length == 20:
            found[kind] = message[offset + 4 : offset + length]
        offset += (length + 3) & ~3
    return found
