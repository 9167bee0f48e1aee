"""The answer to `show load`."""

from collections.abc import Iterator

from mdtd.balance.dynamic import MAIN, OWN
from mdtd.base.text import printable
from mdtd.control import replies
from mdtd.control.reports.routes import labels
from mdtd.control.subject import Subject

NAMED_PREFIXES = 100  # of those that share a split


def summary(subject: Subject) -> replies.LoadSummary:
    links = [
        replies.LinkLoad(
            interface=printable(name),
            offered_bps=round(load.offered),
            dropped_bps=round(dropped),
            capacity_bps=round(load.capacity) or None,
            capacity_from=source,
            utilization=None if load.utilization is None else round(load.utilization, 4),
        )
        for name, (load, dropped, source) in subject.domains[0].balanced.readings.items()
    ]
    config = subject.config
    return replies.LoadSummary(
        balance=config.multipath.balance, interval_ms=config.load.interval_ms, links=links
    )


def splits(subject: Subject) -> Iterator[replies.Split]:
    """Every row that has a choice, the one that moved last first."""
    found = ((domain, *each) for domain in subject.domains for each in domain.balanced.rows.items())
    for domain, key, split in sorted(found, key=lambda each: -(each[2].moved or 0)):
        plan, (table, destination), (hops, weights, moved, reason) = domain.outcome.plan, key, split
        prefixes = [e for e in plan.prefixes.get(destination, ()) if e not in domain.outcome.blends]
        if not prefixes or any((h.link, h.via) not in plan.wiring.gateways for _, h in hops):
            continue  # the topology has changed since the last step
        yield replies.Split(
            area=domain.area,
            destinations=[*map(str, sorted(prefixes)[:NAMED_PREFIXES])],
            prefixes=len(prefixes),
            incoming_interface={MAIN: None, OWN: "lo"}.get(table, table),
            next_hops=[
                replies.Share(
                    via=hop.via,
                    share=round(weight / sum(weights), 4),
                    shortest=cost == hops[0][0],
                    **labels(plan, hop),
                )
                for (cost, hop), weight in zip(hops, weights, strict=True)
            ],
            seconds_ago=None if moved is None else round(subject.now - moved, 1),
            reason=reason,
        )
