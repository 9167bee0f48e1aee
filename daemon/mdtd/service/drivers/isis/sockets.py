"""The packet sockets of IS-IS, which runs directly on the link."""

import asyncio
import errno
import socket
import struct
from collections.abc import Callable

from mdtd.isis.wire.ids import format_mac
from mdtd.isis.wire.pdus import ALL_AT_LEVEL, ALL_SYSTEMS, Frame
from mdtd.kernel import bpf
from mdtd.kernel.sockets import BUFFER_BYTES, FIRST_BAND, enlarge_buffers
from mdtd.service.drivers.sockets import DeviceSockets

LLC = b"\xfe\xfe\x03"
_ETHERNET, _GRE, _IPV6_GRE = 1, 778, 823  # types of device
# Protocols: any; 802.2, which has a length in place of a type; the same above 1500 bytes; GRE's.
_ALL, _WITH_LLC, _JUMBO_LLC, _OSI = 0x0003, 0x0004, 0x8870, 0x00FE
_SOL_PACKET, _ADD_MEMBERSHIP, _IGNORE_OUTGOING = 263, 1, 23
_MEMBERSHIP = struct.Struct("=iHH8s")

# One socket for all three protocols keeps a large hello ahead of the small PDU behind it.
ONLY_ISIS: bpf.Program = [
    bpf.LOAD_HAS_VLAN_TAG,  # then it is for the VLAN's own device
    (bpf.JUMP_IF_EQUAL, 0, 7, 0),
    bpf.LOAD_PROTOCOL,
    (bpf.JUMP_IF_EQUAL, 4, 0, _OSI),
    (bpf.JUMP_IF_EQUAL, 1, 0, _WITH_LLC),
    (bpf.JUMP_IF_EQUAL, 0, 3, _JUMBO_LLC),
    (bpf.LOAD_HALF, 0, 0, 0),
    (bpf.JUMP_IF_EQUAL, 0, 1, 0xFEFE),
    bpf.KEEP,
    bpf.DROP,
]


class IsisSockets(DeviceSockets[Frame]):
    def __init__(self, received: Callable[[list[Frame]], None]) -> None:
        super().__init__("a socket for IS-IS", received, format_mac)
        self._tunnels: set[int] = set()

    def _open(self, ifindex: int) -> socket.socket:
        try:
            new = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK, 0)
        except OSError as error:
            if error.errno == errno.EAFNOSUPPORT:
                error.strerror = "add AF_PACKET to RestrictAddressFamilies in the systemd unit"
            raise
        try:
            self._prepare(new, ifindex)
        except OSError:
            self._close(new)
            raise
        return new

    def _prepare(self, new: socket.socket, ifindex: int) -> None:
        bpf.attach_filter(new, ONLY_ISIS)
        enlarge_buffers(new, BUFFER_BYTES)
        new.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, FIRST_BAND)
        new.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)  # or each forwarded packet is copied
        new.bind((socket.if_indextoname(ifindex), _ALL))
        kind = new.getsockname()[3]
        if kind not in (_ETHERNET, _GRE, _IPV6_GRE):
            text = "this type of device carries only IP; use Ethernet, VXLAN or GRE"
            raise OSError(errno.EPROTONOSUPPORT, text)
        (self._tunnels.discard if kind == _ETHERNET else self._tunnels.add)(ifindex)
        for group in (ALL_SYSTEMS, *ALL_AT_LEVEL.values()) if kind == _ETHERNET else ():
            membership = _MEMBERSHIP.pack(ifindex, 0, 6, group.to_bytes(6))
            new.setsockopt(_SOL_PACKET, _ADD_MEMBERSHIP, membership)

    def _close(self, old: socket.socket) -> None:
        """The kernel takes tens of milliseconds for this kind."""
        asyncio.get_running_loop().run_in_executor(None, old.close)

    def _send(self, ifindex: int, source: int, destination: int, payload: bytes) -> None:
        name, sender = socket.if_indextoname(ifindex), self._sockets[ifindex]
        if ifindex in self._tunnels:
            sender.sendto(payload, (name, _OSI))
        else:
            protocol = _JUMBO_LLC if len(LLC) + len(payload) > 1500 else _WITH_LLC
            sender.sendto(LLC + payload, (name, protocol, 0, 0, destination.to_bytes(6)))

    def _receive(self, ready: socket.socket, ifindex: int) -> Frame:
        data, (_, protocol, _, _, mac) = ready.recvfrom(0x10000)
        if protocol == _OSI:
            return Frame(ifindex, 0, data)
        return Frame(ifindex, int.from_bytes(mac[:6]), data[len(LLC) :])
