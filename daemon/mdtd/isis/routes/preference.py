"""The order of preference among the advertisements of one prefix (RFC 5302 and RFC 7775).

It picks those that compete on cost alone, and they become the owners of one destination.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mdtd.isis.routes.graph import LevelGraph
from mdtd.isis.wire.content import MAX_PATH_METRIC, Offer
from mdtd.net.family import IPV4, Family
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.topology import Caveats, Claim

Names = tuple[str, ...]

_LEAKED, _EXTERNAL_METRIC = 1, 2  # they add up to a rank
_LAST_RESORT = 4


class Advert(NamedTuple):
    rank: int  # the lowest wins
    metric: int
    node: int
    kind: str
    narrow: bool = False


def attached_default(node: int, family: Family) -> Advert:
    """As in FRR, it loses to any advertised default route in IPv4, and competes on cost in IPv6."""
    return Advert(_LAST_RESORT if family is IPV4 else 0, 0, node, "attached")


def adverts_in(
    offers: Iterable[Offer], node: int, level: int, family: Family, topology: int
) -> Iterator[tuple[Prefix, Advert]]:
    shared: dict[tuple[int, ...], Advert] = {}  # thousands differ in their prefix alone
    for offer in offers:
        prefix, metric, its_topology, narrow, leaked, external, external_metric = offer
        if its_topology != topology or prefix.family is not family or metric > MAX_PATH_METRIC:
            continue
        if not (advert := shared.get(offer[1:])):
            leaked &= level == 1  # the bit means nothing at level 2
            rank = _LEAKED * leaked + _EXTERNAL_METRIC * external_metric
            kind = "leaked" if leaked else "external" if external else "internal"
            advert = shared[offer[1:]] = Advert(rank, metric, node, kind, narrow)
        if prefix.routable and not is_scoped(prefix.network):
            yield prefix, advert


class Preference:
    """It remembers its answers, so it serves one state of the level."""

    def __init__(self, graph: LevelGraph, borders: Names, family: Family) -> None:
        """`borders` may have routes of level 2, which we cannot see."""
        self._graph, self._borders, self._width = graph, borders, family.width
        self._chosen: dict[tuple[tuple[Advert, ...], Names, bool, bool], Claim | None] = {}

    def choose(self, adverts: tuple[Advert, ...], filtering: Names, length: int) -> Claim | None:
        """`filtering` are the routers that install no route for the prefix."""
        key = adverts, filtering, not length, length == self._width
        if key not in self._chosen:
            self._chosen[key] = self._choose(*key)
        return self._chosen[key]

    def _choose(
        self, adverts: tuple[Advert, ...], filtering: Names, default: bool, host: bool
    ) -> Claim | None:
        reached, names = self._graph.reached, self._graph.names
        wide = {each.node for each in adverts if not (each.narrow or each.kind == "attached")}
        usable = [e for e in adverts if e.node in reached and not (e.narrow and e.node in wide)]
        if not usable:
            return None
        best = min(usable)
        ranks_metric = bool(best.rank & _EXTERNAL_METRIC)  # as an OSPF route of type 2
        winners = [
            each
            for each in sorted(usable, reverse=True)
            if each.rank == best.rank and not (ranks_metric and each.metric > best.metric)
        ]
        metrics = {names[each.node]: 0 if ranks_metric else each.metric for each in winners}
        outside = default or any(each.kind != "internal" for each in winners)
        advertisers = {names[each.node] for each in usable}
        # FRR does not mark what it redistributes, so any of its prefixes may be an exit or a
        # discard route. A border router may then have a part of it at level 2.
        unsure = any(self._graph.nodes[each.node].abilities is None for each in winners)
        borders = self._borders if outside or not host else ()
        caveats = Caveats.of(metrics, advertisers, borders, filtering, outside or unsure)
        return Claim.of(metrics, best.kind, best.metric if ranks_metric else None, caveats)
