"""One socket for each device: a socket joins at most 20 groups, and a flood fills only its own."""

import asyncio
import errno
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Set
from contextlib import suppress
from typing import Generic, NamedTuple, Protocol, TypeVar

import structlog

from mdtd.kernel.sockets import UdpDatagram, receive_udp, send_from, single_hop_socket
from mdtd.net.family import Family, format_address

log = structlog.get_logger()

# So that one busy link cannot starve the others, or the timers.
READS_PER_TURN = 8
BYTES_PER_TURN = 8000

MAX_REFUSALS = 64  # that are remembered for one device
REFUSAL_MEMORY = 60  # seconds
_PASSING = (errno.EAGAIN, errno.ENOBUFS, errno.ENETDOWN, errno.ENXIO, errno.ENODEV)
_HINTS = {
    errno.EPERM: "; a firewall on this router refuses it",
    errno.ENOKEY: "; no WireGuard peer has it in AllowedIPs, so add it there, or list neighbors",
    errno.EDESTADDRREQ: "; the WireGuard peer has no endpoint yet",
}


class _Refusal(NamedTuple):
    time: float
    text: str


class Received(Protocol):
    @property
    def payload(self) -> bytes: ...


T = TypeVar("T", bound=Received)


class DeviceSockets(ABC, Generic[T]):
    def __init__(
        self, name: str, received: Callable[[list[T]], None], spell: Callable[[int], str]
    ) -> None:
        """`spell` writes an address."""
        self._errors: dict[int, str] = {}  # why a device has no socket
        self._refusals: dict[int, dict[int, _Refusal]] = {}  # by ifindex and destination
        self._name, self._received, self._spell = name, received, spell
        self._sockets: dict[int, socket.socket] = {}

    @property
    def errors(self) -> dict[int, str]:
        """By ifindex: why it has no socket, or why its packets do not leave."""
        since = time.monotonic() - REFUSAL_MEMORY
        refused = {
            ifindex: each.text
            for ifindex, refusals in self._refusals.items()
            for each in refusals.values()
            if each.time > since
        }
        return refused | self._errors

    def open(self, devices: Set[int]) -> None:
        known, self._errors = self._errors, {}
        for ifindex in devices - self._sockets.keys():
            try:
                self._sockets[ifindex] = self._open(ifindex)
                asyncio.get_running_loop().add_reader(self._sockets[ifindex], self._read, ifindex)
            except OSError as error:
                self._errors[ifindex] = f"cannot open {self._name}: {error.strerror}"
                if ifindex not in known:
                    log.warning("no socket", ifindex=ifindex, cause=self._errors[ifindex])

    def close_all_but(self, devices: Set[int]) -> None:
        self._errors = {
            ifindex: text for ifindex, text in self._errors.items() if ifindex in devices
        }
        for ifindex in self._sockets.keys() - devices:
            asyncio.get_running_loop().remove_reader(self._sockets[ifindex])
            self._close(self._sockets.pop(ifindex))
            self._refusals.pop(ifindex, None)

    def send(self, ifindex: int, source: int, destination: int, payload: bytes) -> None:
        """A packet that cannot leave is as good as lost, and the protocols repair losses."""
        if ifindex not in self._sockets:
            return
        refusals = self._refusals.setdefault(ifindex, {})
        known = refusals.pop(destination, None)
        try:
            self._send(ifindex, source, destination, payload)
        except OSError as error:
            if error.errno in _PASSING:
                log.debug("cannot send", ifindex=ifindex, cause=error.strerror)
                return
            text = f"cannot send to {self._spell(destination)}: {error.strerror}"
            text += _HINTS.get(error.errno or 0, "")
            if len(refusals) < MAX_REFUSALS:
                refusals[destination] = _Refusal(time.monotonic(), text)
            if not known or known.text != text:
                log.warning("cannot send", interface=_name_of(ifindex), cause=text)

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

    def _close(self, old: socket.socket) -> None:
        old.close()

    @abstractmethod
    def _send(self, ifindex: int, source: int, destination: int, payload: bytes) -> None: ...

    @abstractmethod
    def _receive(self, ready: socket.socket, ifindex: int) -> T: ...


class IpSockets(DeviceSockets[T]):
    def __init__(
        self, name: str, family: Family, received: Callable[[list[T]], None], port: int = 0
    ) -> None:
        super().__init__(name, received, format_address)
        self._family, self._port = family, port

    def _send(self, ifindex: int, source: int, destination: int, payload: bytes) -> None:
        send_from(self._sockets[ifindex], ifindex, source, destination, self._port, payload)


class SingleHopSockets(IpSockets[UdpDatagram]):
    def __init__(
        self, family: Family, received: Callable[[list[UdpDatagram]], None], port: int
    ) -> None:
        super().__init__(f"UDP port {port}", family, received, port)

    def _open(self, ifindex: int) -> socket.socket:
        return single_hop_socket(self._family, ifindex, self._port)

    def _receive(self, ready: socket.socket, ifindex: int) -> UdpDatagram:
        return receive_udp(ready, ifindex)


def _name_of(ifindex: int) -> str:
    with suppress(OSError):
        return socket.if_indextoname(ifindex)
    return f"ifindex {ifindex}"
