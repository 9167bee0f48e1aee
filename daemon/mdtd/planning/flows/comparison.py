"""Balancing policies side by side, and beside the best that any policy could do."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from mdtd.balance import Policy
from mdtd.balance.policies import METHODS
from mdtd.base.defaults import Balance
from mdtd.base.errors import InputError, MdtdError
from mdtd.planning.areas.network import Areas
from mdtd.planning.flows import bounds
from mdtd.planning.flows.fluid import Fluid
from mdtd.planning.flows.simulation import Conditions, Simulation
from mdtd.planning.formats.demands import checked
from mdtd.planning.progress import Progress, silent
from mdtd.planning.whatif import known

SETTLED = 0.2  # the last part of a run, over which the swing is taken


def policies_named(names: Iterable[str] | None) -> list[Balance]:
    """All of them, if none is named."""
    wanted = {known(name, METHODS, "policy") for name in names or METHODS}
    return [policy for policy in METHODS if policy in wanted]


def compare(
    fluid: Fluid,
    unrouted: float,
    policies: Sequence[Balance],
    conditions: Conditions,
    scale: float | None = None,
    bound: float | None = None,
    progress: Progress[Any] = silent,
) -> dict[str, Any]:
    """`bound` scales the demands so that the LP over valid hops gives it.

    docs/planning.md describes the result.
    """
    if scale is not None and bound is not None:
        raise InputError("give a scale or a bound, not both")
    for what, value in (("the scale", scale), ("the bound", bound)):
        if value is not None:
            checked(what, value)
    solvers: dict[str, Callable[[Fluid], float]] = {
        "valid_hops": bounds.over_valid_hops,
        "any_path": bounds.over_any_path,
    }
    found: dict[str, float] = {}
    notes = []
    for name, solve in solvers.items():
        try:
            found[name] = solve(fluid)
        except MdtdError as error:
            notes.append(f"there is no bound over {name.replace('_', ' ')}: {error}")
    if bound is not None:
        if "valid_hops" not in found:
            raise MdtdError(notes[0], "so the demands cannot be scaled to it; give --scale")
        if not found["valid_hops"]:
            raise InputError("no demand crosses a link, so no scale can reach that bound")
        scale = bound / found["valid_hops"]
    if unrouted:
        fate = "has no route, and loads no link"
        if isinstance(fluid.book.graph.topology, Areas):
            fate = "does not arrive, and loads only the links up to the router that drops it"
        notes.append(f"{100 * unrouted:.3g}% of the demand {fate}")
    conditions = replace(conditions, scale=scale or 1)
    runs = [run(fluid, policy, conditions, progress) for policy in policies]
    best = min(runs, key=lambda each: each["max_utilization"])
    return {
        "max_utilization": best["max_utilization"],
        "balance": best["balance"],
        "scale": conditions.scale,
        "bounds": {key: found[key] * conditions.scale if key in found else None for key in solvers},
        "unrouted": unrouted,
        "policies": runs,
        "notes": notes,
    }


def run(
    fluid: Fluid,
    policy: Balance,
    conditions: Conditions,
    progress: Progress[Any] = silent,
) -> dict[str, Any]:
    simulation = Simulation(fluid, policy, conditions)
    usage = simulation.step()
    peaks = [max(usage, default=0)]
    if Policy(policy).follows_load:
        for _ in progress(range(1, conditions.intervals), policy):
            usage = simulation.step()
            peaks.append(max(usage, default=0))
    settled = peaks[-max(1, round(SETTLED * len(peaks))) :]
    targets = {(link.source, link.name): link.target for link in fluid.book.graph.topology.links}
    links = [
        {
            "source": source,
            "target": targets[source, name],
            "link": name,
            "capacity": capacity,
            "load": used * capacity,
            "utilization": used,
        }
        for used, capacity, (source, name) in sorted(
            zip(usage, fluid.capacities, fluid.links, strict=True), key=lambda each: -each[0]
        )
    ]
    return {
        "balance": policy,
        "max_utilization": peaks[-1],
        "swing": max(settled) - min(settled),
        "overloaded_links": sum(used > 1 + 1e-9 for used in usage),
        "links": links,
        "history": peaks,
    }
