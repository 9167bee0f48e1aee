"""isisd's `redistribute` and `default-information originate`."""

from mdtd.config.isis import MAX_NARROW_COST
from mdtd.importing.frr.isis.words import split_levels
from mdtd.importing.frr.redistribution import Options, Redistribution
from mdtd.importing.frr.route_maps import Changes, Facts, Outcomes
from mdtd.importing.prefixes import DEFAULT_ROUTE
from mdtd.importing.reading import Place, UnsupportedError
from mdtd.importing.router import DefaultRoute, External, Isis
from mdtd.net.family import IPV4


class IsisRedistribution(Redistribution):
    """The lines name a family and a level, and their routes have nothing but a metric."""

    _default_metric = 0

    def _line(self, place: Place, words: list[str]) -> None:
        ip = self._routing.family.name.lower()
        if ip in words[1:3]:
            _, rest = split_levels(words)
            rest.remove(ip)
            super()._line(place, rest)

    def _apply(self, options: Options, facts: Facts) -> Outcomes:
        if self._maps.comes_after(options.route_map, options.place):
            self._reading.note(
                options.place,
                "isisd 8.4 advertises nothing here if it has read this line before the route map; "
                "mdtd advertises what the map permits, so compare 'show isis database detail'",
            )
        return super()._apply(options, facts)

    def _external(self, options: Options, changes: Changes, tag: int) -> External:
        return External(super()._external(options, changes, tag).metric)

    def _default_route(self, options: Options) -> DefaultRoute:
        outcomes = self._apply(options, Facts("default"))
        changes = next((c for c, prefixes in outcomes.items() if prefixes & DEFAULT_ROUTE), None)
        if changes is None:
            raise UnsupportedError("its route map denies the default route")
        self._note_floating_defaults(options)
        return DefaultRoute(options.place, options.always, self._external(options, changes, 0))


def keep_to_narrow_metrics(isis: Isis) -> None:
    """While it sends those, isisd holds the wide metrics of IPv4's external routes to them too."""

    def narrow(external: External) -> External:
        return External(min(external.metric, MAX_NARROW_COST))

    for own in (each for each in isis.families if isis.narrow and each.family is IPV4):
        own.exports = [each._replace(external=narrow(each.external)) for each in own.exports]
        if route := own.default_route:
            own.default_route = route._replace(external=narrow(route.external))
