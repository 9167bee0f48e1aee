"""A router that is in several areas: its claims, and what it passes on between them."""

from collections.abc import Callable, Iterator, Mapping, Set

from mdtd.config.area import AreaSettings
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.reader import Reading, RouterReader
from mdtd.ospf.border.translation import translated
from mdtd.ospf.facts import Advert, router_name
from mdtd.ospf.own.summaries import Rules
from mdtd.ospf.wire.lsa import Kind
from mdtd.planning.formats.areas.listener import Exceptions, Listener
from mdtd.planning.formats.areas.model import Model, Offer, Slot


class Border:
    def __init__(self, model: Model, router_id: int) -> None:
        self.areas, self.name = model.settings[router_id], router_name(router_id)
        self._listeners = [Listener(model, each, router_id) for each in self.areas.values()]
        self._reader, self._flagged = RouterReader(model.family), model.is_border(router_id)
        self._default = Prefix.default(model.family)
        self._redistributed = {e for e, advert in model.externals if advert.owner == self.name}

    def compute(
        self,
        offers: Callable[[AreaSettings], Set[Offer]],
        exceptions: Mapping[int, Exceptions],
        now: float = 0,
    ) -> dict[Slot, Advert]:
        """From all that its areas hold, to the LSAs that it would then originate."""
        for each in self._listeners:
            area = each.snapshot.area
            each.tell(offers(area), exceptions.get(area.id, {}))
        news = [(each.reader, each.snapshot) for each in self._listeners]
        self.reading: Reading = self._reader.update(news, self._flagged, now)
        return dict(self._originated()) if self._flagged else {}

    def _originated(self) -> Iterator[tuple[Slot, Advert]]:
        exports, us = self.reading.exports, self.name
        prefixes = {*exports.routes, self._default, *(e.range.prefix for e in exports.aggregates)}
        for area, settings in self.areas.items():
            rules = Rules(area, self.areas.values(), exports, drained=False)
            for prefix in prefixes:
                if (metric := rules.metric(prefix)) is not None:
                    yield Slot(area, prefix, Kind.SUMMARY), Advert(Kind.SUMMARY, us, metric)
            for name, (route, forwards) in exports.asbrs.items():
                if (metric := rules.asbr_metric(route)) is not None:
                    advert = Advert(Kind.ASBR_SUMMARY, us, metric, forwards=forwards)
                    yield Slot(area, name, Kind.ASBR_SUMMARY), advert
            if settings.default == "external":
                advert = Advert(Kind.NSSA, us, settings.default_cost, settings.default_metric_type)
                yield Slot(area, self._default, Kind.NSSA), advert
        for prefix, each in translated(exports, self.areas).items():
            if prefix not in self._redistributed:
                advert = Advert(
                    Kind.EXTERNAL, us, each.metric, each.metric_type, each.forwarding_address
                )
                yield Slot(None, prefix, Kind.EXTERNAL), advert
