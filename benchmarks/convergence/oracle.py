"""What the main table must hold, by SciPy's Dijkstra and none of the daemon's code."""

from typing import NamedTuple

from mdtd.net.family import format_address


class Hops(NamedTuple):
    shortest: set[str]
    downstream: set[str]  # the gateways that are closer to the prefix than we are


def expected_routes(network, subnets=True):
    """By prefix. None stands for one of the router's own, which daemons treat as they like.

    Without `subnets`, those of all links are left to the daemon too.
    """
    home = network.home
    neighbors = network.neighbors[home]
    gateways = [format_address(network.gateway(each, home).local) for each in neighbors]
    link_costs = [network.costs[home, each] for each in neighbors]
    costs_to = network.distances(home).T.tolist()

    def hops(metrics):
        if home in metrics:
            return None
        by_owner = ([cost + metric for cost in costs_to[each]] for each, metric in metrics.items())
        ours, *theirs = map(min, zip(*by_owner, strict=True))
        ways = list(zip(gateways, link_costs, theirs, strict=True))
        return Hops(
            {gateway for gateway, link, rest in ways if link + rest == ours},
            {gateway for gateway, _, rest in ways if rest < ours},
        )

    to_router = [hops({router: 0}) for router in range(network.size)]
    routes = {str(network.host_route(router)): each for router, each in enumerate(to_router)}
    routes |= {str(network.spelled(p)): to_router[owner] for p, owner in network.externals.items()}
    for (one, other), subnet in network.subnets.items():
        if not subnets:
            routes[str(network.spelled(subnet))] = None
        elif (one, other) in network.costs:
            metrics = {one: network.costs[one, other], other: network.costs[other, one]}
            routes[str(network.spelled(subnet))] = hops(metrics)
    return routes


def faults(routes, expected, multipath, every_shortest=True):
    """With `multipath`, a route may have any downstream hop beside the shortest ones."""
    found = [f"{prefix} is extra" for prefix in routes.keys() - expected.keys()]
    for prefix, hops in expected.items():
        if hops is None:
            continue
        needed = hops.shortest if every_shortest else set()
        allowed = hops.downstream if multipath else hops.shortest
        if prefix not in routes:
            found.append(f"{prefix} is missing")
        elif not (routes[prefix] and needed <= routes[prefix].keys() <= allowed):
            found.append(
                f"{prefix} goes via {sorted(routes[prefix])}, "
                f"but needs {sorted(needed)} and may have {sorted(allowed)}"
            )
    return found
