"""What `show routes` and `show status` say about backups and detours."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mdtd.control import replies
from mdtd.control.explain import Labels
from mdtd.control.protection import add_protection
from mdtd.forwarding.covers import BARE
from mdtd.forwarding.sequencer import Outcome
from mdtd.paths.mesh import Duty, Way
from mdtd.rib.shield import ALONE, Shield, shield_of, unvetted_shield
from mdtd.topology import Claim, Destination


def describe(row: replies.Route, outcome: Outcome, claim: Claim, labels: Labels) -> None:
    plan, destination = outcome.plan, claim.destination
    cover = outcome.progress.covers.get(destination, BARE)
    rows = [
        (sender, way)
        for (_, sender), way in cover.rows.items()
        if way and way.key in plan.wiring.gateways
    ]
    shield = _shield(outcome, destination, cover.backup)
    add_protection(row, shield, rows, claim, plan.table.topology, labels)


def _shield(outcome: Outcome, destination: Destination, way: Way | None) -> Shield:
    plan, progress, duties = outcome.plan, outcome.progress, outcome.progress.duties
    known = plan.protection, destination, plan.decisions[destination]
    if not (duties and duties.vets_backups):
        return unvetted_shield(*known, (duties and duties.refusal) or ALONE)
    duty = duties.known.get(destination)
    if way and not (duty and way in (duty.alternate, duty.detour and duty.detour.way)):
        return Shield("detour" if way.climbs else "alternate")  # of the last topology
    shield = shield_of(*known, duty or Duty(), way)
    if not (shield.reason and plan.protection.on):
        return shield
    if duty is None:
        return Shield(None, reason="the detours are being computed")
    if duty.detour and destination in progress.troubles.overridden:
        return Shield(None, reason="a route of another program on this router overrides ours")
    return shield


class Counts(NamedTuple):
    """Of the prefixes that we forward."""

    by_hops: Counter[int]  # by their number of next hops in the main table
    protected: int  # they survive the loss of any one interface
    detoured: int  # of those, by a detour


def count(outcomes: Sequence[Outcome]) -> Counts:
    blends = outcomes[0].blends
    by_hops = Counter(len(hops) for hops in blends.values() if hops)
    protected, detoured = sum(len({hop.link for hop in e}) > 1 for e in blends.values()), 0
    for outcome in outcomes:
        plan, duties = outcome.plan, outcome.progress.duties
        for destination, prefixes in plan.prefixes.items():
            decision = plan.decisions[destination]
            size = len(prefixes) - (sum(each in blends for each in prefixes) if blends else 0)
            by_hops[len(decision.weights)] += size
            if decision.protected and not (decision.turns and duties and duties.vets_backups):
                protected += size
            elif way := outcome.progress.covers.get(destination, BARE).backup:
                protected += size
                detoured += size * way.climbs
    del by_hops[0]
    return Counts(+by_hops, protected, detoured)


def detour_state(outcome: Outcome) -> str:
    duties = outcome.progress.duties
    if not outcome.plan.protection.on:
        return "off"
    if not (duties and duties.vets_backups):
        return f"alternates only, as {(duties and duties.refusal) or ALONE}"
    return "computed" if outcome.progress.settled else "computing"


def least_advanced(states: Iterable[str]) -> str:
    """Of several results of `detour_state`."""
    return max(states, key=lambda each: (each == "computing", each != "computed"))
