"""Which devices an `[[interface]]` takes. It cannot say which it does not, so we go around them."""

import re
from collections.abc import Iterable

from mdtd.importing.globs import covers, may_share_a_name
from mdtd.importing.prefixes import Subnet, is_inside
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.router import Match

_SIMPLE = re.compile(r"[\w.@-]{0,15}\*?")  # a name, or the start of one and a star


def resolve(matches: Iterable[Match], reading: Reading) -> list[Match]:
    """Matches for the same addresses, of which none is negated."""
    holes: list[Match] = []
    found = []
    for match in matches:
        if match.negated:
            holes.append(match)
            continue
        with reading.attempt(match.place, f"the interface pattern '{match.name:.40}'"):
            found += _subtract(
                match, [each for each in holes if _may_overlap(match, each)], reading
            )
    return found


def _subtract(match: Match, holes: list[Match], reading: Reading) -> list[Match]:
    subnets, names = [match.subnet], set()
    for hole in holes:
        reading.check_time(match.place)
        if covers(hole.name, match.name):
            subnets = [part for each in subnets for part in _outside(each, hole.subnet)]
        else:
            names.add(hole)
    if not (names and subnets):
        return [match._replace(subnet=each) for each in subnets]
    simple = all(_SIMPLE.fullmatch(each.name) for each in (match, *names))
    if not (simple and all(is_inside(match.subnet, each.subnet) for each in names)):
        raise UnsupportedError("mdtd's patterns cannot make the exceptions that come before it")
    globs = _around(_stem(match.name), {each.name for each in names})
    return [Match(match.place, name, subnet) for name in globs for subnet in subnets]


def _outside(subnet: Subnet, hole: Subnet) -> list[Subnet]:
    if is_inside(subnet, hole):
        return []
    if not is_inside(hole, subnet):
        return [subnet]
    return [part for half in subnet.subnets() for part in _outside(half, hole)]


def _around(stem: str, holes: set[str]) -> list[str]:
    """Globs for the names that start with `stem` and fit none of the holes."""
    if f"{stem}*" in holes:
        return []
    following = {each[len(stem)] for each in holes - {stem} if each.startswith(stem)}
    if not following:
        return [f"{stem}?*"]
    chars = sorted(following, key=lambda char: (char == "-", char))  # elsewhere, - is a range
    globs = [stem] if stem and stem not in holes else []
    globs.append(f"{stem}[!{''.join(chars)}]*")
    return globs + [each for char in chars for each in _around(stem + char, holes)]


def _stem(glob: str) -> str:
    return re.split(r"[*?[]", glob, maxsplit=1)[0]


def _may_overlap(one: Match, other: Match) -> bool:
    nested = is_inside(one.subnet, other.subnet) or is_inside(other.subnet, one.subnet)
    return nested and may_share_a_name(one.name, other.name)
