"""The raw sockets of OSPFv2."""

import socket
import struct
from collections.abc import Callable
from contextlib import suppress

from mdtd.kernel.sockets import new_socket
from mdtd.net.family import IPV4
from mdtd.ospf.context import Datagram
from mdtd.ospf.v2.packets import ALL_DESIGNATED, ALL_ROUTERS, IP_PROTOCOL, split_ip
from mdtd.service.drivers.sockets import DeviceSockets


def may_open() -> bool:
    try:
        socket.socket(IPV4.af, socket.SOCK_RAW, IP_PROTOCOL).close()
    except PermissionError:
        return False
    return True


class OspfSockets(DeviceSockets[Datagram]):
    def __init__(self, received: Callable[[list[Datagram]], None]) -> None:
        super().__init__("an OSPF socket", IPV4, received)

    def _open(self, ifindex: int) -> socket.socket:
        with new_socket(IPV4, ifindex, socket.SOCK_RAW, IP_PROTOCOL) as new:
            with suppress(BlockingIOError):
                while True:  # until it was bound, it heard every device
                    new.recv(1)
            new.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)
            new.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            for group in (ALL_ROUTERS, ALL_DESIGNATED):
                membership = struct.pack("=4s4xi", IPV4.pack(group), ifindex)
                new.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        return new

    def _receive(self, ready: socket.socket, ifindex: int) -> Datagram:
        return Datagram(ifindex, *split_ip(ready.recv(0xFFFF)))
