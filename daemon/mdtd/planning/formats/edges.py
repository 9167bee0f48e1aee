"""What all graph formats come down to: directed edges with exact costs."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple, TypeVar

from mdtd.base.errors import InputError
from mdtd.planning.formats.positions import Position
from mdtd.topology import Claim, Link, Topology

MAX_DECIMALS = 6
MAX_TOTAL_COST = 2**52  # the search adds costs in doubles, which are exact up to 2**53
COST_NAMES = ("cost", "weight", "metric", "igp_metric", "ospf_cost")
CAPACITY_NAMES = ("capacity", "capacity_mbps", "bandwidth", "bw", "linkspeedraw")
DELAY_NAMES = ("delay", "latency")
HOPS = "hops"  # in place of a cost attribute: every link costs 1

NUMBER = re.compile(r"[+-]?([0-9]{1,18}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?")

K = TypeVar("K")


class Loaded(NamedTuple):
    topology: Topology
    notes: list[str]
    """What the user should know about how the input was read."""


class Edge(NamedTuple):
    source: str
    target: str
    cost: Decimal
    name: str = ""
    capacity: float = 0
    delay: float = 0

    def reversed(self) -> "Edge":
        return self._replace(source=self.target, target=self.source)


def parse_cost(place: str, text: str) -> Decimal:
    if not NUMBER.fullmatch(text):
        raise InputError(f"{place}: the cost {text[:40]!r} is not a number such as 10 or 2.5")
    cost = Decimal(text)
    if cost <= 0:
        raise InputError(f"{place}: the cost {text} must be above zero")
    if decimals(cost) > MAX_DECIMALS:
        raise InputError(f"{place}: the cost {text} has over {MAX_DECIMALS} decimals; round it")
    return cost


def parse_edge(
    place: str,
    source: str,
    target: str,
    cost: str,
    name: str = "",
    capacity: object = "",
    delay: object = "",
) -> Edge:
    """Few commands need the capacity. They report one that is no number, as missing."""
    amounts = [float(e) if NUMBER.fullmatch(e) else 0 for e in map(str, (capacity, delay))]
    edge = Edge(source, target, parse_cost(place, cost), name, *(max(0, e) for e in amounts))
    if not source or not target:
        raise InputError(f"{place}: a router's name is empty")
    if source == target:
        raise InputError(f"{place}: the link joins {source!r} to itself")
    return edge


def decimals(cost: Decimal) -> int:
    return max(0, -int(cost.normalize().as_tuple().exponent))


def distinct_names(labels: Mapping[K, str]) -> dict[K, str]:
    """Published maps often use one label for several nodes."""
    counts = Counter(labels.values())
    return {key: f"{label}#{key}" if counts[label] > 1 else label for key, label in labels.items()}


def build(
    place: str,
    routers: Iterable[str],
    edges: list[Edge],
    positions: Mapping[str, Position] | None = None,
) -> Topology:
    """Each router is a destination, in the given order."""
    scale = 10 ** max((decimals(edge.cost) for edge in edges), default=0)
    links = [
        Link(source, target, int(cost * scale), name, capacity=capacity, delay=delay)
        for source, target, cost, name, capacity, delay in edges
    ]
    if sum(link.cost for link in links) > MAX_TOTAL_COST:
        raise InputError(f"{place}: the costs are too large to add exactly; scale them down")
    destinations = {router: Claim.of({router: 0}) for router in routers}
    return Topology(
        set(destinations),
        links=links,
        claims=destinations,
        cost_scale=scale,
        positions=positions or {},
    )
