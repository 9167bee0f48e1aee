"""Classic socket filters."""

import ctypes
import socket
import struct
from collections.abc import Iterable

LOAD_WORD, LOAD_HALF, LOAD_BYTE, JUMP_IF_EQUAL, RETURN = 0x20, 0x28, 0x30, 0x15, 0x06
DROP, KEEP = (RETURN, 0, 0, 0), (RETURN, 0, 0, 0xFFFFFFFF)
LOAD_TYPE, LOAD_SENDER = (LOAD_HALF, 0, 0, 4), (LOAD_WORD, 0, 0, 12)  # of a netlink message
LOAD_PROTOCOL, LOAD_HAS_VLAN_TAG = (LOAD_WORD, 0, 0, 0xFFFFF000), (LOAD_WORD, 0, 0, 0xFFFFF030)
_SO_ATTACH_FILTER = 26

Step = tuple[int, int, int, int]
Program = list[Step]


def listener(groups: Iterable[int], program: Program) -> socket.socket:
    """For those events of the rtnetlink groups that the program keeps. It does not block."""
    events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
    attach_filter(events, program)
    events.bind((0, sum(1 << group - 1 for group in groups)))
    return events


def attach_filter(target: socket.socket, program: Program) -> None:
    """Each step is an operation, the steps to skip if true and if false, and a constant."""
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    option = struct.pack("HP", len(program), ctypes.addressof(code))
    target.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, option)
