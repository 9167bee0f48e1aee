"""The sockets of the protocol between neighbours, which all domains of one feed share."""

from collections.abc import Callable, Set

from mdtd.kernel.sockets import UdpDatagram
from mdtd.net.family import Family
from mdtd.service.drivers.sockets import SingleHopSockets

Reader = Callable[[list[UdpDatagram]], None]


class PeerSockets(SingleHopSockets):
    """Both versions of our UDP protocol share a port. Version 1 also gets those of no version."""

    def __init__(self, family: Family, port: int) -> None:
        super().__init__(family, self._sort, port)
        self._readers: dict[tuple[int, int], Reader] = {}  # by version and ifindex

    def listen(self, version: int, reader: Reader, devices: Set[int]) -> None:
        """In place of the devices that this reader had."""
        self._readers = {key: each for key, each in self._readers.items() if each != reader}
        self._readers |= {(version, ifindex): reader for ifindex in devices}
        wanted = {ifindex for _, ifindex in self._readers}
        self.close_all_but(wanted)
        self.open(wanted)

    def _sort(self, datagrams: list[UdpDatagram]) -> None:
        batches: dict[Reader, list[UdpDatagram]] = {}
        for each in datagrams:
            version = 2 if each.payload[:1] == b"\x02" else 1
            if reader := self._readers.get((version, each.ifindex)):
                batches.setdefault(reader, []).append(each)
        for reader, batch in batches.items():
            reader(batch)
