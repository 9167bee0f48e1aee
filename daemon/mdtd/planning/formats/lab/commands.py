"""The commands that a node runs as it starts. They are read, and never run."""

import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import groupby, islice, takewhile
from pathlib import PurePath

from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.lab.spec import Node

MAX_COMMANDS = 5000  # of one node
_DEEPEST = 3  # of scripts within scripts
_LONGEST_LINE = 20_000
_SHELLS = ("sh", "bash", "ash", "dash", "source", ".")
_HERE_DOCUMENT = re.compile(r"""(?<!<)<<-?\s*["']?(\w+)""")
_INTERFACES = "/etc/network/interfaces"


def commands_of(node: Node) -> list[list[str]]:
    """With those inside `sh -c` and bound scripts, but without their loops and variables."""
    read: set[str] = set()

    def unwrapped(argv: list[str], depth: int) -> Iterator[list[str]]:
        if not (argv := argv[argv[:1] == ["sudo"] :]):
            return
        program = PurePath(argv[0]).name
        yield [program, *argv[1:]]
        operands = [each for each in argv[1:] if not each.startswith("-")]
        by_shell = program in _SHELLS and operands
        source = operands[0] if by_shell else argv[0]
        if source not in read and depth < _DEEPEST:
            read.add(source)
            inline = by_shell and any(re.fullmatch(r"-\w*c", each) for each in argv)
            for each in _split(source if inline else _text(node, source)):
                yield from unwrapped(each, depth + 1)

    every = (
        each for argv in (node.command, *node.exec, *node.staged) for each in unwrapped(argv, 0)
    )
    return [*_from_interfaces(node), *islice(every, MAX_COMMANDS)]


def _text(node: Node, inside: str) -> str:
    try:
        file = node.file(str("/" / PurePath(inside))) if "/" in inside or "." in inside else None
        return read_text(file, 1) if file else ""
    except (InputError, OSError):  # a program, and not a script
        return ""


@lru_cache(maxsize=16)  # many nodes may share a script
def _split(script: str) -> list[list[str]]:
    commands = []
    lines = iter(script.replace("\\\n", " ").split("\n")[:MAX_COMMANDS])
    for line in lines:
        if document := _HERE_DOCUMENT.search(line[:_LONGEST_LINE]):
            body = "\n".join(takewhile(document[1].__ne__, map(str.strip, lines)))
            if "vtysh" in line:
                commands.append(["vtysh", "-c", body.strip()])
            continue
        lexer = shlex.shlex(line[:_LONGEST_LINE], posix=True, punctuation_chars=";&|")
        lexer.whitespace_split = True
        with suppress(ValueError):  # a quotation that spans lines
            runs = groupby(list(lexer), lambda word: bool(word) and not word.strip(";&|"))
            commands += [[*run] for separates, run in runs if not separates]
    return commands


def _from_interfaces(node: Node) -> Iterator[list[str]]:
    """What ifupdown would do about the addresses."""
    device = ""
    for line in _text(node, _INTERFACES).split("\n"):
        match line.split():
            case ["iface", name, *_]:
                device = name
            case ["address", address] if "/" in address:
                yield ["ip", "address", "add", address, "dev", device]
