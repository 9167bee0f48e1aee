"""The router's OSPF, above its areas. Devices, packets and time go in, and events come out."""

from collections.abc import Callable, Iterator, Mapping

from mdtd.base.clock import Clock
from mdtd.config import Config, InterfaceSettings
from mdtd.linkstate.change import DomainChange
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency, SourceEvent
from mdtd.linkstate.source import Bandwidths
from mdtd.net.devices import Device
from mdtd.ospf.adjacency.port import Port
from mdtd.ospf.area import Area
from mdtd.ospf.context import Context
from mdtd.ospf.receive import receive
from mdtd.ospf.restart import SOFTWARE_RESTART, Restart, announce
from mdtd.ospf.states import Event, Role, State
from mdtd.ospf.wire.lsa import Content, LsaKey
from mdtd.ospf.wire.packets import Datagram


class Instance:
    """A link-state source. Set the clock, give any inputs, then `poll`; again at its deadline.

    It runs one protocol: the one whose view of the config it is given.
    """

    def __init__(self, config: Config, router_id: int, clock: Clock, auth_sequence: int = 0):
        self.context = Context(config, router_id, clock, auth_sequence)
        self.area = Area(self.context, config.area)  # an internal router has just one
        self.devices: dict[int, Device] = {}
        self._restart: Restart | None = None
        self._leaving = False

    @property
    def auth_sequence(self) -> int:
        """No packet has left with a higher cryptographic sequence number."""
        return self.context.auth_sequence

    def poll(self) -> list[Datagram | SourceEvent]:
        """Do all that is due, and say what has happened since the last call."""
        context, area, links_changed = self.context, self.area, False
        while True:
            area.answer_returned_lsas()
            area.flooder.redirect_undelivered()
            if context.links_changed:
                context.links_changed, links_changed = False, True
                self._follow_links()
            context.clock.run()
            if not context.links_changed:
                break
        area.finish_poll()
        if links_changed:
            context.events.append(AdjacenciesChanged([*self._adjacencies()]))
        events, context.events = context.events, []
        return events

    # Inputs.

    def receive(self, datagram: Datagram) -> None:
        if datagram.ifindex in self.area.ports:
            receive(self.area, datagram)

    def reconfigure(self, config: Config) -> None:
        self.context.config, self.context.links_changed = config, True
        self.area.settings, self.area.database.limit = config.area, config.limits.lsas
        self.area.recompute()
        for device in list(self.devices.values()):
            self.set_device(device)

    def set_device(self, device: Device) -> None:
        ports, ifindex = self.area.ports, device.ifindex
        self.devices[ifindex] = device
        settings = self.context.config.interface_for(device)
        if settings is None:
            self._close_port(ifindex, device)
            return
        if ifindex not in ports:
            ports[ifindex] = Port(self.context, self.area.scope, device, settings)
        ports[ifindex].update(device, settings)

    def remove_device(self, ifindex: int) -> None:
        del self.devices[ifindex]
        self._close_port(ifindex, None)

    def set_drained(self, drained: bool) -> None:
        """Advertise the highest cost on every link, so that traffic avoids us (RFC 6987)."""
        self.context.drained, self.context.links_changed = drained, True

    def set_externals(self, lsas: dict[LsaKey, Content]) -> None:
        if not self._leaving:
            self.area.originator.want("externals", lsas)

    def set_loads(self, loads: Mapping[str, tuple[float, float]]) -> None:
        """By link name: the bits a second in use, and the capacity."""
        if not self._leaving:
            self.area.announce_loads(loads)

    def path_failed(self, adjacency: Adjacency | None) -> None:
        """By BFD. In a restart, its session may be older than any adjacency."""
        for each in list(self.area.ports.neighbors()):
            ends = each.channel.device.ifindex, each.channel.address.local, each.address
            if adjacency and adjacency.ends == ends:
                each.fire(Event.BFD_DOWN)
        if self._restart:
            self._restart.path_failed = True

    # The methods of a source.

    @property
    def restarting(self) -> bool:
        return self.context.restarting

    def speaking_devices(self) -> list[tuple[Device, InterfaceSettings]]:
        return [(port.device, port.settings) for port in self.area.ports.values() if port.speaks]

    def take_change(self) -> Callable[[], DomainChange]:
        return self.area.take_change()

    def take_bandwidths(self) -> Callable[[], Bandwidths]:
        return self.area.take_bandwidths()

    # Starting and stopping.

    def resume(self, reason: int | None) -> None:
        """Call first, if the kernel has our routes from before. With a reason, ask for help."""
        self.context.restarting = True
        self._restart = Restart(self.context, self.area, reason, self._restart_ended)

    def machine_known(self) -> None:
        """All devices have been given, and the main table is read. A restart waits for that."""
        if self._restart:
            self._restart.ready = True

    def announce_restart(self) -> None:
        """Ask the neighbours to keep routing through us. Stop once that is `acknowledged`."""
        self._leaving = True
        for interface in self.area.ports.interfaces():
            if interface.neighbors:
                announce(self.area, interface, SOFTWARE_RESTART)

    def leave(self) -> None:
        """Flush our LSAs, so that traffic moves away before we stop forwarding."""
        if self._restart:
            self._restart.end("the daemon is stopping")
        self.set_externals({})
        self.set_loads({})
        self.area.originator.want("topology", {})
        self._leaving = True

    def acknowledged(self) -> bool:
        """Every neighbour has all that we wanted to say."""
        waiting = any(each.retransmissions for each in self.area.ports.neighbors())
        return self.area.originator.idle and not waiting

    def say_goodbye(self) -> None:
        """A hello that lists no neighbour ends each adjacency without waiting for a timer."""
        for port in self.area.ports.values():
            port.close(port.device)

    def _restart_ended(self) -> None:
        self._restart = None
        self.context.restarting, self.context.links_changed = False, True
        self.area.recompute()
        self.area.originator.resume()
        for interface in self.area.ports.interfaces():
            interface.neighbor_changed()

    def _close_port(self, ifindex: int, device: Device | None) -> None:
        if port := self.area.ports.get(ifindex):
            port.close(device)
            del self.area.ports[ifindex]
            self.area.flooder.forget_link(ifindex)

    def _follow_links(self) -> None:
        if not self._leaving:
            if self._restart:
                self._restart.announce_new_interfaces()
            self.area.follow_links()

    def _adjacencies(self) -> Iterator[Adjacency]:
        next_hop, database = self.context.version.next_hop, self.area.database
        for port in self.area.ports.values():
            speaking = [each for each in port.interfaces if each.role != Role.PASSIVE]
            for interface in speaking:
                for neighbor in interface.neighbors.values():
                    yield Adjacency(
                        port.device,
                        port.settings,
                        interface.address.local,
                        neighbor.address,
                        neighbor.router_id,
                        two_way=neighbor.state >= State.TWO_WAY,
                        established=neighbor.adjacent,
                        restarting=neighbor.restarting,
                        sole=len(speaking) == 1 and interface.network == "point-to-point",
                        heard=neighbor.heard,
                        next_hop=next_hop(database, port.device.ifindex, neighbor.peer),
                    )
