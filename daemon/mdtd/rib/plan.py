"""From the changes in the area to a decision for each destination."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from mdtd.balance import Policy
from mdtd.config import Config
from mdtd.dtp import view as validation
from mdtd.net.devices import Gateway
from mdtd.net.identifiers import dotted, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.v2.externals import Redistributed
from mdtd.ospf.v2.graph import News
from mdtd.ospf.v2.lsa import MAX_LINK_METRIC
from mdtd.ospf.v2.reader import AreaReader
from mdtd.ospf.v2.snapshot import View
from mdtd.paths import Graph, Hop
from mdtd.rib.decisions import Decider, Decision
from mdtd.rib.protection import Protection
from mdtd.rib.redistribution import MainTable
from mdtd.rib.table import RoutingTable
from mdtd.rib.winners import Rib, Standing
from mdtd.topology import Claim, Destination


class Wiring(NamedTuple):
    """What turns a hop into a route of this machine."""

    gateways: dict[tuple[str, str], Gateway]  # by a hop's link and router
    device_of: dict[str, str]  # by link
    own_devices: list[str]  # what arrives on these counts as our own traffic
    metric: int
    subnets: dict[Prefix, int]  # of our OSPF interfaces, with their costs


@dataclass(frozen=True)
class Plan:
    """Immutable, so the event loop may read it while the next one is made."""

    table: RoutingTable
    protection: Protection
    wiring: Wiring
    claims: dict[Prefix, Claim]
    others_see: dict[Prefix, Claim | None]
    """The prefixes that other routers see otherwise, as they see them."""
    decisions: dict[Destination, Decision]
    validation: validation.View | None  # None unless we talk to our neighbours
    redistributed: Redistributed | None
    deadline: float  # for deciding again, even with no news

    def labels(self, hop: Hop) -> dict[str, str]:
        gateway = self.wiring.gateways[hop.link, hop.via]
        return {"interface": self.wiring.device_of[hop.link], "gateway": dotted(gateway.address)}

    @cached_property
    def prefixes(self) -> dict[Destination, list[Prefix]]:
        found = defaultdict(list)
        for prefix, claim in self.claims.items():
            found[claim.destination].append(prefix)
        return dict(found)

    @cached_property
    def hop_counts(self) -> Counter[int]:
        """The prefixes that we forward to, by their number of next hops."""
        counts: Counter[int] = Counter()
        for destination, prefixes in self.prefixes.items():
            counts[len(self.decisions[destination].weights)] += len(prefixes)
        del counts[0]
        return counts

    @cached_property
    def protected(self) -> int:
        """Prefixes."""
        decided = (
            (self.decisions[destination], len(each)) for destination, each in self.prefixes.items()
        )
        return sum(n for decision, n in decided if decision.spread or decision.backup)


class Revision(NamedTuple):
    """A plan, and where it differs from the one before."""

    plan: Plan
    prefixes: set[Prefix]
    destinations: set[Destination]
    computed: bool  # the paths were searched again


class Planner:
    """All calls must come from one thread at a time."""

    def __init__(self, router_id: int) -> None:
        self.prefixes: dict[Destination, set[Prefix]] = {}
        self._reader = AreaReader(router_id)
        self._rib = Rib(self._reader)
        self._decider = Decider()
        self._plan: Plan | None = None

    def update(
        self, view: View, config: Config, main_table: MainTable | None = None, now: float = 0
    ) -> Revision:
        reader, rib, old = self._reader, self._rib, self._plan
        news, changed = reader.update(view)
        wiring = Wiring(
            reader.graph.gateways,
            {each.name: each.device for each in view.attachments},
            sorted({"lo", *view.passive_devices}),
            config.kernel.metric,
            {each.address.subnet: each.link.metric for each in view.attachments},
        )
        if main_table:
            rib.update(changed, main_table, self._standing(wiring), now)
        touched = self._regroup(changed)
        table = self._table(news, config)
        on = config.multipath.backups
        if old and (old.table, old.protection.on, old.wiring) == (table, on, wiring):
            protection = old.protection
        else:
            protection = Protection(table, lambda hop: wiring.device_of[hop.link], on)
        destinations = self._decider.update(protection, self.prefixes, touched)
        if old and not changed:
            others_see = old.others_see
        else:
            others_see = {
                prefix: reader.claims.get(prefix) for prefix in rib.kept
            } | reader.others_see
        talks = table.depth or table.policy.method.tells_prices
        self._plan = Plan(
            table,
            protection,
            wiring,
            old.claims if old and not changed else reader.claims | rib.kept,
            others_see,
            self._decider.decisions.copy(),
            self._validation_view(table, others_see) if talks else None,
            rib.redistributed,
            rib.deadline,
        )
        return Revision(self._plan, set(changed), destinations, not old or table is not old.table)

    def _standing(self, wiring: Wiring) -> Standing:
        hosts = self._reader.graph.topology.hosts
        routers = [gateway for (_, via), gateway in wiring.gateways.items() if via not in hosts]
        neighbors = frozenset(each.address for each in routers if not each.onlink)
        return Standing(wiring.metric, neighbors, bool(routers), wiring.subnets)

    def _regroup(self, changed: dict[Prefix, Claim | None]) -> set[Destination]:
        touched = set()
        for prefix, old in changed.items():
            if old:
                touched.add(old.destination)
                self.prefixes[old.destination].remove(prefix)
            if new := self._rib.claim(prefix):
                touched.add(new.destination)
                self.prefixes.setdefault(new.destination, set()).add(prefix)
        for destination in touched:
            if not self.prefixes[destination]:
                del self.prefixes[destination]
        return touched

    def _table(self, news: News, config: Config) -> RoutingTable:
        """The last one, unless the graph or the settings have changed."""
        area, multipath = self._reader.graph, config.multipath
        # Links of the highest cost are drained, which says more.
        standby = multipath.standby_cost if multipath.standby_cost < MAX_LINK_METRIC else inf
        policy = Policy(multipath.balance, multipath.max_hops, multipath.max_stretch, standby)
        settings = multipath.algorithm, policy, multipath.depth
        old = self._plan.table if self._plan else None
        if old is None or news.moved:
            graph = Graph(area.topology)
        elif old.topology is not area.topology:
            graph = old.graph.relinked(area.topology, news.relinked)
        elif (old.algorithm, old.policy, old.depth) != settings:
            graph = old.graph
        else:
            return old
        return RoutingTable(graph, area.root, *settings)

    def _validation_view(
        self, table: RoutingTable, others_see: dict[Prefix, Claim | None]
    ) -> validation.View:
        destinations = {
            destination
            for destination, each in self.prefixes.items()
            if not others_see.keys() >= each
        }
        destinations.update(each.destination for each in others_see.values() if each)
        old = self._plan.validation if self._plan else None
        if old and old.table is table and old.destination_set == destinations:
            return old
        topology = table.topology

        def router_id(name: str) -> int:
            return 0 if name in topology.hosts else parse_dotted(name)

        return validation.View(table, destinations, router_id)
