"""Prints mdtd(8). The commands and options are those of `mdtd --help`."""

import inspect
import os
import time
from collections.abc import Iterator

import typer
from typer.core import TyperGroup

import mdtd
from mdtd.cli.commands import app

PAGE = r""".TH MDTD 8 {date} "mdtd {version}" "System Manager's Manual"
.nh
.ad l
.SH NAME
mdtd \- multipath OSPF and IS-IS routing daemon
.SH SYNOPSIS
.B mdtd
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
mdtd joins an OSPF or IS-IS network, finds next hops beyond the shortest paths that cannot loop,
and installs them in the kernel with weights.
The same program is the daemon, its client, and a tool for studying a network offline.
.SH OPTIONS
{options}
.SH COMMANDS
{commands}
.SH ENVIRONMENT
.TP
.B MDTD_SOCKET
The default status socket, for both the daemon and the commands that ask it.
.SH FILES
.TP
.I /etc/mdtd/mdtd.toml
The config file of mdtd.service, whose status socket is /run/mdtd/mdtd.sock.
.TP
.I /etc/mdtd/NAME.toml
The config file of mdtd@NAME.service, whose status socket is /run/mdtd/NAME.sock.
.SH EXIT STATUS
The status is 0 for success, 2 for bad input such as a wrong config file, and 1 for other failures.
.SH SEE ALSO
.BR ip\-route (8),
.BR systemctl (1)
.PP
The manual, with every key of the config file, is in /usr/share/doc/mdtd/docs.
"""


def roff(text: str) -> str:
    """As one line, on which nothing is taken for markup."""
    plain = " ".join(text.split()).replace("\\", r"\e").replace("-", r"\-")
    return r"\&" + "".join(each if each.isascii() else rf"\[u{ord(each):04X}]" for each in plain)


def options(context: typer.Context) -> Iterator[str]:
    for parameter in context.command.params:
        if record := parameter.get_help_record(context):
            names, meaning = record
            yield f".TP\n.B {roff(names)}\n{roff(meaning)}"


def commands(context: typer.Context) -> Iterator[str]:
    command = context.command
    if isinstance(command, TyperGroup):
        for name, each in command.commands.items():
            if not each.hidden:
                yield from commands(typer.Context(each, context, name))
    else:
        usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
        yield f".SS {roff(usage)}"
        yield "\n.PP\n".join(map(roff, inspect.cleandoc(command.help or "").split("\n\n")))
        yield from options(context)


def main() -> None:
    top = typer.Context(typer.main.get_command(app), info_name="mdtd")
    built = time.gmtime(float(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    page = PAGE.format(
        date=time.strftime("%F", built),
        version=mdtd.__version__,
        options="\n".join(options(top)),
        commands="\n".join(commands(top)),
    )
    print(page, end="")


if __name__ == "__main__":
    main()
