"""The public Python API: the offline commands, on a networkx graph. See docs/planning.md.

In place of the graph, each function takes the path of a file, such as one with several areas.
`protocol`, `area` and `family` then choose a part of it, as the options of those names do.

Routers are named by `str(node)`. `cost` names the edge attribute, or is "hops"; by default it is
the first of cost, weight and metric that the edges have. `only` names the routers that run mdtd.
"""

import logging
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from mdtd.balance import Policy
from mdtd.base.defaults import MAX_DEPTH, ProtocolName
from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable
from mdtd.paths import Algorithm
from mdtd.paths.widest import Limits
from mdtd.planning import picture, readers, study, tuning
from mdtd.planning.flows import chart, comparison, explicit, traffic
from mdtd.planning.flows.simulation import Conditions
from mdtd.planning.formats.choice import FAMILIES, Choice
from mdtd.planning.formats.demands import Matrix, checked
from mdtd.planning.formats.graphs import from_networkx
from mdtd.planning.prediction import predict
from mdtd.planning.whatif import known, known_claim, known_destination, scaled_standby
from mdtd.topology import Topology

__all__ = ["InputError", "MdtdError", "analyze", "draw", "paths", "routes", "simulate", "tune"]


def routes(
    graph: Any,
    source: object = None,
    *,
    algorithm: Algorithm = "mdt",
    depth: int = 0,
    cost: str | None = None,
    only: Iterable[object] | None = None,
    protocol: ProtocolName | None = None,
    area: str | int | None = None,
    family: str | None = None,
    detours: bool = True,
) -> list[dict[str, Any]]:
    """The rows of `mdtd routes --json`, for one router or for all."""
    topology, upgraded = _prepare(graph, cost, depth, only, _choice(protocol, area, family))
    known(algorithm, get_args(Algorithm), "algorithm")
    names = sorted(topology.routers)
    roots = names if source is None else [known(str(source), names)]
    rows, _ = predict(topology, roots, None, algorithm, Policy(), depth, upgraded, detours)
    return [row.model_dump(exclude_unset=True) for row in rows]


def analyze(
    graph: Any,
    *,
    depth: int = 0,
    cost: str | None = None,
    only: Iterable[object] | None = None,
    protocol: ProtocolName | None = None,
    area: str | int | None = None,
    family: str | None = None,
    detours: bool = True,
) -> dict[str, Any]:
    """The sections of `mdtd analyze --json`."""
    topology, upgraded = _prepare(graph, cost, depth, only, _choice(protocol, area, family))
    return study.analyze(topology, depth, upgraded, detours=detours)


def draw(
    graph: Any,
    destination: object,
    file: str | PathLike[str],
    *,
    depth: int = 0,
    cost: str | None = None,
    only: Iterable[object] | None = None,
    protocol: ProtocolName | None = None,
    area: str | int | None = None,
    family: str | None = None,
    detours: bool = True,
    around: object = None,
    hops: int | None = None,
) -> None:
    """Write the picture of `mdtd draw` to an .svg or .png file."""
    topology, upgraded = _prepare(graph, cost, depth, only, _choice(protocol, area, family))
    name, centre = known_claim(str(destination), topology), None if around is None else str(around)
    _log(picture.draw(topology, name, Path(file), depth, upgraded, detours, centre, hops))


def simulate(
    graph: Any,
    demands: Mapping[tuple[Any, Any], float],
    balance: str | Iterable[str] | None = None,
    *,
    capacity: float | None = None,
    scale: float | None = None,
    bound: float | None = None,
    intervals: int = 300,
    delay: int = 1,
    noise: float = 0.01,
    loss: float = 0,
    seed: int = 0,
    plot: str | PathLike[str] | None = None,
    depth: int = 0,
    cost: str | None = None,
    only: Iterable[object] | None = None,
    protocol: ProtocolName | None = None,
    area: str | int | None = None,
    family: str | None = None,
    standby_cost: float | None = None,
) -> dict[str, Any]:
    """The result of `mdtd simulate --json`. The demands are by source and destination."""
    policies = comparison.policies_named([balance] if isinstance(balance, str) else balance)
    conditions = Conditions(intervals, delay, noise, loss, seed)
    if plot:
        chart.check(Path(plot))
    topology, upgraded = _prepare(graph, cost, depth, only, _choice(protocol, area, family))
    topology, _ = traffic.with_capacities(topology, capacity, bound is not None)
    standby = scaled_standby(standby_cost, topology)
    fluid, unrouted = traffic.offer(topology, _matrix(demands, topology), depth, upgraded, standby)
    result = comparison.compare(fluid, unrouted, policies, conditions, scale, bound)
    if plot:
        chart.plot(result, Path(plot))
    return result


