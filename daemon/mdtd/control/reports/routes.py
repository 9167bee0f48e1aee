"""The answer to `show routes`, and the warnings about routes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from mdtd.balance.dynamic import MAIN, OWN
from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable
from mdtd.config import Config
from mdtd.control import replies
from mdtd.control.explain import route_rows
from mdtd.control.reports import protection
from mdtd.forwarding.rows import balanced
from mdtd.forwarding.sequencer import Outcome
from mdtd.net.family import format_address
from mdtd.net.prefix import Prefix
from mdtd.paths import Hop
from mdtd.rib.plan import Plan
from mdtd.rib.redistribution import MainTable
from mdtd.topology import Destination

STANDBY_RATIO, STANDBY_FLOOR = 10, 100  # a link that costs so much more looks like a standby


def routes(outcomes: Sequence[Outcome], wanted: str | None = None) -> Iterator[replies.Route]:
    """All of them, or the longest match for an address or a prefix."""
    if wanted is None:
        prefixes = sorted(set[Prefix]().union(*(each.plan.claims for each in outcomes)))
        return chain.from_iterable(_joined(outcomes, each, explain=False) for each in prefixes)
    asked, match = _longest_match(wanted, outcomes)
    if match is None:
        raise MdtdError(f"{outcomes[0].plan.domain.protocol} has no route to {asked}")
    return _joined(outcomes, match, explain=True)


def matched_length(wanted: str, outcomes: Sequence[Outcome]) -> int:
    _, match = _longest_match(wanted, outcomes)
    return match.length if match else -1


def _longest_match(wanted: str, outcomes: Sequence[Outcome]) -> tuple[Prefix, Prefix | None]:
    family = outcomes[0].plan.domain.family
    try:
        asked = Prefix.from_user(wanted, family, strict=False)
    except ValueError:
        raise InputError(f"{wanted!r:.60} is not an {family} address or prefix") from None
    found = (e for e in asked.enclosing() if any(e in each.plan.claims for each in outcomes))
    return asked, next(found, None)


def labels(plan: Plan, hop: Hop) -> dict[str, str]:
    """The fields of a reply that say where a hop is on this machine."""
    gateway = plan.wiring.gateways[hop.link, hop.via].address
    return {"interface": plan.wiring.device_of[hop.link], "gateway": format_address(gateway)}


def warnings(plan: Plan, config: Config, main_table: MainTable | None) -> Iterator[str]:
    if "standby_cost" not in config.multipath.model_fields_set:
        standbys = {
            hop
            for decision in set(plan.decisions.values())
            for hop, _ in decision.weights
            if hop not in decision.best
            and hop.link_cost >= max(STANDBY_FLOOR, STANDBY_RATIO * decision.best[0].link_cost)
        }
        if standbys:
            names = ", ".join(sorted({plan.wiring.device_of[hop.link] for hop in standbys}))
            yield (
                f"{printable(names)}: longer paths use a link that costs far more than the best; "
                "if it is a standby, set multipath.standby_cost = "
                f"{min(hop.link_cost for hop in standbys)}"
            )
    for prefix in main_table.without_carrier if main_table else ():
        ours = plan.claims.get(prefix)
        if main_table and ours and main_table.foreign[prefix].metric <= plan.metric_of(prefix):
            yield (
                f"{prefix}: a route without carrier hides ours; set the sysctl "
                f"net.{prefix.family.sysctls}.conf.all.ignore_routes_with_linkdown = 1"
            )
            break


def _joined(outcomes: Sequence[Outcome], prefix: Prefix, explain: bool) -> Iterator[replies.Route]:
    """A prefix whose hops lie in several areas is one route, under the first of those."""
    first, *others = (each for each in outcomes if prefix in each.plan.claims)
    if not others:
        yield from _route_rows(first, prefix, explain)
        return
    row, *rest = (next(_route_rows(each, prefix, explain)) for each in (first, *others))
    for other in rest:
        for hop in (*other.next_hops, *other.candidates):
            hop.area = other.area
        row.next_hops = row.next_hops + other.next_hops if row.next_hops and other.next_hops else []
        if explain:
            row.candidates += other.candidates
    for hop in row.next_hops:
        hop.weight = 1
    row.next_hops = row.next_hops[: first.plan.table.policy.max_hops]
    used = {(each.via, each.interface) for each in row.next_hops}
    for each in row.candidates:
        each.used &= (each.via, each.interface) in used
    if len(row.next_hops) > 1:
        row.protected, row.protection, row.unprotected_because = True, "multipath", None
    elif row.next_hops:
        row.protected, row.protection, row.backup = False, None, None
        row.unprotected_because = "max_hops leaves one of its next hops in several areas"
    else:
        row.local, row.installed = True, False
    yield row


def _route_rows(outcome: Outcome, prefix: Prefix, explain: bool) -> Iterator[replies.Route]:
    plan, errors = outcome.plan, outcome.errors
    claim, locate = plan.claims[prefix], partial(labels, plan)
    for row in route_rows(plan.table, str(prefix), claim, locate, explain, outcome.rows):
        row.area, row.discard = plan.domain.area, claim.discards
        row.local = not (row.next_hops or row.discard)
        table = row.incoming_interface or OWN
        row.error = errors.get((prefix, table)) or errors.get((prefix, None))
        row.filtered = prefix in plan.filtered and not row.local
        if outcome.holds_back(prefix):
            row.waiting = True
        row.installed = not (row.local or row.filtered or row.waiting) and row.error is None
        if row.incoming is None and row.next_hops:
            protection.describe(row, outcome, claim, locate)
        _add_live_weights(row, outcome, claim.destination)
        yield row


def _add_live_weights(row: replies.Route, outcome: Outcome, destination: Destination) -> None:
    plan, table = outcome.plan, row.incoming_interface or OWN
    proved = outcome.proved.get(destination, {}).get(table)
    weights = (own := proved or plan.decisions[destination]).weights
    if plan.table.policy.follows_load:
        weights = balanced(own, outcome.splits.get((table if proved else MAIN, destination), ()))
    elif len(weights) < 2 or len(weights) != len(row.next_hops):
        return
    live = {(hop.via, *labels(plan, hop).values()): weight for hop, weight in weights}
    for each in row.next_hops:
        each.weight = live.get((each.via, each.interface or "", each.gateway or ""), 0)
