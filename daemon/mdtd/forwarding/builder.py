"""Every prefix's routes, in the main table and in those that the incoming device selects."""

from collections.abc import Sequence, Set
from itertools import chain

from mdtd.balance.dynamic import OWN
from mdtd.base.mappings import common
from mdtd.forwarding.crossings import Blends
from mdtd.forwarding.destinations import Destinations, Remade, tables_of
from mdtd.forwarding.rows import RowChange
from mdtd.kernel.wanted import DISCARD, THROW, Entries, Entry, FibChange
from mdtd.linkstate.change import Domain, Wiring
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix
from mdtd.rib.decisions import DELIVERED
from mdtd.rib.joint import joint_wiring
from mdtd.rib.plan import Plan, PlanChange

_AROUND_LINK_LOCAL = frozenset(e for e in Prefix.parse("fe80::/64").enclosing() if e.length)
_SPECIAL = _AROUND_LINK_LOCAL | {Prefix.default(IPV4), Prefix.default(IPV6)}


class RouteBuilder:
    """Give it every change, in order. It builds again only the routes that a change reaches."""

    def __init__(self) -> None:
        self.nesting = Nesting()  # of our prefixes and the foreign ones
        self._domains: dict[Domain, Destinations] = {}
        self._wiring = Wiring({}, {}, (), {})
        self._blends: Blends = {}
        self._tables: set[str] = set()
        self._multihomed = self._defaults_inward = False

    def update(
        self,
        released: Sequence[tuple[PlanChange, RowChange]],
        blends: Blends,
        reblended: Set[Prefix],
    ) -> FibChange:
        changes, nesting, self._blends = [change for change, _ in released], self.nesting, blends
        plans, old = [each.plan for each in changes], self._domains
        self._domains = {each.domain: old.get(each.domain) or Destinations() for each in plans}
        wiring = joint_wiring([each.wiring for each in plans])
        # A guard may be for a neighbour's link in another domain.
        rewired, self._wiring = wiring.gateways != self._wiring.gateways, wiring
        prefixes = set(reblended).union(*(each.prefixes for each in changes))
        if any(each.everything for each in changes):
            prefixes.update(nesting.outer, blends)
        self._renest(plans, prefixes)
        remade = [
            domain.update(
                change._replace(everything=change.everything or rewired),
                rows,
                wiring,
                nested=bool(nesting.outer),
            )
            for domain, (change, rows) in zip(self._domains.values(), released, strict=True)
        ]
        prefixes |= self._follow_cut_off(changes, remade)
        # A row captures the longer prefixes inside it, so they depend on which tables have one.
        capturing = prefixes.union(*(each.retabled for each in remade)) if nesting.outer else ()
        prefixes.update(*(each.prefixes for each in remade), *map(nesting.inner, capturing))
        routes = self._routes(prefixes)
        groups = {name: weights for each in remade for name, weights in each.groups.items()}
        tables = self._devices(set(routes.values()))
        leeway = {name: gateways for each in remade for name, gateways in each.leeway.items()}
        return FibChange(routes, groups, tables, self._is_beaten, leeway, nesting)

    def _is_beaten(self, prefix: Prefix) -> bool:
        return self._home(prefix).plan.beaten(prefix)

    def _renest(self, plans: Sequence[Plan], prefixes: set[Prefix]) -> None:
        """Those that lay inside a prefix which has gone join `prefixes`."""
        known = (*(each.claims for each in plans), plans[0].foreign or {}, self._blends)
        nesting, absent = self.nesting, prefixes
        for each in known:
            absent = absent.difference(each)
        gone, new = absent & nesting.known, prefixes - nesting.known
        prefixes.update(*map(nesting.inner, gone if nesting.outer else ()))
        nesting.update(new - absent if absent else new, gone)

    def _follow_cut_off(
        self, changes: Sequence[PlanChange], remade: Sequence[Remade]
    ) -> set[Prefix]:
        """Return the prefixes that may gain or lose the route which discards behind their own."""
        plan, before = changes[0].plan, (self._multihomed, self._defaults_inward)
        self._multihomed = len(set(self._wiring.device_of.values())) > 1
        default = Prefix.default(plan.domain.family)
        self._defaults_inward = plan.knows_all_foreign and self._leads_inward(default)
        same = before == (self._multihomed, self._defaults_inward)
        if same and not (self._defaults_inward or self.nesting.outer):
            return set()
        return {
            prefix
            for domain, change, news in zip(self._domains.values(), changes, remade, strict=True)
            for each in (news.cut_off if same else news.cut_off | domain.cut_off)
            for prefix in change.members.get(each, ())
        }

    def _home(self, prefix: Prefix) -> Destinations:
        """The first domain that has it, or else any."""
        for domain in self._domains.values():
            if prefix in domain.plan.claims:
                break
        return domain

    def _leads_inward(self, prefix: Prefix) -> bool:
        plan = self._home(prefix).plan
        claim = None if prefix in plan.filtered or plan.beaten(prefix) else plan.claims.get(prefix)
        return claim is not None and plan.decisions[claim.destination] != DELIVERED

    def _would_circle(self, plan: Plan, prefix: Prefix) -> bool:
        """Once its route has lost its link, by the next shorter route to a neighbour and back."""
        if not (self._multihomed and prefix.length) or prefix in (plan.foreign or ()):
            return False
        if around := self.nesting.outer.get(prefix):
            return self._leads_inward(max(around, key=lambda each: each.length))
        return self._defaults_inward

    def _routes(self, prefixes: set[Prefix]) -> dict[Prefix, Entries]:
        routes: dict[Prefix, Entries] = {}
        special = [self.nesting.outer, self._wiring.on_link, self._blends, _SPECIAL]
        for domain in self._domains.values():
            found = domain.ordinary(prefixes, cut_off_too=not self._defaults_inward)
            for each in (*special, domain.plan.foreign or (), domain.plan.filtered):
                for prefix in common(found, each):
                    del found[prefix]
            routes = routes | found if routes else found
        shared: dict[Entries, Entries] = {}
        for prefix in prefixes - routes.keys() if len(prefixes) > len(routes) else ():
            entries = self._unusual(prefix)
            routes[prefix] = shared.setdefault(entries, entries)
        return routes

    def _unusual(self, prefix: Prefix) -> Entries:
        """Where a shorter prefix has a row and this one has none, a throw route lets it out."""
        domain = self._home(prefix)
        plan, rows = domain.plan, self._rows(prefix)
        added = plan.metric_of(prefix) - plan.metric
        main = [Entry(None, e.metric + added, e.target) for e in self._of(prefix) if not e.table]
        alone = main and prefix not in self._blends
        cut_off = alone and plan.claims[prefix].destination in domain.cut_off
        if cut_off and self._would_circle(plan, prefix):
            main.append(Entry(None, max(each.metric for each in main) + 1, DISCARD))
        if devices := _delivered_on(plan, prefix):
            ways = (((Gateway(each, prefix.family.zero), 1),) for each in devices)
            main = [Entry(None, *each) for each in enumerate(ways, plan.metric)]
        around = map(self._rows, self.nesting.outer.get(prefix, ()))
        covering = tables_of(chain.from_iterable(around)) - tables_of(rows)
        return frozenset((*main, *rows, *(Entry(each, plan.metric, THROW) for each in covering)))

    def _rows(self, prefix: Prefix) -> list[Entry]:
        """A route that beats ours in the main table must do so for all traffic."""
        rows = [] if self._is_beaten(prefix) else [each for each in self._of(prefix) if each.table]
        if prefix in _AROUND_LINK_LOCAL:
            # What we send to a neighbour names its device, and so passes over a throw route.
            rows = [each for each in rows if each.table != OWN]
        # A rule can pass over a default route, but not over one that discards.
        return rows if prefix.length else [e for e in rows if not isinstance(e.target, int)]

    def _of(self, prefix: Prefix) -> Entries:
        domain = self._home(prefix)
        plan, claim = domain.plan, domain.plan.claims.get(prefix)
        if any(prefix in each.plan.filtered for each in self._domains.values()):
            return frozenset()
        if prefix in self._blends:
            hops = self._blends[prefix]
            group = tuple({self._wiring.gateways[hop.key]: 1 for hop in hops}.items())
            return frozenset([Entry(None, plan.metric, group)] if group else ())
        if claim and claim.discards:
            return frozenset([Entry(None, plan.metric, DISCARD)])
        return domain.entries[claim.destination] if claim else frozenset()

    def _devices(self, new: set[Entries]) -> dict[str, list[str]]:
        """By table. An emptied one keeps its rules, which are slow to change."""
        self._tables.update(each.table for entries in new for each in entries if each.table)
        self._tables.intersection_update((OWN, *self._wiring.device_of.values()))
        own = sorted({"lo", *self._wiring.passive_devices})
        return {table: own if table == OWN else [table] for table in sorted(self._tables)}


def _delivered_on(plan: Plan, prefix: Prefix) -> Sequence[int]:
    """The ifindexes, for a subnet of our links that would else have no route in our table."""
    if (other := plan.foreign and plan.foreign.get(prefix)) and other.copy_to:
        return other.copy_to
    claim = None if prefix in plan.filtered else plan.claims.get(prefix)
    delivered = claim and plan.decisions[claim.destination] == DELIVERED
    ifindex = plan.wiring.on_link.get(prefix)
    return [ifindex] if ifindex and delivered else []
