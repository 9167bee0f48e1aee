"""What every step of one import shares: the notes for the user, and the limits."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mdtd.base.errors import InputError

MAX_MEBIBYTES = 4  # of a config with all that it includes
MAX_SECONDS = 20  # of processor time; a few lines of filter can ask for any amount


class Place(NamedTuple):
    file: Path
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Note(NamedTuple):
    place: Place
    text: str

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


class UnsupportedError(Exception):
    """Why a statement cannot be carried over. It never quotes a value, which may be a secret."""


class NoIgpError(InputError):
    """The config may be sound, but runs nothing that mdtd could take over."""


class Reading:
    def __init__(self, mounts: Mapping[str, str] | None = None) -> None:
        """For the config of a container, `mounts` has the source of each of its bound paths."""
        self._mounts = mounts
        self._notes: set[Note] = set()
        self._deadline = time.process_time() + MAX_SECONDS

    @property
    def notes(self) -> list[Note]:
        return sorted(self._notes)

    def locate(self, path: str) -> str:
        """Where a file that the config names is on this machine."""
        if self._mounts is None or not path.startswith("/"):
            return path
        for target in sorted(self._mounts, key=len, reverse=True):
            if Path(path).is_relative_to(target):
                return str(self._mounts[target] / Path(path).relative_to(target))
        raise UnsupportedError("the lab binds no such file")

    def note(self, place: Place, text: str) -> None:
        self._notes.add(Note(place, text))

    def leave_out(self, place: Place, subject: str, reason: object) -> None:
        self.note(place, f"{subject} is not carried over: {reason}")

    @contextmanager
    def attempt(self, place: Place, subject: str) -> Iterator[None]:
        """Turn an `UnsupportedError` into a note, and go on after the block."""
        self.check_time(place)
        try:
            yield
        except UnsupportedError as error:
            self.leave_out(place, subject, error)

    def check_time(self, place: Place) -> None:
        if time.process_time() > self._deadline:
            raise InputError(f"{place}: takes longer to work out than the limit of {MAX_SECONDS} s")
