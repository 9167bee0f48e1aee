"""What a router brings to validation: its candidates, and a digest of the topology behind them."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from mdtd.dtp.wire import Item
from mdtd.paths import Hop, Verdict
from mdtd.paths.mesh import Duty
from mdtd.rib.plan import PlanChange
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination, Topology, caveats_of


class Candidates(NamedTuple):
    """The hops that a router might ever use toward one destination. Sets of hops are bit masks."""

    best: int
    hops: tuple[tuple[int, int], ...]  # each hop's number and path cost; none if we deliver it
    safe: int  # those in the main table


class View:
    """Making one costs next to nothing, so that the main table need not wait for it."""

    def __init__(
        self,
        table: RoutingTable,
        destinations: Collection[Destination],
        router_id: Callable[[str], int],
    ) -> None:
        """`destinations` are the same for every router."""
        self.table = table
        self.depth = table.depth
        self.hops = table.paths.hops
        self.hop_number = {hop: number for number, hop in enumerate(self.hops)}
        self.router_ids = [router_id(hop.via) for hop in self.hops]
        # On a LAN, the incoming interface does not tell who sent a packet.
        self.direct = {hop.link: number for number, hop in enumerate(self.hops) if hop.direct}
        self.destination_set = destinations
        self.duties: Mapping[Destination, Duty] = {}
        """Our part in the detours. It must be set before the first session."""

    def prepare(self) -> None:
        """Do the slow part now, on the calling thread."""
        _ = self.digest, self.number, self.number_of_variant, self.mixed, self.offers

    @cached_property
    def variants(self) -> list[list[Destination]]:
        """For each number, the destinations that differ only in their caveats, fewest first.

        The protocol knows no caveats, so it serves only the first. The others keep to rule (2).
        """
        found = defaultdict(list)
        for destination in self.destination_set:
            found[destination_line(destination)].append(destination)
        return [sorted(found[line], key=_restriction) for line in sorted(found)]

    @cached_property
    def destinations(self) -> list[Destination]:
        """In the order that numbers them."""
        return [each[0] for each in self.variants]

    @cached_property
    def number(self) -> dict[Destination, int]:
        return {destination: number for number, destination in enumerate(self.destinations)}

    @cached_property
    def number_of_variant(self) -> dict[Destination, int]:
        return {each: number for number, variants in enumerate(self.variants) for each in variants}

    @cached_property
    def mixed(self) -> frozenset[int]:
        """The destination numbers for which a row does not serve every prefix."""
        return frozenset(
            number for number, variants in enumerate(self.variants) if len(variants) > 1
        )

    @cached_property
    def digest(self) -> bytes:
        return digest(self.table.topology, self.destinations)

    @cached_property
    def candidates(self) -> list[Candidates | None]:
        """At depth 0 there are none: such a router talks for the sake of prices alone."""
        return [self._candidates(each) if self.depth else None for each in self.destinations]

    @cached_property
    def offers(self) -> list[tuple[list[Item], list[Item]]]:
        """For each hop, the destinations that we would like to send there, and those that we do."""
        offers: list[tuple[list[Item], list[Item]]] = [([], []) for _ in self.hops]
        for number, candidates in enumerate(self.candidates):
            for hop, _ in candidates.hops if candidates else ():
                assert candidates
                offers[hop][candidates.safe >> hop & 1].append((number, candidates.best))
        return offers

    @property
    def settings(self) -> object:
        """With the topology, these decide the candidates and the rows."""
        return self.depth, self.table.algorithm, self.table.policy, self.table.topology.abilities

    def same_as(self, other: "View | None") -> bool:
        if other is None or (self.settings, self.hops) != (other.settings, other.hops):
            return False
        if self is other:
            return True
        return self.digest == other.digest and self.destinations == other.destinations

    def forwards(self, number: int) -> bool:
        """Whether we hand this destination's traffic to another router."""
        candidates = self.candidates[number]
        return bool(candidates and candidates.hops)

    def barred(self, number: int, link: str) -> int:
        """The hops that would spoil a detour, if traffic from this link took them."""
        duty = self.duties.get(self.destinations[number])
        return duty.barred.get(self.hops[self.direct[link]].via, 0) if duty else 0

    def hops_in(self, number: int, mask: int) -> list[tuple[int, Hop]]:
        """With their path costs, cheapest first."""
        candidates = self.candidates[number]
        hops = candidates.hops if candidates else ()
        return sorted((cost, self.hops[hop]) for hop, cost in hops if mask >> hop & 1)

    def carried_over(self, old: "View", rows: Mapping[int, int], link: str) -> dict[int, int]:
        """Of a neighbour's rows in an earlier view, the hops that still lead away from it."""
        if link not in self.direct:
            return {}
        sender = self.hops[self.direct[link]].via
        found = {}
        for earlier, mask in rows.items():
            number = self.number_of_variant.get(old.destinations[earlier])
            if number is not None and (candidates := self.candidates[number]) and candidates.hops:
                used = {hop[:2] for _, hop in old.hops_in(earlier, mask)}
                clear = self.table.alternates.clear_of(self.destinations[number], sender)
                found[number] = sum(1 << self.hop_number[h] for h in clear if h[:2] in used)
        return found

    def _candidates(self, destination: Destination) -> Candidates | None:
        route = self.table.route(destination)
        if route is None:
            return None
        best, policy = route.choice.best, self.table.policy
        safe = [(self.hop_number[share.hop], share.cost) for share in route.selection.shares]
        others = sorted(
            (cost, self.hop_number[hop])
            for hop, cost, verdict, objection in route.choice.candidates
            if cost and verdict == Verdict.NOT_DOWNSTREAM and hop.direct and not objection
            if not policy.excludes(cost, best, len(safe))
        )
        # A query fails if any candidate on its way does, so fewer candidates protect more pairs.
        room = (policy.max_hops or len(self.hops)) - len(safe)
        extra = [(hop, cost) for cost, hop in others[: room if self.depth == 1 else 1]]
        return Candidates(best, (*safe, *extra), sum(1 << hop for hop, _ in safe))


def next_view(change: PlanChange, old: View | None) -> View | None:
    """None unless we talk to our neighbours. The old one, for as long as it holds."""
    plan, others_see = change.plan, change.plan.others_see
    if not (plan.table.depth or plan.table.policy.method.tells_prices):
        return None
    shared = {
        key
        for key, prefixes in change.members.items()
        if not all(map(others_see.__contains__, prefixes))
    }
    shared.update(each.destination for each in others_see.values() if each)
    shared |= plan.astray
    if old and old.table is plan.table and old.destination_set == shared:
        return old
    return View(plan.table, shared, plan.router_id)


def digest(topology: Topology, destinations: Iterable[Destination]) -> bytes:
    """Of all that paths depend on. docs/dtp.md gives the text that is hashed."""
    lines = [
        f"link {link.source},{link.target},{link.cost}"
        for link in topology.links
        if link.target not in topology.hosts
    ]
    lines += [f"drained {router}" for router in topology.drained]
    lines += {destination_line(destination) for destination in destinations}
    text = "".join(f"{line}\n" for line in sorted(lines))
    return hashlib.sha256(text.encode()).digest()[:16]


def _restriction(destination: Destination) -> tuple[object, ...]:
    """An order that all routers agree on."""
    caveats = caveats_of(destination)
    return (len(caveats.stops), caveats) if caveats else ()


def destination_line(destination: Destination) -> str:
    return "sink " + ",".join(f"{node}+{metric}" for node, metric in destination)
