"""For display: how one destination survives the loss of an interface, or why it does not."""

from typing import Literal, NamedTuple

from mdtd.paths.alternates import Backup, Position
from mdtd.paths.mesh import Duty, Way
from mdtd.rib.decisions import Decision
from mdtd.rib.protection import Protection
from mdtd.topology import Destination

ALONE = "no other router takes part in detours"

Kind = Literal["multipath", "alternate", "detour"]


class Shield(NamedTuple):
    kind: Kind | None
    backup: Backup | None = None
    routers: tuple[str, ...] = ()  # that a backup leads through, up to one that uses its main table
    reason: str | None = None  # why it has none


def shield_of(
    protection: Protection,
    destination: Destination,
    decision: Decision,
    duty: Duty,
    way: Way | None,
) -> Shield:
    """`way` is the backup that the duty has given it."""
    if decision.spread:
        return Shield("multipath")
    if not protection.on:
        return Shield(None, reason="backups are off")
    needs_way = not decision.backup or decision.turns
    if needs_way and duty.detour and way == duty.detour.way:
        _, cost, rise, avoids_next_router = duty.detour
        position: Position = "upstream" if rise > 0 else "downstream" if rise else "level"
        backup = Backup(duty.detour.way.hop, cost, position, avoids_next_router)
        return Shield("detour" if duty.detour.way.climbs else "alternate", backup, way.routers)
    if (alternate := protection.backup(destination)) and (way or not needs_way):
        return Shield("alternate", alternate, (alternate.hop.via,))
    return Shield(None, reason=_lack(decision, duty))


def unvetted_shield(
    protection: Protection, destination: Destination, decision: Decision, why: str
) -> Shield:
    """Where there are no detours, for the reason `why`."""
    way = Way(decision.backup.link, (decision.backup.via,)) if decision.backup else None
    shield = shield_of(protection, destination, decision, Duty(), way)
    if shield.reason and protection.on:
        return Shield(None, reason=f"no neighbour is a loop-free alternate, and {why}")
    return shield


def _lack(decision: Decision, duty: Duty) -> str:
    if not duty.second_path:
        return "there is no second path"
    if duty.detour:
        return f"the detour through {duty.detour.way.routers[0]} has not been confirmed"
    if duty.alternate:
        return f"the alternate {duty.alternate.routers[0]} has not been confirmed"
    if decision.backup:
        return f"the alternate {decision.backup.via} might lead back here, by a longer hop"
    return "no safe detour leads through routers that take part"
