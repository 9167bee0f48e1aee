"""Static routes, as far as redistribution needs to know them."""

from itertools import pairwise
from typing import NamedTuple

from mdtd.importing.frr.daemons import IP
from mdtd.importing.frr.syntax import Command
from mdtd.importing.prefixes import Subnet
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.values import number, subnet
from mdtd.net.family import Family

_TAKE_A_VALUE = ("tag", "vrf", "table", "label", "nexthop-vrf", "color", "segments", "profile")


class Static(NamedTuple):
    place: Place
    prefix: Subnet
    tag: int
    distance: int


def read_statics(
    commands: list[Command], family: Family, vrf: str | None, reading: Reading
) -> list[Static]:
    """Those in the main table of `vrf`, among commands that are already for that VRF or name it."""
    statics = []
    for command in (each for each in commands if each.words[:2] == [IP[family], "route"]):
        with reading.attempt(command.place, command.subject):
            match command.words[2:]:
                case [_, "from", *_]:
                    continue  # a route for some sources alone is not redistributed
                case [prefix, *words] if "/" in prefix:
                    pass
                case [first, mask, *words]:
                    prefix = f"{first}/{mask}"
                case _:
                    raise UnsupportedError("it needs a prefix")
            options = {key: value for key, value in pairwise(words) if key in _TAKE_A_VALUE}
            bare = [b for a, b in pairwise(words) if b.isdigit() and a not in _TAKE_A_VALUE]
            if "table" not in options and options.get("vrf", vrf) in (vrf, vrf or "default"):
                tag, distance = number(options.get("tag", 0)), number(bare[0] if bare else 1)
                statics.append(Static(command.place, subnet(prefix, family), tag, distance))
    return statics
