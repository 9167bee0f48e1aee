"""The command `draw`."""

from pathlib import Path
from typing import Annotated

import typer

from mdtd.cli.offline import about, load, print_notes, what_if
from mdtd.cli.options import (
    Area,
    Cost,
    Depth,
    Detours,
    FailLink,
    FailRouter,
    Family,
    Instance,
    Only,
    Protocol,
    SetCost,
    TopologyFile,
)


def draw(
    topology: TopologyFile,
    destination: Annotated[str, typer.Argument(help="A router, or a prefix of a database.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="An .svg or .png file.")],
    around: Annotated[
        str | None, typer.Option(metavar="ROUTER", help="Show only this router's surroundings.")
    ] = None,
    hops: Annotated[
        int | None,
        typer.Option(min=1, help="How far they reach. By default, as far as is easy to read."),
    ] = None,
    depth: Depth = 0,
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
) -> None:
    """Draw every router's next hops toward one destination."""
    from mdtd.planning import picture
    from mdtd.planning.whatif import known_claim

    network, _ = load(topology, cost, area, protocol, instance, destination, family=family)
    with about(topology):
        network, upgraded = what_if(network, only, fail_link, fail_router, set_cost)
        name = known_claim(destination, network)
    print_notes(picture.draw(network, name, output, depth, upgraded, detours, around, hops))
