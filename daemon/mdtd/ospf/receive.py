"""Checking a packet, and handing it to the part that it is for (section 8.2)."""

from mdtd.net.family import format_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import is_scoped
from mdtd.ospf.adjacency.diagnosis import lists_us_directly
from mdtd.ospf.adjacency.hello import receive_hello
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.area import Area
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.states import Role, State
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.packets import Datagram, Envelope, Packet


def receive(area: Area, ports: Ports, datagram: Datagram) -> None:
    """For a device of this area. `ports` are those of all areas."""
    port = area.ports[datagram.ifindex]
    if not port.speaks:
        return
    router_id = packet_type = None
    try:
        envelope = port.version.codec.decode_envelope(datagram.payload)
        router_id, packet_type = envelope.router_id, envelope.type
        interface = port.interface_for(datagram.source)
        if _is_for_us(ports, interface, datagram, envelope):
            _deliver(area, interface, datagram, envelope)
    except DropError as error:
        port.journal.reject(error, datagram.source, router_id, packet_type)


def _is_for_us(ports: Ports, interface: Interface, datagram: Datagram, envelope: Envelope) -> bool:
    """What is not for us is no fault of the sender's."""
    context, codec = interface.channel.context, interface.channel.codec
    us, (_, source, destination, _) = context.router_id, datagram
    area_id = interface.channel.scope.id
    if not _is_our_instance(interface, envelope):
        return False
    if not (source if context.version.per_subnet else is_scoped(source)):
        raise DropError(
            Reason.MALFORMED, f"no neighbour can have the address {format_address(source)}"
        )
    if destination == codec.all_designated:
        if interface.elects and not interface.designated:
            return False
    elif destination != codec.all_routers and not ports.has_address(destination):
        raise DropError(Reason.DESTINATION, f"it is addressed to {format_address(destination)}")
    if envelope.router_id == us:
        if ports.has_address(source):  # from another of our interfaces on this LAN
            if not context.version.per_subnet and envelope.area == area_id:
                _give_way(ports, interface, datagram, envelope)
            return False
        detail = f"router ID is the same: ours and theirs are {dotted(us)}"
        raise DropError(Reason.DUPLICATE_ROUTER_ID, detail)
    if envelope.area != area_id:
        must_match(Reason.AREA, "area", dotted(area_id), dotted(envelope.area))
    return interface.role != Role.STANDBY


def _is_our_instance(interface: Interface, envelope: Envelope) -> bool:
    """Several may share a link, so another one is worth a word only while ours has no neighbour."""
    version = interface.channel.context.version
    ours = version.instance_id(interface.channel.settings)
    if not (interface.neighbors or version.is_for_another_family(envelope.instance)):
        must_match(Reason.INSTANCE, "instance ID", ours, envelope.instance)
    return envelope.instance == ours


def _give_way(ports: Ports, interface: Interface, datagram: Datagram, envelope: Envelope) -> None:
    """The neighbours know us by our router ID, so only the highest interface may speak."""
    interface.channel.auth.check(envelope, datagram, 0)
    hello = interface.channel.codec.open(envelope, datagram.payload)
    other = ports.get(hello.link) if isinstance(hello, packets.Hello) else None
    if not (other and any(each.address.local == datagram.source for each in other.interfaces)):
        return
    if other.device.ifindex > datagram.ifindex:
        interface.stand_by()
    elif other.device.ifindex < datagram.ifindex and interface.speaks and interface.neighbors:
        interface.hello_soon()  # they have just turned to the other one


def _deliver(area: Area, interface: Interface, datagram: Datagram, envelope: Envelope) -> None:
    channel, source, router_id = interface.channel, datagram.source, envelope.router_id
    neighbor = interface.neighbors.get(interface.neighbor_key(source, router_id))
    series, per_subnet = channel.auth.series(envelope), channel.context.version.per_subnet
    last = neighbor.auth_sequences.get(series, 0) if neighbor else 0
    # A peer with two subnets on one link numbers the packets of each apart.
    moved = neighbor is not None and neighbor.address != source
    sequence = channel.auth.check(envelope, datagram, 0 if moved else last)
    if moved and 0 < sequence <= last:  # it may be a replay
        raise DropError(Reason.UNKNOWN_NEIGHBOR, "a second address of the neighbour")
    packet = channel.codec.open(envelope, datagram.payload)
    if isinstance(packet, packets.Hello):
        port = area.ports[datagram.ifindex]
        if port.guesses_type:
            known = interface.neighbors.values()
            third = any(each.address != source and each.router_id != router_id for each in known)
            if port.adopt_type("broadcast" if third else _shown_type(packet, neighbor)):
                interface = port.interface_for(source)
        multicast = datagram.destination == channel.codec.all_routers
        neighbor = receive_hello(interface, source, router_id, packet, multicast)
        neighbor.auth_sequences[series] = sequence
        channel.journal.accept(source, envelope.type)
    elif neighbor and neighbor.router_id == router_id and not (moved and per_subnet):
        neighbor.auth_sequences[series] = sequence
        channel.journal.accept(source, envelope.type)
        _dispatch(area, interface, neighbor, packet)
    else:
        raise DropError(Reason.UNKNOWN_NEIGHBOR, "no hello has come from this router")


def _shown_type(hello: packets.Hello, sender: Neighbor | None) -> str | None:
    if hello.dr or hello.bdr:
        return "broadcast"
    # Before that, its LSA may be from a time when it guessed too.
    full = sender and sender.state == State.FULL
    return "point-to-point" if sender and full and lists_us_directly(sender) else None


def _dispatch(area: Area, interface: Interface, neighbor: Neighbor, packet: Packet) -> None:
    if isinstance(packet, packets.Description):
        neighbor.exchange.receive(packet)
    elif neighbor.state < State.EXCHANGE:
        raise DropError(Reason.NEIGHBOR_STATE, f"the neighbour is in state {neighbor.state}")
    elif isinstance(packet, packets.Request):
        neighbor.exchange.answer(packet)
    elif isinstance(packet, packets.Update):
        area.flooder.receive_update(interface, neighbor, packet, area.shared.flooder)
    elif isinstance(packet, packets.Ack):
        area.flooder.receive_ack(neighbor, packet)
