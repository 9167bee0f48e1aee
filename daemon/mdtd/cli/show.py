"""`mdtd show`."""

from typing import Annotated

import typer

from mdtd.base.defaults import ProtocolName
from mdtd.cli import asking
from mdtd.cli.options import DEFAULT_SOCKET, Json, Socket

app = typer.Typer(no_args_is_help=True, help="Ask the running daemon.")

Watch = Annotated[bool, typer.Option("--watch", "-w", help="Show it again every second.")]
Protocol = Annotated[ProtocolName | None, typer.Option(help="Show this protocol alone.")]
Area = Annotated[
    str | None, typer.Option(help="Show this area alone, such as 1, 0.0.0.1 or level-2.")
]


def _add(command: str, summary: str) -> None:
    @app.command(command, help=summary)
    def show(
        socket: Socket = DEFAULT_SOCKET,
        as_json: Json = False,
        watch: Watch = False,
        protocol: Protocol = None,
        area: Area = None,
    ) -> None:
        asking.show(socket, command, as_json, watch, protocol=protocol, area=area)


_add("status", "The daemon at a glance.")
_add("interfaces", "Interfaces, their drops and their problems.")
_add("neighbors", "Neighbours, and why an adjacency is not forming.")
_add("validation", "The DT(p) session with each neighbour.")
_add("load", "Each link's load, and the traffic that was moved for it.")
_add("database", "The link-state database.")


@app.command()
def routes(
    prefix: Annotated[
        str | None, typer.Argument(help="An address or prefix: explain each neighbour for it.")
    ] = None,
    socket: Socket = DEFAULT_SOCKET,
    as_json: Json = False,
    watch: Watch = False,
    protocol: Protocol = None,
    area: Area = None,
) -> None:
    """Routes with their next hops and weights."""
    asking.show(socket, "routes", as_json, watch, prefix=prefix, protocol=protocol, area=area)
