"""`redistribute` and `default-information originate`."""

import glob
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from mdtd.config.values import MAX_METRIC
from mdtd.importing.frr.daemons import WORDS
from mdtd.importing.frr.route_maps import Changes, Facts, Outcomes, RouteMaps
from mdtd.importing.frr.statics import Static
from mdtd.importing.frr.syntax import Command
from mdtd.importing.prefixes import DEFAULT_ROUTE, EVERYTHING, NOTHING, PrefixSet, union
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import DefaultRoute, Export, External, Origin, Routing
from mdtd.importing.values import number
from mdtd.net.family import IPV4, IPV6

_DAEMONS = {
    IPV4: ("bgp", "isis", "ospf", "rip", "eigrp", "nhrp", "babel", "openfabric"),
    IPV6: ("bgp", "isis", "ospf6", "ripng", "nhrp", "babel", "openfabric"),
}
_ZEBRAS_OWN = (*_DAEMONS[IPV4], "frr-static", "ripng", "zebra")
_NOT_BETWEEN = (
    "mdtd does not redistribute between OSPF and IS-IS, so traffic that depends on it will be "
    "lost; to leave one of the two in FRR, import the config without its 'router' section"
)
_BY_HAND = ("static", "boot")


class Options(NamedTuple):
    place: Place
    metric: int | None = None
    metric_type: int = 2
    route_map: str | None = None
    always: bool = False

    def external(self, changes: Changes, default_metric: int, tag: int = 0) -> External:
        metric = next(m for m in (changes.metric, self.metric, default_metric) if m is not None)
        tag = tag if changes.tag is None else changes.tag
        return External(metric, changes.metric_type or self.metric_type, tag)


