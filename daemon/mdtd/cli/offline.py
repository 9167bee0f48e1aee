"""Commands that work on a topology file."""

import csv
import gc
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from mdtd.base.defaults import ProtocolName, StaticBalance
from mdtd.base.errors import InputError
from mdtd.base.text import printable
from mdtd.cli import route_tables
from mdtd.cli.options import (
    Area,
    Cost,
    Csv,
    Depth,
    Detours,
    FailLink,
    FailRouter,
    Family,
    Instance,
    Json,
    Only,
    Protocol,
    SetCost,
    StandbyCost,
    TopologyFile,
)
from mdtd.cli.progress import progress

if TYPE_CHECKING:
    from mdtd.topology import Topology


def load(
    file: Path,
    cost: str | None,
    area: str | None,
    protocol: ProtocolName | None = None,
    instance: int | None = None,
    destination: str | None = None,
    flat: bool = False,
    family: str | None = None,
    isis_first: bool = False,
) -> tuple["Topology", list[str]]:
    """Also tells the user how it was read. The destination's family picks among protocols."""
    from mdtd.planning import readers
    from mdtd.planning.formats.choice import Choice

    choice = Choice.from_options(area, protocol, family, destination)
    choice = choice._replace(instance=instance, flat=flat, isis_first=isis_first)
    topology, notes = readers.load(file, cost, choice)
    print_notes(notes)
    return topology, notes


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(printable(f"note: {note}"), file=sys.stderr)


@contextmanager
def about(file: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{file}: {line}" for line in error.args)) from None


def what_if(
    topology: "Topology", only: list[str] | None, *changes: list[str] | None
) -> tuple["Topology", set[str] | None]:
    from mdtd.planning.whatif import change, known

    upgraded = {known(name, topology.routers) for name in only or []}
    topology = change(topology, *(each or [] for each in changes))
    return topology, upgraded & topology.routers if only else None


def routes(
    topology: TopologyFile,
    source: Annotated[str | None, typer.Option("--from", help="Only this router.")] = None,
    target: Annotated[
        str | None, typer.Option("--to", help="Only this destination, with each verdict explained.")
    ] = None,
    algorithm: Literal["mdt", "dt", "kd", "exact", "ecmp"] = "mdt",
    depth: Depth = 0,
    balance: StaticBalance = "weighted",
    max_hops: Annotated[int | None, typer.Option(min=1, help="At most so many next hops.")] = None,
    max_stretch: Annotated[
        float | None, typer.Option(min=1, help="No path above this multiple of the best cost.")
    ] = None,
    standby_cost: StandbyCost = None,
    cost: Cost = None,
    area: Area = None,
    protocol: Protocol = None,
    family: Family = None,
    instance: Instance = None,
    fail_link: FailLink = None,
    fail_router: FailRouter = None,
    set_cost: SetCost = None,
    only: Only = None,
    detours: Detours = True,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Show what the routers of a topology would install."""
    from mdtd.balance import Policy
    from mdtd.planning.prediction import predict
    from mdtd.planning.whatif import known, scaled_standby

    network, _ = load(topology, cost, area, protocol, instance, target, family=family)
    with about(topology):
        network, upgraded = what_if(network, only, fail_link, fail_router, set_cost)
        roots = [known(source, network.routers)] if source else sorted(network.routers)
        policy = Policy(balance, max_hops, max_stretch, scaled_standby(standby_cost, network))
        rows, traces = predict(network, roots, target, algorithm, policy, depth, upgraded, detours)
    if as_json:
        print('{"routes": [', end="")
        for count, row in enumerate(rows):
            print("," if count else "", row.line(), sep="\n  ", end="")
        listed = json.dumps([{"routers": each.routers, "end": each.fate} for each in traces])
        print(f'\n], "traces": {listed}}}' if traces else "\n]}")
    elif as_csv:
        print_csv(
            ["router", "incoming", "destination", "cost", "via", "path_cost", "weight"],
            (
                [row.router, row.incoming, row.destination, row.cost, hop.via, hop.cost, hop.weight]
                for row in rows
                for hop in row.next_hops
            ),
        )
    else:
        route_tables.print_routes([row.model_dump(exclude_unset=True) for row in rows])
        for at, each in enumerate(traces):
            way = " > ".join(each.routers)
            print("\n" * (not at) + printable(f"{way}: the traffic {each.ending}"))


def analyze(
    topology: TopologyFile,
    depth: Depth = 0,
    top: Annotated[int, typer.Option(min=1, help="Rows of each ranking, in a table.")] = 10,
    cost: Cost = None,
    area: Area = None,
    protocol: Protocol = None,
    family: Family = None,
    instance: Instance = None,
    fail_link: FailLink = None,
    fail_router: FailRouter = None,
    set_cost: SetCost = None,
    only: Only = None,
    detours: Detours = True,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Study what a network would gain: hops, routes and protection."""
    from mdtd.cli.study_tables import csv_lines, print_study
    from mdtd.planning import study

    gc.set_threshold(100_000)  # the study makes millions of tuples, and few cycles
    network, notes = load(topology, cost, area, protocol, instance, family=family)
    with about(topology):
        network, upgraded = what_if(network, only, fail_link, fail_router, set_cost)
        result = study.analyze(network, depth, upgraded, progress, detours)
    if as_json:
        print(json.dumps(result | {"notes": notes}, indent=2))
    elif as_csv:
        print_csv(["section", "row", "key", "value"], csv_lines(result))
    else:
        print_study(result, top)


def print_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        # A spreadsheet would run a name that starts like a formula.
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(cell, row) for row in rows)
