"""The OSPF speaker: devices, packets and time go in; datagrams and a view of the area come out."""

from collections.abc import Mapping

from mdtd.base.clock import Clock, Timer
from mdtd.config import Config
from mdtd.net.devices import Device
from mdtd.net.identifiers import dotted
from mdtd.ospf import flooding
from mdtd.ospf.area import Area, Datagram
from mdtd.ospf.database import LsaKey
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.hello import receive_hello
from mdtd.ospf.interface import Interface
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.origination import Content, Originator
from mdtd.ospf.port import Port
from mdtd.ospf.restart import SOFTWARE_RESTART, Restart, announce
from mdtd.ospf.states import State
from mdtd.ospf.v2 import advertise, bandwidth, packets
from mdtd.ospf.v2.lsa import LinkType
from mdtd.ospf.v2.snapshot import Attachment, View, attachments

SWEEP_INTERVAL = 1
FLUSH_MEMORY = 1  # seconds in which a delayed packet cannot revive a flushed LSA


class Speaker:
    """Set `clock.now`, give any inputs, then call `poll`. Poll again at `clock.deadline()`."""

    def __init__(self, config: Config, router_id: int, clock: Clock, auth_sequence: int = 0):
        self.area = Area(config, router_id, clock)
        self.originator = Originator(self.area)
        self.link_changes = 0  # rises whenever a neighbour or an interface may have changed
        self._auth_floor = auth_sequence
        self._attachments: list[Attachment] = []
        self._instances: dict[tuple[int, ...], int] = {}
        self.restart: Restart | None = None
        self._leaving = False
        self._sweep_timer = Timer(clock, self._sweep)
        self.area.links_changed = True

    @property
    def auth_sequence(self) -> int:
        """No packet has left with a higher cryptographic sequence number."""
        return max([self._auth_floor, *(port.auth.sequence for port in self.area.ports.values())])

    def reconfigure(self, config: Config) -> None:
        """Follow with `set_device` for every device."""
        self.area.config = config
        self.area.database.limit = config.limits.lsas
        self.area.links_changed = self.area.routes_changed = True

    def set_drained(self, drained: bool) -> None:
        """Advertise the highest cost on every link, so that traffic avoids us (RFC 6987)."""
        self.area.drained = drained
        self.area.links_changed = True

    def set_device(self, device: Device) -> None:
        settings = self.area.config.interface_for(device.name)
        if settings is None:
            self.remove_device(device.ifindex)
            return
        if device.ifindex not in self.area.ports:
            self.area.ports[device.ifindex] = Port(self.area, device, settings, self.auth_sequence)
        self.area.ports[device.ifindex].update(device, settings)

    def remove_device(self, ifindex: int) -> None:
        if port := self.area.ports.get(ifindex):
            port.update(port.device._replace(up=False), port.settings)
            self._auth_floor = self.auth_sequence
            del self.area.ports[ifindex]

    def set_externals(self, lsas: dict[LsaKey, Content]) -> None:
        if not self._leaving:
            self.originator.want("externals", lsas)

    def set_bandwidths(self, loads: Mapping[str, tuple[float, float]]) -> None:
        """By link name: the bits a second in use, and the capacity."""
        links = [e for e in self._attachments if e.name in loads and e.link.type != LinkType.STUB]
        self._instances = bandwidth.number_links([e.link[:3] for e in links], self._instances)
        bodies = {0: bandwidth.router_body(self.area.router_id)} if links else {}
        for each in links:
            body = bandwidth.link_body(each.link, each.peer, *loads[each.name])
            bodies[self._instances[each.link[:3]]] = body
        if not self._leaving:
            self.originator.want("bandwidth", advertise.bandwidth_lsas(self.area, bodies))

    def receive(self, datagram: Datagram) -> None:
        port = self.area.ports.get(datagram.ifindex)
        if port is None or not port.speaks:
            return
        router_id = packet_type = None
        try:
            envelope = packets.Envelope.decode(datagram.payload)
            router_id, packet_type = envelope.router_id, envelope.type
            interface = port.interface_for(datagram.source)
            if self._is_for_us(interface, datagram, envelope):
                self._deliver(interface, datagram, envelope)
        except DropError as error:
            port.reject(error, datagram.source, router_id, packet_type)

    def poll(self) -> list[Datagram]:
        """Do all that is due, and hand over the datagrams to send."""
        area = self.area
        while True:
            self._settle()
            area.clock.run()
            if not area.links_changed:
                break
        self._schedule_sweep()
        return self.take_datagrams()

    def take_datagrams(self) -> list[Datagram]:
        datagrams, self.area.outbox = self.area.outbox, []
        return datagrams

    def take_change(self) -> bool:
        """Whether the view has changed since the last call."""
        changed, self.area.routes_changed = self.area.routes_changed, False
        return changed

    def take_view(self) -> View:
        area = self.area
        passive = tuple(port.device.name for port in area.ports.values() if port.settings.passive)
        lsas, area.changed_lsas = [*area.changed_lsas.values()], {}
        return View(area.router_id, area.config.area, lsas, self._attachments, passive)

    def resume(self, reason: int | None) -> None:
        """Call first, if the kernel has our routes from before. With a reason, ask for help."""
        self.area.restarting = True
        self.restart = Restart(self.area, reason, self._restart_ended)

    def announce_restart(self) -> None:
        """Ask the neighbours to keep routing through us. Stop once that is `acknowledged`."""
        self._leaving = True
        period = self.area.config.graceful_restart.grace_period
        for interface in self.area.interfaces():
            if interface.neighbors:
                announce(interface, period, SOFTWARE_RESTART)

    def _restart_ended(self) -> None:
        self.restart = None
        self.area.restarting = False
        self.area.links_changed = self.area.routes_changed = True
        self.originator.resume()
        for interface in self.area.interfaces():
            interface.neighbor_changed()

    def leave(self) -> None:
        """Flush our LSAs, so that traffic moves away before we stop forwarding."""
        if self.restart:
            self.restart.end("the daemon is stopping")
        self.set_externals({})
        self.set_bandwidths({})
        self.originator.want("topology", {})
        self._leaving = True

    def acknowledged(self) -> bool:
        """Every neighbour has all that we wanted to say."""
        waiting = any(each.retransmissions for each in self.area.neighbors())
        return self.originator.idle and not waiting

    def say_goodbye(self) -> None:
        """A hello that lists no neighbour ends each adjacency without waiting for a timer."""
        for port in self.area.ports.values():
            while port.interfaces:
                port.interfaces.pop().stop(farewell=True)

    def _is_for_us(
        self, interface: Interface, datagram: Datagram, envelope: packets.Envelope
    ) -> bool:
        """Section 8.2. What is not for us is no fault of the sender's."""
        area, destination = self.area, datagram.destination
        if not datagram.source:
            raise DropError(Reason.MALFORMED, "the source address is 0.0.0.0")
        if destination == packets.ALL_DESIGNATED:
            if interface.broadcast and not interface.designated:
                return False
        elif destination != packets.ALL_ROUTERS and not area.is_own_address(destination):
            raise DropError(Reason.DESTINATION, f"it is addressed to {dotted(destination)}")
        if envelope.router_id == area.router_id:
            if area.is_own_address(datagram.source):
                return False  # from another of our interfaces on this LAN
            detail = f"router ID is the same: ours and theirs are {dotted(area.router_id)}"
            raise DropError(Reason.DUPLICATE_ROUTER_ID, detail)
        if envelope.area != area.config.area.id:
            must_match(Reason.AREA, "area", dotted(area.config.area.id), dotted(envelope.area))
        return True

    def _deliver(
        self, interface: Interface, datagram: Datagram, envelope: packets.Envelope
    ) -> None:
        port, source, router_id = interface.port, datagram.source, envelope.router_id
        neighbor = interface.neighbors.get(interface.neighbor_key(source, router_id))
        # A peer with two subnets on one link numbers the packets of each apart.
        last = neighbor.auth_sequence if neighbor and neighbor.address == source else 0
        sequence = port.auth.check(envelope, datagram.payload, last)
        if neighbor and neighbor.address != source and 0 < sequence <= neighbor.auth_sequence:
            # The digest does not cover the source, so this may be a replay.
            raise DropError(Reason.UNKNOWN_NEIGHBOR, "a second address of the neighbour")
        packet = envelope.open(datagram.payload)
        if isinstance(packet, packets.Hello):
            receive_hello(interface, source, router_id, packet).auth_sequence = sequence
            port.accept(source, envelope.type)
        elif neighbor and (neighbor.router_id, neighbor.address) == (router_id, source):
            neighbor.auth_sequence = sequence
            port.accept(source, envelope.type)
            _dispatch(neighbor, packet)
        else:
            raise DropError(Reason.UNKNOWN_NEIGHBOR, "no hello has come from this router")

    def _settle(self) -> None:
        area = self.area
        while area.own_lsas_received:
            self.originator.received(area.own_lsas_received.pop())
        if not area.links_changed:
            return
        area.links_changed = False
        self.link_changes += 1
        if self._leaving:
            return
        if self.restart:
            self.restart.announce_new_interfaces()
        self.originator.want("topology", advertise.topology_lsas(area))
        if (current := attachments(area)) != self._attachments:
            self._attachments, area.routes_changed = current, True

    def _schedule_sweep(self) -> None:
        database = self.area.database
        wait = 0 if database.flushed else database.first_expiry - self.area.clock.now
        self._sweep_timer.start_within(max(wait, SWEEP_INTERVAL))

    def _sweep(self) -> None:
        """Section 14: flush what has aged out, and forget it once no neighbour needs it."""
        area = self.area
        if not area.synchronizing():
            awaited = {key for each in area.neighbors() for key in each.retransmissions.pending()}
            for key in area.database.flushed - awaited:
                if area.clock.now - area.database.entries[key].installed >= FLUSH_MEMORY:
                    area.database.remove(key)
        for entry in area.database.expired(area.clock.now):
            flooding.flush(area, entry)


def _dispatch(neighbor: Neighbor, packet: packets.Packet) -> None:
    if isinstance(packet, packets.Description):
        neighbor.exchange.receive(packet)
    elif neighbor.state < State.EXCHANGE:
        raise DropError(Reason.NEIGHBOR_STATE, f"the neighbour is in state {neighbor.state}")
    elif isinstance(packet, packets.Request):
        neighbor.exchange.answer(packet)
    elif isinstance(packet, packets.Update):
        flooding.receive_update(neighbor, packet)
    elif isinstance(packet, packets.Ack):
        flooding.receive_ack(neighbor, packet)
