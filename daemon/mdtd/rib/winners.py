"""The winner for each prefix: OSPF's route, or one that another program has in the kernel.

What we advertise and what we install both follow from it. docs/kernel.md gives the rules.
"""

from collections.abc import Mapping
from math import inf
from typing import NamedTuple, TypeVar

from mdtd.config.model import DefaultRoute, External
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.ospf.v2.externals import Redistributed
from mdtd.ospf.v2.reader import AreaReader
from mdtd.rib.redistribution import MainTable
from mdtd.topology import Claim

K = TypeVar("K")

OSPF_DISTANCE = 110  # in FRR and most routers, a static route floats above this
STANDOFF = 3  # seconds for a rival with a floating route of its own to withdraw it


class Standing(NamedTuple):
    """What the verdicts depend on, beside the routes themselves."""

    metric: int  # of our routes in the kernel
    neighbors: frozenset[int]  # the addresses of OSPF routers on our subnets
    joined: bool  # we have heard what the other routers advertise
    subnets: Mapping[Prefix, int]  # of our OSPF interfaces, with their costs


class Rib:
    def __init__(self, reader: AreaReader) -> None:
        self.kept: dict[Prefix, Claim] = {}
        """Prefixes for which another router's offer has lost, each as a destination of our own."""
        self.redistributed: Redistributed | None = (
            None  # replaced whole; None until the main table is known
        )
        self._reader = reader
        self._main_table = MainTable({}, {}, {})
        self._standing = Standing(0, frozenset(), False, {})
        self._rules: dict[Prefix, External] = {}
        self._gateways: dict[Prefix, int] = {}
        self._standoffs: dict[Prefix, float] = {}  # when each ends

    @property
    def deadline(self) -> float:
        """When to update again, even with no news."""
        return min(self._standoffs.values(), default=inf)

    def claim(self, prefix: Prefix) -> Claim | None:
        return self.kept.get(prefix) or self._reader.claims.get(prefix)

    def update(
        self,
        changed: dict[Prefix, Claim | None],
        main_table: MainTable,
        standing: Standing,
        now: float,
    ) -> None:
        """`changed` has the old destination of each prefix that OSPF changed. Ours join them."""
        news = self.redistributed is None
        for prefix in self._affected(changed, main_table, standing):
            old = self.kept.get(prefix) or changed.get(prefix, self.claim(prefix))
            advert = self._rules.get(prefix), self._gateways.get(prefix)
            self._decide(prefix, now)
            news |= advert != (self._rules.get(prefix), self._gateways.get(prefix))
            if prefix in changed or self.claim(prefix) != old:
                changed[prefix] = old
        if news:
            self.redistributed = Redistributed(self._rules.copy(), self._gateways.copy())

    def _affected(
        self, changed: Mapping[Prefix, object], main_table: MainTable, standing: Standing
    ) -> set[Prefix]:
        old, self._main_table = self._main_table, main_table
        before, self._standing = self._standing, standing
        found = (
            changed.keys() & main_table.foreign.keys() | changed.keys() & main_table.offers.keys()
        )
        found.update(self._standoffs, differences(before.subnets, standing.subnets))
        found |= differences(old.foreign, main_table.foreign)
        found |= differences(old.offers, main_table.offers)
        for gateway in before.neighbors ^ standing.neighbors:
            found.update(main_table.offers_via.get(gateway, ()))
        if (before.metric, before.joined) != (standing.metric, standing.joined):
            found.update(main_table.foreign, main_table.offers)
        return found

    def _decide(self, prefix: Prefix, now: float) -> None:
        rule, route = self._main_table.offers.get(prefix), self._main_table.foreign.get(prefix)
        theirs, metric = self._reader.offered(prefix), self._standing.metric
        always = isinstance(rule, DefaultRoute) and rule.originate == "always"
        standoff = self._standoffs.pop(prefix, now + STANDOFF)
        if rule is None:
            # At a lower metric it wins by itself, and our route waits behind it.
            wins = bool(route and route.connected and route.usable and route.metric >= metric)
        elif always:
            # We cannot withdraw, so with a way out of our own, handing traffic on might loop.
            no_exit = route and self._floats(route) and (route.discards or self._inward(route))
            wins = bool(route and route.usable and not no_exit)
        elif route is None or not self._floats(route):
            wins = True
        elif theirs is None:
            wins = self._standing.joined
        else:
            # If two floating routes both gave way, both would return, and so on for ever.
            wins = prefix in self._rules and self._reader.outranks(prefix) and now < standoff
            if wins:
                self._standoffs[prefix] = standoff
        for verdicts in (self.kept, self._rules, self._gateways):
            verdicts.pop(prefix, None)
        if wins and theirs:
            self.kept[prefix] = self._own(prefix, rule, theirs)
        if rule and (wins or always):
            self._rules[prefix] = rule
            if route and self._inward(route) and not always:
                # As the forwarding address, it tells that router not to send the traffic to us.
                self._gateways[prefix] = route.gateways[0]

    def _floats(self, route: ForeignRoute) -> bool:
        """Whether it is meant only for when OSPF has no route."""
        meant = (route.static and route.metric > OSPF_DISTANCE) or self._inward(route)
        return meant and route.metric > self._standing.metric

    def _inward(self, route: ForeignRoute) -> bool:
        return bool(route.gateways) and route.gateways[0] in self._standing.neighbors

    def _own(self, prefix: Prefix, rule: External | None, theirs: Claim) -> Claim:
        root = self._reader.graph.root
        if rule is None:
            return Claim.of({root: self._standing.subnets.get(prefix, 0)}, theirs.kind)
        if rule.metric_type == 1:
            return Claim.of({root: rule.metric}, "external-1")
        return Claim.of({root: 0}, "external-2", rule.metric)


def differences(old: Mapping[K, object], new: Mapping[K, object]) -> set[K]:
    if old is new:
        return set()
    return {key for key in new if old.get(key) != new[key]} | (old.keys() - new.keys())
