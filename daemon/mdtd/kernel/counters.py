"""What each device has sent, dropped and queued, and how fast it can send."""

import ctypes
import fcntl
import os
import socket
import struct

from mdtd.kernel.netlink import Netlink, attributes
from mdtd.net.devices import Counters

_GET_QDISC, _GET_CLASS, _GET_STATS = 38, 42, 94

_STATS_HEADER = struct.Struct("=4xII")  # an ifindex, and the kinds wanted
_LINK_64 = 1
_LINK_STATS = struct.Struct("=8xQ8xQ24xQ")  # packets and bytes sent, and packets dropped

_TC_HEADER = struct.Struct("=4xi4xI4x")  # an ifindex and a parent
_ROOT = 0xFFFFFFFF
_TCA_KIND, _TCA_OPTIONS, _TCA_STATS = 1, 2, 3
_QUEUE_STATS = struct.Struct("=12xI16xI")  # packets dropped, and bytes waiting
_PARAMETERS = 1  # of tbf and htb; they begin with a rate of 32 bits
_RATE_64 = {b"tbf\0": 4, b"htb\0": 6, b"cake\0": 2}

_SIOCETHTOOL, _ETHTOOL_GSET = 0x8946, 1
_UNKNOWN_SPEEDS = (0xFFFF, 0xFFFFFFFF)


def read_counters(kernel: Netlink) -> dict[int, Counters]:
    """By ifindex."""
    found = {}
    for payload in kernel.dump(_GET_STATS, _STATS_HEADER.pack(0, 1 << _LINK_64 - 1)):
        if stats := attributes(payload, _STATS_HEADER.size).get(_LINK_64):
            found[_STATS_HEADER.unpack_from(payload)[0]] = Counters(*_LINK_STATS.unpack_from(stats))
    for ifindex, queue in _roots(kernel, _GET_QDISC, 0):
        if ifindex in found and _TCA_STATS in queue:
            # No class at the top of an htb can borrow, so their rates add up to the whole.
            htb = queue[_TCA_KIND] == b"htb\0"
            shapers = [each for _, each in _roots(kernel, _GET_CLASS, ifindex)] if htb else [queue]
            drops, backlog = _QUEUE_STATS.unpack_from(queue[_TCA_STATS])
            rate = 8 * sum(map(_rate, shapers))
            found[ifindex] = Counters(*found[ifindex][:3], drops, backlog, rate)
    return found


def _roots(kernel: Netlink, kind: int, ifindex: int) -> list[tuple[int, dict[int, bytes]]]:
    return [
        (device, attributes(payload, _TC_HEADER.size))
        for payload in kernel.dump(kind, _TC_HEADER.pack(ifindex, 0))
        for device, parent in [_TC_HEADER.unpack_from(payload)]
        if parent == _ROOT
    ]


def _rate(shaper: dict[int, bytes]) -> int:
    """In bytes a second."""
    if (wide := _RATE_64.get(shaper[_TCA_KIND])) is None:
        return 0
    options = attributes(shaper.get(_TCA_OPTIONS, b""), 0)
    if wide in options:
        return int(struct.unpack("=Q", options[wide])[0])
    return int(struct.unpack_from("=8xI", options.get(_PARAMETERS, b"").ljust(12, b"\0"))[0])


def link_speed(device: str) -> int:
    """In bits a second; 0 if the driver does not know."""
    command = ctypes.create_string_buffer(struct.pack("=I", _ETHTOOL_GSET), 44)
    request = struct.pack("16sP16x", os.fsencode(device), ctypes.addressof(command))
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as anything:
            fcntl.ioctl(anything, _SIOCETHTOOL, request)
    except OSError:
        return 0
    low, high = struct.unpack_from("=12xH14xH", command.raw)
    megabits: int = high << 16 | low
    return 0 if megabits in _UNKNOWN_SPEEDS else megabits * 1_000_000
