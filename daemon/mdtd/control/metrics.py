"""Prometheus metrics. docs/operating.md describes each."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import nsmallest
from itertools import chain, groupby, islice
from typing import TypeVar

from prometheus_client import (
    CollectorRegistry,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from mdtd.base.text import printable
from mdtd.control.reports import load, protection, totals
from mdtd.control.reports.totals import count_drops
from mdtd.control.subject import Subject, by_protocol
from mdtd.forwarding.sequencer import Outcome

K = TypeVar("K")

MAX_SPLITS = 200
BUCKETS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3)  # seconds

_STEPS = {"computation": "Time to compute the routes.", "install": "Time to update the kernel."}

_GAUGES = {
    "lsas": "LSAs in the database.",
    "kernel_routes": "Our routes in the kernel, in all tables.",
    "kernel_groups": "Our nexthop groups in the kernel.",
    "failed_routes": "Routes that the kernel refused in whole or in part.",
    "protected_routes": "Prefixes that survive the loss of any one interface.",
    "unprotected_routes": "Prefixes that the loss of one interface would cut off.",
    "waiting_destinations": "Destinations that keep their old hops until a neighbour is ready.",
    "drained": "1 while the router is drained.",
}

_COUNTERS = {
    "kernel_writes": "Netlink writes.",
    "expired_waits": "Times that a neighbour was not ready within max_wait_ms.",
}

_PROTOCOL_GAUGES = {
    "full_neighbors": "Full neighbours.",
    "lsas": "LSAs in the database.",
    "routes": "Prefixes that it knows a way to.",
}

_AREA_GAUGES = {
    "full_neighbors": "Full neighbours.",
    "lsas": "LSAs in the area's own database.",
    "summaries": "Summary LSAs that we originate into it.",
}

_LINK_GAUGES = {
    "offered_bps": ("offered_bits_per_second", "Sent, queued and dropped."),
    "dropped_bps": ("dropped_bits_per_second", "Estimated from the packets dropped."),
    "capacity_bps": ("capacity_bits_per_second", "Absent if unknown."),
    "utilization": ("utilization", "Offered load over capacity; it can exceed 1."),
}


class Metrics(Collector):
    def __init__(self, look: Callable[[], Sequence[Subject]]) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._look = look
        self._registry = registry = CollectorRegistry()
        self._histograms = {
            step: Histogram(f"mdtd_{step}_seconds", text, registry=registry, buckets=BUCKETS)
            for step, text in _STEPS.items()
        }
        registry.register(self)
        ProcessCollector(registry=registry)

    def observe(self, step: str, seconds: float) -> None:
        self._histograms[step].observe(seconds)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        subjects = self._look()
        for families in (_totals, _neighbors, _drops, _links, _splits, _destinations):
            yield from families(subjects)


def _totals(subjects: Sequence[Subject]) -> Iterator[Metric]:
    now = totals.status(subjects)
    info = GaugeMetricFamily("mdtd_info", "Always 1.", labels=["version", "router_id", "core"])
    info.add_metric([now.version, now.router_id, now.core], 1)
    yield info
    for name, text in _GAUGES.items():
        yield GaugeMetricFamily(f"mdtd_{name}", text, value=getattr(now, name))
    for name, text in _COUNTERS.items():
        yield CounterMetricFamily(f"mdtd_{name}", text, value=getattr(now, name))
    for name, text in _PROTOCOL_GAUGES.items():
        gauge = GaugeMetricFamily(f"mdtd_protocol_{name}", text, labels=["protocol"])
        for protocol, rows in groupby(now.protocols, lambda each: each.protocol):
            values = [getattr(each, name) for each in rows]  # one for each family
            gauge.add_metric([protocol], sum(values) if name == "routes" else values[0])
        yield gauge
    for name, text in _AREA_GAUGES.items():
        gauge = GaugeMetricFamily(f"mdtd_area_{name}", text, labels=["protocol", "area"])
        for area in now.areas:
            gauge.add_metric([area.protocol, area.area], getattr(area, name))
        yield gauge


def _neighbors(subjects: Sequence[Subject]) -> Iterator[Metric]:
    labels = ["interface", "router_id", "address"]
    states = GaugeMetricFamily(
        "mdtd_neighbor_state", "From 1 (Init) to 6 (Full, or Up).", labels=labels
    )
    full = GaugeMetricFamily("mdtd_adjacencies", "Full neighbours.", labels=["interface"])
    counts: Counter[str] = Counter()
    lowest: dict[tuple[str, ...], int] = {}  # two instances of OSPFv3 have the same neighbours
    for device, neighbors in chain(
        *(e.source.neighbor_states().items() for e in by_protocol(subjects))
    ):
        counts[printable(device)] += sum(each.full for each in neighbors)
        for name, address, state, _ in neighbors:
            key = printable(device), name, address
            lowest[key] = min(state, lowest.get(key, state))
    for name, count in counts.items():
        full.add_metric([name], count)
    for neighbor, state in lowest.items():
        states.add_metric(neighbor, state)
    yield from (states, full)


def _drops(subjects: Sequence[Subject]) -> Iterator[Metric]:
    labels = ["protocol", "interface", "reason"]
    drops = CounterMetricFamily("mdtd_drops", "Rejected packets and LSAs.", labels=labels)
    for (protocol, interface, reason), count in count_drops(subjects).items():
        drops.add_metric([protocol, printable(interface), reason], count)
    yield drops


def _links(subjects: Sequence[Subject]) -> Iterator[Metric]:
    links = load.summary(subjects[0]).links
    for field, (name, text) in _LINK_GAUGES.items():
        gauge = GaugeMetricFamily(f"mdtd_link_{name}", text, labels=["interface"])
        for link in links:
            if (value := getattr(link, field)) is not None:
                gauge.add_metric([link.interface], value)
        yield gauge


def _splits(subjects: Sequence[Subject]) -> Iterator[Metric]:
    row = ["destination", "incoming"]
    shares = GaugeMetricFamily(
        "mdtd_split_share", "Of the rows that moved last.", labels=[*row, "interface", "gateway"]
    )
    last = GaugeMetricFamily(
        "mdtd_last_move_age_seconds", "With the reason for it.", labels=[*row, "reason"]
    )
    recent = (split for each in subjects for split in islice(load.splits(each), MAX_SPLITS))
    moved = [(each.seconds_ago, each) for each in recent if each.seconds_ago is not None]
    for seconds_ago, split in nsmallest(MAX_SPLITS, moved, key=lambda each: each[0]):
        key = [split.destinations[0], printable(split.incoming_interface or "")]
        for hop in split.next_hops:
            shares.add_metric([*key, printable(hop.interface or ""), hop.gateway or ""], hop.share)
        if not last.samples:
            last.add_metric([*key, printable(split.reason or "")], seconds_ago)
    yield from (shares, last)


def _destinations(subjects: Sequence[Subject]) -> Iterator[Metric]:
    gauge = GaugeMetricFamily(
        "mdtd_destinations", "Prefixes by next hops for our own traffic.", labels=["next_hops"]
    )
    counts = _total(_hop_counts(each.pipeline.outcomes) for each in subjects)
    for hops, prefixes in sorted(counts.items()):
        gauge.add_metric([str(hops)], prefixes)
    yield gauge


def _total(counters: Iterable[Counter[K]]) -> Counter[K]:
    total: Counter[K] = Counter()
    for each in counters:
        total.update(each)
    return total


def _hop_counts(outcomes: Sequence[Outcome]) -> Counter[int]:
    """With the hops that DT(p) has won."""
    counts = protection.count(outcomes).by_hops
    for plan, rows in ((each.plan, each.rows) for each in outcomes if each.rows):
        for number, granted in rows.granted.items():
            prefixes = len(plan.prefixes.get(rows.view.destinations[number], ()))
            own = rows.own(number).bit_count()
            counts[own] += prefixes
            counts[own - granted.bit_count()] -= prefixes
    return +counts
