"""The rows that traffic follows across several areas."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from mdtd.balance import Policy
from mdtd.balance.dynamic import MAIN, OWN
from mdtd.base.errors import InputError
from mdtd.dtp.memory import far_ends
from mdtd.dtp.rows import all_rows
from mdtd.net.prefix import Prefix
from mdtd.paths import Graph, Hop
from mdtd.planning.areas.forwarding import ARRIVES, Forwarding
from mdtd.planning.areas.network import Areas
from mdtd.planning.flows.rowbook import Lane, Place, Rowbook
from mdtd.topology import Destination


class AreaRowbook(Rowbook):
    """As in the daemon, a border router balances each area apart, and hears prices only there."""

    def __init__(
        self,
        network: Areas,
        names: Iterable[str],
        depth: int,
        only: Collection[str] | None,
        policy: Policy,
    ) -> None:
        super().__init__(Graph(network), only, policy)
        self._forwarding = forwarding = Forwarding(network, depth, only, policy=policy)
        self._targets: dict[Destination, Prefix] = {}
        self._shares: dict[Destination, dict[str, float]] = {}
        for area, graph in forwarding.graphs.items():
            self.far_end |= far_ends(graph.topology)
            for router in self.upgraded & graph.topology.routers:
                self.lanes[_lane(router, area)] = Lane(router, graph)
        self.lane_of = {key: _lane(key[0], network.area_of[key]) for key in self.capacities}
        for name in names:
            target = network.target(name)
            arriving = forwarding.arriving(target)
            # The bound over any path takes a destination's owners for the places of delivery.
            ends = sorted(each for each in arriving if forwarding.fate(each, target))
            destination = (*((each, 0) for each in ends), (f"({target})", 0))
            self.destinations[name], self._targets[destination] = destination, target
            for router in arriving:
                self.reachable[router].add(destination)
        self._add_rows()

    def _add_rows(self) -> None:
        for router, tables in self._forwarding.tables.items():
            wanted = defaultdict(set)
            for destination, target in self._targets.items():
                entry = self._forwarding.entry(router, target)
                if entry and len(entry.legs) == 1:
                    wanted[entry.legs[0].area].add(entry.legs[0].claim.destination)
                elif entry and (hops := entry.hops()):
                    self.rows[_lane(router, "several areas")][MAIN, destination] = tuple(hops)
            for area, (table, proved) in tables.items():
                self.rows[_lane(router, area)] = all_rows(table, wanted[area], proved)

    def entry(self, router: str, destination: Destination, table: str = OWN) -> Place | None:
        entry = self._forwarding.entry(router, self._targets[destination])
        if entry is None:
            return None
        lane, own = _lane(router, "several areas"), destination
        if len(entry.legs) == 1:
            lane, own = _lane(router, entry.legs[0].area), entry.legs[0].claim.destination
        keys = (each for each in ((table, own), (MAIN, own)) if each in self.rows[lane])
        return next((Place(router, key, lane, destination) for key in keys), None)

    def arriving_share(self, router: str, destination: Destination) -> float:
        """The rest is dropped on the way. Routers are taken to split it as ECMP does."""
        forwarding, target = self._forwarding, self._targets[destination]
        shares = self._shares.setdefault(destination, {})
        if destination in self.reachable[router]:
            return 1
        if router not in shares:
            self._refuse_loop(router, target)
            entry = forwarding.entry(router, target)
            hops: list[Hop] = entry.best_hops() if entry else []
            arriving = [self.arriving_share(hop.via, destination) for hop in hops]
            shares[router] = sum(arriving) / len(hops) if hops else 0
        return shares[router]

    def _refuse_loop(self, router: str, target: Prefix) -> None:
        for trace in self._forwarding.traces(router, target):
            if trace.fate == "loop":
                raise InputError(
                    f"the traffic for {target} would loop: {' > '.join(trace.routers)}"
                )

    def lack(self, router: str, destination: Destination) -> str:
        traces = self._forwarding.traces(router, self._targets[destination])
        lost = [each for each in traces if each.fate not in ARRIVES]
        return f": {'some of ' * (lost != traces)}its traffic {lost[0].ending}"


def _lane(router: str, area: str) -> str:
    return f"{router} in {area}"