class Redistribution:
    _default_metric = 20

    def __init__(
        self,
        routing: Routing,
        replaced: Collection[str],
        maps: RouteMaps,
        statics: list[Static],
        reading: Reading,
    ) -> None:
        """`replaced` are the sources whose routes become mdtd's own."""
        self._routing, self._replaced = routing, replaced
        self._maps, self._statics, self._reading = maps, statics, reading
        self._sources: dict[str, Options] = {}
        self._allowed: dict[str, PrefixSet] = {}  # by `distribute-list`

    def read(self, lines: list[Command]) -> None:
        for line in lines:
            with self._reading.attempt(line.place, line.subject):
                self._line(line.place, line.words)
        for source, options in self._sources.items():
            allowed = self._allowed.get(source, EVERYTHING) - DEFAULT_ROUTE
            for origin, tag, outcomes in self._routes(source, options):
                for changes, prefixes in outcomes.items():
                    external = self._external(options, changes, tag)
                    export = Export(options.place, origin, prefixes & allowed, external)
                    self._routing.exports += [export] if export.prefixes else []

    def _external(self, options: Options, changes: Changes, tag: int) -> External:
        return options.external(changes, self._default_metric, tag)

    def _line(self, place: Place, words: list[str]) -> None:
        match words:
            case ["redistribute", source, *rest]:
                known = "connected", "static", "kernel", *_DAEMONS[self._routing.family]
                if source not in known or source == WORDS[self._routing.protocol]:
                    raise UnsupportedError("mdtd cannot find such routes in its kernel table")
                if source in self._replaced:
                    raise UnsupportedError(_NOT_BETWEEN)
                self._sources[source] = _options(place, rest)
            case ["default-information", "originate", *rest]:
                self._routing.default_route = self._default_route(_options(place, rest))
            case ["default-metric", metric]:
                self._default_metric = number(metric, 0, MAX_METRIC)
            case ["distribute-list", name, "out", source]:
                allowed = self._maps.lists.permitted("access-list", name)
                if allowed is None:
                    raise UnsupportedError("its access list is not in this file")
                self._allowed[source] = allowed
            case _:
                raise UnsupportedError("mdtd has no such setting")

    def _default_route(self, options: Options) -> DefaultRoute:
        outcomes = self._apply(options, Facts("default"))
        changes = next((c for c, prefixes in outcomes.items() if prefixes & DEFAULT_ROUTE), None)
        if changes is None and not options.always:
            raise UnsupportedError("mdtd cannot make the default route depend on other routes")
        if changes is None:
            self._reading.leave_out(options.place, "the route map", "it denies the default route")
        self._note_floating_defaults(options)
        external = options.external(changes or Changes(), 1 if options.always else 10)
        return DefaultRoute(options.place, options.always, external)

    def _note_floating_defaults(self, options: Options) -> None:
        protocol = "IS-IS" if self._routing.protocol == "isis" else "OSPF"
        for static in self._statics if options.always else ():
            distance = self._routing.kernel.zebra_distance or 0
            if static.prefix.prefixlen == 0 and static.distance > distance:
                self._reading.note(
                    static.place,
                    "with 'originate always', mdtd keeps to this floating default route once "
                    f"zebra has installed it, even if {protocol} has a default route again",
                )

    def _routes(self, source: str, options: Options) -> Iterator[tuple[Origin, int, Outcomes]]:
        """The kinds of route in a source, each with its tag and what the route map makes of it."""
        if source == "connected":
            yield from ((origin, 0, each) for origin, each in self._connected(options))
        elif source == "static":
            yield from self._static(options)
        elif source == "kernel":
            zebra_stays = self._routing.kernel.zebra_distance is not None
            origin = Origin(except_protocols=_ZEBRAS_OWN if zebra_stays else ())
            yield origin, 0, self._apply(options, Facts(source, tag=0))
        else:
            self._reading.note(
                options.place,
                f"mdtd takes the routes of {source} from the kernel, so zebra must install them",
            )
            protocol = "ospf" if source == "ospf6" else source
            yield Origin(protocols=(protocol,)), 0, self._apply(options, Facts(source))

    def _connected(self, options: Options) -> Iterator[tuple[Origin, Outcomes]]:
        others = self._apply(options, Facts("connected", "", 0))
        holes = []
        for device in self._maps.devices(options.route_map):
            own = self._apply(options, Facts("connected", device, 0))
            if own != others:
                name = glob.escape(device)
                holes.append(f"!{name}")
                yield Origin(connected=True, devices=(name,)), own
        yield Origin(connected=True, devices=(*holes, "*")), others

    def _static(self, options: Options) -> Iterator[tuple[Origin, int, Outcomes]]:
        self._reading.note(
            options.place,
            "mdtd advertises a static route only while it is in the kernel; keep zebra and "
            "staticd running, or add the routes of this config with 'ip route'",
        )
        by_tag: dict[int, PrefixSet] = defaultdict(PrefixSet)
        for static in self._statics:
            self._reading.check_time(static.place)
            by_tag[static.tag] |= PrefixSet.of([static.prefix])
        untagged = by_tag.pop(0, NOTHING)
        kinds: list[tuple[tuple[str, ...], int, PrefixSet]]
        kinds = [(("frr-static", *_BY_HAND), tag, listed) for tag, listed in by_tag.items()]
        kinds += [
            (("frr-static",), 0, EVERYTHING - union(by_tag.values())),
            (_BY_HAND, 0, untagged),
        ]
        for protocols, tag, listed in kinds:
            outcomes = self._apply(options, Facts("static", tag=tag))
            yield Origin(protocols=protocols), tag, {c: p & listed for c, p in outcomes.items()}

    def _apply(self, options: Options, facts: Facts) -> Outcomes:
        return self._maps.apply(options.route_map, options.place, facts, in_doubt=False)


def _options(place: Place, words: list[str]) -> Options:
    options, remaining = Options(place), iter(words)
    for word in remaining:
        if word == "always":
            options = options._replace(always=True)
        elif word == "metric":
            options = options._replace(metric=number(next(remaining, None), 0, MAX_METRIC))
        elif word == "metric-type":
            options = options._replace(metric_type=number(next(remaining, None), 1, 2))
        elif word == "route-map":
            options = options._replace(route_map=next(remaining, ""))
        else:
            raise UnsupportedError("it has an option that FRR does not know")
    return options
