"""Noticing what other programs do to routes, rules and nexthops."""

import errno
import socket
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import IntEnum
from math import inf
from typing import NamedTuple

from mdtd.config.kernel import KernelSettings
from mdtd.kernel import bpf, netlink
from mdtd.kernel.foreign.removals import Removals, on_removal
from mdtd.kernel.foreign.table import RouteEvent
from mdtd.kernel.netlink import Message
from mdtd.kernel.objects.nexthops import (
    DELETE_NEXTHOP,
    NEW_BUCKET,
    NEW_NEXTHOP,
    id_range,
    parse_nexthop,
)
from mdtd.kernel.objects.routes import DELETE_ROUTE, LOOPBACK, NEW_ROUTE, parse_route
from mdtd.kernel.objects.rules import DELETE_RULE, NEW_RULE, FoundRule, parse_rule
from mdtd.kernel.sockets import enlarge_buffers
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.routes import LOCAL_TABLE, MAIN_TABLE

_ROUTE_AND_RULE_GROUPS = {IPV4: (7, 8), IPV6: (11, 19)}
_NEXTHOP_GROUP = 32
BUFFER_BYTES = 32 << 20  # about 70,000 events


class Impact(IntEnum):
    """What events mean for our routes, rules and nexthops."""

    NONE = 0
    DOUBT = 1  # they may have to be written anew
    DAMAGE = 2  # another program has changed them


class OwnPorts(NamedTuple):
    """The netlink sockets through which this daemon writes."""

    fib: int  # its record already shows each write
    bans: int | None = None  # it deletes nexthops behind the back of that record


@dataclass
class Seen:
    routes: list[RouteEvent] = field(default_factory=list)  # of others, in our table
    nexthops: set[int] = field(default_factory=set)  # the IDs of those that changed
    impact: Impact = Impact.NONE
    merged: bool = False  # another program may have added hops to a route of ours
    lost: bool = False  # there were more events than the socket holds
    more: bool = True  # further events may be waiting


class RouteWatch:
    def __init__(self, own: OwnPorts, family: Family, settings: KernelSettings) -> None:
        self._protocol, self._table = settings.protocol, settings.table
        self._tables = settings.table_range
        self._nexthop_ids = id_range(family, settings.protocol)
        self._ipv6, self._own = family is IPV6, own
        routes, rules = _ROUTE_AND_RULE_GROUPS[family]
        self._socket = bpf.listener((routes, rules, _NEXTHOP_GROUP), self._filter(own.fib))
        enlarge_buffers(self._socket, BUFFER_BYTES)
        self._removals = Removals(routes, settings.protocol) if self._ipv6 else None
        self.sockets = [self._socket, *([self._removals.socket] if self._removals else [])]

    @property
    def due(self) -> float:
        """When to read again, even with no event."""
        return self._removals.due if self._removals else inf

    def read(self, most: int, devices: Collection[int]) -> Seen:
        """`devices` have changed since the last time."""
        seen = Seen()
        for _ in range(most):
            try:
                data = self._socket.recv(1 << 16)
            except BlockingIOError:
                seen.more = False
                break
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                seen.lost = True
                continue
            worst = Impact.DOUBT if netlink.sender(data) == self._own.bans else Impact.DAMAGE
            for _, message in netlink.split(data):
                seen.impact = max(seen.impact, min(self._note(message, seen), worst))
        if self._removals:
            # Not `lo`, since only an audit restores the routes that discard.
            cause = any(each != LOOPBACK for each in devices)
            cause |= any(each in self._nexthop_ids for each in seen.nexthops)
            if self._removals.unexplained(cause):
                seen.impact = Impact.DAMAGE
        return seen

    def _note(self, message: Message, seen: Seen) -> Impact:
        kind, flags, payload = message
        if kind in (NEW_ROUTE, DELETE_ROUTE):
            prefix, found = parse_route(payload)
            if found.protocol == self._protocol:
                seen.merged |= self._ipv6 and kind == NEW_ROUTE and not flags & netlink.REPLACE
                return Impact.DAMAGE
            if found.route.table == self._table:
                seen.routes.append(RouteEvent(prefix, found, kind == DELETE_ROUTE, flags))
            elif found.route.table in self._tables:
                return Impact.DOUBT
        elif kind in (NEW_RULE, DELETE_RULE):
            return self._impact_of_rule(parse_rule(payload))
        elif kind in (NEW_NEXTHOP, DELETE_NEXTHOP):
            nexthop = parse_nexthop(payload)
            seen.nexthops.add(nexthop.id)
            # Not by the protocol: a replacement names the newcomer's, and two families share ours.
            if nexthop.id in self._nexthop_ids:
                return Impact.DAMAGE
        return Impact.NONE

    def _impact_of_rule(self, found: FoundRule) -> Impact:
        if found.protocol == self._protocol:
            return Impact.DAMAGE
        table = found.rule.table
        nearby = table in (MAIN_TABLE, LOCAL_TABLE) or table in self._tables or found.goto > 0
        # The way to another table than the main one depends on all the other rules.
        return Impact.DOUBT if nearby or self._table != MAIN_TABLE else Impact.NONE

    def _filter(self, port_id: int) -> bpf.Program:
        """Have the kernel drop the echoes of our own writes, which would swamp the socket."""
        is_ours = bpf.JUMP_IF_EQUAL, 2, 0, socket.htonl(port_id)
        # New weights move buckets, and the kernel announces each in its own name.
        is_bucket = bpf.JUMP_IF_EQUAL, 0, 1, socket.htons(NEW_BUCKET)
        rest = on_removal(self._protocol, bpf.DROP, bpf.KEEP) if self._ipv6 else [bpf.KEEP]
        return [bpf.LOAD_SENDER, is_ours, bpf.LOAD_TYPE, is_bucket, bpf.DROP, *rest]
