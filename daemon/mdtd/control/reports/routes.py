"""The answer to `show routes`, and the warnings about routes."""

from collections.abc import Iterator
from functools import partial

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


def routes(outcome: Outcome, wanted: str | None = None) -> Iterator[replies.Route]:
    """All of them, or the longest match for an address or a prefix."""
    claims, domain = outcome.plan.claims, outcome.plan.domain
    if wanted is None:
        return _route_rows(outcome, sorted(claims))
    try:
        asked = Prefix.from_user(wanted, domain.family, strict=False)
    except ValueError:
        raise InputError(f"{wanted!r:.60} is not an {domain.family} address or prefix") from None
    for prefix in asked.enclosing():
        if prefix in claims:
            return _route_rows(outcome, [prefix], explain=True)
    raise MdtdError(f"{domain.protocol} has no route to {asked}")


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


def _route_rows(
    outcome: Outcome, prefixes: list[Prefix], explain: bool = False
) -> Iterator[replies.Route]:
    plan, errors = outcome.plan, outcome.errors
    locate = partial(labels, plan)
    for prefix in prefixes:
        claim = plan.claims[prefix]
        for row in route_rows(plan.table, str(prefix), claim, locate, explain, outcome.rows):
            row.local = not row.next_hops
            table = row.incoming_interface or OWN
            row.error = errors.get((prefix, table)) or errors.get((prefix, None))
            row.filtered = prefix in plan.filtered and not row.local
            row.installed = not (row.local or row.filtered) and row.error is None
            if row.incoming is None and not row.local:
                protection.describe(row, outcome, claim, locate)
            if plan.table.policy.follows_load:
                _add_live_weights(row, outcome, claim.destination)
            yield row


def _add_live_weights(row: replies.Route, outcome: Outcome, destination: Destination) -> None:
    plan, table = outcome.plan, row.incoming_interface or OWN
    if proved := outcome.proved.get(destination, {}).get(table):
        weights = balanced(proved, outcome.splits.get((table, destination), ()))
    else:
        weights = balanced(plan.decisions[destination], outcome.splits.get((MAIN, destination), ()))
    live = {(hop.via, *labels(plan, hop).values()): weight for hop, weight in weights}
    for each in row.next_hops:
        each.weight = live.get((each.via, each.interface or "", each.gateway or ""), 0)
