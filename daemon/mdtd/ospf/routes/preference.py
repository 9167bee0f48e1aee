"""OSPF's order of preference among the advertisements of one prefix (sections 16.1 to 16.4).

The order picks those that compete on cost alone. They become the owners of one destination, so
rule (2) holds for inter-area, external and anycast prefixes just as for a loopback.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, Adverts
from mdtd.ospf.routes.graph import AreaGraph
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR, Kind
from mdtd.topology import Caveats, Claim

REMEMBERED = 8192  # answers

Metrics = dict[str, int]
Names = tuple[str, ...]


class Exit(NamedTuple):
    """The way to an AS boundary router or a forwarding address."""

    metrics: Metrics
    inside: bool  # an intra-area path
    last_resort: bool = False  # it crosses a router that says it does not forward


class _Winners(NamedTuple):
    metrics: Metrics
    kind: str
    external_metric: int | None = None


class Preference:
    """It remembers its answers, so it serves one state of the area."""

    def __init__(
        self,
        snapshot: AreaSnapshot,
        graph: AreaGraph,
        prefixes: Mapping[Prefix, Adverts],
        asbrs: Mapping[str, Adverts],
        as_others: bool,
    ) -> None:
        """With `as_others`, it gives the answers that all routers agree on.

        Ours differ where a forwarding address is our own or on one of our subnets, and where we
        advertise an external route that others advertise too.
        """
        self._area, self._graph, self._prefixes, self._asbrs = snapshot.area, graph, prefixes, asbrs
        self._as_others = as_others
        self._unusable = set() if as_others else graph.no_gateways
        self._chosen: dict[tuple[Adverts, Names, Names], Claim | None] = {}
        self._exits: dict[int, Exit | None] = {}

    def choose(self, adverts: Adverts, filtering: Names, borders: Names) -> Claim | None:
        """`filtering` are the routers that install no route for the prefix.

        `borders` are the border routers that may have another route for it, or none.
        """
        key = adverts, filtering, borders
        if len(self._chosen) > REMEMBERED:
            self._chosen.clear()
        if key not in self._chosen:  # thousands of LSAs differ in their prefix alone
            if metrics := self.intra_area(adverts):
                found: _Winners | None = _Winners(metrics, "intra-area")
            elif way := self.by_border_routers(adverts, Kind.SUMMARY):
                found = _Winners(way.metrics, "inter-area")
            else:  # section 16.4, step 2: our own count only in that nobody else is left
                root = None if self._as_others else self._graph.root
                theirs = tuple(each for each in adverts if each.owner != root)
                found = self._external(theirs) or self._external(adverts)
            self._chosen[key] = found and Claim.of(*found, self._caveats(found, *key))
        return self._chosen[key]

    def _caveats(
        self, winners: _Winners, adverts: Adverts, filtering: Names, borders: Names
    ) -> Caveats | None:
        advertisers = {each.owner for each in adverts} & self._graph.reached
        outside = winners.kind != "intra-area"
        return Caveats.of(winners.metrics, advertisers, borders, filtering, outside)

    def exit_to(self, address: int) -> Exit | None:
        """Follow the longest matching route inside the AS."""
        if address not in self._exits:
            unusable = address in self._unusable
            self._exits[address] = None if unusable else self._longest_match(address)
        return self._exits[address]

    def intra_area(self, adverts: Adverts) -> Metrics:
        reached, kind = self._graph.reached, Kind.PREFIX
        return lowest(
            [(e.owner, e.metric) for e in adverts if e.kind == kind and e.owner in reached]
        )

    def by_border_routers(self, adverts: Adverts, kind: Kind) -> Exit | None:
        offers = [e for e in adverts if e.kind == kind and self._has_flag(e.owner, FLAG_ABR)]
        willing = [each for each in offers if each.forwards and self._forwards(each.owner)]
        metrics = lowest((each.owner, each.metric) for each in willing or offers)
        return Exit(metrics, inside=False, last_resort=not willing) if offers else None

    def to_asbr(self, router: str, summaries: Adverts) -> Exit | None:
        if self._has_flag(router, FLAG_ASBR):
            return Exit({router: 0}, inside=True, last_resort=not self._forwards(router))
        return self.by_border_routers(summaries, Kind.ASBR_SUMMARY)

    def _forwards(self, router: str) -> bool:
        """FRR never takes the routes of one that does not, and BIRD does as if it did."""
        return self._graph.routers[parse_dotted(router)].forwards

    def _has_flag(self, router: str, flag: int) -> bool:
        graph = self._graph
        return router in graph.reached and bool(graph.routers[parse_dotted(router)].flags & flag)

    def _external(self, adverts: Adverts) -> _Winners | None:
        """The lowest rank wins; equal ranks compete on cost."""
        offers: list[tuple[tuple[bool, int, int, bool], str, int]] = []
        area = self._area
        for advert in adverts:
            if not advert.metric_type or not (way := self._exit_for(advert)):
                continue
            # Section 16.4.1: outside the backbone, an exit in our own area wins at any cost.
            second_class = not way.inside and area.id != 0 and not area.rfc1583_compatibility
            ranked, added = (advert.metric, 0) if advert.metric_type == 2 else (0, advert.metric)
            rank = way.last_resort, advert.metric_type, ranked, second_class
            offers += [(rank, owner, metric + added) for owner, metric in way.metrics.items()]
        if not offers:
            return None
        best = _, metric_type, ranked, _ = min(offers)[0]
        metrics = lowest((owner, metric) for rank, owner, metric in offers if rank == best)
        if metric_type == 2:
            return _Winners(metrics, "external-2", ranked)
        return _Winners(metrics, "external-1")

    def _exit_for(self, advert: Advert) -> Exit | None:
        nssa = advert.kind == Kind.NSSA
        if not (
            way := self.to_asbr(advert.owner, () if nssa else self._asbrs.get(advert.owner, ()))
        ):
            return None
        if not advert.forwarding_address or (
            advert.owner == self._graph.root and not self._as_others
        ):
            return way
        other = self.exit_to(advert.forwarding_address)
        if not other or (nssa and not other.inside):  # RFC 3101, section 2.5
            return None
        return other._replace(last_resort=True) if way.last_resort else other

    def _longest_match(self, address: int) -> Exit | None:
        for prefix in Prefix.host(address).enclosing():
            if not (adverts := self._prefixes.get(prefix)):
                continue
            if metrics := self.intra_area(adverts):
                return Exit(self.with_host(address, prefix, metrics), inside=True)
            if way := self.by_border_routers(adverts, Kind.SUMMARY):
                return way
        return None

    def with_host(self, address: int, subnet: Prefix, metrics: Metrics) -> Metrics:
        for own_subnet, link, _ in () if self._as_others else self._graph.hosts.get(address, ()):
            if own_subnet == subnet and link.source in metrics:
                del metrics[link.source]
                metrics[link.target] = 0
        return metrics


def lowest(offers: Iterable[tuple[str, int]]) -> Metrics:
    return dict(sorted(offers, reverse=True))
