"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from mdtd.base import defaults

DEFAULT_SOCKET = Path(defaults.socket())

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Socket = Annotated[Path, typer.Option("--socket", "-s", help="The daemon's status socket.")]
Depth = Annotated[
    int, typer.Option(min=0, max=defaults.MAX_DEPTH, help="0 is rule (2) alone; above, DT(p).")
]
TopologyFile = Annotated[
    Path, typer.Argument(help="A graph, a lab, a capture, a saved database, or mdtd's socket.")
]
Cost = Annotated[
    str | None, typer.Option(help="The column or attribute that is the cost, or 'hops'.")
]
Area = Annotated[
    str | None,
    typer.Option(help="Only this OSPF area. For IS-IS: level-1, level-2 or an area address."),
]
Family = Annotated[
    Literal["ipv4", "ipv6"] | None, typer.Option(help="Which family of a lab, capture or database.")
]
Protocol = Annotated[
    defaults.ProtocolName | None, typer.Option(help="Which protocol of a lab, capture or database.")
]
Instance = Annotated[
    int | None,
    typer.Option(
        min=0, max=255, help="Which OSPFv3 instance of a capture, or process of a database."
    ),
]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
FailLink = Annotated[list[str] | None, typer.Option(metavar="A,B", help="What if it failed.")]
FailRouter = Annotated[list[str] | None, typer.Option(metavar="A", help="What if it failed.")]
SetCost = Annotated[list[str] | None, typer.Option(metavar="A,B=N", help="What if it cost N.")]
Only = Annotated[
    list[str] | None, typer.Option(metavar="A", help="Run mdtd on these only. Repeat for each.")
]
Detours = Annotated[
    bool, typer.Option(help="Without them, a backup is only a loop-free alternate.")
]
StandbyCost = Annotated[
    float | None, typer.Option(help="No longer path over a link of this cost or more.")
]
Capacity = Annotated[
    float | None, typer.Option(help="Of each link that has none, in the demands' unit.")
]
Scale = Annotated[float | None, typer.Option(help="Multiply every demand.")]
