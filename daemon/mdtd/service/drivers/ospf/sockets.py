"""The raw sockets of OSPF."""

import socket
from collections.abc import Callable
from contextlib import suppress

from mdtd.kernel.sockets import join_group, new_socket, receive_raw
from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.packets import IP_PROTOCOL, Datagram
from mdtd.service.drivers.sockets import IpSockets


class OspfSockets(IpSockets[Datagram]):
    def __init__(self, codec: Codec, received: Callable[[list[Datagram]], None]) -> None:
        super().__init__("an OSPF socket", codec.transport, received)
        self._groups = codec.all_routers, codec.all_designated

    def _open(self, ifindex: int) -> socket.socket:
        options = self._family.options
        with new_socket(self._family, ifindex, socket.SOCK_RAW, IP_PROTOCOL) as new:
            if options.receive_packet_info:
                new.setsockopt(options.level, options.receive_packet_info, 1)
            with suppress(BlockingIOError):
                while True:  # until it was bound, it heard every device
                    new.recv(1)
            new.setsockopt(options.level, options.hop_limit, 1)
            new.setsockopt(options.level, options.multicast_loop, 0)
            for group in self._groups:
                join_group(new, ifindex, group)
        return new

    def _receive(self, ready: socket.socket, ifindex: int) -> Datagram:
        return Datagram(ifindex, *receive_raw(ready))
