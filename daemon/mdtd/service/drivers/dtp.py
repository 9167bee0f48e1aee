"""Connecting DT(p) to the source's neighbours, to UDP and to the pipeline."""

import asyncio
from collections import Counter

from mdtd.balance.dynamic import Heard
from mdtd.config import Config
from mdtd.control.subject import DtpState
from mdtd.dtp.events import Datagram, RowsChanged
from mdtd.dtp.lingering import LINGER
from mdtd.dtp.rows import Rows
from mdtd.dtp.session import PeerLink
from mdtd.dtp.validator import Validator
from mdtd.dtp.wire import VERSION
from mdtd.kernel.sockets import UdpDatagram
from mdtd.linkstate.change import Domain
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency, NeighborHeard
from mdtd.service.bus import Bus
from mdtd.service.drivers.clock import LoopClock
from mdtd.service.drivers.peer_sockets import PeerSockets
from mdtd.service.events import Computed, DomainInstalled, Rebalanced, Reconfigured, RowsOffered


class DtpDriver:
    """It has a validator only for as long as the plans come with a view."""

    def __init__(
        self, bus: Bus, config: Config, sockets: PeerSockets, router_id: int, domain: Domain
    ) -> None:
        self._bus, self._settings, self._router_id = bus, config.multipath, router_id
        self._clock = LoopClock(self._poll)
        self._sockets, self._domain = sockets, domain
        self._validator: Validator | None = None
        self._neighbors: dict[str, Adjacency] = {}  # by link, which has its device's name
        self._links: dict[int, str] = {}  # by ifindex
        self._drops: Counter[tuple[str, str]] = Counter()
        self._computed = self._seconds = 0.0
        bus.subscribe(Reconfigured, self._reconfigured)
        bus.subscribe(AdjacenciesChanged, self._adjacencies_changed)
        bus.subscribe(NeighborHeard, self._neighbor_heard)
        bus.subscribe(Computed, self._follow_view)
        bus.subscribe(DomainInstalled, self._installed)
        bus.subscribe(Rebalanced, self._tell_prices)

    def state(self) -> DtpState | None:
        if self._validator is None:
            return None
        return DtpState(self._validator, self._drops, self._seconds)

    def take_prices(self) -> Heard:
        if self._validator is None:
            return Heard()
        talking = {link for link, peer in self._validator.peers.items() if peer.session.pricing}
        return Heard(talking, self._validator.take_prices())

    async def take_back_grants(self) -> None:
        """The sessions go on, as our kernel relies on them until it has fallen back."""
        if self._validator:
            with self._clock.turn():
                self._validator.revoke_all()
            await asyncio.sleep(LINGER)

    def stop(self) -> None:
        """Have the neighbours stop relying on our rows, well before those are removed."""
        if self._validator:
            with self._clock.turn():
                self._validator.set_links([])
            self._validator = None
            self._sockets.listen(VERSION, self._received, set())
            self._bus.publish(RowsOffered(self._domain, self._take_rows))

    def _reconfigured(self, event: Reconfigured) -> None:
        """Stop now: the back-off may outlast the rows that the neighbours keep for us."""
        old, self._settings = self._settings, event.config.multipath
        if self._settings != old:
            self.stop()

    def _follow_view(self, event: Computed) -> None:
        if event.view is None:
            self.stop()
            return
        with self._clock.turn():
            if not (self._validator and event.view.same_as(self._validator.view)):
                self._computed, self._seconds = self._clock.now, 0
            if self._validator:
                self._validator.set_view(event.view)
            else:
                self._validator = Validator(self._router_id, self._clock, event.view)
                self._drops = Counter()
                self._set_links()
                self._bus.publish(RowsOffered(self._domain, self._take_rows))

    def _adjacencies_changed(self, event: AdjacenciesChanged) -> None:
        """A row needs the incoming device to name the sender, so it must have no other."""
        usable = [each for each in event.adjacencies if each.established and each.sole]
        self._neighbors = {each.device.name: each for each in usable}
        self._links = {each.device.ifindex: each.device.name for each in usable}
        with self._clock.turn():
            self._set_links()

    def _set_links(self) -> None:
        if self._validator:
            self._sockets.listen(VERSION, self._received, self._links.keys())
            self._validator.set_links(PeerLink.to(*each) for each in self._neighbors.items())

    def _neighbor_heard(self, event: NeighborHeard) -> None:
        link = self._links.get(event.ifindex)
        if link and self._neighbors[link].address == event.address:
            with self._clock.turn():
                self._neighbors[link] = self._neighbors[link]._replace(heard=event.time)

    def _received(self, datagrams: list[UdpDatagram]) -> None:
        assert self._validator  # else there would be no socket
        with self._clock.turn():
            for ifindex, source, ttl, payload in datagrams:
                link = self._links[ifindex]
                if source != self._neighbors[link].address:
                    self._drops[link, "not-a-neighbor"] += 1
                elif ttl != 255:  # it has crossed a router
                    self._validator.peers[link].session.drops["ttl"] += 1
                else:
                    self._validator.receive(link, payload)

    def _take_rows(self) -> Rows | None:
        rows = self._validator.snapshot() if self._validator else None
        return rows if rows and rows.view.depth else None

    def _installed(self, event: DomainInstalled) -> None:
        rows, errors = event.outcome.rows, event.outcome.errors
        if self._validator and rows:
            with self._clock.turn():
                elapsed = self._clock.now - self._computed
                if event.wrote and elapsed < self._seconds + 1:  # else a later event caused it
                    self._seconds = elapsed
                failed = {table for _, table in errors} | event.outcome.bypassed
                self._validator.installed(rows, failed)

    def _tell_prices(self, event: Rebalanced) -> None:
        if self._validator:
            with self._clock.turn():
                for link, prices in event.balanced.told.prices.items():
                    self._validator.tell_prices(link, prices, event.lifetime)

    def _poll(self) -> None:
        self._clock.run()
        if self._validator is None:
            return
        for link in self._validator.peers:
            if not self._neighbors[link].restarting:
                self._validator.alive(link, self._neighbors[link].heard)
        for event in self._validator.poll():
            match event:
                case RowsChanged():
                    self._bus.publish(RowsOffered(self._domain, self._take_rows))
                case Datagram(link, payload) if link in self._neighbors:
                    self._sockets.send(*self._neighbors[link].ends, payload)
