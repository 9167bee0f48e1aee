"""Why a neighbour whose packets we accept is still of no use."""

from mdtd.net.identifiers import dotted
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.drops import DropError, Reason, must_match
from mdtd.ospf.states import State
from mdtd.ospf.wire.lsa import LinkType


def diagnose(interface: Interface, neighbor: Neighbor) -> DropError | None:
    channel = interface.channel
    try:
        theirs = _network_type(neighbor)
        if theirs and (theirs == "broadcast") != interface.elects:
            must_match(Reason.NETWORK_TYPE, "network type", interface.network, theirs)
        # The end with the smaller MTU rejects the descriptions. The other one just waits.
        if neighbor.exchange.mtu and neighbor.state in (State.EXSTART, State.EXCHANGE):
            must_match(Reason.MTU, "MTU", channel.mtu, neighbor.exchange.mtu)
    except DropError as fault:
        return fault
    if sum(each.router_id == neighbor.router_id for each in interface.neighbors.values()) > 1:
        detail = f"two routers on this link use the router ID {dotted(neighbor.router_id)}"
        return DropError(Reason.DUPLICATE_ROUTER_ID, detail)
    waited = neighbor.clock.now - neighbor.since
    if neighbor.state == State.INIT and waited > 2 * channel.settings.hello_interval:
        detail = "its hellos do not list us: ours do not reach it, or it rejects them"
        return DropError(Reason.NEIGHBOR_STATE, detail)
    return None


def _network_type(neighbor: Neighbor) -> str | None:
    """No packet states it, but it shows. With unlike types the link carries no route."""
    if neighbor.dr or neighbor.bdr:
        return "broadcast"
    return "point-to-point" if lists_us_directly(neighbor) else None


def lists_us_directly(neighbor: Neighbor) -> bool:
    """In its router LSA, by a point-to-point link."""
    context = neighbor.channel.context
    router = context.version.router_in(neighbor.channel.scope.database, neighbor.router_id)
    direct = LinkType.POINT_TO_POINT, context.router_id, context.version.link_data(neighbor.peer)
    return router is not None and any(link[:3] == direct for link in router.links)
