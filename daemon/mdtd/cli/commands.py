"""The commands and their options."""

import gc
import importlib.util
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import mdtd
from mdtd.base import defaults
from mdtd.base.errors import MdtdError
from mdtd.base.text import printable
from mdtd.cli import drawing, importing, lab, offline, show, traffic
from mdtd.cli.options import DEFAULT_SOCKET, Socket
from mdtd.control.client import ask

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from mdtd.paths import core

        slow = "" if core() == "compiled" else ", slower: it was installed without a C compiler"
        print(f"mdtd {mdtd.__version__} ({core()} core{slow})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """A multipath OSPF and IS-IS routing daemon."""


@app.command()
def run(
    file: Annotated[Path, typer.Option("--config", "-c", help="The config file.")] = Path(
        defaults.CONFIG
    ),
    log_format: Annotated[
        Literal["text", "json"] | None, typer.Option(help="Overrides log.format.")
    ] = None,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"] | None,
        typer.Option(help="Overrides log.level."),
    ] = None,
) -> None:
    """Run the daemon in the foreground."""
    # structlog would load rich, which costs 5 MB, for tracebacks that we print plainly.
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]
    gc.disable()  # loading makes no garbage, and a restart should be short
    from mdtd.config import Config, load_config
    from mdtd.config.model import LogSettings
    from mdtd.service import daemon

    def load() -> Config:
        config = load_config(file)
        log = LogSettings(
            level=log_level or config.log.level, format=log_format or config.log.format
        )
        socket = config.socket if "socket" in config.model_fields_set else defaults.socket()
        return config.model_copy(update={"log": log, "socket": socket})

    daemon.run(file, load)


@app.command()
def check(file: Annotated[Path, typer.Argument()] = Path(defaults.CONFIG)) -> None:
    """Validate a config file."""
    from mdtd.cli.access import hidden_from_the_service
    from mdtd.config import load_config

    for warning in hidden_from_the_service(file, load_config(file)):
        print(f"mdtd: warning: {printable(warning)}", file=sys.stderr)
    print(f"{printable(str(file))}: ok")


def _add_action(command: str, summary: str) -> None:
    @app.command(command, help=summary)
    def act(
        socket: Socket = DEFAULT_SOCKET,
        file: Annotated[
            Path | None, typer.Option("--config", "-c", help="Use the socket that this file names.")
        ] = None,
    ) -> None:
        if file:
            from mdtd.config import load_config

            config = load_config(file)
            socket = Path(config.socket) if "socket" in config.model_fields_set else socket
        print(printable(ask(socket, command)["result"]))


_add_action("reload", "Apply the config file again. A bad file changes nothing.")
_add_action("restart", "Restart in place, while traffic keeps flowing.")
_add_action("drain", "Send traffic around this router, for maintenance.")
_add_action("undrain", "Take traffic again.")


@app.command()
def trace(
    interface: str,
    count: Annotated[int, typer.Option("--count", "-n", min=0, help="Stop after so many.")] = 0,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show every field.")] = False,
    port: Annotated[int, typer.Option(min=1, max=65535, help="DT(p)'s.")] = defaults.DTP_PORT,
) -> None:
    """Decode live OSPF, IS-IS and DT(p) traffic."""
    if not importlib.util.find_spec("scapy"):
        raise MdtdError("trace needs scapy; run 'pip install scapy' in mdtd's environment")
    from mdtd.cli import trace

    trace.run(interface, port, count, verbose)


app.command("import")(importing.import_config)
app.add_typer(show.app, name="show")
for offline_command in (offline.routes, offline.analyze, drawing.draw):
    app.command()(offline_command)
app.add_typer(traffic.app)
app.add_typer(lab.app, name="lab")
