"""The answer to `show status`: the figures of all protocols together."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

from mdtd.control import replies
from mdtd.control.reports import status as single
from mdtd.control.reports.protection import least_advanced
from mdtd.control.subject import Subject

_SUMS = (
    *("neighbors", "full_neighbors", "lsas", "routes", "multipath_routes", "protected_routes"),
    *("unprotected_routes", "detour_routes", "waiting_destinations", "ordering_neighbors"),
    *("ordering_datagrams", "failed_routes", "filtered_routes", "foreign_routes", "kernel_routes"),
    *("kernel_groups", "kernel_writes", "computations", "expired_waits"),
)

# Any other field is the first protocol's.
_MERGES: dict[str, Callable[[list[Any]], object]] = dict.fromkeys(_SUMS, sum) | {
    "restarting": any,
    "border_router": any,
    "areas": lambda lists: [*chain(*lists)],
    "last_computation_ms": max,
    "last_install_ms": max,
    "last_validation_ms": lambda times: max((e for e in times if e is not None), default=None),
    "backoff": lambda states: min(states, key=("long-wait", "short-wait", "quiet").index),
    "detours": least_advanced,
    "drops": lambda counts: dict(sum(map(Counter, counts), Counter[str]())),
    "protocols": lambda lists: [each for (each,) in lists],
}


def status(subjects: Sequence[Subject], area: str | None = None) -> replies.Status:
    """With an `area`, that is the one which it names and lists. The figures stay the router's."""
    parts = [single.status(each) for each in subjects]
    merged = {name: merge([getattr(e, name) for e in parts]) for name, merge in _MERGES.items()}
    total = parts[0].model_copy(update=merged)
    remote = total.protected_routes + total.unprotected_routes
    total.protected_share = round(total.protected_routes / remote, 4) if remote else None
    total.warnings = _attributed(subjects, [each.warnings for each in parts])
    if area:
        total.areas = [each for each in total.areas if each.area == area]
        total.area, total.area_type = area, total.areas[0].type
    return total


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
