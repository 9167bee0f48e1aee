"""Which routes BIRD exports to OSPF, told by what mdtd can see of them in the kernel."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import and_

from mdtd.config.values import MAX_METRIC
from mdtd.importing.bird.direct import DirectRoutes
from mdtd.importing.bird.flows import Flow
from mdtd.importing.bird.installing import kernel_table
from mdtd.importing.bird.operators import Special
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.bird.statics import DISCARDING, static_routes
from mdtd.importing.bird.tables import Tables
from mdtd.importing.prefixes import ALL_OF, DEFAULT_ROUTE, NOTHING, PrefixSet, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import DefaultRoute, Export, External, Origin, Ospf
from mdtd.importing.values import number
from mdtd.net.routes import MAIN_TABLE

_DYNAMIC = {"bgp": "RTS_BGP", "babel": "RTS_BABEL", "rip": "RTS_RIP", "ospf": "RTS_OSPF"}
_UNSET = dict.fromkeys(("ospf_metric1", "ospf_metric2", "ospf_tag", "igp_metric", "krt_source"))
_ANY_OTHER = -1  # as a kernel protocol's number


class Exporting:
    def __init__(
        self, instance: Ospf, ospf: Protocol, config: Config, tables: Tables, reading: Reading
    ) -> None:
        self._instance, self._ospf, self._config = instance, ospf, config
        self._tables, self._reading = tables, reading
        self._place = ospf.policy("export")[0].place
        self._statics = NOTHING

    def read(self) -> None:
        if self._ospf.policy("export")[0].word == "none":
            return
        family = self._config.family
        others = [p for p in self._config.protocols if p.routes(family) and p is not self._ospf]
        dynamic = [each for each in others if each.kind in _DYNAMIC]
        # In the order of BIRD's preferences, as the first entry that permits a prefix decides.
        for protocol in (each for each in others if each.kind == "direct"):
            self._direct(protocol)
        for protocol in (each for each in others if each.kind == "static"):
            self._static(protocol)
        self._dynamic(dynamic)
        for protocol in (each for each in others if each.kind == "kernel"):
            with self._reading.attempt(protocol.place, "'learn'"):
                if self._config.switch(protocol.option("learn")):
                    self._learned(protocol, bird_stays=bool(dynamic or self._statics))

    def _direct(self, protocol: Protocol) -> None:
        if self._config.version == 2 and not protocol.channels:
            return
        routes = DirectRoutes(
            self._route(protocol, "RTS_DEVICE"),
            lambda route: self._carry([route], protocol),
            self._config,
            self._reading,
        )
        for devices, flows in routes.exported(protocol):
            self._add(Origin(connected=True, devices=devices), flows)

    def _static(self, protocol: Protocol) -> None:
        route = self._route(protocol, "RTS_STATIC")
        routes = static_routes(protocol, route, self._config, self._reading)
        self._statics |= _prefixes(routes)
        flows = self._carry(routes, protocol)
        for flow in flows:
            always = flow.attributes["dest"] in DISCARDING.values()
            self._add(Origin(protocols=("bird", "static", "boot")), [flow], always)
            if not always or flow.prefixes - DEFAULT_ROUTE:
                self._reading.note(
                    protocol.place,
                    "mdtd advertises these static routes only while they are in the kernel; have "
                    "BIRD export them there, or add them with 'ip route'",
                )

    def _dynamic(self, protocols: list[Protocol]) -> None:
        """In the kernel, their routes all look alike, so only what they all export is safe."""
        results = [self._carry([self._route(p, _DYNAMIC[p.kind])], p) for p in protocols]
        shared = reduce(and_, map(_prefixes, results)) if results else NOTHING
        for protocol, flows in zip(protocols, results, strict=True):
            subject = f"the export of '{protocol.name:.40}' to OSPF"
            if _prefixes(flows) != shared:
                reason = "in the kernel, mdtd cannot tell its routes from BIRD's others"
                self._reading.leave_out(
                    protocol.place, f"{'part of ' * bool(shared)}{subject}", reason
                )
            if shared:
                text = f"{subject} now takes the routes that BIRD puts in the kernel"
                self._reading.note(protocol.place, text)
                kept = [each.only(shared).without(self._statics) for each in flows]
                self._add(Origin(protocols=("bird",)), kept)

    def _learned(self, protocol: Protocol, bird_stays: bool) -> None:
        route = self._route(protocol, "RTS_INHERIT").having(krt_metric=Special.KERNEL_METRIC)
        rest = self._carry([route.having(krt_source=_ANY_OTHER)], protocol)
        numbers = range(1, 256) if self._config.interpreter.compared["krt_source"] else ()
        cases = {n: self._carry([route.having(krt_source=n)], protocol) for n in numbers}
        table = kernel_table(protocol, self._config, self._reading)
        if table != (self._instance.kernel.table or MAIN_TABLE):
            if rest or any(cases.values()):
                reason = "mdtd redistributes only from the table that it installs in"
                self._reading.leave_out(protocol.place, f"learning from table {table}", reason)
            return
        alike: dict[frozenset[object], list[int]] = defaultdict(list)
        for each, flows in cases.items():
            alike[self._outcomes(flows)].append(each)
        usual = max(alike.values(), key=len, default=[])
        special = [group for group in alike.values() if group is not usual]
        for group in special:
            self._add(Origin(protocols=tuple(group)), cases[group[0]])
        unwanted: list[str | int] = [each for group in special for each in group]
        unwanted += ["bird"] * bird_stays
        self._add(Origin(except_protocols=tuple(unwanted)), cases[usual[0]] if usual else rest)

    def _route(self, protocol: Protocol, source: str) -> Flow:
        attributes = {"source": source, "proto": protocol.name} | _UNSET
        return Flow(attributes, ALL_OF[self._config.family])

    def _carry(self, routes: list[Flow], protocol: Protocol) -> list[Flow]:
        return self._tables.carry(routes, protocol, self._ospf, in_doubt=False)

    def _outcomes(self, flows: list[Flow]) -> frozenset[object]:
        return frozenset((e.prefixes, e.kernel_metrics, self._external(e)) for e in flows)

    def _add(self, origin: Origin, flows: list[Flow], always: bool = False) -> None:
        ospf = self._instance
        for flow in flows:
            external = self._external(flow)
            if prefixes := flow.prefixes - DEFAULT_ROUTE:
                narrowed = origin._replace(kernel_metrics=flow.kernel_metrics)
                ospf.exports.append(Export(self._place, narrowed, prefixes, external))
            if flow.prefixes & DEFAULT_ROUTE and not origin.connected:
                from_any = origin._replace(kernel_metrics=flow.kernel_metrics) == Origin()
                self._add_default(DefaultRoute(self._place, always, external), from_any)

    def _add_default(self, route: DefaultRoute, from_any: bool) -> None:
        ospf = self._instance
        if ospf.default_route is None:
            ospf.default_route = route
            if not (route.always or from_any):
                text = "mdtd advertises a default route while the kernel has any other program's"
                self._reading.note(self._place, text)
        elif route.external != ospf.default_route.external or (
            route.always and not ospf.default_route.always
        ):
            subject = f"a second default route, with the metric {route.external.metric},"
            self._reading.leave_out(self._place, subject, "mdtd advertises it in only one way")

    def _external(self, flow: Flow) -> External:
        first, second, tag, igp = (
            flow.attributes[each]
            for each in ("ospf_metric1", "ospf_metric2", "ospf_tag", "igp_metric")
        )
        if self._config.version == 1 and first is None:
            first = igp
        with self._reading.attempt(self._place, "an external metric or tag"):
            # If both metrics are set, BIRD 1 takes the first, and BIRD 2 the second plus one.
            if first is not None and (second is None or self._config.version == 1):
                return External(number(first, 0, MAX_METRIC), 1, number(tag or 0))
            metric = number(10_000 if second is None else second, 0, MAX_METRIC)
            return External(min(metric + bool(first), MAX_METRIC), 2, number(tag or 0))
        return External(10_000)


def _prefixes(flows: Iterable[Flow]) -> PrefixSet:
    return union(each.prefixes for each in flows)
