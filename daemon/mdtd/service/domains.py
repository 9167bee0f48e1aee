"""The drivers that each domain has for itself: its talk with the neighbours, and its balancing."""

from collections.abc import Callable, Sequence

from mdtd.config import Config
from mdtd.control.subject import DomainState
from mdtd.forwarding.sequencer import Outcome
from mdtd.linkstate.change import Domain
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency, NeighborHeard
from mdtd.linkstate.source import Source
from mdtd.service import events
from mdtd.service.bus import Bus
from mdtd.service.drivers.balancing import Lane
from mdtd.service.drivers.dtp import DtpDriver
from mdtd.service.drivers.order import OrderDriver
from mdtd.service.drivers.peer_sockets import PeerSockets


class DomainDrivers:
    """They have a bus of their own, and so know of no other domain."""

    def __init__(
        self, config: Config, router_id: int, sockets: PeerSockets, source: Source, outcome: Outcome
    ) -> None:
        self.bus, domain = Bus(), outcome.plan.domain
        self.dtp = DtpDriver(self.bus, config, sockets, router_id, domain)
        self.order = OrderDriver(self.bus, sockets, router_id, domain)
        self.lane = Lane(self.bus, source, outcome, self.dtp.take_prices)

    def state(self, outcome: Outcome) -> DomainState:
        return DomainState(outcome, self.dtp.state(), self.order.state(), self.lane.balanced)


class Domains(dict[Domain, DomainDrivers]):
    """It passes events between the feed's bus and theirs. They come and go with their plans."""

    def __init__(
        self, bus: Bus, config: Config, router_id: int, source: Callable[[], Source]
    ) -> None:
        self._bus, self._config, self._router_id, self._source = bus, config, router_id, source
        self._sockets = PeerSockets(config.transport, config.multipath.port)
        self._adjacencies: Sequence[Adjacency] = ()
        bus.subscribe(events.Reconfigured, self._reconfigured)
        bus.subscribe(AdjacenciesChanged, self._adjacencies_changed)
        bus.subscribe(NeighborHeard, self._tell_all)
        bus.subscribe(events.Computed, self._computed)
        bus.subscribe(events.Installed, self._installed)

    def follow(self, outcomes: Sequence[Outcome]) -> None:
        wanted = {each.plan.domain: each for each in outcomes}
        for domain in self.keys() - wanted.keys():
            gone = self.pop(domain)
            gone.dtp.stop()
            gone.bus.publish(AdjacenciesChanged(()))
        for domain in wanted.keys() - self.keys():
            shared = self._config, self._router_id, self._sockets, self._source()
            new = self[domain] = DomainDrivers(*shared, wanted[domain])
            for kind in (events.RowsOffered, events.StatementsHeard, events.Rebalanced):
                new.bus.subscribe(kind, self._bus.publish)
            self._tell_adjacencies(domain)

    def _reconfigured(self, event: events.Reconfigured) -> None:
        self._config = event.config
        self._tell_all(event)

    def _tell_all(self, event: object) -> None:
        for each in self.values():
            each.bus.publish(event)

    def _adjacencies_changed(self, event: AdjacenciesChanged) -> None:
        self._adjacencies = event.adjacencies
        for domain in self:
            self._tell_adjacencies(domain)

    def _tell_adjacencies(self, domain: Domain) -> None:
        own = [each for each in self._adjacencies if each.domain == domain]
        self[domain].bus.publish(AdjacenciesChanged(own))

    def _computed(self, event: events.Computed) -> None:
        if event.domain in self:
            self[event.domain].bus.publish(event)

    def _installed(self, event: events.Installed) -> None:
        self.follow(event.outcomes)
        for each in event.outcomes:
            self[each.plan.domain].bus.publish(events.DomainInstalled(each, event.wrote))
