"""Signs of life on standard error, during long work."""

import shutil
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

import typer

T = TypeVar("T")

_ERASE_LINE = "\r\x1b[K"


def progress(items: Collection[T], label: str) -> Iterator[T]:
    hidden = len(items) < 100 or not sys.stderr.isatty()
    with typer.progressbar(items, label=label, file=sys.stderr, hidden=hidden) as bar:
        yield from bar


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """On a terminal, each text replaces the one before, and the last is erased."""
    if not sys.stderr.isatty():
        yield lambda text: print(text, file=sys.stderr, flush=True)
        return

    def show(text: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        print(_ERASE_LINE + text[:width], end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        show("")
