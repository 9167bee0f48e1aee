"""One socket for each device: a socket joins at most 20 groups, and a flood fills only its own."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable, Set
from contextlib import suppress
from typing import Generic, Protocol, TypeVar

import structlog

from mdtd.kernel.sockets import UdpDatagram, receive_udp, send_from, single_hop_socket
from mdtd.net.family import Family

log = structlog.get_logger()

# So that one busy link cannot starve the others, or the timers.
READS_PER_TURN = 8
BYTES_PER_TURN = 8000


class Received(Protocol):
    @property
    def payload(self) -> bytes: ...


T = TypeVar("T", bound=Received)


class DeviceSockets(ABC, Generic[T]):
    def __init__(
        self, name: str, family: Family, received: Callable[[list[T]], None], port: int = 0
    ) -> None:
        self.errors: dict[int, str] = {}  # why a device has no socket
        self._name, self._family, self._received, self._port = name, family, received, port
        self._sockets: dict[int, socket.socket] = {}

    def open(self, devices: Set[int]) -> None:
        known, self.errors = self.errors, {}
        for ifindex in devices - self._sockets.keys():
            try:
                self._sockets[ifindex] = self._open(ifindex)
                asyncio.get_running_loop().add_reader(self._sockets[ifindex], self._read, ifindex)
            except OSError as error:
                self.errors[ifindex] = f"cannot open {self._name}: {error.strerror}"
                if ifindex not in known:
                    log.warning("no socket", ifindex=ifindex, cause=self.errors[ifindex])

    def close_all_but(self, devices: Set[int]) -> None:
        self.errors = {ifindex: text for ifindex, text in self.errors.items() if ifindex in devices}
        for ifindex in self._sockets.keys() - devices:
            asyncio.get_running_loop().remove_reader(self._sockets[ifindex])
            self._sockets.pop(ifindex).close()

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


class SingleHopSockets(DeviceSockets[UdpDatagram]):
    def __init__(
        self, family: Family, received: Callable[[list[UdpDatagram]], None], port: int
    ) -> None:
        super().__init__(f"UDP port {port}", family, received, port)

    def _open(self, ifindex: int) -> socket.socket:
        return single_hop_socket(self._family, ifindex, self._port)

    def _receive(self, ready: socket.socket, ifindex: int) -> UdpDatagram:
        return receive_udp(ready, ifindex)
