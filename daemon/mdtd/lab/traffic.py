"""UDP flows inside a node: `python -m mdtd.lab.traffic receive|send|watch|probe|count ...`.

The receiver echoes each datagram, so the sender can keep a few in flight and never overrun a queue.
"""

import json
import os
import select
import socket
import struct
import sys
import time
from contextlib import suppress

PORT = 7777
FIRST_SOURCE_PORT = 10_000
WINDOW = 32
ARRIVAL_TIMEOUT = 0.5  # seconds
MOST_SILENCES = 10
PROBE_FLOWS = 61
PROBE_GAP = 0.001
LEAST_REST = 0.0003  # seconds after each probe
LAST_PROBE_TIMEOUT = 2.0
# By EtherType: where a packet names the protocol that it carries, and where that begins.
_HEADERS = {0x0800: (9, 20), 0x86DD: (6, 40)}


def _udp(address: str) -> socket.socket:
    return socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)


def receive(address: str) -> None:
    with _udp(address) as listener:
        listener.bind((address, PORT))
        while True:
            _, (sender, *_) = listener.recvfrom(64)
            with suppress(OSError):
                listener.sendto(b"", (sender, PORT + 1))


def send(source: str, destination: str, flows: int) -> int:
    """Send one datagram from each of many ports. Return how many were echoed."""
    echoed = silences = 0
    with _udp(source) as echoes:
        echoes.bind((source, PORT + 1))
        echoes.settimeout(ARRIVAL_TIMEOUT)
        for start in range(0, flows, WINDOW):
            batch = range(start, min(start + WINDOW, flows))
            for number in batch:
                with _udp(source) as flow, suppress(OSError):
                    flow.bind((source, FIRST_SOURCE_PORT + number))
                    flow.sendto(bytes(32), (destination, PORT))
            try:
                for _ in batch:
                    echoes.recv(1)
                    echoed += 1
            except TimeoutError:
                silences += 1
                if silences == MOST_SILENCES:
                    break
    return echoed


def watch() -> None:
    """Between the nodes: until the input closes, note the links that each flow enters."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(3)) as wire:
        wire.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        print("ready", flush=True)
        flows: dict[int, list[str]] = {}
        while wire in select.select([wire, sys.stdin], [], [])[0]:
            data, (device, protocol, direction, *_) = wire.recvfrom(64)
            if protocol not in _HEADERS or direction == socket.PACKET_OUTGOING:
                continue
            carried, start = _HEADERS[protocol]
            if data[carried] == socket.IPPROTO_UDP:
                source_port, port = struct.unpack_from("!HH", data, start)
                if port == PORT:
                    flows.setdefault(source_port, []).append(device)
    print(json.dumps(list(flows.values())))


def probe(source: str, destinations: list[str]) -> None:
    """Until the input closes, send one datagram a millisecond, in many flows. Print how many."""
    flows = [_udp(source) for _ in range(PROBE_FLOWS)]
    for flow in flows:
        flow.setblocking(False)
        flow.bind((source, 0))
    with suppress(OSError):  # else a busy machine sends fewer probes, and so loses fewer
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    print("ready", flush=True)
    due, sent = time.monotonic(), 0
    while not select.select([sys.stdin], [], [], max(0, due - time.monotonic()))[0]:
        destination = destinations[sent % len(destinations)]
        with suppress(OSError):  # no route, which is a loss like any other
            flows[sent % PROBE_FLOWS].sendto(b"", (destination, PORT + 2))
        sent += 1
        # A burst to catch up would distort the loss. And a probe's whole way, with any loop, runs
        # on our time: without a rest, this priority would starve the daemons that must end it.
        due = max(due + PROBE_GAP, time.monotonic() + LEAST_REST)
    print(sent)


def count(address: str) -> None:
    """Count the probes that arrive. The input says in the end how many were sent."""
    with _udp(address) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        listener.bind((address, PORT + 2))
        print("ready", flush=True)
        arrived = 0
        while listener in select.select([listener, sys.stdin], [], [])[0]:
            listener.recv(1)
            arrived += 1
        # The last ones may still be in a queue, or in a tunnel that runs in user space.
        sent = int(sys.stdin.read() or 0)
        while arrived < sent and select.select([listener], [], [], LAST_PROBE_TIMEOUT)[0]:
            listener.recv(1)
            arrived += 1
    print(arrived)


if __name__ == "__main__":
    if sys.argv[1] == "receive":
        receive(sys.argv[2])
    elif sys.argv[1] == "probe":
        probe(sys.argv[2], sys.argv[3:])
    elif sys.argv[1] == "count":
        count(sys.argv[2])
    elif sys.argv[1] == "watch":
        watch()
    else:
        print(*(send(sys.argv[2], each, int(sys.argv[3])) for each in sys.argv[4:]))
