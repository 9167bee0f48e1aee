"""Noticing what other programs do to routes, rules and nexthops."""

import errno
import socket
from typing import NamedTuple

from mdtd.kernel import bpf, netlink, objects
from mdtd.net.family import IPV4, IPV6, Family

_ROUTE_AND_RULE_GROUPS = {IPV4: (7, 8), IPV6: (11, 19)}
_NEXTHOP_GROUP = 32
READS_PER_TURN = 8


class Touched(NamedTuple):
    ours: bool  # something of ours may have been touched
    others: bool  # another owner's route in the main table may have changed


class RouteWatch:
    def __init__(self, own_port_id: int, family: Family, protocol: int, tables: range) -> None:
        self._tables = tables
        self._protocol = protocol
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.socket.setblocking(False)
        self._ignore(own_port_id)
        groups = *_ROUTE_AND_RULE_GROUPS[family], _NEXTHOP_GROUP
        self.socket.bind((0, sum(1 << group - 1 for group in groups)))

    def read(self) -> Touched:
        ours = others = False
        for _ in range(READS_PER_TURN):
            try:
                data = self.socket.recv(1 << 16)
            except BlockingIOError:
                break
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                ours = others = True  # events were lost, so assume the worst
                continue
            for _, message in netlink.split(data):
                if message.type in (objects.NEW_ROUTE, objects.DELETE_ROUTE):
                    _, route, protocol, *_ = objects.parse_route(message.payload)
                    others |= protocol != self._protocol and route.table == objects.MAIN_TABLE
                    ours |= route.table in self._tables
                elif message.type in (objects.NEW_RULE, objects.DELETE_RULE):
                    rule, protocol = objects.parse_rule(message.payload)
                    ours |= rule.table in self._tables
                elif message.type in (objects.NEW_NEXTHOP, objects.DELETE_NEXTHOP):
                    protocol = objects.parse_nexthop(message.payload).protocol
                    others = True  # deleting a nexthop deletes its routes without a word
                else:
                    continue
                # A replacement names only the newcomer, not the route or nexthop that it ousted.
                ours |= protocol == self._protocol or bool(message.flags & netlink.REPLACE)
        return Touched(ours, others)

    def _ignore(self, port_id: int) -> None:
        """Have the kernel drop the echoes of our own writes, which would swamp the socket."""
        load_sender, load_type = (bpf.LOAD_WORD, 0, 0, 12), (bpf.LOAD_HALF, 0, 0, 4)
        is_ours = bpf.JUMP_IF_EQUAL, 2, 0, socket.htonl(port_id)
        # New weights move buckets, and the kernel announces each in its own name.
        is_bucket = bpf.JUMP_IF_EQUAL, 0, 1, socket.htons(objects.NEW_BUCKET)
        program = [load_sender, is_ours, load_type, is_bucket, bpf.DROP, bpf.KEEP]
        bpf.attach_filter(self.socket, program)
