"""UDP flows between two namespaces of the guest: `probe.py FROM TO ADDRESS [COUNT]`.

Without a count, it sends until SIGTERM. It prints how many packets it sent, and how many arrived on
each device.
"""

import ctypes
import json
import select
import signal
import socket
import struct
import sys
import time
from collections import Counter
from contextlib import suppress
from itertools import cycle
from pathlib import Path

FLOWS = 400
PORT = 7777
GAP = 0.01  # seconds
LAST_ARRIVAL = 2  # seconds
IP_PKTINFO = 8
# Each with the option that tells a packet's device, and where the ifindex stands in the answer.
IPV4 = socket.AF_INET, (socket.IPPROTO_IP, IP_PKTINFO), "i"
IPV6 = socket.AF_INET6, (socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO), "16xi"


def sending(sink):
    """This file exists while packets are on their way."""
    return Path(f"/run/probing-{sink}")


def enter(namespace):
    with Path("/run/netns", namespace).open() as handle:
        if ctypes.CDLL(None).setns(handle.fileno(), 0):
            sys.exit(f"cannot enter {namespace}")


def main(source, sink, address, count="inf"):
    family, option, layout = IPV6 if ":" in address else IPV4
    enter(source)
    flows = [socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) for _ in range(FLOWS)]
    enter(sink)
    listener = socket.socket(family, socket.SOCK_DGRAM)
    listener.setsockopt(*option, 1)
    listener.bind((address, PORT))
    sent, arrived, stopped = 0, Counter(), []
    signal.signal(signal.SIGTERM, lambda *_: stopped.append(True))

    def receive(patience):
        while arrived.total() < sent and select.select([listener], [], [], patience)[0]:
            _, [(_, _, info)], _, _ = listener.recvmsg(1, 64)
            arrived[socket.if_indextoname(*struct.unpack_from(layout, info))] += 1

    for flow in cycle(flows):
        if stopped or sent >= float(count):
            break
        with suppress(OSError):  # no route, which is a loss like any other
            flow.sendto(b"", (address, PORT))
        sent += 1
        if sent == 1:
            sending(sink).touch()
        time.sleep(GAP)
        receive(0)
    receive(LAST_ARRIVAL)
    sending(sink).unlink()
    print(json.dumps({"sent": sent, "arrived": arrived}))


if __name__ == "__main__":
    main(*sys.argv[1:])
