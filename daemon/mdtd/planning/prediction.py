"""The answer to `mdtd routes`, for one area or for several."""

from collections.abc import Collection, Iterator, Sequence

from mdtd.balance import Policy
from mdtd.control import replies
from mdtd.paths import Algorithm
from mdtd.planning.areas.forwarding import Forwarding, Trace
from mdtd.planning.areas.network import Areas
from mdtd.planning.areas.routes import routes_across
from mdtd.planning.routes import predict_routes
from mdtd.planning.whatif import known_claim
from mdtd.topology import Topology


def predict(
    network: Topology,
    routers: Sequence[str],
    destination: str | None,
    algorithm: Algorithm,
    policy: Policy,
    depth: int,
    only: Collection[str] | None,
    detours: bool,
) -> tuple[Iterator[replies.Route], list[Trace]]:
    """Across areas, a route need not lead to its end. So one router's traffic is also traced."""
    name = known_claim(destination, network) if destination else None
    if not isinstance(network, Areas):
        names = [name] if name else sorted(network.claims)
        settings = algorithm, policy, depth, bool(name), only, detours
        return predict_routes(network, routers, names, *settings), []
    forwarding = Forwarding(network, depth, only, detours, algorithm, policy)
    target = network.target(name) if name else None
    traces = forwarding.traces(routers[0], target) if target and len(routers) == 1 else []
    return routes_across(forwarding, routers, target), traces
