"""Helping a neighbour through a graceful restart (RFC 3623, section 3, and RFC 5187)."""

from mdtd.net.identifiers import dotted
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.context import Context
from mdtd.ospf.database import Entry
from mdtd.ospf.states import State
from mdtd.ospf.wire.grace import Grace
from mdtd.ospf.wire.lsa import HEADER, ROUTING

MAX_GRACE_PERIOD = 1800


def grace_received(interface: Interface, entry: Entry) -> None:
    header = entry.lsa.header
    grace = Grace.decode(entry.lsa.data[HEADER.size :])
    neighbor = interface.neighbors.get(interface.neighbor_key(grace.address, header.router))
    if neighbor is None or neighbor.router_id != header.router:
        return
    remaining = min(grace.period, MAX_GRACE_PERIOD) - header.age
    if entry.flushed:
        neighbor.stop_helping("the restart is complete")
    elif refusal := _refusal(neighbor, remaining):
        log = interface.channel.context.log
        log.warning("not helping a graceful restart", neighbor=dotted(header.router), why=refusal)
    else:
        neighbor.start_helping(remaining)


def topology_changed(context: Context, ports: Ports, sender: Neighbor | None) -> None:
    """A restarting router cannot follow a change, so its old routes might now loop."""
    if context.config.graceful_restart.strict_lsa_checking:
        for neighbor in ports.neighbors():
            if neighbor.restarting and not (sender and sender.router_id == neighbor.router_id):
                neighbor.stop_helping("the topology changed")


def _refusal(neighbor: Neighbor, remaining: int) -> str | None:
    channel = neighbor.channel
    settings = channel.context.config.graceful_restart
    if not settings.helper:
        return "graceful_restart.helper is off"
    if channel.context.restarting:  # section 3.1
        return "we are restarting too"
    if remaining <= 0:
        return "the grace period is over"
    if neighbor.restarting:
        return None
    if neighbor.state != State.FULL:
        return f"the neighbour is in state {neighbor.state}"
    pending = channel.scope.held(neighbor.retransmissions.pending())
    if settings.strict_lsa_checking and any(
        entry.changed and channel.context.kind(entry.key) in ROUTING for entry in pending
    ):
        return "it has not acknowledged a topology change"
    return None
