"""Passing an NSSA's external routes on to the other areas (RFC 3101, section 3)."""

from collections.abc import Container, Mapping
from math import inf

from mdtd.config.area import AreaSettings, ExternalRange
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import Aggregate, Exports
from mdtd.ospf.facts import ExternalRoute
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_TRANSLATES, UNREACHABLE

STABILITY_INTERVAL = 40  # seconds for which a translator goes on after another has taken over


class Elections:
    """Who translates, in each NSSA."""

    def __init__(self) -> None:
        self.states: dict[int, str] = {}  # "always", "elected", "deposed" or "no"
        self._terms: dict[int, float] = {}  # when that of a deposed translator ends

    @property
    def translating(self) -> frozenset[int]:
        return frozenset(area for area, state in self.states.items() if state != "no")

    @property
    def deadline(self) -> float:
        return min(self._terms.values(), default=inf)

    def hold(
        self,
        areas: Mapping[int, tuple[AreaSettings, AreaReader]],
        border: bool,
        asbrs: Container[str],
        now: float,
    ) -> None:
        """`asbrs` are those that we reach over the normal areas."""
        before, self.states, terms, self._terms = self.states, {}, self._terms, {}
        for area, (settings, reader) in areas.items():
            if settings.type != "nssa":
                continue
            end = (
                now + STABILITY_INTERVAL if before.get(area) == "elected" else terms.get(area, now)
            )
            if not border or settings.translate == "never":
                self.states[area] = "no"
            elif settings.translate == "always":
                self.states[area] = "always"
            elif not _outranked(reader, asbrs):
                self.states[area] = "elected"
            elif now < end:
                self.states[area], self._terms[area] = "deposed", end
            else:
                self.states[area] = "no"


def _outranked(reader: AreaReader, asbrs: Container[str]) -> bool:
    """A drained router does not count. It may be about to go, and its translations with it."""
    graph, insisting = reader.graph, reader.flagged(FLAG_TRANSLATES)
    rivals = reader.flagged(FLAG_ABR) - graph.topology.drained
    return any(e in insisting or parse_dotted(e) > graph.router_id for e in rivals if e in asbrs)


def is_aggregated(aggregate: Aggregate) -> bool:
    """A range that holds nothing but its own prefix is translated like any other route."""
    return aggregate.range.advertise and aggregate.members != {aggregate.range.prefix}


def translated(exports: Exports, areas: Mapping[int, AreaSettings]) -> dict[Prefix, ExternalRoute]:
    """Section 3.2."""
    found = {}
    for prefix, (advert, route) in exports.translatable.items():
        kept = route.area in areas and areas[route.area].keep_forwarding_address
        address = advert.forwarding_address if kept else 0
        found[prefix] = ExternalRoute(advert.metric_type, advert.metric, address, advert.tag)
    for each in exports.external_aggregates:
        for prefix in each.members if is_aggregated(each) or not each.range.advertise else ():
            del found[prefix]
    aggregates = filter(is_aggregated, exports.external_aggregates)
    return found | {each.range.prefix: _aggregated(each, exports) for each in aggregates}


def _aggregated(aggregate: Aggregate, exports: Exports) -> ExternalRoute:
    """One more than the highest metric of type 2, or else the highest cost of type 1."""
    assert isinstance(aggregate.range, ExternalRange)
    metric_type, metric = max(
        (2, advert.metric + 1) if advert.metric_type == 2 else (1, route.cost(exports.distances))
        for advert, route in map(exports.translatable.__getitem__, aggregate.members)
    )
    metric = metric if aggregate.range.cost is None else aggregate.range.cost
    return ExternalRoute(metric_type, min(metric, UNREACHABLE - 1), 0, aggregate.range.tag)