def tune(
    graph: Any,
    demands: Mapping[tuple[Any, Any], float] | Iterable[Mapping[tuple[Any, Any], float]],
    *,
    max_changes: int = 8,
    standby_cost: float | None = None,
    capacity: float | None = None,
    scale: float | None = None,
    progress: Callable[[str], object] = lambda _: None,
    cost: str | None = None,
    only: Iterable[object] | None = None,
    protocol: ProtocolName | None = None,
    area: str | int | None = None,
    family: str | None = None,
) -> dict[str, Any]:
    """The result of `mdtd tune --json`, for one set of demands or for several."""
    topology, upgraded = _prepare(graph, cost, 0, only, _choice(protocol, area, family))
    topology, _ = traffic.with_capacities(topology, capacity, ratios_suffice=False)
    matrices = [
        _matrix(e, topology) for e in ([demands] if isinstance(demands, Mapping) else demands)
    ]
    return tuning.tune(topology, matrices, max_changes, upgraded, standby_cost, scale, progress)


def paths(
    graph: Any,
    source: object,
    destination: object,
    *,
    algorithm: explicit.Selection = "modified",
    eta0: int = 3,
    eta1: int = 2,
    psi: float = 0.2,
    demands: Mapping[tuple[Any, Any], float] | None = None,
    capacity: float | None = None,
    depth: int = 0,
    cost: str | None = None,
    only: Iterable[object] | None = None,
    protocol: ProtocolName | None = None,
    area: str | int | None = None,
    family: str | None = None,
) -> dict[str, Any]:
    """The result of `mdtd paths --json`."""
    known(algorithm, get_args(explicit.Selection), "algorithm")
    topology, upgraded = _prepare(graph, cost, depth, only, _choice(protocol, area, family))
    topology, _ = traffic.with_capacities(topology, capacity, not demands)
    ends, matrix = (str(source), str(destination)), _matrix(demands or {}, topology)
    limits = Limits(eta0, eta1, psi)
    return explicit.find(topology, *ends, algorithm, limits, depth, upgraded, matrix)


def _matrix(demands: Mapping[tuple[Any, Any], float], topology: Topology) -> Matrix:
    matrix = {}
    for (source, target), amount in demands.items():
        pair = known(str(source), topology.routers), known_destination(str(target), topology)
        matrix[pair] = amount and checked(f"the demand {pair}", float(amount))
    return matrix


def _choice(protocol: ProtocolName | None, area: str | int | None, family: str | None) -> Choice:
    if protocol:
        known(protocol, get_args(ProtocolName), "protocol")
    if family:
        known(family, FAMILIES, "family")
    return Choice.from_options(None if area is None else str(area), protocol, family)


def _prepare(
    graph: Any, cost: str | None, depth: int, only: Iterable[object] | None, choice: Choice
) -> tuple[Topology, set[str] | None]:
    if not 0 <= depth <= MAX_DEPTH:
        raise InputError(f"depth must be from 0 to {MAX_DEPTH}, not {depth}")
    if isinstance(graph, str | PathLike):
        topology, notes = readers.load(Path(graph), cost, choice)
    else:
        topology, (_, *notes) = from_networkx("the graph", graph, cost)  # its maker knows its costs
    _log(notes)
    return topology, None if only is None else {known(str(n), topology.routers) for n in only}


def _log(notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger(__name__).warning("%s", printable(note))
