"""The lowest peak utilisation that any split could reach, by linear programming."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence

from mdtd.base.errors import MdtdError
from mdtd.planning.extras import require
from mdtd.planning.flows.fluid import Fluid
from mdtd.planning.overload import overloaded

MAX_VARIABLES = 200_000
MAX_SECONDS = 120

Exit = tuple[int, Hashable]
"""A link's number, and the node that it leads to. -1 is no link, and also the destination."""

Arc = tuple[Hashable, Sequence[Exit]]
"""A flow out of a node, divided equally among the exits."""


def over_valid_hops(fluid: Fluid) -> float:
    """Routers without mdtd divide their traffic equally, and so does a route in several areas."""
    arcs: list[Arc] = []
    for at, (place, _, exits) in enumerate(fluid.junctions):
        free = place.lane in fluid.book.lanes
        arcs += [(at, [each]) for each in exits] if free else [(at, exits)]
    supplies: dict[Hashable, float] = {at: each.demand for at, each in enumerate(fluid.junctions)}
    return _lowest_peak(arcs, supplies, fluid.capacities)


def over_any_path(fluid: Fluid) -> float:
    """As if paths were explicit, so that loop freedom cost nothing. Idle standbys stay idle."""
    topology = fluid.book.graph.topology
    number = {link: at for at, link in enumerate(fluid.links)}
    demands = {
        (source, destination): amount
        for (source, destination), amount in fluid.demands.items()
        if destination in fluid.book.reachable[source] and fluid.book.entry(source, destination)
    }
    destinations = sorted({destination for _, destination in demands})
    _check_size(len(destinations) * len(topology.links))
    arcs: list[Arc] = []
    closed = overloaded(topology)
    used = {fluid.links[link] for each in fluid.junctions for link, _ in each.exits}
    idle = fluid.book.standbys - used
    links = [each for each in topology.links if (each.source, each.name) not in idle]
    for destination in destinations:
        routers = dict(destination)
        arcs += [((owner, destination), [(-1, -1)]) for owner in routers]
        for source, target, _, name, *_ in links:
            arrived = target in routers and target in topology.lans  # delivery loads no link
            link = -1 if arrived else number.get((source, name), -1)
            if target not in closed:
                arcs.append(((source, destination), [(link, (target, destination))]))
            elif target in routers:  # it takes only what ends there
                arcs.append(((source, destination), [(link, -1)]))
    return _lowest_peak(arcs, dict(demands.items()), fluid.capacities)


def _check_size(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise MdtdError(f"the LP has {variables:,} variables, and the limit is {MAX_VARIABLES:,}")


def _lowest_peak(
    arcs: Sequence[Arc], supplies: Mapping[Hashable, float], capacities: Sequence[float]
) -> float:
    """One variable for the flow on each arc, and a last one for the peak."""
    if not any(supplies.values()):
        return 0
    _check_size(len(arcs))
    require("the LP", "scipy")
    from scipy.optimize import linprog

    # The solver's tolerances are absolute, so both demands and capacities are brought near 1.
    most, widest = max(supplies.values()), max(capacities)
    nodes: dict[Hashable, int] = defaultdict(lambda: len(nodes))
    balance = [(nodes[tail], at, 1.0) for at, (tail, _) in enumerate(arcs)]
    usage = [(link, len(arcs), -1.0) for link in range(len(capacities))]
    for at, (_, exits) in enumerate(arcs):
        part = 1 / len(exits)
        balance += [(nodes[head], at, -part) for _, head in exits if head != -1]
        usage += [(link, at, part * widest / capacities[link]) for link, _ in exits if link != -1]
    result = linprog(
        [0] * len(arcs) + [1],
        A_ub=_matrix(usage, len(capacities), len(arcs) + 1),
        b_ub=[0] * len(capacities),
        A_eq=_matrix(balance, len(nodes), len(arcs) + 1),
        b_eq=[supplies.get(node, 0) / most for node in nodes],
        method="highs",
        options={"time_limit": MAX_SECONDS},
    )
    if not result.success:
        raise MdtdError(f"the LP was not solved: {result.message}")
    return float(result.fun) * most / widest


def _matrix(entries: Iterable[tuple[int, int, float]], *shape: int) -> object:
    from scipy.sparse import coo_matrix

    rows, columns, values = zip(*entries, strict=True)
    return coo_matrix((values, (rows, columns)), shape=shape)
