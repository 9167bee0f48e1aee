"""Connecting the validator to OSPF's neighbours and to UDP."""

from collections import Counter
from collections.abc import Callable

from mdtd.dtp.events import Datagram
from mdtd.dtp.rows import Rows
from mdtd.dtp.session import PeerLink
from mdtd.dtp.validator import Validator
from mdtd.dtp.view import View
from mdtd.kernel.sockets import UdpDatagram
from mdtd.net.family import IPV4
from mdtd.ospf.area import Area
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.states import Role
from mdtd.service.drivers.pipeline import Outcome
from mdtd.service.drivers.sockets import SingleHopSockets


class Validation:
    def __init__(self, area: Area, view: View, received: Callable[[list[UdpDatagram]], None]):
        self.validator = Validator(area.router_id, area.clock, view)
        self.sockets = SingleHopSockets(IPV4, received, area.config.multipath.port)
        self.neighbors: dict[str, Neighbor] = {}  # by link name
        self.drops: Counter[tuple[str, str]] = Counter()  # by device and reason, outside sessions
        self.seconds = 0.0  # from the last computation to the last row installed after it
        self._area = area
        self.stale = False
        self._rows = self.validator.snapshot()
        self._computed = area.clock.now
        self._senders: dict[tuple[int, int], str] = {}

    def follow_neighbors(self) -> None:
        """Extra hops need the incoming device to name the sender, so it must have no other."""
        self.neighbors = {
            port.device.name: neighbor
            for port in self._area.ports.values()
            if sum(each.role != Role.PASSIVE for each in port.interfaces) == 1
            for interface in port.interfaces
            for neighbor in interface.neighbors.values()
            if neighbor.adjacent and not interface.broadcast
        }
        links = []
        self._senders = {}
        for name, neighbor in self.neighbors.items():
            port = neighbor.interface.port
            self._senders[port.device.ifindex, neighbor.address] = name
            mtu, keys = port.device.mtu, port.settings.key
            links.append(PeerLink(name, neighbor.router_id, mtu, keys, neighbor.restarting))
        self.sockets.keep({ifindex for ifindex, _ in self._senders})
        self.validator.set_links(links)

    def receive(self, datagram: UdpDatagram) -> None:
        link = self._senders.get((datagram.ifindex, datagram.source))
        if link is None:
            if port := self._area.ports.get(datagram.ifindex):
                self.drops[port.device.name, "not-a-neighbor"] += 1
        elif datagram.ttl != 255:  # it has crossed a router
            self.validator.peers[link].session.drops["ttl"] += 1
        else:
            self.validator.receive(link, datagram.payload)

    def rows(self) -> Rows | None:
        """The same object for as long as nothing changes."""
        if self.stale:
            self.stale = False
            self._rows = self.validator.snapshot()
        return self._rows if self._rows.view.depth else None

    def computed(self, view: View) -> None:
        if not view.same_as(self.validator.view):
            self._computed, self.seconds = self._area.clock.now, 0
        self.validator.set_view(view)

    def installed(self, outcome: Outcome, wrote: bool) -> None:
        errors, rows = outcome.errors, outcome.rows
        if rows:
            elapsed = self._area.clock.now - self._computed
            if wrote and elapsed < self.seconds + 1:  # else a later event caused it
                self.seconds = elapsed
            self.validator.installed(rows, {table for _, table in errors})

    def flush(self) -> None:
        for link in self.validator.peers:
            if not (each := self.neighbors[link]).restarting:
                self.validator.alive(link, each.heard)
        for event in self.validator.poll():
            if not isinstance(event, Datagram):
                self.stale = True
            elif neighbor := self.neighbors.get(event.link):
                interface = neighbor.interface
                ifindex = interface.port.device.ifindex
                self.sockets.send(ifindex, interface.address.local, neighbor.address, event.payload)

    def leave(self) -> None:
        """Have the neighbours stop relying on our rows, well before those are removed."""
        self.validator.set_links([])
        self.flush()
        self.sockets.keep(set())
