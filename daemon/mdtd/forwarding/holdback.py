"""Keeping the old hops of a destination, and the old destination of a prefix, until released."""

from collections.abc import Callable, Collection, Iterator, Sequence, Set
from dataclasses import replace
from functools import cache

from mdtd.net.prefix import Prefix
from mdtd.rib.decisions import DELIVERED, Decision
from mdtd.rib.plan import Plan, PlanChange
from mdtd.topology import Claim, Destination

Works = Callable[[Destination, Decision], bool]
"""Whether traffic still has a way, given what is left of a decision."""


class Holdback:
    """Give it every change. It hands on the plan that is *in force*."""

    def __init__(self) -> None:
        self.kept: dict[Destination, Decision] = {}
        self._old_claims: dict[Prefix, Claim] = {}
        self._withheld: set[Prefix] = set()  # new ones, which follow another route meanwhile
        self._arriving: dict[Destination, set[Prefix]] = {}  # both kinds, by their new one
        self._old_costs: dict[Destination, int] = {}
        self._change: PlanChange | None = None
        self._prefixes: set[Prefix] = set()  # changed since the last `take`
        self._destinations: set[Destination] = set()

    @property
    def holding(self) -> bool:
        return bool(self.kept or self._arriving)

    def holds(self, destination: Destination) -> bool:
        return destination in self.kept or destination in self._arriving

    def pass_on(self, change: PlanChange) -> None:
        """In place of `follow`, while nothing is held and there is nobody to wait for."""
        self._change = change

    def follow(self, change: PlanChange, works: Works, moving: Set[Prefix]) -> set[Destination]:
        """Return the destinations whose traffic is to take a hop that it did not have."""
        plan = change.plan
        old, self._change = (self._change or change).plan, change
        if plan is old:
            return set()

        @cache
        def left_of(before: Decision) -> Decision:
            return before.only(plan.wiring.gateways.keys(), plan.protection)

        @cache
        def adds_a_hop(before: Decision | None, new: Decision) -> bool:
            return not new.downhill <= (before.downhill if before else set())

        def in_force(destination: Destination) -> Decision | None:
            before = self.kept.get(destination) or old.decisions.get(destination)
            left = before and left_of(before)
            return left if left and works(destination, left) else None

        self._arriving = {}
        asking = self._follow_claims(change, old, in_force)
        asking.update(self._follow_newcomers(change, old, in_force, moving))
        left_behind = {claim.destination for claim in self._old_claims.values()}
        for destination in {*change.destinations, *self.kept}:
            new, before = plan.decisions.get(destination), in_force(destination)
            had_hops = destination in self.kept or old.decisions.get(destination, DELIVERED).weights
            adds = new and had_hops and adds_a_hop(before, new)
            if adds:
                asking.add(destination)
            self._keep(
                destination, before if adds or (not new and destination in left_behind) else None
            )
        self._old_costs = {
            e: (old.costs or {}).get(e, self._old_costs.get(e, 0)) for e in left_behind
        }
        return asking

    def _follow_claims(
        self, change: PlanChange, old: Plan, in_force: Callable[[Destination], Decision | None]
    ) -> set[Destination]:
        plan, held = change.plan, self._old_claims
        working: dict[Destination, bool] = {}
        moved = set()
        for prefix in {*change.prefixes, *held} - self._withheld:
            was_held = prefix in held
            before, after = (
                held.pop(prefix, None) or old.claims.get(prefix),
                plan.claims.get(prefix),
            )
            if before and after and before.destination != after.destination:
                if before.destination not in working:
                    working[before.destination] = in_force(before.destination) is not None
                moved.add(after.destination)
                if working[before.destination] and plan.decisions[after.destination].weights:
                    held[prefix] = before
                    self._arriving.setdefault(after.destination, set()).add(prefix)
            if was_held and before and prefix not in held:
                self._prefixes.add(prefix)
                self._destinations.add(before.destination)
        return moved

    def _follow_newcomers(
        self,
        change: PlanChange,
        old: Plan,
        in_force: Callable[[Destination], Decision | None],
        moving: Set[Prefix],
    ) -> Iterator[Destination]:
        """A neighbour that lacks a new destination might send it back by a shorter route."""
        plan, before, self._withheld = change.plan, self._withheld, set()
        new = {each for each in change.destinations if each not in old.decisions}
        prefixes = (prefix for each in new for prefix in change.members.get(each, ()))
        candidates = before.union(each for each in prefixes if each not in old.claims)
        candidates.update(each for each in moving if each not in old.claims)
        lengths: Sequence[int] = range(plan.domain.family.width)[::-1]
        if len(candidates) * len(lengths) > len(old.claims):  # then it pays to list those in use
            lengths = sorted({e.length for e in (*old.claims, *old.others_see)}, reverse=True)

        def has_a_way(prefix: Prefix) -> bool:
            wider = prefix.wider(lengths)
            around = next((e for e in wider if e in old.claims or e in old.others_see), None)
            claim = around and old.claims.get(around)
            if claim and old.decisions[claim.destination].weights:
                return in_force(claim.destination) is not None
            return around is not None  # its traffic leaves the network here

        for prefix in candidates & plan.claims.keys():
            destination = plan.claims[prefix].destination
            if plan.decisions[destination].weights and (prefix in moving or has_a_way(prefix)):
                self._withheld.add(prefix)
                self._arriving.setdefault(destination, set()).add(prefix)
                yield destination
        self._prefixes |= before - self._withheld

    def release(self, destination: Destination, decision: Decision | None = None) -> None:
        """Put the planned decision in force, or for now this part of it."""
        self._keep(destination, decision)
        for prefix in self._arriving.pop(destination, ()):
            self._prefixes.add(prefix)
            self._withheld.discard(prefix)
            if claim := self._old_claims.pop(prefix, None):
                self._destinations.add(claim.destination)

    def _keep(self, destination: Destination, decision: Decision | None) -> None:
        if decision != self.kept.pop(destination, None):
            self._destinations.add(destination)
        if decision:
            self.kept[destination] = decision

    def take(self) -> PlanChange:
        """Once for each change, after all releases."""
        assert self._change
        change, plan = self._change, self._change.plan
        if not (self.holding or self._destinations or self._prefixes):
            return change
        members = self._members(change) if self._old_claims or self._arriving else change.members
        for destination in [each for each in self.kept if each not in members]:
            self._keep(destination, None)
        prefixes, destinations = self._prefixes, self._destinations
        self._prefixes, self._destinations = set(), set()
        in_force = replace(
            plan,
            claims=self._claims(plan) if self._arriving else plan.claims,
            decisions={**plan.decisions, **self.kept} if self.kept else plan.decisions,
            costs=plan.costs and {**self._old_costs, **plan.costs},
        )
        return change._replace(
            plan=in_force,
            members=members,
            prefixes=prefixes.union(change.prefixes),
            destinations=destinations.union(change.destinations),
        )

    def _claims(self, plan: Plan) -> dict[Prefix, Claim]:
        claims = {**plan.claims, **self._old_claims}
        for prefix in self._withheld:
            del claims[prefix]
        return claims

    def _members(self, change: PlanChange) -> dict[Destination, Collection[Prefix]]:
        members, staying = dict(change.members), dict[Destination, set[Prefix]]()
        for prefix, claim in self._old_claims.items():
            staying.setdefault(claim.destination, set()).add(prefix)
        for destination, prefixes in self._arriving.items():
            members[destination] = set(members[destination]) - prefixes
        for destination, prefixes in staying.items():
            members[destination] = prefixes.union(members.get(destination, ()))
        return members
