"""The daemon's life, from the first check to the last route removed."""

import asyncio
import gc
import resource
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

import structlog

import mdtd
from mdtd.base.errors import InputError, MdtdError
from mdtd.config import Config
from mdtd.control import commands, replies
from mdtd.control.listener import listen
from mdtd.control.messages import Action
from mdtd.control.reports.totals import warnings
from mdtd.control.server import StatusServer
from mdtd.net.identifiers import dotted
from mdtd.paths import core
from mdtd.service import startup, systemd
from mdtd.service.handover import (
    SIGNALS,
    Handover,
    hold_signals,
    release_signals,
    replace_process,
    take_over,
)
from mdtd.service.identity import RouterIdFile
from mdtd.service.logs import Output, configure_logs
from mdtd.service.reload import Reloader
from mdtd.service.router import Router
from mdtd.service.tasks import Tasks
from mdtd.service.vrf import serving
from mdtd.service.waiting import Waiting

log = structlog.get_logger()


def run(path: Path, load: Callable[[], Config]) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # an early request to reload must not kill us
    config = load()
    # The event loop gives up the interpreter at each system call, and must get it back quickly.
    sys.setswitchinterval(0.001)
    # A full collection stops everything for as long as the database is large, and finds next to
    # nothing, so make it rare.
    gc.freeze()
    gc.set_threshold(5000, 5, 10_000)
    gc.enable()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # sockets for each device
    with closing(Output()) as output:
        configure_logs(config.log, output)
        daemon = Daemon(path, load, output)
        asyncio.run(daemon.main(config))
    if daemon.handover:
        systemd.relax_watchdog()
        replace_process(daemon.handover)


class Daemon:
    def __init__(self, path: Path, load: Callable[[], Config], output: Output) -> None:
        self._path, self._load, self._output = path, load, output
        self.handover: Handover | None = None
        self._tasks: Tasks
        self._hung_up = asyncio.Event()
        self._server = StatusServer()
        self._reload: Action
        self._router: Router | None = None

    async def main(self, config: Config) -> None:
        loop, self._tasks = asyncio.get_running_loop(), Tasks()
        for number in SIGNALS:
            loop.add_signal_handler(
                number, self._hung_up.set if number == signal.SIGHUP else self._stop
            )
        release_signals()
        with ExitStack() as cleanup:
            startup.check_privileges()
            try:
                router = await self._prepare(config, cleanup)
            except MdtdError as error:
                raise type(error)(f"{self._path}: {error}") from None
            if router:
                await self._route(router)
            log.info("restarting" if self.handover else "stopped")
        if self.handover:
            for number in SIGNALS:
                loop.remove_signal_handler(number)
            hold_signals()

    async def _prepare(self, config: Config, cleanup: ExitStack) -> Router | None:
        """None if we are stopped before we can start."""
        listener = cleanup.enter_context(listen(Path(config.socket)))
        cleanup.callback(Path(config.socket).unlink, missing_ok=True)
        cleanup.enter_context(startup.claim_protocol(config.kernel.protocol))
        handover, waiting = take_over(), Waiting(config, self._load, self._server)
        if handover:
            systemd.restore_watchdog()
        self._reload = waiting.reload
        self._tasks.start(partial(self._server.serve, listener), self._reload_on_hangup)
        self._tasks.start(self._feed_watchdog)
        fibs = await startup.read_kernel(config.kernel, cleanup)
        resuming = handover is not None or any(each.route_count for each in fibs.values())
        identity = await waiting.identity(resuming, self._tasks.stopping)
        if identity is None:
            await self._tasks.end()
            startup.remove_leftovers(fibs.values())
            return None
        config = serving(waiting.config, identity.vrf)
        routed = config.families
        startup.remove_leftovers(fib for family, fib in fibs.items() if family not in routed)
        RouterIdFile(config.socket).keep(identity.router_id)
        router = Router(config, identity.router_id, fibs, handover.protocols if handover else ())
        if handover and handover.drained:
            router.drain.set(True, handover.drain_ends)
        elif config.start_drained and not resuming:
            timed = config.start_drained is not True
            router.drain.set(True, time.monotonic() + config.start_drained if timed else None)
        self._take_commands(router, lambda: serving(self._load(), identity.vrf))
        if config.metrics.enabled:
            from mdtd.service.metrics import metrics_job

            self._tasks.start(metrics_job(router))
        return router

    def _take_commands(self, router: Router, load: Callable[[], Config]) -> None:
        reloader = Reloader(
            self._path, load, router, lambda new: configure_logs(new.log, self._output)
        )
        self._reload, restart = reloader.reload, partial(self._restart, router, reloader)
        actions = commands.actions(router.drain.set, reloader.reload, restart)
        self._server.offer(commands.queries(router.subjects), actions)

    async def _route(self, router: Router) -> None:
        self._router = router
        log.info(
            "started", version=mdtd.__version__, router_id=dotted(router.router_id), core=core()
        )
        self._tasks.start(router.run, partial(self._report_ready, router))
        await self._tasks.stopping.wait()
        if not self._tasks.failed:
            await router.retreat(keep=self.handover.protocols if self.handover else ())
        await self._tasks.end()
        if self.handover:
            await router.hand_over(keep=self.handover.protocols)
        if not self.handover:  # also if a signal came meanwhile
            systemd.notify("STOPPING=1")
            await router.leave()
            RouterIdFile(router.config.socket).forget()

    def _stop(self) -> None:
        self.handover = None
        self._tasks.stopping.set()

    async def _restart(self, router: Router, reloader: Reloader) -> replies.Done:
        fix = "cannot change in a graceful restart; stop mdtd and start it"
        new = await reloader.read(fix, restarting=True)
        before, after = ({(e.id, e.type) for e in each.areas} for each in (router.config, new))
        if before != after:  # the neighbours could not help in an area that has changed
            raise InputError("area: cannot change in a graceful restart; run mdtd reload first")
        if any(each.source.summary().restarting for each in router.subjects()):
            raise MdtdError("the last restart has not ended yet; try again in a moment")
        if not self._tasks.stopping.is_set():
            lasting = [each for each in router.config.protocols if each in new.protocols]
            self.handover = Handover(router.drain.drained, router.drain.ends, lasting)
            asyncio.get_running_loop().call_soon(self._tasks.stopping.set)  # after the reply
        return replies.Done(result="restarting")

    async def _reload_on_hangup(self) -> None:
        while True:
            await self._hung_up.wait()
            self._hung_up.clear()
            with suppress(InputError):  # it is in the log
                await self._reload()

    async def _report_ready(self, router: Router) -> None:
        await router.devices.ready.wait()
        for warning in warnings(router.subjects()):
            log.warning(warning)
        systemd.notify("READY=1")
        await asyncio.Event().wait()

    async def _feed_watchdog(self) -> None:
        await systemd.feed_watchdog(lambda: not self._router or self._router.healthy())
