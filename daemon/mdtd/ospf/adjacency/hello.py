"""Receiving hellos (section 10.5)."""

from mdtd.linkstate.events import NeighborHeard
from mdtd.net.identifiers import dotted
from mdtd.ospf.adjacency.channel import Channel
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.states import Event, Role, State
from mdtd.ospf.wire.lsa import AREA_OPTIONS, OPTION_EXTERNAL, OPTION_NSSA
from mdtd.ospf.wire.packets import Hello

_AREA_TYPES = {options: name for name, options in AREA_OPTIONS.items()}


def receive_hello(
    interface: Interface, source: int, router_id: int, hello: Hello, multicast: bool
) -> Neighbor:
    channel, context = interface.channel, interface.channel.context
    _check(channel, hello)
    neighbor = _neighbor(interface, source, router_id)
    neighbor.multicasts, sees_us = multicast, context.router_id in hello.neighbors
    if source != neighbor.address:
        # A point-to-point peer may speak from each of its subnets. Stay with the one that hears us.
        if context.version.per_subnet and neighbor.state >= State.TWO_WAY and not sees_us:
            raise DropError(Reason.UNKNOWN_NEIGHBOR, "a second address of the neighbour")
        neighbor.address = source
        context.links_changed = True
    if not context.version.per_subnet and hello.link != neighbor.interface_id:
        neighbor.interface_id = hello.link
        context.links_changed |= neighbor.state >= State.TWO_WAY
    neighbor.dead_timer.start(channel.settings.dead_after)
    if neighbor.restarting:
        return neighbor  # it has forgotten us and its role for now; we have not
    neighbor.heard = neighbor.clock.now
    context.events.append(NeighborHeard(channel.device.ifindex, source, neighbor.heard))
    if context.restarting and interface.role == Role.WAITING:
        interface.resume_role(hello.dr, hello.bdr)
    before = _standing(neighbor)
    neighbor.priority, neighbor.dr, neighbor.bdr = hello.priority, hello.dr, hello.bdr
    if neighbor.state == State.DOWN or (neighbor.state >= State.TWO_WAY and not sees_us):
        interface.hello_soon()
    neighbor.fire(Event.HELLO_RECEIVED)
    neighbor.fire(Event.TWO_WAY_RECEIVED if sees_us else Event.ONE_WAY_RECEIVED)
    if sees_us:
        if hello.bdr == neighbor.identity or (hello.dr == neighbor.identity and not hello.bdr):
            interface.backup_seen()
        if before != _standing(neighbor):
            interface.neighbor_changed()
    return neighbor


def _standing(neighbor: Neighbor) -> tuple[int, bool, bool]:
    return neighbor.priority, neighbor.dr == neighbor.identity, neighbor.bdr == neighbor.identity


def _check(channel: Channel, hello: Hello) -> None:
    settings, version = channel.settings, channel.context.version
    must_match(
        Reason.HELLO_INTERVAL, "hello interval", settings.hello_interval, hello.hello_interval
    )
    must_match(Reason.DEAD_INTERVAL, "dead interval", settings.dead_after, hello.dead_interval)
    if version.needed_options & ~hello.options:
        raise DropError(Reason.FAMILY, f"it does not route {version.family} in this instance")
    if channel.elects and version.per_subnet:
        must_match(Reason.MASK, "mask", dotted(channel.address.subnet.mask), dotted(hello.link))
    theirs = _AREA_TYPES.get(hello.options & (OPTION_EXTERNAL | OPTION_NSSA), "invalid")
    must_match(Reason.AREA_TYPE, "area type", channel.scope.type, theirs)


def _neighbor(interface: Interface, source: int, router_id: int) -> Neighbor:
    key = interface.neighbor_key(source, router_id)
    known = interface.neighbors.get(key)
    if known and known.router_id == router_id:
        return known
    for other in list(interface.neighbors.values()):
        if other.address == source:  # it has taken a new router ID
            other.fire(Event.KILL)
    if interface.neighbors and interface.network == "point-to-point":
        raise DropError(
            Reason.NETWORK_TYPE,
            "network type differs: ours is point-to-point, but this is a second router on the link",
        )
    limit = interface.channel.context.config.limits.neighbors
    if len(interface.neighbors) >= limit:
        raise DropError(Reason.NEIGHBOR_LIMIT, f"the limit of {limit} neighbours is reached")
    neighbor = interface.neighbors[key] = Neighbor(interface.channel, interface, router_id, source)
    return neighbor
