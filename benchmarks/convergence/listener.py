"""Notes when the kernel announces each change of a route, nexthop or rule. It parses on request."""

import errno
import gc
import os
import select
import socket
import struct
import sys
import time
from contextlib import suppress

from benchmarks.convergence.mirror import NEW_ROUTE, Mirror
from benchmarks.convergence.remote import answer
from mdtd.kernel import bpf
from mdtd.net.routes import PROTOCOLS

GROUPS = {"IPv4": (1, 7, 8, 32), "IPv6": (1, 11, 19, 32)}  # links, routes, rules and nexthops
AFS = {"IPv4": socket.AF_INET, "IPv6": socket.AF_INET6}
GET_ROUTE, GET_NEXTHOP, DUMP = 26, 106, 0x301
SOL_NETLINK, ADD_MEMBERSHIP = 270, 1
SO_RCVBUFFORCE = 33
BUFFER_BYTES = 1 << 29
KEPT_BYTES = 448  # enough for a dozen hops
# Being woken for each message would slow the writer, so within a burst we nap between reads.
# That can make the end of a burst look later by one nap.
BURST, BURST_GAP, NAP = 32, 0.002, 0.0001


def enlarge_buffer(receiver):
    try:
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
    except PermissionError:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)


class Listener:
    def __init__(self):
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        enlarge_buffer(self.socket)
        is_bgp = bpf.JUMP_IF_EQUAL, 0, 1, PROTOCOLS["bgp"]  # at the place of a route's protocol
        bpf.attach_filter(self.socket, [(bpf.LOAD_BYTE, 0, 0, 21), is_bgp, bpf.DROP, bpf.KEEP])
        self.socket.bind((0, 0))
        self._mirror = Mirror()
        self._times, self._messages = [], []
        self._latest = self._in_burst = 0
        self._overflowed = False

    def follow(self, family):
        """What the kernel has already counts as the first changes."""
        for group in GROUPS[family]:
            self.socket.setsockopt(SOL_NETLINK, ADD_MEMBERSHIP, group)
        self._messages += [*_dumped(GET_NEXTHOP, 0), *_dumped(GET_ROUTE, AFS[family])]
        self._times += [0] * len(self._messages)

    def close(self):
        """It hears nothing more."""
        bpf.attach_filter(self.socket, [bpf.DROP])

    def read(self):
        receive, now = self.socket.recv, time.monotonic
        times, messages = self._times, self._messages
        if now() - self._latest > BURST_GAP:
            self._in_burst = 0
        before = len(messages)
        while True:
            try:
                while True:
                    messages.append(receive(KEPT_BYTES))
                    times.append(now())
            except BlockingIOError:
                break
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                self._overflowed = True
        self._latest = now()
        self._in_burst += len(messages) - before
        if self._in_burst > BURST:
            time.sleep(NAP)

    def latest(self):
        """When the last notification of any kind came."""
        return self._latest

    def take(self):
        """The changes since the last call, or None if the kernel dropped some."""
        changes = self._mirror.follow(zip(self._times, self._messages, strict=True))
        self._times, self._messages = [], []
        return None if self._overflowed else changes


def _dumped(what, family):
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW) as kernel:
        kernel.send(struct.pack("=IHH8xB7x", 24, what, DUMP, family))
        while data := kernel.recv(1 << 16):
            while data:
                length, kind = struct.unpack_from("=IH", data)
                if kind < NEW_ROUTE:  # the end, or an error
                    return
                yield data[:length]
                data = data[length:]


def main():
    gc.disable()
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    listener = Listener()
    while True:
        if listener.socket in select.select([listener.socket, sys.stdin], [], [])[0]:
            listener.read()
        elif not answer(listener):
            return


if __name__ == "__main__":
    main()
