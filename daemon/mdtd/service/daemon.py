"""The daemon's life, from the first check to the last route removed."""

import asyncio
import gc
import os
import resource
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import structlog

import mdtd
from mdtd.base.errors import InputError, MdtdError
from mdtd.config import Config
from mdtd.control import commands, replies
from mdtd.control.listener import listen
from mdtd.control.reports.status import warnings
from mdtd.control.server import StatusServer
from mdtd.kernel.devices import read_devices
from mdtd.kernel.fib import Fib
from mdtd.kernel.netlink import Netlink
from mdtd.net.family import IPV4
from mdtd.net.identifiers import dotted
from mdtd.paths import core
from mdtd.service import startup, systemd
from mdtd.service.events import Timed
from mdtd.service.identity import RouterIdFile
from mdtd.service.logs import Output, configure_logs
from mdtd.service.reload import IDENTITY, Reloader
from mdtd.service.router import Router

log = structlog.get_logger()

HANDOVER = "MDTD_RESTARTED"  # in the environment: "drained" or "undrained"

Job = Callable[[], Coroutine[Any, Any, None]]


def run(path: Path, load: Callable[[], Config]) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # an early request to reload must not kill us
    config = load()
    # The event loop gives up the interpreter at each system call, and must get it back quickly.
    sys.setswitchinterval(0.001)
    # A full collection stops everything for as long as the database is large, and finds next to
    # nothing, so make it rare.
    gc.freeze()
    gc.set_threshold(5000, 5, 10_000)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # sockets for each device
    with closing(Output()) as output:
        configure_logs(config.log, output)
        daemon = Daemon(path, load, output)
        asyncio.run(daemon.main(config))
    if daemon.handover:
        # The same process ID, so that no supervisor notices, but with the code now on disk.
        by_script = os.access(sys.argv[0], os.X_OK)  # which also keeps the process's name
        command = sys.argv if by_script else [sys.executable, *sys.orig_argv[1:]]
        os.execve(command[0], command, os.environ | {HANDOVER: daemon.handover})


class Daemon:
    def __init__(self, path: Path, load: Callable[[], Config], output: Output) -> None:
        self._path, self._load, self._output = path, load, output
        self.handover: str | None = None
        self._stopping = asyncio.Event()
        self._hung_up = asyncio.Event()
        self._failure: BaseException | None = None

    async def main(self, config: Config) -> None:
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(self._callback_failed)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop)
        loop.add_signal_handler(signal.SIGHUP, self._hung_up.set)
        with ExitStack() as cleanup:
            kernel = cleanup.enter_context(closing(Netlink()))
            startup.check_privileges(kernel)
            try:
                router, jobs = await self._prepare(config, kernel, cleanup)
            except MdtdError as error:
                raise type(error)(f"{self._path}: {error}") from None
            router_id = dotted(router.router_id)
            log.info("started", version=mdtd.__version__, router_id=router_id, core=core())
            for warning in warnings(router.subject()):
                log.warning(warning)
            await self._run_until_stopped(jobs)
            if self._failure:  # the routes stay, so that a prompt restart loses nothing
                raise MdtdError("stopped by an internal error; the log above has the details")
            if self.handover:
                await router.hand_over()
            if not self.handover:  # also if a signal came meanwhile
                systemd.notify("STOPPING=1")
                await router.leave()
                RouterIdFile(config.socket).forget()
            log.info("restarting" if self.handover else "stopped")

    async def _prepare(
        self, config: Config, kernel: Netlink, cleanup: ExitStack
    ) -> tuple[Router, list[Job]]:
        listener = cleanup.enter_context(listen(Path(config.socket)))
        cleanup.callback(Path(config.socket).unlink, missing_ok=True)
        cleanup.enter_context(startup.claim_protocol(config.kernel.protocol))
        handover = os.environ.pop(HANDOVER, None)
        fib = Fib(kernel, IPV4, config.kernel)
        fib.reread_all()
        resuming = handover is not None or fib.route_count > 0
        saved = RouterIdFile(config.socket)
        router_id = config.router_id or saved.choose((await read_devices(IPV4)).values(), resuming)
        saved.keep(router_id)
        router = Router(config, router_id, fib, kernel.port_id, planned=handover is not None)
        if handover == "drained":
            router.ospf.set_drained(True)
        reloader = Reloader(
            self._path, self._load, router, lambda new: configure_logs(new.log, self._output)
        )
        restart = partial(self._restart, router, reloader)
        server = StatusServer(
            commands.queries(router.subject),
            commands.actions(router.set_drained, reloader.reload, restart),
        )
        jobs: list[Job] = [
            router.run,
            partial(server.serve, listener),
            partial(self._reload_on_hangup, reloader),
            partial(self._report_to_systemd, router),
        ]
        if config.metrics.enabled:
            jobs.append(_serve_metrics(router, cleanup))
        return router, jobs

    async def _run_until_stopped(self, jobs: list[Job]) -> None:
        tasks = [asyncio.create_task(job()) for job in jobs]
        for task in tasks:
            task.add_done_callback(self._task_ended)
        await self._stopping.wait()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    def _stop(self) -> None:
        self.handover = None
        self._stopping.set()

    async def _restart(self, router: Router, reloader: Reloader) -> replies.Done:
        await reloader.read(IDENTITY, "cannot change in a graceful restart; stop mdtd and start it")
        source = router.subject().source.summary()
        if source.restarting:
            raise MdtdError("the last restart has not ended yet; try again in a moment")
        if not self._stopping.is_set():
            self.handover = "drained" if source.drained else "undrained"
            asyncio.get_running_loop().call_soon(self._stopping.set)  # after the reply
        return replies.Done(result="restarting")

    async def _reload_on_hangup(self, reloader: Reloader) -> None:
        while True:
            await self._hung_up.wait()
            self._hung_up.clear()
            with suppress(InputError):  # it is in the log
                await reloader.reload()

    async def _report_to_systemd(self, router: Router) -> None:
        await router.devices.ready.wait()
        systemd.notify("READY=1")
        await systemd.feed_watchdog(router.pipeline.healthy)

    def _task_ended(self, task: "asyncio.Task[None]") -> None:
        if not task.cancelled():
            self._fail(task.exception())

    def _callback_failed(self, _: object, context: dict[str, Any]) -> None:
        error = context.get("exception")
        if "socket" in context and isinstance(error, OSError):  # asyncio retries a failed accept
            log.warning("cannot accept a connection", cause=str(error))
        else:
            self._fail(error or RuntimeError(context["message"]))

    def _fail(self, error: BaseException | None) -> None:
        """We cannot tell what an unexpected error has left undone, so have us restarted."""
        self._failure = error or RuntimeError("a task ended")
        log.critical("internal error", exc_info=self._failure)
        self._stopping.set()


def _serve_metrics(router: Router, cleanup: ExitStack) -> Job:
    # Only here, so that other routers need not pay for the library's memory.
    from mdtd.control import http
    from mdtd.control.metrics import Metrics

    metrics = Metrics(router.subject)
    router.bus.subscribe(Timed, lambda event: metrics.observe(*event))
    listener = cleanup.enter_context(http.listen(router.config.metrics))
    return partial(http.serve, listener, metrics.render)
