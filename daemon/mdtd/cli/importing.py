"""`mdtd import`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mdtd.base.text import printable


def import_config(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A config of FRR, BIRD 1 or BIRD 2, or several of one router, such as "
            "ospfd.conf and isisd.conf.",
        ),
    ],
) -> None:
    """Print mdtd's config for one of FRR or BIRD.

    Whatever is not carried over is named on standard error.
    """
    from mdtd.importing import Reading, read_router, to_toml

    reading = Reading()
    toml = to_toml(read_router(files, reading), reading)
    print(toml, end="", flush=True)
    for note in reading.notes:
        print(f"mdtd: {printable(str(note))}", file=sys.stderr)
