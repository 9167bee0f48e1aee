"""The router's OSPF, above its areas. Devices, packets and time go in, and events come out."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from mdtd.base.clock import Clock
from mdtd.config import Config, InterfaceSettings
from mdtd.linkstate.change import Domain, DomainChange, Redistributed
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency, SourceEvent
from mdtd.linkstate.source import Bandwidths
from mdtd.net.devices import Device
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.adjacency.port import Port, Ports
from mdtd.ospf.area import Area
from mdtd.ospf.areas import Areas
from mdtd.ospf.context import Context
from mdtd.ospf.flooding import redirect_undelivered
from mdtd.ospf.publisher import Step
from mdtd.ospf.receive import receive
from mdtd.ospf.restart import SOFTWARE_RESTART, Restart, announce
from mdtd.ospf.states import Event, Role, State
from mdtd.ospf.wire.packets import Datagram


class Instance:
    """A link-state source. Set the clock, give any inputs, then `poll`; again at its deadline.

    It runs one protocol: the one whose view of the config it is given.
    """

    def __init__(self, config: Config, router_id: int, clock: Clock, auth_sequence: int = 0):
        self.context = Context(config, router_id, clock, auth_sequence)
        self.areas = Areas(self.context)
        self.ports = Ports()
        """Of each device, the one that may have neighbours. Other areas can have passive ones."""
        self._homes: dict[int, list[Area]] = {}  # by ifindex: the areas in which it has a port
        self.devices: dict[int, Device] = {}
        self._restart: Restart | None = None
        self._leaving = False

    @property
    def auth_sequence(self) -> int:
        """No packet has left with a higher cryptographic sequence number."""
        return self.context.auth_sequence

    def poll(self) -> list[Datagram | SourceEvent]:
        """Do all that is due, and say what has happened since the last call."""
        context, links_changed = self.context, False
        while True:
            for store in self.areas.stores:
                store.answer_returned_lsas()
            redirect_undelivered(context, self.ports)
            if context.links_changed:
                context.links_changed, links_changed = False, True
                self._follow_links()
            context.clock.run()
            if not context.links_changed:
                break
        for store in self.areas.stores:
            store.flooder.schedule_sweep()
        originating = not all(each.originator.idle for each in self.areas.values())
        for area in self.areas.values():
            area.report_changes(originating)
        if links_changed:
            context.events.append(AdjacenciesChanged([*self._adjacencies()]))
        events, context.events = context.events, []
        return events

    # Inputs.

    def receive(self, datagram: Datagram) -> None:
        if port := self.ports.get(datagram.ifindex):
            receive(self.areas[port.scope.id], self.ports, datagram)

    def reconfigure(self, config: Config) -> None:
        self.context.config, self.context.links_changed = config, True
        self.areas.follow_config()
        self.areas.recompute()
        for device in list(self.devices.values()):
            self.set_device(device)

    def set_device(self, device: Device) -> None:
        ifindex, parts = device.ifindex, self.context.config.areas_on(device)
        self.devices[ifindex] = device
        homes = [self.areas[each] for each in parts]
        self._close_ports(ifindex, device, but=homes)
        for area, (settings, part) in zip(homes, parts.values(), strict=True):
            if ifindex not in area.ports:
                area.ports[ifindex] = Port(self.context, area.scope, part, settings)
            area.ports[ifindex].update(part, settings)
        if homes:
            self._homes[ifindex], self.ports[ifindex] = homes, homes[0].ports[ifindex]
        if homes and homes[0].scope.type == "normal":
            self.areas.shared.ports[ifindex] = self.ports[ifindex]

    def remove_device(self, ifindex: int) -> None:
        del self.devices[ifindex]
        self._close_ports(ifindex, None, but=())

    def set_drained(self, drained: bool) -> None:
        """Advertise the highest cost on every link, so that traffic avoids us (RFC 6987)."""
        self.context.drained, self.context.links_changed = drained, True

    def set_loads(self, domain: Domain, loads: Mapping[str, tuple[float, float]]) -> None:
        """By link name: the bits a second in use, and the capacity."""
        if not self._leaving and (area := self.areas.get(parse_dotted(domain.area))):
            area.announce_loads(loads)

    def take_steps(
        self, redistributed: Redistributed | None, unready: frozenset[Prefix] = frozenset()
    ) -> list[Step]:
        """For our summaries and external LSAs. The kernel has old routes for the `unready`."""
        return [] if self._leaving else self.areas.take_steps(redistributed, unready)

    def finish_step(self, result: Callable[[], None]) -> None:
        if not self._leaving:
            result()

    def path_failed(self, adjacency: Adjacency | None) -> None:
        """By BFD. In a restart, its session may be older than any adjacency."""
        for each in list(self.ports.neighbors()):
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
        return [(port.device, port.settings) for port in self.ports.values() if port.speaks]

    def take_change(self) -> Callable[[], Sequence[DomainChange]]:
        return self.areas.take_change()

    def take_bandwidths(self, domain: Domain) -> Callable[[], Bandwidths]:
        area = self.areas.get(parse_dotted(domain.area))
        return area.take_bandwidths() if area else lambda: Bandwidths({}, set())

    # Starting and stopping.

    def resume(self, reason: int | None) -> None:
        """Call first, if the kernel has our routes from before. With a reason, ask for help."""
        self.context.restarting = True
        self._restart = Restart(self.context, self.areas, reason, self._restart_ended)
        for store in self.areas.stores:
            store.originator.await_routes()

    def machine_known(self) -> None:
        """All devices have been given, and the main table is read. A restart waits for that."""
        if self._restart:
            self._restart.ready = True

    def announce_restart(self) -> None:
        """Ask the neighbours to keep routing through us. Stop once that is `acknowledged`."""
        self._leaving = True
        for area in self.areas.values():
            for interface in area.ports.interfaces():
                if interface.neighbors:
                    announce(area, interface, SOFTWARE_RESTART)

    def leave(self) -> None:
        """Flush our LSAs, so that traffic moves away before we stop forwarding."""
        if self._restart:
            self._restart.end("the daemon is stopping")
        for store in self.areas.stores:
            for group in ("externals", "summaries", "bandwidth", "topology"):
                store.originator.want(group, {})
        self._leaving = True

    def acknowledged(self) -> bool:
        """Every neighbour has all that we wanted to say."""
        waiting = any(each.retransmissions for each in self.ports.neighbors())
        return not waiting and all(each.originator.idle for each in self.areas.stores)

    def say_goodbye(self) -> None:
        """A hello that lists no neighbour ends each adjacency without waiting for a timer."""
        for port in self.ports.values():
            port.close(port.device)

    def _restart_ended(self) -> None:
        self._restart = None
        self.context.restarting, self.context.links_changed = False, True
        self.areas.recompute()
        for store in self.areas.stores:
            store.originator.resume()
        for interface in self.ports.interfaces():
            interface.neighbor_changed()

    def _close_ports(self, ifindex: int, device: Device | None, but: Sequence[Area]) -> None:
        for area in self._homes.pop(ifindex, ()):
            if area not in but:
                area.ports[ifindex].close(device)
                del area.ports[ifindex]
                area.flooder.forget_link(ifindex)
        self.ports.pop(ifindex, None)
        self.areas.shared.ports.pop(ifindex, None)

    def _follow_links(self) -> None:
        if not self._leaving:
            if self._restart:
                self._restart.announce_new_interfaces()
            self.areas.follow_links()

    def _adjacencies(self) -> Iterator[Adjacency]:
        next_hop = self.context.version.next_hop
        for port in self.ports.values():
            database, domain = port.scope.database, self.areas[port.scope.id].domain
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
                        domain=domain,
                    )
