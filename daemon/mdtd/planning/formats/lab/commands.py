"""The commands that a node runs as it starts. They are read, and never run."""

import re
import shlex
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import PurePath

from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.lab.spec import Node

MAX_COMMANDS = 20_000
_DEEPEST = 3  # of scripts within scripts
_LONGEST_LINE = 20_000
_SHELLS = ("sh", "bash", "ash", "dash", "source", ".")
_INTERFACES = "/etc/network/interfaces"


def commands_of(node: Node) -> list[list[str]]:
    """With those inside `sh -c` and bound scripts, but without their loops and variables."""
    every = (e for argv in (node.command, *node.exec) for e in _unwrapped(node, argv, 0))
    return [*_from_interfaces(node), *filter(None, islice(every, MAX_COMMANDS))]


def _unwrapped(node: Node, argv: list[str], depth: int) -> Iterator[list[str]]:
    argv = argv[argv[:1] == ["sudo"] :]
    program = PurePath(argv[0]).name if argv else ""
    operands = [each for each in argv[1:] if not each.startswith("-")]
    if program in _SHELLS and operands:
        inline = any(re.fullmatch(r"-\w*c", each) for each in argv)
        script = operands[0] if inline else _text(node, operands[0])
    else:
        script = _text(node, argv[0]) if argv else ""
    yield [program, *argv[1:]] if argv else []
    for each in _split(script) if depth < _DEEPEST else ():
        yield from _unwrapped(node, each, depth + 1)


def _text(node: Node, inside: str) -> str:
    try:
        file = node.file(str("/" / PurePath(inside))) if "/" in inside or "." in inside else None
        return read_text(file, 1) if file else ""
    except (InputError, OSError):  # a program, and not a script
        return ""


def _split(script: str) -> Iterator[list[str]]:
    for line in script.replace("\\\n", " ").split("\n"):
        lexer = shlex.shlex(line[:_LONGEST_LINE], posix=True, punctuation_chars=";&|")
        lexer.whitespace_split = True
        try:
            words = list(lexer)
        except ValueError:  # a quotation that spans lines
            words = []
        runs = groupby(words, lambda word: bool(word) and not word.strip(";&|"))
        yield from ([*run] for separates, run in runs if not separates)
        yield []  # so that even a script without commands counts toward the limit


def _from_interfaces(node: Node) -> Iterator[list[str]]:
    """What ifupdown would do about the addresses."""
    device = ""
    for line in _text(node, _INTERFACES).split("\n"):
        match line.split():
            case ["iface", name, *_]:
                device = name
            case ["address", address] if "/" in address:
                yield ["ip", "address", "add", address, "dev", device]
