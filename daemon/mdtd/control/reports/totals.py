"""The answer to `show status`: the figures of all protocols together."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

from mdtd.control import replies
from mdtd.control.reports import status as single
from mdtd.control.reports.protection import least_advanced
from mdtd.control.subject import Subject, by_protocol

_SUMS = (
    *("routes", "multipath_routes", "protected_routes", "unprotected_routes", "detour_routes"),
    *("waiting_destinations", "ordering_neighbors", "ordering_datagrams", "filtered_routes"),
    "expired_waits",
)
# Two protocols may share a family, and two families a protocol. What they share counts once.
_OF_A_PROTOCOL = "neighbors", "full_neighbors", "lsas"
_OF_A_FAMILY = (
    *("failed_routes", "foreign_routes", "kernel_routes", "kernel_groups", "kernel_writes"),
    "computations",
)
_HELPERS = "bfd", "order", "dtp"

# Any other field is the first protocol's.
_MERGES: dict[str, Callable[[list[Any]], object]] = dict.fromkeys(_SUMS, sum) | {
    "restarting": any,
    "border_router": any,
    "areas": lambda lists: _joined_areas(chain(*lists)),
    "last_computation_ms": max,
    "last_install_ms": max,
    "last_validation_ms": lambda times: max((e for e in times if e is not None), default=None),
    "backoff": lambda states: min(states, key=("long-wait", "short-wait", "quiet").index),
    "detours": least_advanced,
    "protocols": lambda lists: [each for (each,) in lists],
}


def status(subjects: Sequence[Subject], area: str | None = None) -> replies.Status:
    """With an `area`, that is the one which it names and lists. The figures stay the router's."""
    parts = [single.status(each) for each in subjects]
    merged = {name: merge([getattr(e, name) for e in parts]) for name, merge in _MERGES.items()}
    for names, key in ((_OF_A_PROTOCOL, "protocol"), (_OF_A_FAMILY, "family")):
        distinct = {getattr(each.protocols[0], key): each for each in parts}.values()
        merged |= {name: sum(getattr(each, name) for each in distinct) for name in names}
    total = parts[0].model_copy(update=merged)
    for (protocol, _, reason), count in count_drops(subjects).items():
        name = f"{protocol}-{reason}" if protocol in _HELPERS else reason
        total.drops[name] = total.drops.get(name, 0) + count
    for summary in (each.source.summary() for each in subjects):
        if summary.net:
            total.net, total.hostname = summary.net, summary.hostname
    remote = total.protected_routes + total.unprotected_routes
    total.protected_share = round(total.protected_routes / remote, 4) if remote else None
    total.warnings = _attributed(subjects, [each.warnings for each in parts])
    if area:
        total.areas = [each for each in total.areas if each.area == area]
        total.area, total.area_type = area, total.areas[0].type
    return total


def _joined_areas(rows: Iterable[replies.Area]) -> list[replies.Area]:
    joined: dict[tuple[str, str], replies.Area] = {}
    for row in rows:
        if (first := joined.setdefault((row.protocol, row.area), row)) is not row:
            first.routes, first.searches = first.routes + row.routes, first.searches + row.searches
    return [*joined.values()]


def count_drops(subjects: Sequence[Subject]) -> Counter[tuple[str, str, str]]:
    """By protocol, device and reason."""
    drops: Counter[tuple[str, str, str]] = Counter()
    sources, devices = [each.source for each in by_protocol(subjects)], subjects[0].devices
    for source in sources:
        drops.update({(source.protocol, *key): count for key, count in source.drops().items()})
    configured = {name for each in sources for name in each.neighbor_states()}
    for bfd in {each.config.transport: each.bfd for each in subjects}.values():
        for (ifindex, why), count in bfd.drops.items():
            if ifindex in devices and devices[ifindex].name in configured:
                drops["bfd", devices[ifindex].name, why] += count
    for domain in (each for subject in subjects for each in subject.domains):
        drops.update({("order", *key): count for key, count in domain.order.drops.items()})
        if dtp := domain.dtp:
            drops.update({("dtp", *key): count for key, count in dtp.drops.items()})
            for name, peer in dtp.validator.peers.items():
                drops.update({("dtp", name, why): n for why, n in peer.session.drops.items()})
    return drops


def warnings(subjects: Sequence[Subject]) -> list[str]:
    return _attributed(subjects, [[*single.warnings(each)] for each in subjects])


def _attributed(subjects: Iterable[Subject], lists: list[list[str]]) -> list[str]:
    """A warning names its protocol, unless all of them have it."""
    common = set(lists[0]).intersection(*lists)
    texts = (
        text if text in common else f"{subject.config.protocol}: {text}"
        for subject, own in zip(subjects, lists, strict=True)
        for text in own
    )
    return [*dict.fromkeys(texts)]
