"""Heavy traffic inside a node: `python bulk.py sink ADDRESS`, or `tcp|udp FROM TO FLOWS MBITS`.

Each ends with its input. The sink answers a line with the bytes received so far.
"""

import select
import selectors
import socket
import sys
import time
from contextlib import suppress
from itertools import cycle

PORT = 5301
DATAGRAM = 1400
BLOCK = bytes(1 << 16)
TICK = 0.005


def family(address):
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def sink(address):
    listener = socket.create_server((address, PORT), family=family(address), backlog=512)
    datagrams = socket.socket(family(address), socket.SOCK_DGRAM)
    datagrams.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    datagrams.bind((address, PORT))
    selector, received = selectors.DefaultSelector(), 0
    for each in (listener, datagrams, sys.stdin):
        selector.register(each, selectors.EVENT_READ)
    print(0, flush=True)
    while True:
        for (ready, *_), _ in selector.select():
            if ready is sys.stdin:
                if not sys.stdin.readline():
                    return
                print(received, flush=True)
            elif ready is listener:
                selector.register(listener.accept()[0], selectors.EVENT_READ)
            else:
                size = 0
                with suppress(ConnectionError):
                    size = len(ready.recv(1 << 20))
                received += size
                if not size:
                    selector.unregister(ready).fileobj.close()


def tcp(source, target, flows, _):
    """As fast as the network allows."""
    selector = selectors.DefaultSelector()
    selector.register(sys.stdin, selectors.EVENT_READ)
    for _ in range(flows):
        flow = socket.socket(family(source))
        flow.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, DATAGRAM)
        flow.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, len(BLOCK))
        flow.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, bytes([1, *[0] * 7]))  # no long tail
        flow.setblocking(False)
        flow.bind((source, 0))
        flow.connect_ex((target, PORT))
        selector.register(flow, selectors.EVENT_WRITE)
    while True:
        for (ready, *_), _ in selector.select():
            if ready is sys.stdin:
                return
            with suppress(BlockingIOError):
                ready.send(BLOCK)


def udp(source, target, flows, megabits):
    kind = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
    sockets = [socket.socket(family(source), kind) for _ in range(flows)]
    for each in sockets:
        each.bind((source, 0))
    turns, start, sent = cycle(sockets), time.monotonic(), 0
    while not select.select([sys.stdin], [], [], TICK)[0]:
        while sent * DATAGRAM * 8 < (time.monotonic() - start) * megabits * 1e6:
            sent += 1
            with suppress(OSError):
                next(turns).sendto(BLOCK[:DATAGRAM], (target, PORT))


if __name__ == "__main__":
    kind, *arguments = sys.argv[1:]
    if kind == "sink":
        sink(*arguments)
    else:
        {"tcp": tcp, "udp": udp}[kind](*arguments[:2], int(arguments[2]), float(arguments[3]))
