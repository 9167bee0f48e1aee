"""Taking a dead gateway out of the kernel at once, whatever the pipeline is doing."""

from collections.abc import Set

from mdtd.base.clock import Timer
from mdtd.config import Config
from mdtd.kernel.groups import Groups
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects.nexthops import delete_nexthop
from mdtd.linkstate.events import AdjacenciesChanged
from mdtd.service.bus import Bus
from mdtd.service.drivers.clock import LoopClock
from mdtd.service.events import BanLifted, PathFailed, Reconfigured


class GatewayBans:
    def __init__(self, bus: Bus, config: Config, groups: Groups) -> None:
        self._bus, self._config, self._groups = bus, config, groups
        self._kernel = Netlink()  # the pipeline's may be in the middle of a dump
        self.port_id = self._kernel.port_id
        self._clock = LoopClock()
        self._expiries: dict[tuple[int, int], Timer] = {}
        bus.subscribe(Reconfigured, self._reconfigured)
        bus.subscribe(PathFailed, self._ban)
        bus.subscribe(AdjacenciesChanged, self._adjacencies_changed)

    def _ban(self, failed: PathFailed) -> None:
        """The kernel then moves to other hops, or to backups."""
        gateway = failed.ifindex, failed.address
        self._groups.banned |= {gateway}
        doomed = self._groups.nexthops_to(*gateway)
        self._kernel.write([delete_nexthop(each) for each in doomed])
        # By then the source knows as much, and the address may live on as a plain gateway.
        expiry = Timer(self._clock, lambda: self._lift({gateway}))
        expiry = self._expiries.setdefault(gateway, expiry)
        with self._clock.turn():
            expiry.start(max((each.dead_after for each in self._config.interface), default=0))

    def _reconfigured(self, event: Reconfigured) -> None:
        self._config = event.config

    def _adjacencies_changed(self, event: AdjacenciesChanged) -> None:
        self._lift({(e.device.ifindex, e.next_hop) for e in event.adjacencies if e.two_way})

    def _lift(self, gateways: Set[tuple[int, int]]) -> None:
        if lifted := self._groups.banned & gateways:
            self._groups.banned -= lifted
            for each in lifted:
                self._expiries.pop(each).stop()
            self._bus.publish(BanLifted())
