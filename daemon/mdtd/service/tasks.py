"""The daemon's lasting tasks. An error in any of them, or in a callback, stops the daemon."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

import structlog

from mdtd.base.errors import MdtdError

log = structlog.get_logger()

Job = Callable[[], Coroutine[Any, Any, None]]


class Tasks:
    def __init__(self) -> None:
        self.stopping = asyncio.Event()
        self.failed = False
        self._tasks: list[asyncio.Task[None]] = []
        asyncio.get_running_loop().set_exception_handler(self._callback_failed)

    def start(self, *jobs: Job) -> None:
        for job in jobs:
            self._tasks.append(asyncio.create_task(job()))
            self._tasks[-1].add_done_callback(self._task_ended)

    async def end(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        if self.failed:  # the routes stay, so that a prompt restart loses nothing
            raise MdtdError("stopped by an internal error; the log above has the details")

    def _task_ended(self, task: "asyncio.Task[None]") -> None:
        if not task.cancelled():
            self._fail(task.exception() or RuntimeError("a task ended"))

    def _callback_failed(self, _: object, context: dict[str, Any]) -> None:
        error = context.get("exception")
        if "socket" in context and isinstance(error, OSError):  # asyncio retries a failed accept
            log.warning("cannot accept a connection", cause=str(error))
        else:
            self._fail(error or RuntimeError(context["message"]))

    def _fail(self, error: BaseException) -> None:
        """We cannot tell what an unexpected error has left undone, so have us restarted."""
        log.critical("internal error", exc_info=error)
        self.failed = True
        self.stopping.set()


async def until(done: Callable[[], bool], news: asyncio.Event, seconds: float) -> None:
    """Look again whenever there is `news`, and give up after so long."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while not done():
                news.clear()
                await news.wait()
