"""From the change in each domain to the change in its plan."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

from mdtd.balance import Policy
from mdtd.base.mappings import differences
from mdtd.config import Config
from mdtd.config.model import MultipathSettings
from mdtd.linkstate.change import Domain, DomainChange
from mdtd.net.prefix import Prefix
from mdtd.paths import Graph
from mdtd.rib.decisions import Decider
from mdtd.rib.joint import Joint
from mdtd.rib.members import Members
from mdtd.rib.plan import Plan, PlanChange
from mdtd.rib.protection import Protection
from mdtd.rib.redistribution import MainTable
from mdtd.rib.restrictions import Restrictions
from mdtd.rib.table import RoutingTable
from mdtd.rib.winners import Winners
from mdtd.topology import Claim, Destination


class Planner:
    """All calls must come from one thread at a time."""

    def __init__(self, steady: bool = False) -> None:
        """See `Decider` for `steady`."""
        self._winners, self._steady = Winners(), steady
        self._restrictions: Restrictions | None = None
        self._domains: dict[Domain, _DomainPlanner] = {}
        self._last: tuple[list[DomainChange], Config]

    def update(
        self,
        changes: Sequence[DomainChange],
        config: Config,
        main_table: MainTable | None = None,
        now: float = 0,
    ) -> list[PlanChange]:
        self._last = [each._replace(relinked={}, prefixes={}) for each in changes], config
        source, winners = Joint(changes), self._winners
        restrictions = self._restrictions = self._restrictions or Restrictions(source.domain.family)
        changed = winners.update(source, main_table, config.kernel, now)
        rowless = main_table.without_rows if main_table else frozenset()
        changed |= restrictions.update(config.kernel.filter, source.best, changed, rowless)
        old = self._domains
        self._domains = {
            each.domain: old.get(each.domain) or _DomainPlanner(winners, restrictions, self._steady)
            for each in changes
        }
        return [
            self._domains[each.domain].update(each, changed, config, main_table) for each in changes
        ]

    def reconsider(self, main_table: MainTable | None, now: float = 0) -> list[PlanChange]:
        """With the domains and the config as they were, since their news waits for the back-off."""
        return self.update(*self._last, main_table, now)


class _DomainPlanner:
    def __init__(self, winners: Winners, restrictions: Restrictions, steady: bool) -> None:
        self._winners, self._restrictions = winners, restrictions
        self._decider = Decider(steady)
        self._members = Members()
        self._plan: Plan | None = None

    def update(
        self,
        change: DomainChange,
        anywhere: set[Prefix],
        config: Config,
        main_table: MainTable | None,
    ) -> PlanChange:
        """`anywhere` are the prefixes that have changed in any domain, this one among them."""
        old, winners, best = self._plan, self._winners, change.claims.best
        # In their own order, which is that of the memory, and so quicker than a set's.
        changed = dict.fromkeys(change.prefixes)
        for prefix in anywhere.difference(changed) if len(anywhere) > len(changed) else ():
            if prefix in best or (old and prefix in old.claims):
                changed[prefix] = None
        if old and not changed:
            ours, theirs, filtered = old.claims, old.others_see, old.filtered
        else:
            ours, theirs = self._claims(change)
            filtered = frozenset(best.keys() & self._restrictions.filtered)
        touched = self._regroup(changed, old.claims if old else {}, ours)
        table = self._table(change, config.multipath)
        protection = self._protection(change, table, config.multipath.backups)
        destinations = self._decider.update(protection, self._members, touched)
        plan = self._plan = Plan(
            domain=change.domain,
            table=table,
            protection=protection,
            wiring=change.wiring,
            router_id=change.router_id,
            metric=config.kernel.metric,
            claims=ours,
            others_see=theirs,
            foreign=main_table.foreign if main_table else None,
            decisions=old.decisions if old and not destinations else self._decider.decisions.copy(),
            redistributed=winners.redistributed_into(change.domain),
            deadline=winners.deadline,
            filtered=filtered,
            knows_all_foreign=not (main_table and main_table.partial),
            costs=self._costs(table) if config.kernel.add_cost else None,
            max_wait=config.multipath.max_wait_ms / 1000,
            astray=change.astray,
        )
        prefixes = differences((old and old.foreign) or {}, plan.foreign or {})
        prefixes.update(changed)
        for destination in differences((old and old.costs) or {}, plan.costs or {}):
            prefixes.update(self._members.get(destination, ()))
        return PlanChange(
            plan,
            self._members,
            prefixes,
            destinations,
            everything=not (old and _reads_alike(old, plan)),
            searched=not old or table is not old.table,
        )

    def _claims(
        self, change: DomainChange
    ) -> tuple[dict[Prefix, Claim], dict[Prefix, Claim | None]]:
        """Ours, and where the other routers see something else, theirs."""
        claims = change.claims
        kept = {prefix: e for prefix, e in self._winners.kept.items() if prefix in claims.best}
        shortest_only = claims.best.keys() & self._restrictions.shortest_only
        # `copy` is several times quicker, once a key has been deleted.
        ours = claims.best.copy() if isinstance(claims.best, dict) else dict(claims.best)
        ours |= kept
        ours |= {each: ours[each].disputed() for each in shortest_only - kept.keys()}
        theirs = {each: claims.best.get(each) for each in (*kept, *shortest_only)}
        return ours, {**theirs, **claims.others_see}

    def _costs(self, table: RoutingTable) -> dict[Destination, int]:
        routes = {each: table.route(each) for each in self._members}
        costs = {each: route.choice.best if route else 0 for each, route in routes.items()}
        toll = table.topology.toll  # on all our links while we are overloaded, and no real cost
        return {each: cost % toll for each, cost in costs.items()} if toll else costs

    def _regroup(
        self,
        changed: Iterable[Prefix],
        before: Mapping[Prefix, Claim],
        after: Mapping[Prefix, Claim],
    ) -> set[Destination]:
        """Return the destinations that have gained or lost a prefix."""
        touched = set()
        for prefix in changed:
            old, new = before.get(prefix), after.get(prefix)
            if old:
                touched.add(old.destination)
                self._members.leave(old.destination, prefix)
            if new:
                touched.add(new.destination)
                self._members.join(new.destination, prefix)
        return touched

    def _table(self, change: DomainChange, multipath: MultipathSettings) -> RoutingTable:
        """The last one, unless the graph or the settings have changed."""
        # Links of the highest cost are drained, which says more.
        standby = multipath.standby_cost if multipath.standby_cost < change.domain.max_cost else inf
        policy = Policy(multipath.balance, multipath.max_hops, multipath.max_stretch, standby)
        settings = multipath.algorithm, policy, multipath.depth
        old = self._plan.table if self._plan else None
        if old is None or change.relinked is None:
            graph = Graph(change.topology)
        elif old.topology is not change.topology:
            graph = old.graph.relinked(change.topology, change.relinked)
        elif (old.algorithm, old.policy, old.depth) != settings:
            graph = old.graph
        else:
            return old
        return RoutingTable(graph, change.root, *settings)

    def _protection(self, change: DomainChange, table: RoutingTable, on: bool) -> Protection:
        old, wiring = self._plan, change.wiring
        if old and (old.table, old.protection.on, old.wiring) == (table, on, wiring):
            return old.protection
        return Protection(table, lambda hop: wiring.device_of[hop.link], on)


def _reads_alike(old: Plan, new: Plan) -> bool:
    """Whether one decision gives the same routes under both plans."""
    return (
        (old.wiring, old.metric, old.protection.on) == (new.wiring, new.metric, new.protection.on)
        and (old.table.paths.hops, old.table.policy) == (new.table.paths.hops, new.table.policy)
        and (old.foreign is None) == (new.foreign is None)
        and old.knows_all_foreign == new.knows_all_foreign
    )
