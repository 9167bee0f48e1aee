"""OSPF in memory, a round at a time: what each router reads, and what it then advertises."""

from functools import cache, partial
from math import inf

from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.border.exports import Exports
from mdtd.ospf.border.reader import RouterReader
from mdtd.ospf.border.translation import translated
from mdtd.ospf.own.summaries import Rules
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.v2.lsa import LsaType
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, OPTION_NSSA, Lsa
from tests.differential import configs
from tests.differential.daemon import Part
from tests.differential.lsas import attachments, database, heard_by
from tests.differential.numbering import planned
from tests.differential.plain import External, Model


class OspfRounds:
    def __init__(self, network):
        self.network = network
        self._speakers = {
            each.number: _Speaker(network, each)
            for each in network.routers
            if each.depth is not None
        }
        self._borders = {r: e for r, e in self._speakers.items() if network.is_border(r)}
        self._externals, self._told = set(), {router: {} for router in self._borders}
        self._model, self._state = Model(network, self._told), None
        self._flood()

    def _flood(self):
        self._exceptions = {r: each.exports.exceptions for r, each in self._borders.items()}
        self._databases = cache(
            partial(database, self._model, externals=self._externals, exceptions=self._exceptions)
        )

    def routes(self, router):
        return self._model.routes(router, self._externals)

    def changes(self, router, now):
        return self._speakers[router].read(self._databases, now)

    def advertise(self, routes, daemons):
        """Return whether all is as it was."""
        model, speakers, before = self._model, self._speakers, self._state
        advertised = set().union(
            *(model.advertised(r, each) for r, each in routes.items() if r in self.network.router),
            *(each.advertised(daemons[router].plans) for router, each in speakers.items()),
        )
        self._externals = model.translated(advertised)
        if (told := {r: each.summaries() for r, each in self._borders.items()}) != self._told:
            self._told, self._model = told, Model(self.network, told)
        self._flood()
        self._state = self._externals, told, self._exceptions
        return self._state == before and all(e.exports.deadline == inf for e in speakers.values())

    def kernel(self, router, routes):
        return self._model.kernel(router, routes)


class _Speaker:
    """The OSPF of one mdtd."""

    def __init__(self, network, router):
        self.router, self.family = router, network.family
        self._heard = partial(heard_by, network, router)
        self._version = VERSIONS[configs.PROTOCOLS[self.family]]
        self._areas = {each.id: each for each in configs.config_of(network, router).areas}
        self._readers = {area: AreaReader(self._version, router.id) for area in self._areas}
        self._reader, self.exports, self._bodies = RouterReader(self.family), Exports(), {}
        self._attachments = {area: attachments(network, router, area) for area in self._areas}

    def _received(self, key, body):
        """As it comes off the wire."""
        propagate = OPTION_NSSA * (key[0] == LsaType.NSSA)
        return self._version.codec.decode_lsa(Lsa.build(*key, 1, propagate, body).data)

    def _snapshot(self, area, flooded):
        bodies = self._heard(area, flooded)
        old, self._bodies[area] = self._bodies.get(area, {}), bodies
        lsas = [self._received(key, old[key]).aged(MAX_AGE) for key in old.keys() - bodies.keys()]
        lsas += [self._received(key, body) for key, body in bodies.items() if old.get(key) != body]
        return AreaSnapshot(self.router.id, self._areas[area], lsas, self._attachments[area])

    def read(self, databases, now):
        news = [(e, self._snapshot(area, databases(area))) for area, e in self._readers.items()]
        changes, self.exports = self._reader.update(news, len(news) > 1, now)
        return {Part("ospf", area): e for area, e in zip(self._areas, changes, strict=True)}

    def advertised(self, plans):
        """Its external routes."""
        router = self.router
        rules, gateways = plans[Part("ospf", min(self._areas))].redistributed
        nssa = router.area if self._areas[router.area].type == "nssa" else None
        own = router.id if nssa else 0
        return {
            External(
                router.number,
                planned(prefix),
                rule.metric_type,
                rule.metric,
                planned(gateways.get(prefix, own)),
                nssa,
            )
            for prefix, rule in rules.items()
        } | {
            External(router.number, planned(prefix), *route[:2], planned(route.forwarding_address))
            for prefix, route in translated(self.exports, self._areas).items()
        }

    def summaries(self):
        """By area, in the terms of the model."""
        exports, found = self.exports, {}
        prefixes = {*exports.routes, *(e.range.prefix for e in exports.aggregates)}
        for area in self._areas:
            rules = Rules(area, self._areas.values(), exports, drained=False)
            costs = {planned(e): rules.metric(e) for e in {*prefixes, Prefix.default(self.family)}}
            costs |= {
                parse_dotted(n) & 255: rules.asbr_metric(e.route) for n, e in exports.asbrs.items()
            }
            found[area] = {subject: cost for subject, cost in costs.items() if cost is not None}
        return found
