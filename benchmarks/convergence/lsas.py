"""The LSAs that a network's routers would originate."""

from collections import defaultdict
from itertools import count

from benchmarks.convergence.network import loopback
from mdtd.config import Config
from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v2.codec import INFORMATION_ID
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.wire.abilities import encode_abilities
from mdtd.ospf.wire.lsa import (
    FLAG_ABR,
    FLAG_ASBR,
    INITIAL_SEQUENCE,
    OPTION_EXTERNAL,
    LinkType,
    Lsa,
    OpaqueBody,
    RouterLink,
)

METRIC = 20  # of the extra prefixes
OPTIONS_3 = v3.OPTION_V6 | v3.OPTION_ROUTER | OPTION_EXTERNAL


class Lsas:
    """Each call gives new instances, for the network as it is then."""

    def __init__(self, network):
        self._network = network
        self._sequences = defaultdict(lambda: count(INITIAL_SEQUENCE))

    def build(self, routers, externals):
        network = self._network
        stubs, changed = defaultdict(list), routers
        if network.stubs:
            changed, externals = {*routers, *map(network.externals.get, externals)}, ()
            for prefix, owner in network.externals.items():
                stubs[owner].append((network.spelled(prefix), METRIC))
        relinked, extra = set(routers), self._summary if network.summaries else self._external
        return [
            *(lsa for each in changed for lsa in self._router(each, stubs[each], each in relinked)),
            *(extra(each, network.externals[each]) for each in externals),
        ]

    def _flags(self):
        if self._network.summaries:
            return FLAG_ABR
        return FLAG_ASBR if self._network.externals and not self._network.stubs else 0

    def _next(self, kind, lsa_id, router, body, options=0):
        sequence = next(self._sequences[kind, lsa_id, router])
        return Lsa.build(kind, lsa_id, loopback(router), sequence, options, body)


class Lsas2(Lsas):
    def on_link(self, neighbor):
        return []

    def _router(self, router, stubs, relinked):
        address = self._network.address
        links = [
            RouterLink(LinkType.POINT_TO_POINT, loopback(other), address(router, other).local, cost)
            for other, cost in self._network.links(router)
        ]
        for prefix, metric in self._network.prefixes(router, stubs):
            links.append(RouterLink(LinkType.STUB, prefix.network, prefix.mask, metric))
        body = v2.RouterBody(self._flags(), tuple(links))
        yield self._next(v2.LsaType.ROUTER, loopback(router), router, body, OPTION_EXTERNAL)
        if self._network.company and router == self._network.size - 1:
            told = OpaqueBody(encode_abilities(Config().multipath))
            yield self._next(v2.LsaType.OPAQUE_AREA, INFORMATION_ID, router, told, OPTION_EXTERNAL)

    def _external(self, prefix, owner):
        body = v2.ExternalBody(prefix.mask, metric_type=2, metric=METRIC)
        return self._next(v2.LsaType.EXTERNAL, prefix.network, owner, body, OPTION_EXTERNAL)

    def _summary(self, prefix, owner):
        body = v2.SummaryBody(prefix.mask, METRIC)
        return self._next(v2.LsaType.SUMMARY, prefix.network, owner, body, OPTION_EXTERNAL)


class Lsas3(Lsas):
    def __init__(self, network, interface_ids):
        """The IDs are those of the real links' ends, by router and far end."""
        super().__init__(network)
        self._ids = interface_ids

    def on_link(self, neighbor):
        """Those of a neighbour that stay on its link to the router under test."""
        ends = neighbor, self._network.home
        body = v3.LinkBody(1, OPTIONS_3, self._network.gateway(*ends).local, ())
        return [self._next(v3.LsaType.LINK, self._ids[ends], neighbor, body)]

    def _router(self, router, stubs, relinked):
        if relinked:
            links = tuple(self._link(router, *each) for each in self._network.links(router))
            body = v3.RouterBody(self._flags(), OPTIONS_3, links)
            yield self._next(v3.LsaType.ROUTER, 0, router, body)
        listed = tuple(
            v3.Listed(each, 0, metric) for each, metric in self._network.prefixes(router, stubs)
        )
        body = v3.PrefixBody(v3.LsaType.ROUTER, 0, loopback(router), listed)
        yield self._next(v3.LsaType.PREFIX, 0, router, body)

    def _link(self, router, other, cost):
        ids = (self._ids.get(e, loopback(e[1])) for e in ((router, other), (other, router)))
        return v3.RouterLink(LinkType.POINT_TO_POINT, cost, *ids, loopback(other))

    def _external(self, prefix, owner):
        body = v3.ExternalBody(self._network.spelled(prefix), metric_type=2, metric=METRIC)
        return self._next(v3.LsaType.EXTERNAL, prefix.network, owner, body)

    def _summary(self, prefix, owner):
        body = v3.SummaryBody(METRIC, self._network.spelled(prefix))
        return self._next(v3.LsaType.SUMMARY, prefix.network, owner, body)
