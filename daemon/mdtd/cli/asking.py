"""Asking the daemon, and printing its reply."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable
from mdtd.cli import route_tables, show_tables
from mdtd.control.client import ask

PRINTERS: dict[str, Callable[[Any], None]] = {
    "status": show_tables.print_status,
    "interfaces": show_tables.print_interfaces,
    "neighbors": show_tables.print_neighbors,
    "validation": show_tables.print_validation,
    "load": show_tables.print_load,
    "database": show_tables.print_database,
    "routes": route_tables.print_routes,
}

WATCH_INTERVAL = 1
_CLEAR_SCREEN = "\x1b[H\x1b[2J"


def show(socket: Path, command: str, as_json: bool, watch: bool, **arguments: object) -> None:
    # A daemon from before an upgrade refuses the arguments that it does not know.
    arguments = {name: value for name, value in arguments.items() if value is not None}

    def display(reply: dict[str, Any]) -> None:
        if as_json:
            print(json.dumps(reply, indent=None if watch else 2))
        elif command in ("status", "load"):
            PRINTERS[command](reply)
        else:
            show_tables.print_in_parts(
                PRINTERS[command], reply[command], by_area=command != "routes"
            )

    if not watch:
        display(ask(socket, command, **arguments))
        return
    with suppress(KeyboardInterrupt):
        while True:
            if not as_json:
                print(_CLEAR_SCREEN if sys.stdout.isatty() else "", time.strftime("%X"), sep="")
            try:
                display(ask(socket, command, **arguments))
            except InputError:
                raise
            except MdtdError as error:  # a restart or a lost route is what one watches for
                print(printable(str(error)), file=sys.stderr)
            sys.stdout.flush()
            time.sleep(WATCH_INTERVAL)
