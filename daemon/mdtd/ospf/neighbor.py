"""A neighbouring router, and what each change of its state sets off (section 10)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import structlog

from mdtd.base.clock import Clock, Timer
from mdtd.net.identifiers import dotted
from mdtd.ospf.database import LsaKey
from mdtd.ospf.exchange import Exchange
from mdtd.ospf.queues import RequestList, RetransmissionList, UpdateQueue
from mdtd.ospf.states import Event, State, next_state
from mdtd.ospf.v2.lsa import OPTION_OPAQUE, LsaType
from mdtd.ospf.v2.packets import Packet

if TYPE_CHECKING:
    from mdtd.ospf.interface import Interface

log = structlog.get_logger()


class Neighbor:
    def __init__(self, interface: Interface, router_id: int, address: int) -> None:
        self.interface = interface
        self.clock: Clock = interface.area.clock
        self.router_id = router_id
        self.address = address
        self.state = State.DOWN
        self.since = self.clock.now
        self.heard = self.clock.now  # its last hello outside a restart
        self.priority = self.dr = self.bdr = 0  # from its hellos
        self.options = self.mtu = 0  # from its database descriptions
        self.auth_sequence = 0
        self.exchange = Exchange(self)
        self.requests = RequestList(self)
        self.retransmissions = RetransmissionList(self)
        self.direct_queue = UpdateQueue(interface, lambda: self.address)
        self.dead_timer = Timer(self.clock, self._fell_silent)
        self.grace_timer = Timer(self.clock, lambda: self._help_ended("the grace period ended"))

    @property
    def restarting(self) -> bool:
        """We are helping it through a graceful restart (RFC 3623)."""
        return self.grace_timer.running

    @property
    def adjacent(self) -> bool:
        """Whether our LSAs list it."""
        return self.state == State.FULL or self.restarting

    def takes(self, key: LsaKey) -> bool:
        """Whether an LSA is flooded to it (RFC 5250, section 3.1)."""
        if key.type < LsaType.OPAQUE_LINK:
            return True
        on_link = key.link in (0, self.interface.port.device.ifindex)
        return on_link and bool(self.options & OPTION_OPAQUE)

    def send(self, packet: Packet) -> None:
        self.interface.send(packet, self.address)

    def fire(self, event: Event) -> None:
        old, new = self.state, next_state(self.state, event)
        if new == old:
            return
        self.state, self.since = new, self.clock.now
        self.interface.port.record(self.router_id, old, new, event)
        notable = new == State.FULL or new < old
        (log.info if notable else log.debug)(
            "neighbor changed", **self._labels(), old=str(old), new=str(new), cause=str(event)
        )
        if State.FULL in (old, new):
            self.interface.area.links_changed = True
        if (old >= State.TWO_WAY) != (new >= State.TWO_WAY):
            self.interface.area.links_changed = True
            self.interface.neighbor_changed()
        if new < old:
            self.exchange.stop()
            self.requests.clear()
            self.retransmissions.clear()
            self.direct_queue.clear()
        self._enter(new)

    def _enter(self, state: State) -> None:
        match state:
            case State.DOWN:
                self.stop_helping("the neighbour is gone")
                self.dead_timer.stop()
                interface = self.interface
                del interface.neighbors[interface.neighbor_key(self.address, self.router_id)]
            case State.TWO_WAY:
                self.review_adjacency()
            case State.EXSTART:
                self.exchange.start()
            case State.LOADING:
                self.requests.proceed()

    def review_adjacency(self) -> None:
        wanted = self.interface.wants_adjacency(self)
        self.fire(Event.ADJACENCY_WANTED if wanted else Event.ADJACENCY_UNWANTED)

    def start_helping(self, seconds: float) -> None:
        if not self.restarting:
            self.interface.port.record(self.router_id, self.state, "Restarting", "GraceLSA")
            log.info("helping a graceful restart", **self._labels(), seconds=seconds)
            self.interface.area.links_changed = True
        self.grace_timer.start(seconds)

    def stop_helping(self, cause: str) -> None:
        if self.restarting:
            self.grace_timer.stop()
            self._help_ended(cause)

    def _help_ended(self, cause: str) -> None:
        self.interface.port.record(self.router_id, "Restarting", self.state, cause)
        log.info("stopped helping", **self._labels(), cause=cause)
        self.interface.area.links_changed = True
        self.interface.neighbor_changed()
        if not self.dead_timer.running:  # it ran out during the restart
            self.dead_timer.start(0)

    def _fell_silent(self) -> None:
        if not self.restarting:
            self.fire(Event.INACTIVITY)

    def _labels(self) -> dict[str, str]:
        return {"interface": self.interface.port.device.name, "neighbor": dotted(self.router_id)}
