"""Giving IPv6's default routes nexthops that no other route uses.

Linux caches the result of an IPv6 lookup in the nexthop, prefix length and all, and then hands it
to every route that has this nexthop. Our rules pass over a default route by that length. With a
shared nexthop, they would at times take a default route, or pass over a longer prefix.
"""

from collections.abc import Mapping
from dataclasses import replace

from mdtd.kernel.wanted import Entries, FibChange, Group, Named, Weights
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV6
from mdtd.net.prefix import Prefix

_DEFAULT = Prefix.default(IPV6)


class DefaultApart:
    """The flag `onlink` tells their nexthops from the others, also after a restart.

    It changes nothing else, since the gateway is on the link anyway.
    """

    def __init__(self) -> None:
        self._named: dict[Named, Weights] = {}  # the groups of which the default routes have twins

    def apply(self, change: FibChange, known: Mapping[Named, Weights]) -> FibChange:
        """`known` has the groups of earlier changes."""
        entries = change.routes.get(_DEFAULT)
        if entries is None and not self._named:
            return change
        names = self._named if entries is None else _names(entries)
        self._named = {g: change.groups.get(g) or self._named.get(g) or known[g] for g in names}
        groups = change.groups | {_twin(g): _flagged(each) for g, each in self._named.items()}
        if entries is None:
            return replace(change, groups=groups)
        apart = frozenset(each._replace(target=_apart(each.target)) for each in entries)
        return replace(change, routes=change.routes | {_DEFAULT: apart}, groups=groups)


def _names(entries: Entries) -> list[Named]:
    return [each.target for each in entries if isinstance(each.target, Named)]


def _apart(target: Group | int) -> Group | int:
    if isinstance(target, int):
        return target
    return _twin(target) if isinstance(target, Named) else _flagged(target)


def _twin(group: Named) -> Named:
    return group._replace(name=(_DEFAULT, group.name))


def _flagged(hops: Weights) -> Weights:
    return tuple((Gateway(*each[:2], onlink=not each.direct), weight) for each, weight in hops)
