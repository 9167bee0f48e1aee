"""Serving the metrics. Only a daemon that does so imports this, and pays for the library."""

import asyncio
import socket
from collections.abc import Callable, Coroutine
from typing import Any

import structlog

from mdtd.base.errors import MdtdError
from mdtd.control import http
from mdtd.control.metrics import Metrics
from mdtd.service.events import Timed
from mdtd.service.router import Router

log = structlog.get_logger()

RETRY_DELAY = 1


def metrics_job(router: Router) -> Callable[[], Coroutine[Any, Any, None]]:
    """A port that is taken is an error now. An address that is missing may yet come."""
    settings, metrics = router.config.metrics, Metrics(router.subjects)
    router.bus.subscribe(Timed, lambda event: metrics.observe(*event))
    listener = http.listen(settings)

    async def serve() -> None:
        with listener or await wait_for_address() as ready:
            await http.serve(ready, metrics.render)

    async def wait_for_address() -> socket.socket:
        why = f"metrics: waiting for a device to get the address {settings.address}"
        while True:
            if router.warnings.get("metrics") != why:
                router.warnings["metrics"] = why
                log.warning(why)
            await asyncio.sleep(RETRY_DELAY)
            try:
                if ready := http.listen(settings):
                    del router.warnings["metrics"]
                    return ready
            except MdtdError as error:  # by now, routing must go on
                why = str(error)

    return serve
