"""Choosing mdtd's one level, where isisd may run two."""

from mdtd.importing.frr.isis.circuits import Circuit
from mdtd.importing.frr.isis.words import BOTH, Levels
from mdtd.importing.reading import Place, Reading


def choose_level(place: Place, levels: Levels, circuits: list[Circuit], reading: Reading) -> int:
    """`levels` are those of `is-type`. A circuit of the other level alone is made passive."""
    if levels != BOTH:
        return levels[0]
    speaking = [each for each in circuits if not each.settings.passive]
    used = {level for each in speaking for level in each.levels}
    if len(used) == 1:
        (level,) = used
        reading.note(
            place,
            f"this router has both levels, but forms adjacencies only at level {level}, "
            "so mdtd runs that one",
        )
        return level
    reading.leave_out(
        place,
        "level 1",
        "this router has both levels, and mdtd runs only level 2. Neighbours that have only level "
        "1 lose their adjacency, their routes and their way out of the area. If there are such, "
        "do not move this router; if all have only level 1, add 'is-type level-1' and import again",
    )
    for circuit in (each for each in speaking if 2 not in each.levels):
        circuit.settings.passive = True  # isisd advertises its subnets at both levels
        text = "this device has only level 1, so it is made passive, and loses its neighbours"
        reading.note(circuit.settings.place, text)
    return 2
