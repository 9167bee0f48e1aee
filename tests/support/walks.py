"""Following every route that a packet could take, and DT(p) as its definition states it."""

from functools import cache

from mdtd.balance import Policy
from mdtd.paths import Graph
from mdtd.rib.table import RoutingTable


def every_route(step, source):
    """`step(router, came_by)` gives the next (router, came_by) pairs; none on delivery."""
    routes, open_routes = [], [((source,), None)]
    while open_routes:
        route, came_by = open_routes.pop()
        onward = step(route[-1], came_by)
        assert onward is not None, f"dead end after {route}"
        routes += [] if onward else [route]
        for router, link in onward:
            assert router not in route, f"loop: {(*route, router)}"
            open_routes.append(((*route, router), link))
    return routes


def forwarding(network, topology, destination, own_rows_for_all=False):
    """The step function of a memory network. Routers that take no part run plain OSPF."""
    graph = Graph(topology)

    @cache
    def step(router, came_by):
        rows = network.rows.get(router)
        if rows is None:
            route = RoutingTable(graph, router, "ecmp", Policy()).route(destination)
            hops = route and [share.hop for share in route.selection.shares]
        else:
            number = rows.view.number[destination]
            own = rows.view.candidates[number]
            if came_by is None or own_rows_for_all:
                mask = rows.own(number)
            else:
                mask = rows.arriving(came_by, number) if came_by in rows.inflows else 0
            hops = own and [hop for _, hop in rows.view.hops_in(number, mask or own.safe)]
        # Both directions of a link have one name in the tests' topologies.
        return None if hops is None else [(h.via, h.link if h.direct else "lan") for h in hops]

    return step


def check_all_routes(network, topology, **options):
    """Return the number of routes."""
    count = 0
    for destination, *_ in topology.claims.values():
        step = forwarding(network, topology, destination, **options)
        sources = [router for router in topology.routers if step(router, None) is not None]
        count += sum(len(every_route(step, source)) for source in sources)
    return count


def own_hops_by_definition(network, number):
    """With global knowledge and no messages. Takes only the candidates from the routers."""
    views = {router: rows.view for router, rows in network.rows.items()}
    offered = {
        router: view.candidates[number] for router, view in views.items() if view.candidates[number]
    }
    candidates = {r: {hop: cost for cost, hop in views[r].hops_in(number, -1)} for r in offered}
    safe = {r: {hop for _, hop in views[r].hops_in(number, offered[r].safe)} for r in offered}

    def query(hop, asker, asked, remaining):
        router, limit = hop.via, offered[asker].best
        if router == asker:
            return {"loop"}
        if router in asked:
            return set()
        if not remaining or not hop.direct or router not in offered:
            return {"loop"}
        if not candidates[router]:
            return {"valid" if offered[router].best <= limit else "loop"}
        return set().union(
            *(
                {"valid"} if cost <= limit else query(each, asker, (*asked, router), remaining - 1)
                for each, cost in candidates[router].items()
            )
        )

    def has_row(router, sender):
        limit = offered[sender].best
        return offered[router].best <= limit or any(
            query(hop, sender, (router,), views[router].depth - 1) == {"valid"}
            for hop in own[router]
        )

    own, before = safe, None
    while own != before:
        before = own
        own = {
            router: safe[router]
            | {hop for hop in candidates[router] if hop.via in offered and has_row(hop.via, router)}
            for router in offered
        }
    return own
