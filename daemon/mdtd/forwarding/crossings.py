"""The prefixes whose next hops are not those of one domain alone.

A prefix may have equally good hops in several domains. And one that moves to another domain keeps
its old hops until the new ones are ready. Both kinds have their best hops and nothing else.
"""

from collections.abc import Mapping, Sequence, Set

from mdtd.base.mappings import differences
from mdtd.net.prefix import Prefix
from mdtd.paths import Hop
from mdtd.rib.joint import joint_wiring
from mdtd.rib.plan import Plan, PlanChange

Blends = Mapping[Prefix, tuple[Hop, ...]]


class Crossings:
    """For each job: `follow` the plans, have the orders step, then `settle` what is in force."""

    def __init__(self) -> None:
        self.blends: Blends = {}
        self.moving: dict[Prefix, tuple[Hop, ...]] = {}  # with the hops that they are leaving
        self._in_force: Sequence[Plan] = ()
        self._planned: Sequence[Plan] = ()

    def follow(self, changes: Sequence[PlanChange]) -> None:
        self._planned = plans = [each.plan for each in changes]
        if len(plans) == 1 and not self.moving:
            return
        arrivals = set[Prefix]().union(*(e.plan.claims.keys() & e.prefixes for e in changes))
        planned = {each.domain: each.claims for each in plans}
        for old in self._in_force:
            for prefix in (old.claims.keys() & arrivals) - self.moving.keys():
                if prefix not in planned.get(old.domain, ()):
                    self.moving[prefix] = _best_hops(old, prefix)
        gateways = joint_wiring([each.wiring for each in plans]).gateways
        working = (
            (p, tuple(e for e in hops if e.key in gateways)) for p, hops in self.moving.items()
        )
        self.moving = {prefix: hops for prefix, hops in working if hops}

    def settle(self, in_force: Sequence[PlanChange]) -> Set[Prefix]:
        """Return the prefixes whose blend has come, gone or changed."""
        self._in_force = plans = [each.plan for each in in_force]
        if len(plans) == 1 and not (self.blends or self.moving):
            return frozenset()
        self.moving = {
            prefix: hops
            for prefix, hops in self.moving.items()
            if _holders(self._planned, prefix) and not _holders(plans, prefix)
        }
        old, blends = self.blends, self.moving.copy()
        for prefix in set(old).union(*(each.prefixes for each in in_force)):
            if len(holders := _holders(plans, prefix)) > 1:
                legs = [_best_hops(each, prefix) for each in holders]
                # Where one domain has us deliver it, so does the kernel.
                blends[prefix] = sum(legs, ()) if all(legs) else ()
        most = plans[0].table.policy.max_hops
        self.blends = {prefix: hops[:most] for prefix, hops in blends.items()}
        return differences(old, self.blends)


def _holders(plans: Sequence[Plan], prefix: Prefix) -> list[Plan]:
    return [each for each in plans if prefix in each.claims]


def _best_hops(plan: Plan, prefix: Prefix) -> tuple[Hop, ...]:
    decision = plan.decisions[plan.claims[prefix].destination]
    return decision.best or ((decision.backup,) if decision.backup else ())
