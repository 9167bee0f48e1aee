"""What validation has proved so far, as a snapshot that another thread may read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mdtd.balance.dynamic import MAIN, OWN, Hops, RowKey
from mdtd.dtp.view import View
from mdtd.rib.table import RoutingTable
from mdtd.topology import Owners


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

    def own(self, destination: int) -> int:
        """The hops for our own traffic."""
        menu = self.view.menus[destination]
        return (menu.safe if menu else 0) | self.granted.get(destination, 0)

    def arriving(self, link: str, destination: int) -> int:
        """The hops for traffic from a neighbour. With none, the main table applies."""
        inflow = self.inflows[link]
        allowed = inflow.allowed.get(destination, 0) | inflow.lingering.get(destination, 0)
        return allowed & self.own(destination)

    def beyond_main(self, link: str | None) -> Iterator[tuple[int, int]]:
        """The rows of one table for which the main table will not do. None is our own traffic."""
        if link is None:
            yield from ((destination, self.own(destination)) for destination in self.granted)
            return
        inflow = self.inflows[link]
        for destination in inflow.allowed.keys() | inflow.lingering.keys():
            menu, hops = self.view.menus[destination], self.arriving(link, destination)
            if not (menu and hops):
                continue
            # A sender that is nearer than we are must never fall through to the main table.
            if hops != menu.safe or menu.best > inflow.limits.get(destination, 0):
                yield destination, hops


def all_rows(table: RoutingTable, sinks: Iterable[Owners], rows: Rows | None) -> dict[RowKey, Hops]:
    """The valid hops of every table. Traffic that finds no row in its own follows the main one."""
    found: dict[RowKey, Hops] = {}
    for sink in sinks:
        if (route := table.route(sink)) and route.split.shares:
            found[MAIN, sink] = tuple((cost, hop) for hop, cost, _ in route.split.shares)
    for link in (None, *rows.inflows) if rows else ():
        assert rows
        for number, mask in rows.beyond_main(link):
            if (MAIN, sink := rows.view.sinks[number]) in found:
                found[link or OWN, sink] = tuple(rows.view.hops_in(number, mask))
    return found
