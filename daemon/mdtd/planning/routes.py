"""What the routers of a topology would install."""

from collections.abc import Collection, Iterator, Sequence

from mdtd.balance import Policy
from mdtd.control import replies
from mdtd.control.explain import Labels, route_rows
from mdtd.control.protection import add_protection
from mdtd.dtp.memory import with_link_names
from mdtd.dtp.rows import Rows
from mdtd.paths import Algorithm, Graph, Hop
from mdtd.planning.overload import Horizon
from mdtd.planning.protection import Shields, taking_part
from mdtd.planning.tables import forwarding_tables
from mdtd.rib.table import RoutingTable
from mdtd.topology import Claim, Topology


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
    """For one area."""
    link_names = {link.name for link in topology.links} - {""}

    def labels(hop: Hop) -> dict[str, str]:
        return {"link": hop.link} if hop.link in link_names else {}

    topology = taking_part(with_link_names(topology), only, depth, detours)
    shields = Shields(Graph(topology))
    tables = forwarding_tables(
        topology, routers, algorithm, policy or Policy(), depth, only, detours
    )
    for table, rows in tables:
        own = shields if only is None or table.root in only else None
        horizon = Horizon(table.graph, table.root)
        for name in destinations:
            if horizon.hides(topology.claims[name].destination):
                continue
            found = rows_toward(table, rows, name, topology.claims[name], labels, explain, own)
            yield from (row for row in found if row.next_hops)


def rows_toward(
    table: RoutingTable,
    rows: Rows | None,
    name: str,
    claim: Claim,
    labels: Labels,
    explain: bool,
    shields: Shields | None,
) -> list[replies.Route]:
    """One router's, with that for its own traffic first. A plain router has no `shields`."""
    # Parallel links from one neighbour have equal rows.
    found = {row.incoming: row for row in route_rows(table, name, claim, labels, explain, rows)}
    if None in found and found[None].next_hops and shields:
        shield, duty = shields.of(table, claim.destination)
        add_protection(found[None], shield, duty.rows.items(), claim, table.topology, labels)
    return [*found.values()]
