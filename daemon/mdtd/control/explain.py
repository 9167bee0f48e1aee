"""Routing tables as rows for people and programs, with the reason for each verdict."""

from collections.abc import Callable, Iterable, Iterator

from mdtd.balance import Share, weigh
from mdtd.control import replies
from mdtd.dtp.rows import Rows
from mdtd.paths import Candidate, Hop, Verdict
from mdtd.rib.table import NextHops, RoutingTable
from mdtd.topology import Claim, Topology

Labels = Callable[[Hop], dict[str, str]]
"""Further fields for a hop, such as its interface."""

Judge = Callable[[Candidate], tuple[str, str]]
"""Gives the verdict and its reason."""

_RULE_TWO = {
    Verdict.BEST: "a shortest path",
    Verdict.DOWNSTREAM: "loop-free by rule (2)",
    Verdict.NOT_DOWNSTREAM: "fails rule (2), so it might loop",
}

_OBJECTIONS = {
    Verdict.DRAINED: "crosses a drained router or link",
    Verdict.STANDBY: "crosses a link that costs standby_cost or more",
    Verdict.OTHER_ADVERTISER: "passes {}, which also advertises it and may follow its own route",
    Verdict.BORDER_ROUTER: "passes the border router {}, which may have another route or none",
    Verdict.OTHER_EXIT: "leaves the area at {}, which our shortest paths do not use",
    Verdict.FILTER: "passes {}, whose filter keeps this route out of its kernel",
    Verdict.DISPUTED: "is a longer path, and this router forwards otherwise than the others expect",
}


def scaled(cost: int, topology: Topology) -> replies.Cost:
    scale, cost = topology.cost_scale, cost % topology.toll if topology.toll else cost
    return cost / scale if cost % scale else cost // scale


def route_rows(
    table: RoutingTable,
    name: str,
    claim: Claim,
    labels: Labels,
    explain: bool = False,
    validated: Rows | None = None,
) -> Iterator[replies.Route]:
    """The row for the router's own traffic, then one for each neighbour that DT(p) gave one."""
    route = table.route(claim.destination)
    if route is None:
        return
    writer = _Writer(table, name, claim, route, labels, explain)
    number = validated.view.number.get(claim.destination) if validated else None
    if validated is None or not route.selection.shares:
        yield writer.row(None, route.selection.shares, writer.by_rule_two)
    elif number is None:
        yield writer.row(None, route.selection.shares, writer.without_validation)
    else:
        yield from _Validated(writer, validated, number).rows()


class _Writer:
    def __init__(
        self,
        table: RoutingTable,
        name: str,
        claim: Claim,
        route: NextHops,
        labels: Labels,
        explain: bool,
    ) -> None:
        self.table, self.name, self.claim, self.route = table, name, claim, route
        self.labels, self.explain = labels, explain

    def scaled(self, cost: int) -> replies.Cost:
        return scaled(cost, self.table.topology)

    def total(self, cost: int) -> replies.Cost:
        return self.scaled(cost + self.claim.offset)

    def row(self, incoming: str | None, shares: Iterable[Share], judge: Judge) -> replies.Route:
        row = replies.Route(
            router=self.table.root,
            incoming=incoming,
            destination=self.name,
            cost=self.total(self.route.choice.best),
            next_hops=[
                replies.NextHop(via=hop.via, cost=self.total(cost), weight=w, **self.labels(hop))
                for hop, cost, w in shares
            ],
        )
        if self.claim.kind:
            row.type, row.external_metric = self.claim.kind, self.claim.external_metric
        if self.explain:
            used = {share.hop for share in shares}
            row.candidates = [
                replies.Candidate(
                    via=each.hop.via,
                    cost=None if each.cost is None else self.total(each.cost),
                    verdict=verdict,
                    used=each.hop in used,
                    reason=reason,
                    **self.labels(each.hop),
                )
                for each in self.route.choice.candidates
                for verdict, reason in [judge(each)]
            ]
        return row

    def by_rule_two(self, candidate: Candidate) -> tuple[str, str]:
        hop, cost, verdict, objection = candidate
        if cost is None and self.table.algorithm == "ecmp":
            return verdict, "not on a shortest path"
        if cost is None:
            return verdict, f"{self.table.algorithm} found no path that avoids this router"
        if 0 < self.table.topology.toll <= cost:  # the sums would not add up without the toll
            best = verdict == Verdict.BEST
            return verdict, _RULE_TWO[verdict] if best else _OBJECTIONS[Verdict.DRAINED]
        sign = ">=" if verdict == Verdict.NOT_DOWNSTREAM else "<"
        reason = (
            f"{self.total(cost)} - {self.scaled(hop.link_cost)} = "
            f"{self.total(cost - hop.link_cost)} {sign} {self.total(self.route.choice.best)}: "
            f"{_RULE_TWO.get(verdict, 'loop-free')}"
        )
        if objection and verdict != Verdict.BEST:
            joint = "; it also " if verdict == Verdict.NOT_DOWNSTREAM else ", but it "
            reason += joint + _OBJECTIONS[objection.verdict].format(objection.router)
        if hop in self.route.selection.unused:
            reason += f"; left out by {self.route.selection.unused[hop]}"
        return verdict, reason

    def without_validation(self, candidate: Candidate) -> tuple[str, str]:
        verdict, reason = self.by_rule_two(candidate)
        if verdict == Verdict.NOT_DOWNSTREAM and not candidate.objection:
            reason += "; DT(p) serves only the least restricted prefixes of these owners"
        return verdict, reason


