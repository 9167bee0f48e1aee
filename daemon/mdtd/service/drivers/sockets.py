"""One socket for each device: a socket joins at most 20 groups, and a flood fills only its own."""

import asyncio
import socket
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Set
from contextlib import suppress
from typing import Generic, TypeVar

import structlog

from mdtd.kernel.sockets import UdpDatagram, new_socket, receive_udp, send_from, single_hop_socket
from mdtd.net.family import Family
from mdtd.ospf.area import Datagram
from mdtd.ospf.v2.packets import ALL_DESIGNATED, ALL_ROUTERS, IP_PROTOCOL

log = structlog.get_logger()

# So that one busy link cannot starve the others, or the timers.
READS_PER_TURN = 8
BYTES_PER_TURN = 8000


T = TypeVar("T", Datagram, UdpDatagram)


class DeviceSockets(ABC, Generic[T]):
    def __init__(self, family: Family, received: Callable[[list[T]], None], port: int = 0) -> None:
        self.errors: dict[int, str] = {}  # why a device has no socket
        self._family, self._port = family, port
        self._received: Callable[[list[T]], None] = received
        self._sockets: dict[int, socket.socket] = {}

    def keep(self, devices: Set[int]) -> None:
        """Have a socket on just these devices."""
        loop = asyncio.get_running_loop()
        for ifindex in self._sockets.keys() - devices:
            loop.remove_reader(self._sockets[ifindex])
            self._sockets.pop(ifindex).close()
        known, self.errors = self.errors, {}
        for ifindex in devices - self._sockets.keys():
            try:
                self._sockets[ifindex] = self._open(ifindex)
                loop.add_reader(self._sockets[ifindex], self._read, ifindex)
            except OSError as error:
                what = f"UDP port {self._port}" if self._port else "an OSPF socket"
                self.errors[ifindex] = f"cannot open {what}: {error.strerror}"
                if ifindex not in known:
                    log.warning("no socket", ifindex=ifindex, cause=self.errors[ifindex])

    def send(self, ifindex: int, source: int, destination: int, payload: bytes) -> None:
        """A packet that cannot leave is as good as lost, and the protocols repair losses."""
        if ifindex in self._sockets:
            try:
                send_from(self._sockets[ifindex], ifindex, source, destination, self._port, payload)
            except OSError as error:
                log.debug("cannot send", ifindex=ifindex, cause=error.strerror)

    def _read(self, ifindex: int) -> None:
        datagrams: list[T] = []
        budget = BYTES_PER_TURN
        with suppress(OSError):
            while budget > 0 and len(datagrams) < READS_PER_TURN:
                datagrams.append(self._receive(self._sockets[ifindex], ifindex))
                budget -= len(datagrams[-1].payload)
        self._received(datagrams)

    @abstractmethod
    def _open(self, ifindex: int) -> socket.socket: ...

    @abstractmethod
    def _receive(self, ready: socket.socket, ifindex: int) -> T: ...


class OspfSockets(DeviceSockets[Datagram]):
    def _open(self, ifindex: int) -> socket.socket:
        with new_socket(self._family, ifindex, socket.SOCK_RAW, IP_PROTOCOL) as new:
            with suppress(BlockingIOError):
                while True:  # until it was bound, it heard every device
                    new.recv(1)
            new.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)
            new.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            for group in (ALL_ROUTERS, ALL_DESIGNATED):
                membership = struct.pack("=4s4xi", group.to_bytes(4), ifindex)
                new.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        return new

    def _receive(self, ready: socket.socket, ifindex: int) -> Datagram:
        data = ready.recv(0xFFFF)
        source, destination = struct.unpack_from("!II", data, 12)
        return Datagram(ifindex, source, destination, data[(data[0] & 15) * 4 :])


class SingleHopSockets(DeviceSockets[UdpDatagram]):
    def _open(self, ifindex: int) -> socket.socket:
        return single_hop_socket(self._family, ifindex, self._port)

    def _receive(self, ready: socket.socket, ifindex: int) -> UdpDatagram:
        return receive_udp(ready, ifindex)
