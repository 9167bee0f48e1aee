"""What validation has proved so far, as a snapshot that another thread may read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mdtd.balance.dynamic import MAIN, OWN, Hops, RowKey
from mdtd.dtp.view import View
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination


@dataclass
class Upstream:
    """What we know about the traffic from one neighbour, by destination, within one session."""

    limits: dict[int, int] = field(default_factory=dict)  # its best costs
    allowed: dict[int, int] = field(default_factory=dict)  # hops that cannot lead back to it
    refused: dict[int, int] = field(default_factory=dict)  # hops whose query did not say VALID
    asking: set[int] = field(default_factory=set)
    promised: set[int] = field(default_factory=set)


class Inflow(NamedTuple):
    limits: dict[int, int]
    allowed: dict[int, int]
    refused: dict[int, int]
    lingering: dict[int, int]
    """Allowed in the last session; kept until the neighbour has surely stopped relying on it."""
    origin: Upstream  # for its identity only


class Rows(NamedTuple):
    view: View
    granted: dict[int, int]  # by destination: hops beyond rule (2) that neighbours let us use
    inflows: dict[str, Inflow]  # by link
    taking_part: frozenset[str]
    overridden: frozenset[int] = frozenset()  # destinations for which the kernel ignores our rows

    def own(self, number: int) -> int:
        """The hops for our own traffic."""
        candidates = self.view.candidates[number]
        return (candidates.safe if candidates else 0) | self.granted.get(number, 0)

    def arriving(self, link: str, number: int) -> int:
        """The hops for traffic from a neighbour. With none, the main table applies."""
        inflow = self.inflows[link]
        allowed = inflow.allowed.get(number, 0) | inflow.lingering.get(number, 0)
        return allowed & self.own(number)

    def beyond_main(self, link: str | None) -> Iterator[tuple[int, int]]:
        """The rows of one table for which the main table will not do. None is our own traffic."""
        if link is None:
            yield from ((number, self.own(number)) for number in self.granted)
            return
        inflow = self.inflows[link]
        for number in inflow.allowed.keys() | inflow.lingering.keys():
            candidates, hops = self.view.candidates[number], self.arriving(link, number)
            if not (candidates and hops):
                continue
            # A sender that is nearer than we are must never fall through to the main table.
            if hops != candidates.safe or candidates.best > inflow.limits.get(number, 0):
                yield number, hops


def all_rows(
    table: RoutingTable, destinations: Iterable[Destination], rows: Rows | None
) -> dict[RowKey, Hops]:
    """The valid hops of every table. Traffic that finds no row in its own follows the main one."""
    found: dict[RowKey, Hops] = {}
    for destination in destinations:
        if (route := table.route(destination)) and route.selection.shares:
            found[MAIN, destination] = tuple((cost, hop) for hop, cost, _ in route.selection.shares)
    for link in (None, *rows.inflows) if rows else ():
        assert rows
        for number, mask in rows.beyond_main(link):
            if (MAIN, destination := rows.view.destinations[number]) in found:
                found[link or OWN, destination] = tuple(rows.view.hops_in(number, mask))
    return found
