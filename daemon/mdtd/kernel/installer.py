"""Writing one change, and saying what the kernel has taken."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import NamedTuple

from mdtd.config.kernel import KernelSettings
from mdtd.kernel.fib import Fib, never
from mdtd.kernel.wanted import FibChange, Style, Taken


class Reread(Enum):
    """What may have changed in the kernel behind our back."""

    NOTHING = auto()
    NEXTHOPS = auto()
    EVERYTHING = auto()


class Holdings(NamedTuple):
    """What we have in the kernel, as a snapshot that any thread may read."""

    routes: int
    groups: int
    tables: Mapping[str, int]  # their numbers
    writes: int  # since the start
    untidy: bool  # there may be groups that no route uses
    rule_problem: str | None


class Installer:
    """All calls block, and must come from one thread at a time."""

    def __init__(self, fib: Fib) -> None:
        self._fib = fib

    def install(
        self,
        change: FibChange,
        settings: KernelSettings,
        style: Style,
        reread: Reread,
        overtaken: Callable[[], bool] = never,
    ) -> tuple[Taken | None, int]:
        """As `Fib.sync`, with the number of writes. An OSError does not lose `change`."""
        fib, before = self._fib, self._fib.writes
        fib.configure(settings, style)
        fib.want(change)
        if reread is Reread.EVERYTHING:
            fib.reread_all()
        elif reread is Reread.NEXTHOPS:
            fib.reread_nexthops()
        return fib.sync(overtaken), fib.writes - before

    def sweep(self) -> None:
        self._fib.sweep()

    def remove_all(self) -> None:
        self._fib.reread_all()
        self._fib.want_nothing()
        self._fib.sync()
        self._fib.sweep()

    def holdings(self) -> Holdings:
        fib = self._fib
        tables, problem = dict(fib.tables.numbers), fib.tables.entrances.problem
        groups = fib.groups
        return Holdings(fib.route_count, len(groups), tables, fib.writes, groups.untidy, problem)
