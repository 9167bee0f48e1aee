"""Connecting the statements of ordered change to the neighbours, to UDP and to the pipeline."""

import asyncio
from collections import Counter
from collections.abc import Mapping

import structlog

from mdtd.control.subject import OrderState
from mdtd.dtp.bulletin import Bulletin
from mdtd.dtp.session import PeerLink
from mdtd.dtp.statements import VERSION, Heard, Peer, Say
from mdtd.kernel.sockets import UdpDatagram
from mdtd.linkstate.change import Domain
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency
from mdtd.net.devices import Gateway
from mdtd.service.bus import Bus
from mdtd.service.drivers.clock import LoopClock
from mdtd.service.drivers.peer_sockets import PeerSockets
from mdtd.service.events import DomainInstalled, StatementsHeard
from mdtd.service.tasks import until

log = structlog.get_logger()

End = tuple[int, int]  # the ifindex, and the neighbour's address


class OrderDriver:
    """It has a bulletin from the first neighbour on that takes part."""

    def __init__(self, bus: Bus, sockets: PeerSockets, router_id: int, domain: Domain) -> None:
        self._bus, self._sockets, self._router_id = bus, sockets, router_id
        self._domain, self._root = domain, ""
        self._clock = LoopClock(self._poll)
        self._bulletin: Bulletin | None = None
        self._adjacencies: dict[End, Adjacency] = {}
        self._gateways: Mapping[Peer, Gateway] = {}
        self._neighbors: dict[str, Adjacency] = {}  # by the name of the session
        self._names: dict[End, str] = {}
        self._drops: Counter[tuple[str, str]] = Counter()
        self._expired: Counter[Peer] = Counter()
        self._heard: Heard | None = None
        self._news = asyncio.Event()
        bus.subscribe(AdjacenciesChanged, self._adjacencies_changed)
        bus.subscribe(DomainInstalled, self._installed)

    def state(self) -> OrderState:
        self._clock.tell_time()
        drops, absent = self._drops.copy(), [*self._bulletin.absent()] if self._bulletin else []
        # During a graceful restart, silence is no fault.
        absent = [each for each in absent if not self._neighbors[_name(each)].restarting]
        sent: Counter[str] = Counter()
        for name, session in self._bulletin.sessions.items() if self._bulletin else ():
            device = self._neighbors[name].device.name
            drops.update({(device, why): count for why, count in session.drops.items()})
            sent.update(session.sent)
        return OrderState(
            len(self._neighbors), absent, sent["datagrams"], drops, self._sockets.errors
        )

    @property
    def has_peers(self) -> bool:
        return bool(self._neighbors)

    async def until_avoided(self, seconds: float) -> None:
        """Until all neighbours have settled on a view in which we are drained."""
        await until(self._is_avoided, self._news, seconds)

    def _is_avoided(self) -> bool:
        heard = self._heard
        if heard is None or self._root not in heard.topology.drained:
            return not self._neighbors
        waited_for = self._gateways.keys() - heard.absent
        return all(heard.statements.get(peer, {}).get(Say.SETTLED) for peer in waited_for)

    def _adjacencies_changed(self, event: AdjacenciesChanged) -> None:
        self._adjacencies = {
            (e.device.ifindex, e.address): e for e in event.adjacencies if e.two_way
        }
        with self._clock.turn():
            self._set_links()

    def _installed(self, event: DomainInstalled) -> None:
        plan, told = event.outcome.plan, event.outcome.progress.told
        self._root = plan.table.root
        before, self._expired = self._expired, Counter(event.outcome.progress.expired)
        for link, neighbor in sorted(self._expired - before):
            log.warning(
                "a neighbour was not ready within max_wait_ms, so packets may loop for a moment",
                family=plan.domain.family.name,
                interface=link,
                neighbor=neighbor,
            )
        gateways = {peer: plan.wiring.gateways[peer] for peer in told.statements} if told else {}
        if not (told or self._gateways):
            return
        with self._clock.turn():
            self._bulletin = self._bulletin or Bulletin(self._router_id, self._clock, self._domain)
            if gateways != self._gateways:
                self._gateways = gateways
                self._set_links()
            if told:
                self._bulletin.tell(told)

    def _set_links(self) -> None:
        if self._bulletin is None:
            return
        links = {}
        self._neighbors, self._names = {}, {}
        by_gateway = {(e.device.ifindex, e.next_hop): e for e in self._adjacencies.values()}
        for peer, (ifindex, address, _) in self._gateways.items():
            if neighbor := by_gateway.get((ifindex, address)):
                name = self._names[ifindex, neighbor.address] = _name(peer)
                self._neighbors[name], links[peer] = neighbor, PeerLink.to(name, neighbor)
        self._sockets.listen(VERSION, self._received, {ifindex for ifindex, _ in self._names})
        self._bulletin.set_links(links)

    def _received(self, datagrams: list[UdpDatagram]) -> None:
        assert self._bulletin  # else there would be no socket
        with self._clock.turn():
            for ifindex, source, ttl, payload in datagrams:
                name = self._names.get((ifindex, source))
                if name and ttl == 255:
                    self._bulletin.receive(name, payload)
                elif name or (ifindex, source) not in self._adjacencies:  # else it is just early
                    device = next(
                        e.device for e in self._neighbors.values() if e.ends[0] == ifindex
                    )
                    self._drops[device.name, "ttl" if name else "not-a-neighbor"] += 1

    def _poll(self) -> None:
        self._clock.run()
        for event in self._bulletin.poll() if self._bulletin else ():
            if isinstance(event, Heard):
                self._heard = event
                self._news.set()
                self._bus.publish(StatementsHeard(self._domain, event))
            elif event.link in self._neighbors:
                self._sockets.send(*self._neighbors[event.link].ends, event.payload)


def _name(peer: Peer) -> str:
    return " to ".join(peer)
