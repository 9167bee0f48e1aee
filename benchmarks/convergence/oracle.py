"""What the kernel must hold, by SciPy's Dijkstra and none of the daemon's code."""

from math import inf
from typing import NamedTuple

from mdtd.net.family import format_address


class Hops(NamedTuple):
    shortest: set[str]
    downstream: set[str]  # the gateways that are closer to the prefix than we are


def judge(network, home, gateway_of):
    """Gives the `Hops` of a prefix for its owners' metrics, or None if `home` is among them."""
    ends = network.neighbors[home]
    links = [(gateway_of(each), network.costs.get((home, each), inf)) for each in ends]
    costs_to = network.distances(home).T.tolist()

    def hops(metrics):
        if home in metrics:
            return None
        by_owner = ([cost + metric for cost in costs_to[each]] for each, metric in metrics.items())
        ours, *theirs = map(min, zip(*by_owner, strict=True))
        ways = [(*link, rest) for link, rest in zip(links, theirs, strict=True) if link[1] < inf]
        return Hops(
            {gateway for gateway, link, rest in ways if link + rest == ours},
            {gateway for gateway, _, rest in ways if rest < ours},
        )

    return hops


def expected_routes(network, subnets=True):
    """By prefix. None stands for one of the router's own, which daemons treat as they like.

    Without `subnets`, those of all links are left to the daemon too.
    """
    home = network.home
    hops = judge(network, home, lambda each: format_address(network.gateway(each, home).local))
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


def is_safe(ways, expected, prefix):
    """Its hops are live and loop-free in every table, and the main table has a shortest one."""
    if prefix not in expected:
        return ways is None
    if (hops := expected[prefix]) is None:
        return True
    return bool(ways and ways.main & hops.shortest and ways.main | ways.rows <= hops.downstream)


def safe_from(forwarding, history, expected):
    """When the last prefix became safe for good, or 0 if all were. It updates `forwarding`."""
    safe = 0
    for moment, prefix, ways in history:
        if not is_safe(forwarding.get(prefix), expected, prefix):
            safe = moment
        forwarding[prefix] = ways
    for prefix in forwarding.keys() | expected.keys():
        ways = forwarding.get(prefix)
        assert is_safe(ways, expected, prefix), f"by the notifications, {prefix} ends with {ways}"
    return safe
