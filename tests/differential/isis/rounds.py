"""IS-IS in memory, a round at a time: what each router reads, and what it then advertises."""

from functools import cache, partial

from mdtd.isis.own import content
from mdtd.isis.routes.reader import LevelReader
from mdtd.isis.routes.snapshot import Snapshot
from mdtd.isis.wire.content import Content
from mdtd.isis.wire.writing import items_of
from mdtd.net.family import IPV6
from tests.differential.daemon import Part
from tests.differential.isis import lsps
from tests.differential.isis.configs import level_of
from tests.differential.isis.plain import Advert, Model
from tests.differential.numbering import planned

FLAGS, EXTERNAL_BIT = 4, 0x40  # in an IPv6 prefix (RFC 5308, section 2)


class IsisRounds:
    def __init__(self, network):
        self.network, self._model = network, Model(network)
        self._speakers = {
            e.number: _Speaker(self._model, e) for e in network.routers if e.depth is not None
        }
        self._subnets = set().union(*map(self._model.subnets, network.router))
        self._paths = {each.number: {} for each in network.routers if each.depth is None}
        self._flood(self._paths, {})  # a router knows its static routes before it has a neighbour

    def _flood(self, routes, externals):
        model = self._model
        adverts = set().union(*(model.advertised(r, routes[r], e) for r, e in self._paths.items()))
        self._state = adverts, externals
        ours = (self._speakers[router].as_adverts(each) for router, each in externals.items())
        self._heard = self._subnets.union(adverts, *ours)
        self._databases = cache(partial(lsps.database, model, adverts=adverts, externals=externals))

    def routes(self, router):
        self._paths[router] = self._model.paths(router, self._heard)
        return {prefix: path.gateways for prefix, path in self._paths[router].items()}

    def changes(self, router, _now):
        return self._speakers[router].read(self._databases)

    def advertise(self, routes, daemons):
        """Return whether all is as it was."""
        before = self._state
        self._flood(routes, {r: e.externals(daemons[r].plans) for r, e in self._speakers.items()})
        return self._state == before

    def kernel(self, router, routes):
        return self._model.kernel(router, routes)


class _Speaker:
    """The IS-IS of one mdtd."""

    def __init__(self, model, router):
        self.router, self._part = router, Part("isis", router.area)
        self._family, self._topology = model.network.family, lsps.topology_of(model.network)
        self._reader = LevelReader(
            router.number, level_of(router.area), self._family, self._topology
        )
        self._surroundings, self._known = lsps.surroundings(model, router), {}

    def read(self, databases):
        old, self._known = self._known, databases(self.router.area)
        news = [e for key, e in self._known.items() if key not in old or old[key].data != e.data]
        return {self._part: self._reader.update(Snapshot(news, self._surroundings))}

    def externals(self, plans):
        rules = plans[self._part].redistributed.rules
        return content.externals(rules, self._topology, False, self.router.overloaded)

    def as_adverts(self, externals):
        """As FRR reads them from the bytes."""
        for each in externals.offers:
            (item,) = items_of(Content(offers=(each,))).values()
            marked = self._family is IPV6 and bool(item.data[FLAGS] & EXTERNAL_BIT)
            prefix = planned(each.prefix)
            yield Advert(self.router.number, self.router.area, prefix, each.metric, marked=marked)
