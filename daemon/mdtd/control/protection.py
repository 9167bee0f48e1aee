"""A route's protection as fields of its reply, for the daemon and for `mdtd routes`."""

from collections.abc import Iterable

from mdtd.control import replies
from mdtd.control.explain import Labels, scaled
from mdtd.paths.mesh import Way
from mdtd.rib.shield import Shield
from mdtd.topology import Claim, Topology


def add_protection(
    row: replies.Route,
    shield: Shield,
    rows: Iterable[tuple[str, Way | None]],
    claim: Claim,
    topology: Topology,
    labels: Labels,
) -> None:
    """`rows` are those for the detours of other routers, by sender."""
    row.protected, row.protection = shield.kind is not None, shield.kind
    row.backup, row.unprotected_because = None, shield.reason
    if backup := shield.backup:
        row.backup = replies.Backup(
            via=backup.hop.via,
            cost=scaled(backup.cost + claim.offset, topology),
            position=backup.position,
            node_protecting=backup.node_protecting,
            through=list(shield.routers),
            **labels(backup.hop),
        )
    row.detour_rows = [
        replies.DetourRow(incoming=sender, via=way.routers[0], **labels(way.hop))
        for sender, way in sorted({each for each in rows if each[1]})
        if way
    ]
