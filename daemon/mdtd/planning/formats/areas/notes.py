"""Wording that the notes on a network of several areas share."""

from collections.abc import Iterable

from mdtd.planning.areas.network import Areas

MOST_NAMES = 8


def listed(names: Iterable[str]) -> str:
    every = [*names]
    more = f" and {len(every) - MOST_NAMES} more" if len(every) > MOST_NAMES else ""
    return ", ".join(every[:MOST_NAMES]) + more


def areas_in(network: Areas) -> str:
    return "areas " + listed(map(network.title, network.types))
