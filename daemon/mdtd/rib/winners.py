"""The winner for each prefix: the source's route, or one that another program has in the kernel.

What we advertise and what we install both follow from it. docs/kernel.md gives the rules.
"""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from mdtd.base.mappings import differences
from mdtd.config.externals import DefaultRoute, External
from mdtd.config.filters import FilterRule, permits
from mdtd.config.kernel import KernelSettings
from mdtd.linkstate.change import Domain, Redistributed
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV6
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.net.routes import BY_ZEBRA, IPV6_PLAIN_METRIC, ForeignRoute
from mdtd.rib.joint import Joint, joint_wiring
from mdtd.rib.neighbors import Neighbors
from mdtd.rib.redistribution import MainTable
from mdtd.topology import Claim

STANDOFF = 3  # seconds for a rival with a floating route of its own to withdraw it


class _Circumstances(NamedTuple):
    """What the verdicts depend on, beside the routes themselves."""

    metric: int  # of our routes in the kernel
    neighbors: Neighbors
    joined: bool  # we have heard what the other routers advertise
    subnets: Mapping[Prefix, int]  # of our interfaces, with their costs
    filter: Sequence[FilterRule]  # of the routes that we install

    @classmethod
    def of(cls, source: Joint, kernel: KernelSettings, offers: bool) -> "_Circumstances":
        """Without `offers`, it does not matter where a route leads."""
        changes = source.changes
        found = [Neighbors.of(e.wiring, e.topology, e.root) for e in changes if offers]
        joined = any(via not in e.topology.hosts for e in changes for _, via in e.wiring.gateways)
        subnets = joint_wiring([each.wiring for each in changes]).subnets
        return cls(kernel.metric, Neighbors.together(found), joined, subnets, kernel.filter)

    def names(self, gateway: Gateway) -> bool:
        """Whether it may be a neighbour, and the other routers can make sense of its address."""
        if is_scoped(gateway.address) or not self.neighbors.may_include(gateway):
            return False
        return any(each.covers(gateway.address) for each in self.subnets)

    def verdicts(self, gateway: Gateway) -> tuple[bool, bool]:
        return self.neighbors.include(gateway), self.names(gateway)


