"""The routing table that each router of one area would have."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from types import MappingProxyType

from mdtd.balance import Policy
from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.rows import Rows
from mdtd.paths import Algorithm, Graph
from mdtd.planning.protection import taking_part
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination, Topology

Astray = Mapping[str, Set[Destination]]
"""By border router: the area's destinations that it routes otherwise."""


class Validation(MemoryNetwork):
    """As in the daemon, a router grants nothing for a destination that it routes otherwise."""

    def __init__(
        self,
        topology: Topology,
        depths: Mapping[str, int],
        astray: Astray,
        algorithm: Algorithm = "mdt",
        policy: Policy | None = None,
    ) -> None:
        self._astray = astray
        super().__init__(topology, depths, algorithm, policy)
        self.settle()

    def install(self, router: str, rows: Rows) -> Rows:
        numbers = map(rows.view.number.get, self._astray.get(router, ()))
        overridden = frozenset(e for e in numbers if e is not None and rows.view.forwards(e))
        return rows._replace(overridden=overridden) if overridden else rows


def forwarding_tables(
    topology: Topology,
    routers: Sequence[str],
    algorithm: Algorithm,
    policy: Policy,
    depth: int,
    only: Collection[str] | None = None,
    detours: bool = True,
    astray: Astray = MappingProxyType({}),
) -> Iterator[tuple[RoutingTable, Rows | None]]:
    """`only` names the routers that run mdtd; the others use ECMP."""
    upgraded = topology.routers if only is None else only
    topology = taking_part(topology, only, depth, detours)
    graph = Graph(topology)
    network = Validation(topology, dict.fromkeys(upgraded, depth), astray, algorithm, policy)
    for router in routers:
        if rows := network.rows.get(router):
            yield rows.view.table, rows
        elif router in upgraded:
            yield RoutingTable(graph, router, algorithm, policy), None
        else:
            yield RoutingTable(graph, router, "ecmp", Policy()), None
