"""The IPv6 routes of ours that the kernel deletes in its own name.

It announces each that goes with a device or a nexthop, which is no news and may be thousands. But
the old ioctl of `route del` looks just the same. So these events have a small socket to themselves,
and count only if no such cause shows around the same time.
"""

import errno
import socket
import time
from math import inf

from mdtd.kernel import bpf
from mdtd.kernel.objects.routes import DELETE_ROUTE

AROUND = 1  # seconds
_LOAD_PROTOCOL = bpf.LOAD_BYTE, 0, 0, 21


def on_removal(protocol: int, then: bpf.Step, otherwise: bpf.Step) -> bpf.Program:
    return [
        *(bpf.LOAD_SENDER, (bpf.JUMP_IF_EQUAL, 0, 5, 0)),
        *(bpf.LOAD_TYPE, (bpf.JUMP_IF_EQUAL, 0, 3, socket.htons(DELETE_ROUTE))),
        *(_LOAD_PROTOCOL, (bpf.JUMP_IF_EQUAL, 0, 1, protocol)),
        then,
        otherwise,
    ]


class Removals:
    def __init__(self, group: int, protocol: int) -> None:
        self.socket = bpf.listener([group], on_removal(protocol, bpf.KEEP, bpf.DROP))
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 0)  # one event says it all
        self.due = inf  # when a removal counts
        self._explained_until = -inf

    def unexplained(self, cause: bool) -> bool:
        """`cause` says that a device or nexthop has changed since the last call."""
        now = time.monotonic()
        if self._any():
            self.due = min(self.due, now + AROUND)
        if cause:
            self._explained_until = now + AROUND
        if now < self._explained_until:
            self.due = inf
        overdue = self.due <= now
        self.due = inf if overdue else self.due
        return overdue

    def _any(self) -> bool:
        found = False
        while True:
            try:
                self.socket.recv(1)
            except BlockingIOError:
                return found
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
            found = True
