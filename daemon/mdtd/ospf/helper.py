"""Helping a neighbour through a graceful restart (RFC 3623, section 3)."""

import struct
from typing import NamedTuple

import structlog

from mdtd.net.identifiers import dotted
from mdtd.ospf.area import Area
from mdtd.ospf.database import Entry
from mdtd.ospf.interface import Interface
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.states import State
from mdtd.ospf.v2.lsa import HEADER, LsaType

log = structlog.get_logger()

GRACE_OPAQUE_TYPE = 3
MAX_GRACE_PERIOD = 1800
_PERIOD, _REASON, _ADDRESS = 1, 2, 3


class Grace(NamedTuple):
    """The body of a grace LSA. A field that is absent or malformed reads as 0."""

    period: int
    reason: int
    address: int

    @classmethod
    def decode(cls, data: bytes) -> "Grace":
        values = {}
        offset = 0
        while offset + 4 <= len(data):
            kind, length = struct.unpack_from("!HH", data, offset)
            value = data[offset + 4 : offset + 4 + length]
            if len(value) == length == (1 if kind == _REASON else 4):
                values[kind] = int.from_bytes(value)
            offset += 4 + length + -length % 4
        return cls(values.get(_PERIOD, 0), values.get(_REASON, 0), values.get(_ADDRESS, 0))

    def encode(self) -> bytes:
        fields = _PERIOD, 4, self.period, _REASON, 1, self.reason, _ADDRESS, 4, self.address
        return struct.pack("!HHI HHB3x HHI", *fields)


def link_lsa_received(interface: Interface, entry: Entry) -> None:
    header = entry.lsa.header
    if header.id >> 24 != GRACE_OPAQUE_TYPE:
        return
    grace = Grace.decode(entry.lsa.data[HEADER.size :])
    neighbor = interface.neighbors.get(interface.neighbor_key(grace.address, header.router))
    if neighbor is None or neighbor.router_id != header.router:
        return
    remaining = min(grace.period, MAX_GRACE_PERIOD) - header.age
    if entry.flushed:
        neighbor.stop_helping("the restart is complete")
    elif refusal := _refusal(neighbor, remaining):
        log.warning("not helping a graceful restart", neighbor=dotted(header.router), why=refusal)
    else:
        neighbor.start_helping(remaining)


def topology_changed(area: Area, sender: Neighbor | None) -> None:
    """A restarting router cannot follow a change, so its old routes might now loop."""
    if area.config.graceful_restart.strict_lsa_checking:
        for neighbor in area.neighbors():
            if neighbor.restarting and not (sender and sender.router_id == neighbor.router_id):
                neighbor.stop_helping("the topology changed")


def _refusal(neighbor: Neighbor, remaining: int) -> str | None:
    area = neighbor.interface.area
    settings = area.config.graceful_restart
    if not settings.helper:
        return "graceful_restart.helper is off"
    if remaining <= 0:
        return "the grace period is over"
    if neighbor.restarting:
        return None
    if neighbor.state != State.FULL:
        return f"the neighbour is in state {neighbor.state}"
    pending = (area.database.entries[key] for key in neighbor.retransmissions.pending())
    if settings.strict_lsa_checking and any(
        entry.changed and entry.key.type <= LsaType.NSSA for entry in pending
    ):
        return "it has not acknowledged a topology change"
    return None
