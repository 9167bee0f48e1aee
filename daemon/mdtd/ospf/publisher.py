"""Turning routes into our summaries and external LSAs. They may be many, so a thread does it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from mdtd.config.area import AreaSettings
from mdtd.linkstate.change import Redistributed
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.area import Area
from mdtd.ospf.border.exports import Exports
from mdtd.ospf.border.translation import translated
from mdtd.ospf.context import Context
from mdtd.ospf.facts import ExternalRoute
from mdtd.ospf.own.externals import Externals, nssa_forwarding_address
from mdtd.ospf.own.summaries import Changes, Rules, Summaries
from mdtd.ospf.store import Store
from mdtd.ospf.wire.lsa import Kind

Step = Callable[[], Callable[[], None]]
"""Call it on any thread, and then what it returns on the instance's."""


class Publisher:
    """The steps of one `take` must have ended before the next."""

    def __init__(self, context: Context, shared: Store) -> None:
        self._context, self._shared = context, shared
        self._summaries: dict[Area, Summaries] = {}
        self._externals: dict[Store, tuple[Externals, object]] = {}  # each with its last inputs
        self._setting: object = None  # of the last summaries

    def take(
        self,
        areas: Sequence[Area],
        exports: Exports,
        redistributed: Redistributed | None,
        unready: frozenset[Prefix],
    ) -> list[Step]:
        """`exports` must have been computed for these areas."""
        stores = [self._shared, *(each for each in areas if each.scope.type == "nssa")]
        self._summaries = {e: self._summaries[e] for e in areas if e in self._summaries}
        self._externals = {e: self._externals[e] for e in stores if e in self._externals}
        steps = self._for_summaries(areas, exports, unready)
        for store in stores if redistributed else ():
            assert redistributed
            steps += self._for_externals(store, areas, exports, redistributed)
        return steps

    def _for_summaries(
        self, areas: Sequence[Area], exports: Exports, unready: frozenset[Prefix]
    ) -> list[Step]:
        context, settings = self._context, [each.settings for each in areas]
        setting = [*areas], settings, context.drained, exports.border
        afresh, self._setting = setting != self._setting, setting
        if not (afresh or exports.border):
            return []

        for area in (each for each in areas if each not in self._summaries):
            own = area.own_lsas(Kind.SUMMARY)
            self._summaries[area] = Summaries(context.version, context.router_id, own)
        jobs, drained = self._summaries.copy(), context.drained

        def step() -> Callable[[], None]:
            """One for all areas, or reading back the first one's would slow the others'."""
            changes = {
                area: each.update(Rules(area.scope.id, settings, exports, drained), afresh, unready)
                for area, each in jobs.items()
            }
            return partial(_amend, changes)

        return [step]

    def _for_externals(
        self, store: Store, areas: Sequence[Area], exports: Exports, redistributed: Redistributed
    ) -> list[Step]:
        context, nssa = self._context, isinstance(store, Area)
        version, us, drained = context.version, context.router_id, context.drained
        if not (nssa or any(each.scope.type == "normal" for each in areas)):
            redistributed = Redistributed({}, {})
        # RFC 3101, section 2.4: nobody is to translate what we bring to the other areas ourselves.
        brought = any(each.adjacent for each in self._shared.ports.neighbors())
        propagates = isinstance(store, Area) and store.may_propagate and not brought
        forward_to = (
            nssa_forwarding_address(us, version.family, store.states()) if propagates else 0
        )
        # Routers ignore a type 7 LSA whose forwarding address lies outside its area.
        confined = nssa and len(areas) > 1
        subnets = {each.address.subnet for each in store.ports.interfaces()} if confined else None
        settings = {each.scope.id: each.settings for each in areas}
        distances = exports.distances if exports.external_aggregates else None
        to_translate = (
            None if nssa else (exports.translatable, exports.external_aggregates, distances)
        )
        wish = redistributed, forward_to, drained, subnets, settings, exports.border, to_translate
        externals, last = self._externals.get(store) or (None, None)
        if wish == last:
            return []
        own = () if externals else store.own_lsas(Kind.EXTERNAL, Kind.NSSA)
        externals = externals or Externals(version, us, nssa, own)
        self._externals[store] = externals, wish

        def step() -> Callable[[], None]:
            rules, gateways = redistributed
            if subnets is not None:
                usable = {e for e in {*gateways.values()} if any(s.covers(e) for s in subnets)}
                gateways = {prefix: each for prefix, each in gateways.items() if each in usable}
            if isinstance(store, Area):
                as_border = _default(settings[store.scope.id], exports, version.family)
            else:
                as_border = translated(exports, settings)
            lsas = externals.lsas(rules, forward_to, drained, gateways, as_border, exports.border)
            return partial(store.originator.want, "externals", lsas)

        return [step]


def _amend(changes: Mapping[Area, Changes]) -> None:
    for area, each in changes.items():
        area.originator.amend("summaries", each)


def _default(nssa: AreaSettings, exports: Exports, family: Family) -> dict[Prefix, ExternalRoute]:
    route = ExternalRoute(nssa.default_metric_type, nssa.default_cost, 0, 0, nssa=True)
    return {Prefix.default(family): route} if exports.border and nssa.default == "external" else {}
