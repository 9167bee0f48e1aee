"""zebra's distances, by which it ranks OSPF, IS-IS and whatever stays in FRR."""

from mdtd.config.protocols import OSPF_DISTANCE
from mdtd.importing.frr.instance import InstanceReader
from mdtd.importing.frr.statics import Static
from mdtd.importing.reading import Reading
from mdtd.importing.router import ISIS_DISTANCE, Isis, Router, Routing

_AHEAD_OF_OSPF = 105


def rank(
    router: Router, instances: list[InstanceReader], zebra_stays: bool, reading: Reading
) -> None:
    isis, rivals = router.isis, []
    for instance in instances:
        ospf, distance = instance.ospf, instance.distance
        if isis and any(each.family is ospf.family for each in isis.families):
            rivals.append(instance)
        if zebra_stays:
            ospf.kernel.zebra_distance = _distance(instance)
        elif distance and instance not in rivals:
            reading.leave_out(distance[0], "'distance'", "the kernel goes by kernel.metric")
    for family in isis.families if isis and zebra_stays else ():
        family.kernel.zebra_distance = ISIS_DISTANCE
    if isis and rivals:
        _rank_both(isis, rivals, reading)


def note_floating_between(
    router: Router, routing: Routing, statics: list[Static], reading: Reading
) -> None:
    """All of a family's routes get the lowest of its protocols' distances."""
    distances = [
        e.kernel.zebra_distance or 0 for e in router.routings if e.family is routing.family
    ]
    for static in (each for each in statics if min(distances) <= each.distance < max(distances)):
        reading.note(
            static.place,
            "this route's distance is between those of OSPF and IS-IS, but zebra now sees the "
            f"routes of both at {min(distances)}; lower it if it is to win",
        )


def _distance(instance: InstanceReader) -> int:
    return instance.distance[1] if instance.distance else OSPF_DISTANCE


def _rank_both(isis: Isis, rivals: list[InstanceReader], reading: Reading) -> None:
    """mdtd's OSPF has a fixed distance, so that of IS-IS moves to keep the order."""
    isis_wins = _distance(rivals[0]) > ISIS_DISTANCE
    isis.distance = _AHEAD_OF_OSPF if isis_wins else ISIS_DISTANCE
    winner = "IS-IS" if isis_wins else "OSPF"
    for each in rivals:
        place, distance = each.distance or (each.ospf.place, OSPF_DISTANCE)
        if distance == ISIS_DISTANCE or (distance > ISIS_DISTANCE) != isis_wins:
            subject = f"for {each.ospf.family}, the order of OSPF and IS-IS"
            reason = f"mdtd has one for all routes, in which {winner} wins; see isis.distance"
            reading.leave_out(place, subject, reason)
        elif distance != OSPF_DISTANCE:
            reading.note(
                place,
                f"{winner} still wins where both protocols have a route; against other programs' "
                "routes, both now go by kernel.metric",
            )
