"""The state that all interfaces of a speaker share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.ospf.database import Database, LsaKey
from mdtd.ospf.states import State
from mdtd.ospf.v2.lsa import OPTION_EXTERNAL, OPTION_NSSA, Lsa, LsaType

if TYPE_CHECKING:
    from mdtd.ospf.interface import Interface
    from mdtd.ospf.neighbor import Neighbor
    from mdtd.ospf.port import Port

AREA_OPTIONS = {"normal": OPTION_EXTERNAL, "stub": 0, "nssa": OPTION_NSSA}

_FOREIGN_TYPES = {
    "normal": {LsaType.NSSA},
    "stub": {LsaType.NSSA, LsaType.EXTERNAL, LsaType.OPAQUE_AS},
    "nssa": {LsaType.EXTERNAL, LsaType.OPAQUE_AS},
}


class Datagram(NamedTuple):
    ifindex: int
    source: int
    destination: int
    payload: bytes


class Area:
    def __init__(self, config: Config, router_id: int, clock: Clock) -> None:
        self.config = config
        self.router_id = router_id
        self.clock = clock
        self.options = AREA_OPTIONS[config.area.type]
        self.lsa_types: set[int] = {*LsaType} - _FOREIGN_TYPES[config.area.type]
        self.database = Database(config.limits.lsas)
        self.ports: dict[int, Port] = {}
        self.drained = False
        self.restarting = False  # our LSAs are left as the neighbours have them
        self.outbox: list[Datagram] = []
        self.bandwidth_lsas: dict[LsaKey, Lsa] = {}
        # Work that is put off to the end of an input, so that no state machine is re-entered.
        self.links_changed = False
        self.routes_changed = False
        self.changed_lsas: dict[LsaKey, Lsa] = {}
        self.own_lsas_received: set[LsaKey] = set()

    def interfaces(self) -> Iterator[Interface]:
        for port in self.ports.values():
            yield from port.interfaces

    def neighbors(self) -> Iterator[Neighbor]:
        for interface in self.interfaces():
            yield from interface.neighbors.values()

    def synchronizing(self) -> bool:
        return any(each.state in (State.EXCHANGE, State.LOADING) for each in self.neighbors())

    def is_own_address(self, address: int) -> bool:
        devices = (port.device for port in self.ports.values())
        return any(each.local == address for device in devices for each in device.addresses)
