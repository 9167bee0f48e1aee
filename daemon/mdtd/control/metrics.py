"""Prometheus metrics. prometheus-client renders them; its threaded server has no bounds."""

import asyncio
import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, islice

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from mdtd.base.errors import MdtdError
from mdtd.base.text import printable
from mdtd.config.model import MetricsSettings
from mdtd.control import commands
from mdtd.control.reports import load as load_reports
from mdtd.net.identifiers import dotted
from mdtd.ospf.states import State
from mdtd.service.durations import BOUNDS, Durations
from mdtd.service.router import Router

MAX_CLIENTS = 16
MAX_REQUEST_BYTES = 8192
CLIENT_TIMEOUT = 10
MAX_SPLITS = 200

_GAUGES = {
    "lsas": "LSAs in the database.",
    "kernel_routes": "Our routes in the kernel, in all tables.",
    "kernel_groups": "Our nexthop groups in the kernel.",
    "failed_routes": "Routes that the kernel refused in whole or in part.",
    "protected_routes": "Prefixes that survive the loss of any one interface.",
    "drained": "1 while the router is drained.",
}

_LINK_GAUGES = {
    "offered_bps": ("offered_bits_per_second", "Sent, queued and dropped."),
    "dropped_bps": ("dropped_bits_per_second", "Estimated from the packets dropped."),
    "capacity_bps": ("capacity_bits_per_second", "Absent if unknown."),
    "utilization": ("utilization", "Offered load over capacity; it can exceed 1."),
}


class RouterCollector(Collector):
    def __init__(self, router: Router) -> None:
        self._router = router

    def collect(self) -> Iterator[Metric]:
        router = self._router
        status = commands.status(router)
        info = GaugeMetricFamily("mdtd_info", "Always 1.", labels=["version", "router_id", "core"])
        info.add_metric([status.version, status.router_id, status.core], 1)
        yield info
        for name, text in _GAUGES.items():
            yield GaugeMetricFamily(f"mdtd_{name}", text, value=getattr(status, name))
        yield CounterMetricFamily("mdtd_kernel_writes", "Netlink writes.", status.kernel_writes)
        yield _histogram("computation", "compute the routes", router.forwarder.computations)
        yield _histogram("install", "update the kernel", router.forwarder.installs)
        yield from self._neighbors()
        yield self._drops()
        yield from self._load()
        hops = GaugeMetricFamily(
            "mdtd_destinations", "Prefixes by next hops for our own traffic.", labels=["next_hops"]
        )
        for count, prefixes in sorted(self._hop_counts().items()):
            hops.add_metric([str(count)], prefixes)
        yield hops

    def _neighbors(self) -> Iterator[Metric]:
        states = GaugeMetricFamily(
            "mdtd_neighbor_state",
            "From 1 (Init) to 6 (Full).",
            labels=["interface", "router_id", "address"],
        )
        full = GaugeMetricFamily("mdtd_adjacencies", "Full neighbours.", labels=["interface"])
        for port in self._router.speaker.area.ports.values():
            name = printable(port.device.name)
            neighbors = [each for face in port.interfaces for each in face.neighbors.values()]
            full.add_metric([name], sum(each.state == State.FULL for each in neighbors))
            for each in neighbors:
                states.add_metric([name, dotted(each.router_id), dotted(each.address)], each.state)
        yield from (states, full)

    def _drops(self) -> Metric:
        drops = CounterMetricFamily(
            "mdtd_drops", "Rejected packets and LSAs.", labels=["protocol", "interface", "reason"]
        )
        for (protocol, interface, reason), count in commands.count_drops(self._router).items():
            drops.add_metric([protocol, printable(interface), reason], count)
        return drops

    def _load(self) -> Iterator[Metric]:
        load = load_reports.summary(self._router)
        for field, (name, text) in _LINK_GAUGES.items():
            gauge = GaugeMetricFamily(f"mdtd_link_{name}", text, labels=["interface"])
            for link in load.links:
                if (value := getattr(link, field)) is not None:
                    gauge.add_metric([link.interface], value)
            yield gauge
        row = ["destination", "incoming"]
        shares = GaugeMetricFamily(
            "mdtd_split_share",
            "Of the rows that moved last.",
            labels=[*row, "interface", "gateway"],
        )
        last = GaugeMetricFamily(
            "mdtd_last_move_age_seconds", "With the reason for it.", labels=[*row, "reason"]
        )
        for split in islice(load_reports.splits(self._router), MAX_SPLITS):
            if split.seconds_ago is None:
                break
            labels = [split.destinations[0], printable(split.incoming_interface or "")]
            for hop in split.next_hops:
                shares.add_metric(
                    [*labels, printable(hop.interface or ""), hop.gateway or ""], hop.share
                )
            if not last.samples:
                last.add_metric([*labels, printable(split.reason or "")], split.seconds_ago)
        yield from (shares, last)

    def _hop_counts(self) -> Counter[int]:
        plan, _, rows, *_ = self._router.forwarder.outcome
        counts = plan.hop_counts.copy()
        for number in rows.granted if rows else ():
            assert rows
            prefixes = len(plan.prefixes.get(rows.view.destinations[number], ()))
            own = rows.own(number).bit_count()
            counts[own] += prefixes
            counts[own - rows.granted[number].bit_count()] -= prefixes
        return +counts


def _histogram(name: str, action: str, durations: Durations) -> Metric:
    buckets = list(zip(map(floatToGoString, BOUNDS), accumulate(durations.counts), strict=True))
    text = f"Time to {action}."
    return HistogramMetricFamily(f"mdtd_{name}_seconds", text, buckets, durations.total)


def listen(settings: MetricsSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.address else socket.AF_INET
    try:
        return socket.create_server((settings.address, settings.port), family=family)
    except OSError as error:
        raise MdtdError(
            f"metrics: cannot listen on {settings.address} port {settings.port}: {error.strerror}; "
            "choose another metrics.address or metrics.port"
        ) from None


async def serve(listener: socket.socket, router: Router) -> None:
    registry = CollectorRegistry()
    registry.register(RouterCollector(router))
    ProcessCollector(registry=registry)
    clients: dict[asyncio.StreamWriter, None] = {}

    async def talk(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(clients) >= MAX_CLIENTS:
            oldest = next(iter(clients))
            del clients[oldest]
            oldest.transport.abort()
        clients[writer] = None
        with suppress(OSError, EOFError, asyncio.LimitOverrunError, asyncio.CancelledError):
            async with asyncio.timeout(CLIENT_TIMEOUT):
                request = await reader.readuntil(b"\r\n\r\n")
                found = request.startswith((b"GET /metrics ", b"GET /metrics?"))
                body = generate_latest(registry) if found else b"try GET /metrics\n"
                head = (
                    f"HTTP/1.1 {'200 OK' if found else '404 Not Found'}\r\nConnection: close\r\n"
                    "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                    f"Content-Length: {len(body)}\r\n\r\n"
                )
                writer.write(head.encode() + body)
                writer.close()
                await writer.wait_closed()
        clients.pop(writer, None)
        writer.transport.abort()

    server = await asyncio.start_server(talk, sock=listener, limit=MAX_REQUEST_BYTES)
    try:
        await asyncio.Event().wait()
    finally:
        server.close()
