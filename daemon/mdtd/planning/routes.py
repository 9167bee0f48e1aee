"""What the routers of a topology would install."""

from collections.abc import Collection, Iterator, Sequence

from mdtd.balance import Policy
from mdtd.control import replies
from mdtd.control.explain import route_rows
from mdtd.control.protection import add_protection
from mdtd.dtp.memory import MemoryNetwork, with_link_names
from mdtd.dtp.rows import Rows
from mdtd.paths import Algorithm, Graph, Hop
from mdtd.planning.protection import Shields, taking_part
from mdtd.rib.table import RoutingTable
from mdtd.topology import Topology


def forwarding_tables(
    topology: Topology,
    routers: Sequence[str],
    algorithm: Algorithm,
    policy: Policy,
    depth: int,
    only: Collection[str] | None = None,
    detours: bool = True,
) -> Iterator[tuple[RoutingTable, Rows | None]]:
    """`only` names the routers that run mdtd; the others use ECMP."""
    upgraded = topology.routers if only is None else only
    topology = taking_part(topology, only, depth, detours)
    graph = Graph(topology)
    network = MemoryNetwork(topology, dict.fromkeys(upgraded, depth), algorithm, policy)
    network.settle()
    for router in routers:
        if rows := network.rows.get(router):
            yield rows.view.table, rows
        elif router in upgraded:
            yield RoutingTable(graph, router, algorithm, policy), None
        else:
            yield RoutingTable(graph, router, "ecmp", Policy()), None


def predict_routes(
    topology: Topology,
    routers: Sequence[str],
    destinations: Sequence[str],
    algorithm: Algorithm = "mdt",
    policy: Policy | None = None,
    depth: int = 0,
    explain: bool = False,
    only: Collection[str] | None = None,
    detours: bool = True,
) -> Iterator[replies.Route]:
    link_names = {link.name for link in topology.links} - {""}

    def labels(hop: Hop) -> dict[str, str]:
        return {"link": hop.link} if hop.link in link_names else {}

    topology = taking_part(with_link_names(topology), only, depth, detours)
    shields = Shields(Graph(topology))
    tables = forwarding_tables(
        topology, routers, algorithm, policy or Policy(), depth, only, detours
    )
    for table, rows in tables:
        for name in destinations:
            # Parallel links from one neighbour have equal rows.
            claim = topology.claims[name]
            every = route_rows(table, name, claim, labels, explain, rows)
            found = {row.incoming: row for row in every}
            if None in found and found[None].next_hops and (only is None or table.root in only):
                shield, duty = shields.of(table, claim.destination)
                add_protection(found[None], shield, duty.rows.items(), claim, topology, labels)
            yield from (row for row in found.values() if row.next_hops)
