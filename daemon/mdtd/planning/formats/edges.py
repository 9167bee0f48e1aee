"""What all graph formats come down to: directed edges with exact costs."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeVar

from mdtd.base.errors import InputError
from mdtd.planning.formats.notes import first_of
from mdtd.planning.formats.positions import Position
from mdtd.planning.formats.tables.numbers import NUMBER, Unit
from mdtd.topology import Claim, Link, Topology

MAX_DECIMALS = 6
MAX_TOTAL_COST = 2**52  # the search adds costs in doubles, which are exact up to 2**53
MAX_NAME_LENGTH = 500
HOPS = "hops"  # in place of a cost attribute: every link costs 1

K = TypeVar("K")


class Loaded(NamedTuple):
    topology: Topology
    notes: list[str]
    """What the user should know about how the input was read."""


@dataclass
class Rated(Topology):
    """One whose file says more about its capacities."""

    unit: Unit | None = None  # to which demands are converted
    assumed: frozenset[str] = frozenset()  # the names of the links whose capacity is a guess


class Edge(NamedTuple):
    source: str
    target: str
    cost: Decimal
    name: str = ""
    capacity: float = 0
    delay: float = 0
    place: str = ""  # in the file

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
    capacity: float | None = None,
    delay: float | None = None,
) -> Edge:
    """A self-loop will be left out, so its cost may be anything."""
    if not source or not target:
        raise InputError(f"{place}: a router's name is empty")
    if max(len(source), len(target)) > MAX_NAME_LENGTH:
        raise InputError(
            f"{place}: a name is longer than the limit of {MAX_NAME_LENGTH} characters"
        )
    exact = Decimal(1) if source == target else parse_cost(place, cost)
    return Edge(source, target, exact, name, max(0, capacity or 0), max(0, delay or 0), place)


def decimals(cost: Decimal) -> int:
    return max(0, -int(cost.normalize().as_tuple().exponent))


def distinct_names(place: str, labels: Mapping[K, str]) -> dict[K, str]:
    """Published maps often use one label for several nodes."""
    counts = Counter(labels.values())
    names = {key: f"{text}#{key}" if counts[text] > 1 else text for key, text in labels.items()}
    if len(set(names.values())) < len(names):
        raise InputError(f"{place}: two nodes have the same name when written as text")
    return names


def build(
    place: str,
    routers: Iterable[str],
    edges: list[Edge],
    notes: list[str],
    unit: Unit | None = None,
    positions: Mapping[str, Position] | None = None,
    assumed: Iterable[str] = (),
) -> Loaded:
    """Each router is a destination, in the given order. See `Rated` for the rest."""
    destinations = {router: Claim.of({router: 0}) for router in routers}
    if not destinations:
        raise InputError(f"{place}: has no routers")
    notes = notes + _look_alikes(destinations, edges)
    edges, more = _usable(edges)
    scale = 10 ** max(map(decimals, {edge.cost for edge in edges}), default=0)
    links = [
        Link(e.source, e.target, int(e.cost * scale), e.name, capacity=e.capacity, delay=e.delay)
        for e in edges
    ]
    if sum(link.cost for link in links) > MAX_TOTAL_COST:
        raise InputError(f"{place}: the costs are too large to add exactly; scale them down")
    topology = Rated(
        set(destinations),
        links=links,
        claims=destinations,
        cost_scale=scale,
        positions=positions or {},
        unit=unit,
        assumed=frozenset(assumed),
    )
    return Loaded(topology, notes + more + ["there is no link to route over"] * (not links))


def _usable(edges: list[Edge]) -> tuple[list[Edge], list[str]]:
    """Like a router, use a link only if the other end has one back."""
    seen: Counter[tuple[str, str]] = Counter()
    counts = Counter(edge[:2] for edge in edges)
    kept, loops, one_way, parallel = [], [], [], []
    for edge in edges:
        source, target, back = *edge[:2], counts[edge.target, edge.source]
        seen[source, target] += 1
        if source == target:
            loops.append(f"{edge.place}: the self-loop at {source!r} is left out")
        elif not back:
            one_way.append(
                f"{edge.place}: the one-way link from {source!r} to {target!r} is left out, as it "
                "fails the two-way check"
            )
        else:
            kept.append(edge)
            if seen[source, target] == 2 and seen[target, source] < 2:
                count = counts[source, target]
                ways = "" if count == back else f", and {back} back"
                parallel.append(
                    f"{edge.place}: there are {count} parallel links from {source!r} to "
                    f"{target!r}{ways}"
                )
    return kept, [*first_of(loops), *first_of(one_way), *first_of(parallel)]


def _look_alikes(routers: Iterable[str], edges: list[Edge]) -> list[str]:
    groups: dict[str, list[str]] = defaultdict(list)
    for name in routers:
        letters = unicodedata.normalize("NFKD", name.casefold())
        groups["".join(filter(str.isprintable, re.sub(r"[\s\u0300-\u036f]", "", letters)))].append(
            name
        )
    alike = [names for names in groups.values() if len(names) > 1]
    places = {end: f"{edge.place}: " for edge in edges[::-1] for end in edge[:2]} if alike else {}
    return first_of(
        [
            f"{places.get(other, '')}{other!r} and {one!r} look alike, but are taken as two routers"
            for one, other, *_ in alike
        ]
    )
