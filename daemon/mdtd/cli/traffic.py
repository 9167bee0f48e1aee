"""Offline commands that need capacities: `simulate`, `tune` and `paths`."""

import gc
import json
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer

from mdtd.base.defaults import Balance
from mdtd.cli.offline import about, load, print_csv, print_notes, what_if
from mdtd.cli.options import (
    Area,
    Capacity,
    Cost,
    Csv,
    Depth,
    FailLink,
    FailRouter,
    Family,
    Instance,
    Json,
    Only,
    Protocol,
    Scale,
    SetCost,
    StandbyCost,
    TopologyFile,
)
from mdtd.cli.progress import progress, status_line
from mdtd.cli.traffic_tables import print_comparison, print_paths
from mdtd.cli.tuning_tables import print_tuning

app = typer.Typer()

_DEMANDS = "A table of SRC DST AMOUNT, or a file of REPETITA or SNDlib."
_LINK_COLUMNS = ("source", "target", "link", "capacity", "load", "utilization")


@app.command()
def simulate(
    topology: TopologyFile,
    demands: Annotated[Path, typer.Option(help=_DEMANDS)],
    balance: Annotated[
        list[str] | None,
        typer.Option(metavar="|".join(get_args(Balance)), help="Repeat for each. By default, all."),
    ] = None,
    depth: Depth = 0,
    standby_cost: StandbyCost = None,
    capacity: Capacity = None,
    scale: Scale = None,
    bound: Annotated[
        float | None, typer.Option(help="Scale the demands so that the LP over valid hops is this.")
    ] = None,
    intervals: Annotated[int, typer.Option(help="How many to simulate.")] = 300,
    delay: Annotated[int, typer.Option(help="Of each message, in intervals.")] = 1,
    noise: Annotated[float, typer.Option(help="A measurement's relative deviation.")] = 0.01,
    loss: Annotated[float, typer.Option(help="The part of price messages that are lost.")] = 0,
    seed: Annotated[int, typer.Option(help="For the noise and the loss.")] = 0,
    top: Annotated[int, typer.Option(min=1, help="Links to list, in a table.")] = 10,
    plot: Annotated[Path | None, typer.Option(help="Also write an .svg or .png file.")] = None,
    cost: Cost = None,
    area: Area = None,
    protocol: Protocol = None,
    family: Family = None,
    instance: Instance = None,
    fail_link: FailLink = None,
    fail_router: FailRouter = None,
    set_cost: SetCost = None,
    only: Only = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Run the balancing policies over a demand matrix, and show the link loads."""
    from mdtd.planning.flows import chart, comparison, traffic
    from mdtd.planning.flows.simulation import Conditions
    from mdtd.planning.formats.demands import read_demands
    from mdtd.planning.whatif import scaled_standby

    policies = comparison.policies_named(balance)
    conditions = Conditions(intervals, delay, noise, loss, seed)
    if plot:
        chart.check(plot)
    gc.set_threshold(100_000)  # each interval makes many small lists, and no cycles
    network, notes = load(topology, cost, area, protocol, instance, family=family)
    matrix, more = read_demands(demands, network)
    with about(topology):
        network, upgraded = what_if(network, only, fail_link, fail_router, set_cost)
        network, assumed = traffic.with_capacities(network, capacity, bound is not None)
        print_notes(more + assumed)
        standby = scaled_standby(standby_cost, network)
        fluid, unrouted = traffic.offer(network, matrix, depth, upgraded, standby)
    result = comparison.compare(fluid, unrouted, policies, conditions, scale, bound, progress)
    print_notes(result["notes"])
    if plot:
        chart.plot(result, plot)
    if as_json:
        _print_json(result, notes + more + assumed + result["notes"])
    elif as_csv:
        print_csv(
            ["balance", *_LINK_COLUMNS],
            (
                [run["balance"], *(link[key] for key in _LINK_COLUMNS)]
                for run in result["policies"]
                for link in run["links"]
            ),
        )
    else:
        print_comparison(result, top)


@app.command()
def tune(
    topology: TopologyFile,
    demands: Annotated[list[Path], typer.Option(help=f"{_DEMANDS} Repeat for several hours.")],
    max_changes: Annotated[int, typer.Option(help="How many costs may change.")] = 8,
    standby_cost: StandbyCost = None,
    capacity: Capacity = None,
    scale: Scale = None,
    cost: Cost = None,
    area: Area = None,
    protocol: Protocol = None,
    family: Family = None,
    instance: Instance = None,
    fail_link: FailLink = None,
    fail_router: FailRouter = None,
    set_cost: SetCost = None,
    only: Only = None,
    as_json: Json = False,
) -> None:
    """Propose a few changes of cost that lower the load of the busiest link."""
    from mdtd.planning import tuning
    from mdtd.planning.flows import traffic
    from mdtd.planning.formats.demands import read_demands

    gc.set_threshold(100_000)
    network, notes = load(topology, cost, area, protocol, instance, family=family)
    files = [read_demands(each, network) for each in demands]
    more = [*dict.fromkeys(note for _, own in files for note in own)]
    with about(topology):
        network, upgraded = what_if(network, only, fail_link, fail_router, set_cost)
        network, assumed = traffic.with_capacities(network, capacity, ratios_suffice=False)
        print_notes(more + assumed)
        with status_line() as report:
            matrices = [matrix for matrix, _ in files]
            result = tuning.tune(
                network, matrices, max_changes, upgraded, standby_cost, scale, report
            )
    print_notes(result["notes"])
    if as_json:
        _print_json(result, notes + more + assumed + result["notes"])
    else:
        print_tuning(result, demands)


@app.command()
def paths(
    topology: TopologyFile,
    source: Annotated[str, typer.Argument(help="A router.")],
    destination: Annotated[str, typer.Argument(help="A router, or a prefix of a database.")],
    algorithm: Literal["modified", "original"] = "modified",
    eta0: Annotated[int, typer.Option(min=1, max=1000, help="Candidates to try.")] = 3,
    eta1: Annotated[int, typer.Option(min=1, max=16, help="The most paths to keep.")] = 2,
    psi: Annotated[float, typer.Option(help="The part of the width that a path must add.")] = 0.2,
    depth: Depth = 0,
    demands: Annotated[
        Path | None, typer.Option(help=f"{_DEMANDS} It uses up bandwidth, along ECMP's paths.")
    ] = None,
    capacity: Capacity = None,
    cost: Cost = None,
    area: Area = None,
    protocol: Protocol = None,
    family: Family = None,
    instance: Instance = None,
    fail_link: FailLink = None,
    fail_router: FailRouter = None,
    set_cost: SetCost = None,
    only: Only = None,
    as_json: Json = False,
) -> None:
    """List the widest disjoint paths from a router to a destination."""
    from mdtd.paths.widest import Limits
    from mdtd.planning.flows import explicit, traffic
    from mdtd.planning.formats.demands import read_demands

    network, notes = load(topology, cost, area, protocol, instance, destination, family=family)
    matrix, more = read_demands(demands, network) if demands else ({}, [])
    with about(topology):
        network, upgraded = what_if(network, only, fail_link, fail_router, set_cost)
        network, assumed = traffic.with_capacities(network, capacity, not demands)
        print_notes(more + assumed)
        limits = Limits(eta0, eta1, psi)
        result = explicit.find(
            network, source, destination, algorithm, limits, depth, upgraded, matrix
        )
    if as_json:
        _print_json(result, notes + more + assumed)
    else:
        print_paths(result)


def _print_json(result: dict[str, Any], notes: list[str]) -> None:
    print(json.dumps(result | {"notes": notes}, indent=2))
