"""Whether a lab's daemons have the routes that the offline computation predicts."""

from contextlib import suppress

from mdtd.base.errors import MdtdError
from mdtd.control.client import ask
from mdtd.lab.generate import Layout
from mdtd.lab.runner import Lab
from mdtd.net.family import IPV4, Family
from mdtd.net.prefix import Prefix
from mdtd.planning.routes import predict_routes
from mdtd.topology import Topology

Table = dict[tuple[str, str | None, str], list[tuple[str, int]]]
"""By router, sender and destination: the next routers, with their weights."""


def predicted(topology: Topology, depth: int) -> Table:
    names = sorted(topology.routers)
    return {
        (row.router, row.incoming, row.destination): sorted(
            (h.via, h.weight) for h in row.next_hops
        )
        for row in predict_routes(topology, names, names, depth=depth)
    }


def installed(lab: Lab, layout: Layout, family: Family = IPV4) -> Table:
    """Toward the loopbacks. A daemon that does not answer has no rows."""
    plans = layout.routers.items()
    names = {name: node for node, plan in plans for name in (plan.loopback, node)}  # or host name
    targets = {str(Prefix.parse(plan.loopback_in(family))): node for node, plan in plans}
    table: Table = {}
    for node in layout.routers:
        with suppress(MdtdError):
            for row in ask(lab.socket(node), "routes")["routes"]:
                target = targets.get(row["destination"])
                if target and row["installed"]:
                    hops = sorted((names[hop["via"]], hop["weight"]) for hop in row["next_hops"])
                    table[node, names.get(row["incoming"]), target] = hops
    return table