class Winners:
    def __init__(self) -> None:
        self.kept: dict[Prefix, Claim] = {}
        """Prefixes for which another router's claim has lost, each with a claim of our own."""
        self.redistributed: Redistributed | None = None
        """Replaced whole. None until the main table is known."""
        self._source: Joint
        self._main_table = MainTable({}, {}, {})
        self._circumstances = _Circumstances(0, Neighbors(), False, {}, ())
        self._rules: dict[Prefix, External] = {}
        self._gateways: dict[Prefix, int] = {}
        self._parts: dict[int, Redistributed] = {}  # by the distance of their source
        self._standoffs: dict[Prefix, float] = {}  # when each ends

    def redistributed_into(self, domain: Domain) -> Redistributed | None:
        """Where several sources serve the family, each has rules of its own."""
        offers = self._main_table.offers_by_distance.get(domain.distance)
        if offers is None or self.redistributed is None:
            return self.redistributed
        if domain.distance not in self._parts:
            rules = {each: offers[each] for each in self._rules.keys() & offers.keys()}
            self._parts[domain.distance] = self.redistributed._replace(rules=rules)
        return self._parts[domain.distance]

    @property
    def deadline(self) -> float:
        """When to update again, even with no news."""
        return min(self._standoffs.values(), default=inf)

    def update(
        self, source: Joint, main_table: MainTable | None, kernel: KernelSettings, now: float
    ) -> set[Prefix]:
        """Return the prefixes whose claim may have changed."""
        self._source, changed = source, set(source.prefixes)
        if main_table is None:
            return changed
        news = self.redistributed is None
        if main_table is not self._main_table:
            news |= main_table.offers_by_distance != self._main_table.offers_by_distance
        circumstances = _Circumstances.of(source, kernel, bool(main_table.offers))
        for prefix in self._affected(changed, main_table, circumstances):
            old = self.kept.get(prefix)
            advert = self._rules.get(prefix), self._gateways.get(prefix)
            self._decide(prefix, now)
            news |= advert != (self._rules.get(prefix), self._gateways.get(prefix))
            if self.kept.get(prefix) != old:
                changed.add(prefix)
        if news:
            self._parts = {}
            self.redistributed = Redistributed(self._rules.copy(), self._gateways.copy())
        return changed

    def _affected(
        self, changed: set[Prefix], main_table: MainTable, after: _Circumstances
    ) -> set[Prefix]:
        old, self._main_table = self._main_table, main_table
        before, self._circumstances = self._circumstances, after
        found = changed & main_table.foreign.keys()
        found |= changed & main_table.offers.keys()
        found.update(self._standoffs, differences(before.subnets, after.subnets))
        found |= differences(old.foreign, main_table.foreign)
        found |= differences(old.offers, main_table.offers)
        for gateway, prefixes in main_table.offers_via.items() if before != after else ():
            if before.verdicts(gateway) != after.verdicts(gateway):
                found.update(prefixes)
        if (before.metric, before.joined, before.filter) != (
            after.metric,
            after.joined,
            after.filter,
        ):
            found.update(main_table.foreign, main_table.offers)
        return found

    def _decide(self, prefix: Prefix, now: float) -> None:
        rule, route = self._main_table.offers.get(prefix), self._main_table.foreign.get(prefix)
        claims, metric = self._source.claims_for(prefix), self._circumstances.metric
        theirs = claims.from_others(prefix) if permits(self._circumstances.filter, prefix) else None
        always = isinstance(rule, DefaultRoute) and rule.originate == "always"
        standoff = self._standoffs.pop(prefix, now + STANDOFF)
        if rule is None:
            # At a lower metric it wins by itself, and our route waits behind it.
            wins = bool(route and route.connected and route.usable and route.metric >= metric)
        elif always:
            # We cannot withdraw, so with a way out of our own, handing traffic on might loop.
            no_exit = (
                route and self._floats(prefix, route) and (route.discards or self._inward(route))
            )
            wins = bool(route and route.usable and not no_exit)
        elif route is None or not self._floats(prefix, route):
            wins = True
        elif theirs is None:
            wins = self._circumstances.joined
        else:
            # If two floating routes both gave way, both would return, and so on for ever.
            wins = prefix in self._rules and claims.ours_comes_first(prefix) and now < standoff
            if wins:
                self._standoffs[prefix] = standoff
        for verdicts in (self.kept, self._rules, self._gateways):
            verdicts.pop(prefix, None)
        if wins and theirs and not (rule and not always and self._zebra_decides(route)):
            self.kept[prefix] = self._own(prefix, rule, theirs)
        if rule and (wins or always):
            self._rules[prefix] = rule
            gateway = route.gateways[0] if route and route.gateways and not always else None
            if gateway and self._circumstances.names(gateway):
                # As the forwarding address, it tells that router not to send the traffic to us.
                self._gateways[prefix] = gateway.address

    def _zebra_decides(self, route: ForeignRoute | None) -> bool:
        """It takes its own route back if ours, which it must see, has the better distance."""
        has_distance = self._circumstances.metric >= 1 << 24  # the top byte of a kernel metric
        return bool(route and route.protocol in BY_ZEBRA and has_distance)

    def _floats(self, prefix: Prefix, route: ForeignRoute) -> bool:
        """Whether it is meant only for when the source has no route."""
        domain = self._source.home(prefix).domain
        plain = IPV6_PLAIN_METRIC if domain.family is IPV6 else 0
        distant = route.static and route.metric > plain + domain.distance
        return (distant or self._inward(route)) and route.metric > self._circumstances.metric

    def _inward(self, route: ForeignRoute) -> bool:
        return bool(route.gateways) and self._circumstances.neighbors.include(route.gateways[0])

    def _own(self, prefix: Prefix, rule: External | None, theirs: Claim) -> Claim:
        if rule:
            return self._source.claims_for(prefix).as_ours(rule)
        cost = self._circumstances.subnets.get(prefix, 0)
        return Claim.of({self._source.home(prefix).root: cost}, theirs.kind)
