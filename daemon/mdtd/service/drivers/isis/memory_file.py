"""Keeping the adjacencies in a file, from which the next daemon takes them up."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import structlog
from pydantic import ValidationError

from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.isis.memory import Memory
from mdtd.service.files import save

log = structlog.get_logger()

DELAY = 0.05  # seconds, so that the routes come first
MAX_MEBIBYTES = 64


class MemoryFile:
    def __init__(self, socket: str, current: Callable[[], Memory]) -> None:
        self._path, self._current = Path(f"{socket}.isis"), current
        self._saved: Memory | None = None
        self._timer: asyncio.TimerHandle | None = None

    def read(self) -> Memory | None:
        """Without it, the adjacencies only take a moment to form again."""
        try:
            if self._path.is_file():
                return Memory.model_validate_json(read_text(self._path, MAX_MEBIBYTES))
        except (InputError, ValidationError):
            log.warning("cannot read the saved adjacencies", path=str(self._path))
        return None

    def save_soon(self) -> None:
        self._timer = self._timer or asyncio.get_running_loop().call_later(DELAY, self.save)

    def save(self) -> None:
        self._cancel()
        if (memory := self._current()) != self._saved:
            self._saved = memory
            save(self._path, memory.model_dump_json() + "\n", "the adjacencies")

    def remove(self) -> None:
        self._cancel()
        with suppress(OSError):
            self._path.unlink()

    def _cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None
