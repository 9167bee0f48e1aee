"""Spreading independent pieces of work over the processor's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from typing import Any, TypeVar

from mdtd.base.errors import MdtdError

T = TypeVar("T")
R = TypeVar("R")

_work: Callable[[Any], Any]  # in a worker


def on_all_cores(work: Callable[[T], R], pieces: Sequence[T]) -> Iterator[R]:
    """Like `map`. The workers are forks, so they share all that `work` refers to, at no cost."""
    workers = min(usable_cores(), len(pieces))
    pool = _pool(work, workers) if workers > 1 else None
    if pool is None:
        yield from map(work, pieces)
        return
    try:
        yield from pool.map(_do, pieces)
    except BrokenProcessPool:
        raise MdtdError("a worker process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def usable_cores() -> int:
    """A fork would inherit the locks of other threads, and a daemonic process may not fork."""
    if threading.active_count() > 1 or multiprocessing.current_process().daemon:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1


def _pool(work: Callable[[Any], Any], workers: int) -> ProcessPoolExecutor | None:
    try:
        return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (work,))
    except (OSError, NotImplementedError):  # its locks need /dev/shm
        return None


def _begin(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops us
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _do(piece: Any) -> Any:
    return _work(piece)
