"""Every router's rows toward some destinations, and the way from one row to the next."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from mdtd.balance import Policy
from mdtd.balance.dynamic import MAIN, OWN, Hops, RowKey
from mdtd.dtp.memory import far_ends, with_link_names
from mdtd.dtp.rows import all_rows
from mdtd.paths import Graph, Hop
from mdtd.paths.widest import LinkKey
from mdtd.planning.overload import Horizon
from mdtd.planning.tables import forwarding_tables
from mdtd.topology import Claim, Destination, Topology


class Place(NamedTuple):
    """A router, and the row that some traffic follows there."""

    router: str
    row: RowKey
    lane: str  # that has the row
    bound_for: Destination  # a summary's row serves several


class Lane(NamedTuple):
    """The part of a router that balances the rows of one area."""

    router: str
    graph: Graph


class Rowbook(ABC):
    def __init__(self, graph: Graph, only: Collection[str] | None, policy: Policy) -> None:
        self.standbys = {
            (e.source, e.name) for e in graph.topology.links if e.cost >= policy.standby_cost
        }
        self.graph, routers = graph, graph.topology.routers
        self.upgraded = set(routers if only is None else only)
        self.capacities = {
            (link.source, link.name): link.capacity
            for link in graph.topology.links
            if link.source in routers
        }
        self.destinations: dict[str, Destination] = {}  # by name, unless it has failed
        self.far_end: dict[LinkKey, LinkKey] = {}
        self.lanes: dict[str, Lane] = {}  # of the routers that run mdtd
        self.lane_of: dict[LinkKey, str] = {}
        self.rows: dict[str, dict[RowKey, Hops]] = defaultdict(dict)  # by lane
        self.reachable: dict[str, set[Destination]] = defaultdict(set)

    @abstractmethod
    def entry(self, router: str, destination: Destination, table: str = OWN) -> Place | None:
        """None if the router delivers the traffic, or drops it."""

    def hops(self, place: Place) -> Hops:
        return self.rows[place.lane][place.row]

    def after(self, place: Place, hop: Hop) -> Place | None:
        _, link = self.far_end.get((place.router, hop.link), ("", MAIN))
        return self.entry(hop.via, place.bound_for, link)

    def arriving_share(self, router: str, destination: Destination) -> float:
        return destination in self.reachable[router]

    def lack(self, router: str, destination: Destination) -> str:
        """What there is to add to the news that it is not reachable."""
        return ""


class OneAreaRowbook(Rowbook):
    """Each router is one lane, of the same name."""

    def __init__(
        self,
        topology: Topology,
        names: Iterable[str],
        depth: int,
        only: Collection[str] | None,
        policy: Policy,
    ) -> None:
        found = {name: each for name in names if (each := destination_named(topology, name))}
        destinations = set(found.values())
        claims = {str(each): Claim(each) for each in sorted(destinations)}
        named = with_link_names(replace(topology, claims=claims))
        super().__init__(Graph(named), only, policy)
        self.destinations, self.far_end = found, far_ends(named)
        self.lanes = {router: Lane(router, self.graph) for router in self.upgraded}
        self.lane_of = {key: key[0] for key in self.capacities}
        routers = sorted(named.routers)
        for table, rows in forwarding_tables(named, routers, "mdt", policy, depth, only):
            hidden = set(filter(Horizon(table.graph, table.root).hides, destinations))
            own = all_rows(table, destinations, rows)
            self.rows[table.root] = {key: e for key, e in own.items() if key[1] not in hidden}
            self.reachable[table.root] = set(filter(table.route, destinations)) - hidden

    def entry(self, router: str, destination: Destination, table: str = OWN) -> Place | None:
        keys = (e for e in ((table, destination), (MAIN, destination)) if e in self.rows[router])
        return next((Place(router, key, router, destination) for key in keys), None)


def destination_named(topology: Topology, name: str) -> Destination | None:
    """Of a destination or a router of one area. None if it has failed."""
    if name in topology.claims:
        return topology.claims[name].destination
    return ((name, 0),) if name in topology.routers else None
