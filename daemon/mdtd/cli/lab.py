"""`mdtd lab`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable, suggest
from mdtd.cli.offline import about, load, print_notes
from mdtd.cli.options import Cost, Depth, TopologyFile
from mdtd.cli.tables import print_table

if TYPE_CHECKING:
    from mdtd.lab.runner import Lab

app = typer.Typer(no_args_is_help=True, help="Run containerlab files in plain namespaces.")

Which = Annotated[
    str | None,
    typer.Option("--lab", "-t", help="A lab's name or file. Not needed while only one is up."),
]
One = Annotated[str, typer.Argument(metavar="END", help="NODE or NODE:INTERFACE.")]
Other = Annotated[str | None, typer.Argument(metavar="[END]", help="The link's other end.")]


def _find(which: str | None) -> "Lab":
    from mdtd.lab.runner import running
    from mdtd.lab.spec import read_lab

    labs = {lab.name: lab for lab in running()}
    if not labs:
        raise MdtdError("no lab is up; start one with 'mdtd lab up FILE'")
    if which is None:
        if len(labs) > 1:
            raise InputError(f"several labs are up; choose one with --lab: {', '.join(labs)}")
        return next(iter(labs.values()))
    if which not in labs and Path(which).is_file():
        which = read_lab(Path(which)).name
    if which not in labs:
        raise MdtdError(f"lab {which!r} is not up; {suggest(which, labs)}")
    return labs[which]


@app.command()
def demo() -> None:
    """Show packets crossing unequal-cost paths, and a recovery."""
    from mdtd.cli import demo

    demo.run()


@app.command()
def generate(
    topology: TopologyFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new or empty folder. Default: NAME.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Default: the file's name.")] = None,
    depth: Depth = 0,
    cost: Cost = None,
    area: Annotated[str | None, typer.Option(help="Which area, if the file has several.")] = None,
    frr: Annotated[list[str] | None, typer.Option(help="A router to run FRR. Repeatable.")] = None,
    host: Annotated[
        list[str] | None, typer.Option(help="A router to get a host. Repeatable.")
    ] = None,
    family: Annotated[
        Literal["ipv4", "ipv6", "dual"], typer.Option(help="What the lab routes.")
    ] = "ipv4",
    protocol: Annotated[
        Literal["ospf", "isis"], typer.Option(help="What the lab routes with.")
    ] = "ospf",
    link_local: Annotated[
        bool, typer.Option("--link-local", help="Give links between routers no IPv6 subnet.")
    ] = False,
) -> None:
    """Write a lab, with addresses and configs, for a topology file."""
    from mdtd.lab.generate import Layout, safe_name, write_lab
    from mdtd.lab.plan import FAMILIES, STACKS, Protocols
    from mdtd.planning.areas.network import Areas

    if link_local and family == "ipv4":
        raise InputError("--link-local is for IPv6; add --family ipv6 or --family dual")
    network, _ = load(topology, cost, area, flat=True, isis_first=protocol == "isis")
    name = safe_name(name or topology.stem, "lab")
    folder = output or Path(name)
    with about(topology):
        if isinstance(network, Areas):
            raise InputError(f"has the areas {', '.join(network.types)}; choose one with --area")
        protocols: Protocols = ("isis",) if protocol == "isis" else STACKS[family]
        layout = Layout(network, protocols, link_local, FAMILIES[family])
        for plan in layout.routers.values():
            plan.depth = depth
        for router in frr or []:
            layout.routers[layout.node(router)].software = "frr"
        for router in host or []:
            layout.add_host(router)
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder}: is not empty; choose another folder with --output")
        print(printable(str(write_lab(layout, folder, name))))
    except OSError as error:
        raise MdtdError(f"{error.filename}: cannot be written: {error.strerror}") from None
    print_notes(f"{old!r} is the node {new}" for old, new in layout.names.items() if old != new)


@app.command()
def up(file: Annotated[Path, typer.Argument(help="A containerlab topology file.")]) -> None:
    """Start a lab and leave it running."""
    from mdtd.lab.inspection import shortfalls
    from mdtd.lab.runner import bring_up
    from mdtd.lab.spec import read_lab

    spec = read_lab(file)
    with bring_up(spec, keep=True) as lab:
        for each in shortfalls(lab, spec):
            print(f"mdtd: warning: {printable(each)}", file=sys.stderr)
        print(f"lab {lab.name} is up: {', '.join(lab.nodes)}")


@app.command()
def down(
    lab: Annotated[str | None, typer.Argument(help="A lab's name or file.")] = None,
    which: Which = None,
) -> None:
    """Stop a lab and everything in it."""
    found = _find(lab or which)
    found.down()
    print(f"lab {found.name} is down")


@app.command("list")
def list_labs() -> None:
    """List the labs that are up."""
    from mdtd.lab.runner import running

    rows = [[lab.name, len(lab.links), " ".join(lab.nodes)] for lab in running()]
    print_table(["Lab", "Links", "Nodes"], rows)


@app.command("exec", context_settings={"allow_interspersed_args": False})
def exec_in(
    node: str,
    command: Annotated[list[str] | None, typer.Argument(help="Default: a shell.")] = None,
    which: Which = None,
) -> None:
    """Run a command in a node."""
    argv = command[1:] if command and command[0] == "--" else command
    line = _find(which).command(node, argv or [os.environ.get("SHELL", "sh")])
    os.execvp(line[0], line)


@app.command()
def logs(node: str, which: Which = None) -> None:
    """Print what a node's daemon has logged."""
    for line in _find(which).log(node).splitlines():
        print(printable(line))


@app.command()
def cut(
    one: One,
    other: Other = None,
    silent: Annotated[bool, typer.Option("--silent", help="Lose packets, keep carrier.")] = False,
    which: Which = None,
) -> None:
    """Cut a link."""
    _find(which).cut(one, other, silent)


@app.command()
def restore(one: One, other: Other = None, which: Which = None) -> None:
    """Mend a link that was cut."""
    _find(which).restore(one, other)
