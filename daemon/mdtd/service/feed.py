"""One protocol's part in the stack of one family."""

from collections.abc import Callable, Sequence

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config
from mdtd.forwarding.sequencer import Outcome
from mdtd.linkstate.change import DomainChange
from mdtd.linkstate.events import AdjacenciesChanged, DomainChanged
from mdtd.linkstate.source import Source
from mdtd.service import events
from mdtd.service.bus import Bus
from mdtd.service.domains import Domains
from mdtd.service.drivers.source import SourceDriver

_TO_THE_STACK = (
    *(events.PathFailed, AdjacenciesChanged, DomainChanged),
    *(events.RowsOffered, events.StatementsHeard, events.Rebalanced),
)


class Feed:
    """It has a bus of its own, and its own view of the config. So it knows of no other protocol."""

    def __init__(self, stack: Bus, config: Config, driver: SourceDriver) -> None:
        self.config, self.driver = config, driver
        self.bus = Bus()
        # An event reaches the drivers in this order. So before the protocol acts, a dead gateway
        # has left the kernel.
        for kind in _TO_THE_STACK:
            self.bus.subscribe(kind, stack.publish)
        self.domains: Domains = Domains(self.bus, config, driver.node_id, lambda: self.source)
        self.source: Source = driver.serve(self.bus, config.family)
        stack.subscribe(events.MainTableChanged, self.bus.publish)
        stack.subscribe(events.Computed, self.bus.publish)
        stack.subscribe(events.Installed, self._installed)

    def own(self, outcomes: Sequence[Outcome]) -> list[Outcome]:
        return [each for each in outcomes if each.plan.domain.protocol == self.driver.name]

    def reconfigure(self, config: Config) -> None:
        self.config = config.for_protocol(self.config.protocol, self.config.family)
        self.bus.publish(events.Reconfigured(self.config))

    def stop_dtp(self) -> None:
        for each in self.domains.values():
            each.dtp.stop()

    def _installed(self, event: events.Installed) -> None:
        if own := self.own(event.outcomes):
            self.bus.publish(events.Installed(own, event.wrote))
        else:
            self.domains.follow(own)


class Feeds(dict[ProtocolName, Feed]):
    """All that a stack has had, as the one source of its pipeline."""

    in_use: Sequence[ProtocolName] = ()

    @property
    def restarting(self) -> bool:
        return any(each.source.restarting for each in self.values())

    def take_change(self) -> Callable[[], Sequence[DomainChange]]:
        readers = [self[each].source.take_change() for each in self.in_use if each in self]
        return lambda: [change for read in readers for change in read()]
