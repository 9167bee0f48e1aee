"""The result of the computation: a decision for each destination, and what has changed."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mdtd.config.kernel import MAX_KERNEL_METRIC
from mdtd.linkstate.change import Domain, Redistributed, Wiring
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.rib.decisions import Decision
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from mdtd.topology import Claim, Destination


@dataclass(frozen=True)
class Plan:
    """For one domain. Immutable, so the event loop may read it while the next one is made."""

    domain: Domain
    table: RoutingTable
    protection: Protection
    wiring: Wiring
    router_id: Callable[[str], int]  # of a node
    metric: int  # of our routes in the kernel
    claims: Mapping[Prefix, Claim]
    others_see: Mapping[Prefix, Claim | None]
    """For the prefixes where the other routers find another winner than we do: theirs."""
    foreign: Mapping[Prefix, ForeignRoute] | None  # None until the main table has been read
    decisions: Mapping[Destination, Decision]
    redistributed: Redistributed | None
    deadline: float  # for deciding again, even with no news
    filtered: Set[Prefix] = frozenset()  # the config keeps these out of the kernel
    knows_all_foreign: bool = True  # else `foreign` has only those that bear on our prefixes
    costs: Mapping[Destination, int] | None = None  # if they add to the metric
    max_wait: float = 0  # seconds, for a silent neighbour to be ready
    astray: Set[Destination] = frozenset()  # see `DomainChange`

    def metric_of(self, prefix: Prefix) -> int:
        """Of its first route in the main table."""
        claim = self.claims.get(prefix)
        if not (claim and self.costs):
            return self.metric
        return min(self.metric + self.costs[claim.destination] + claim.offset, MAX_KERNEL_METRIC)

    def beaten(self, prefix: Prefix) -> bool:
        """Whether the kernel prefers another program's route to ours."""
        other = self.foreign.get(prefix) if self.foreign else None
        return other is not None and other.metric <= self.metric_of(prefix)

    @cached_property
    def prefixes(self) -> dict[Destination, list[Prefix]]:
        found = defaultdict(list)
        for prefix, claim in self.claims.items():
            if prefix not in self.filtered:
                found[claim.destination].append(prefix)
        return dict(found)


class PlanChange(NamedTuple):
    """A plan, and where it differs from the one before."""

    plan: Plan
    members: Mapping[Destination, Collection[Prefix]]
    """As `plan.prefixes`, at no cost, but only for the computing thread and until the next plan."""
    prefixes: Set[Prefix] = frozenset()  # with another claim, or another foreign route
    destinations: Set[Destination] = frozenset()  # with another decision
    everything: bool = False  # equal decisions may now mean other routes
    searched: bool = False  # the paths were searched again

    def settled(self) -> "PlanChange":
        """The same plan, with nothing new."""
        return PlanChange(self.plan, self.members)
