"""Where the kernel does not forward as our neighbours would expect, so we can promise nothing."""

from collections.abc import Iterable
from functools import cached_property

from mdtd.dtp.rows import Rows
from mdtd.dtp.view import View
from mdtd.kernel.wanted import Errors
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.rib.neighbors import Neighbors
from mdtd.rib.plan import Plan
from mdtd.topology import Destination


class Overrides:
    """It holds until a prefix changes its claim or its foreign route, or one goes astray."""

    def __init__(self, plan: Plan, nesting: Nesting) -> None:
        self._plan, self._nesting = plan, nesting

    def numbers(self, view: View, rows: Rows, errors: Errors) -> frozenset[int]:
        """Of the destinations in `view`. The rows have an equal view, whose slow part is done."""
        plan = self._plan
        # A row that equals the main table's is not installed apart, so it fails with that.
        refused = {prefix for prefix, table in errors if table is None}
        if refused - plan.claims.keys():  # a stale route, which may capture anything
            return frozenset(view.number.values())
        seen = (plan.others_see.get(each, plan.claims[each]) for each in refused | self._prefixes)
        numbers = map(view.number.get, {claim.destination for claim in seen if claim} | plan.astray)
        # Where the graph has us deliver, plain routers trust us with the traffic as well.
        return frozenset(each for each in numbers if each is not None and rows.view.forwards(each))

    @cached_property
    def for_detours(self) -> frozenset[Destination]:
        """A route inside a prefix of ours counts only if it may lead back into the domain."""
        plan = self._plan
        neighbors = Neighbors.at(plan.wiring.gateways.values())
        suspects = (
            prefix
            for prefix, route in (plan.foreign or {}).items()
            if prefix in plan.claims
            or any(map(neighbors.may_include, route.gateways))
            or not (route.gateways or route.connected or route.discards)
        )
        seen = (plan.others_see.get(e, plan.claims.get(e)) for e in self._among(suspects))
        return frozenset(claim.destination for claim in seen if claim).union(plan.astray)

    @cached_property
    def _prefixes(self) -> set[Prefix]:
        return self._among(self._plan.foreign or ())

    def _among(self, foreign: Iterable[Prefix]) -> set[Prefix]:
        plan, default = self._plan, Prefix.default(self._plan.domain.family)
        suspects = {*foreign, *plan.others_see}
        found = {*filter(None, map(self._overridden_by, suspects)), *plan.filtered}
        if not plan.knows_all_foreign and default in plan.claims:
            found.add(default)  # the unlisted routes lie inside it
        return found

    def _overridden_by(self, prefix: Prefix) -> Prefix | None:
        """The prefix of ours of which this part does not go where the other routers expect."""
        plan = self._plan
        if is_scoped(prefix.network) or not prefix.routable:  # no neighbour sends us such traffic
            return None
        other = plan.foreign.get(prefix) if plan.foreign else None
        if other and other.connected and other.usable and prefix in plan.wiring.subnets:
            return None
        if prefix in plan.claims:
            return prefix if prefix in plan.others_see or plan.beaten(prefix) else None
        around = (*self._nesting.outer.get(prefix, ()), Prefix.default(prefix.family))
        known = (each for each in around if each in plan.claims)
        return max(known, key=lambda each: each.length, default=None)