class _Validated:
    """The rows of DT(p) toward one destination."""

    def __init__(self, writer: _Writer, rows: Rows, number: int) -> None:
        self._writer, self._rows, self._number = writer, rows, number
        self._view = rows.view
        self._candidates = {hop: cost for cost, hop in rows.view.hops_in(number, -1)}

    def rows(self) -> Iterator[replies.Route]:
        view, rows, number = self._view, self._rows, self._number
        own = rows.own(number)
        if number in rows.granted:
            yield self._writer.row(None, weigh(view.hops_in(number, own)), self._for_own_traffic)
        else:
            yield self._writer.row(None, self._writer.route.selection.shares, self._for_own_traffic)
        for link in rows.inflows:
            if hops := rows.arriving(link, number):
                sender = view.hops[view.direct[link]]
                row = self._writer.row(
                    sender.via,
                    weigh(view.hops_in(number, hops)),
                    lambda each, link=link: self._for_arrivals(link, each),  # type: ignore[misc]
                )
                if interface := self._writer.labels(sender).get("interface"):
                    row.incoming_interface = interface
                yield row

    def _has(self, mask: int, hop: Hop) -> bool:
        return bool(mask >> self._view.hop_number[hop] & 1)

    def _for_own_traffic(self, candidate: Candidate) -> tuple[str, str]:
        verdict, reason = self._writer.by_rule_two(candidate)
        hop = candidate.hop
        if verdict != Verdict.NOT_DOWNSTREAM:
            return verdict, reason
        if self._has(self._rows.own(self._number), hop):
            proof = f"fails rule (2), but {hop.via} has a row that cannot lead back here"
            return "granted", reason.replace(_RULE_TWO[Verdict.NOT_DOWNSTREAM], proof)
        if candidate.objection:
            return verdict, reason
        if not hop.direct:
            return verdict, f"{reason}; DT(p) does not cross a LAN"
        if hop not in self._candidates:
            return verdict, f"{reason}; not among the candidates for DT(p)"
        if hop.link not in self._rows.taking_part:
            return verdict, f"{reason}; {hop.via} does not take part in DT(p)"
        return verdict, f"{reason}; {hop.via} has granted no row"

    def _for_arrivals(self, link: str, candidate: Candidate) -> tuple[str, str]:
        view, number, hop = self._view, self._number, candidate.hop
        inflow, total = self._rows.inflows[link], self._writer.total
        if hop.via == view.hops[view.direct[link]].via:
            return "loop", "the traffic came from there"
        if hop not in self._candidates or not self._has(self._rows.own(number), hop):
            return "not-own", "we do not use it for our own traffic"
        if number not in inflow.limits:
            return "lapsing", "the session has ended, and the row is about to go"
        if self._has(view.barred(number, link), hop):
            return "detour", "it would spoil a detour, and protection comes first"
        cost, limit = self._candidates[hop], inflow.limits[number]
        if cost <= limit:
            return (
                "condition-1",
                f"{total(cost)} <= {total(limit)}, the sender's cost: condition (1)",
            )
        best = self._writer.route.choice.best
        if candidate.verdict != Verdict.NOT_DOWNSTREAM and best <= limit:
            return (
                "downstream",
                f"rule (2), and our cost {total(best)} <= the sender's {total(limit)}",
            )
        fails = f"{total(cost)} > {total(limit)}, the sender's cost"
        if self._has(inflow.allowed.get(number, 0), hop):
            return "valid", f"{fails}, but the depth-{view.depth} query answered VALID"
        if self._has(inflow.refused.get(number, 0), hop):
            return "loop", f"{fails}, and the depth-{view.depth} query did not answer VALID"
        return "unproved", fails if view.depth == 1 else f"{fails}, and no query has been answered"
