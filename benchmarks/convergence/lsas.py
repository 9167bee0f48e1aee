"""The LSAs that a network's routers would originate."""

from collections import defaultdict
from itertools import count

from benchmarks.convergence.network import loopback
from mdtd.net.family import IPV4
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, RouterBody
from mdtd.ospf.wire.lsa import (
    FLAG_ASBR,
    INITIAL_SEQUENCE,
    OPTION_EXTERNAL,
    LinkType,
    Lsa,
    RouterLink,
)


class Lsas:
    """Each call gives new instances, for the network as it is then."""

    def __init__(self, network):
        self._network = network
        self._sequences = defaultdict(lambda: count(INITIAL_SEQUENCE))

    def build(self, routers, externals):
        network = self._network
        stubs = defaultdict(list)
        if network.stubs:
            routers, externals = {*routers, *map(network.externals.get, externals)}, ()
            for prefix, owner in network.externals.items():
                stubs[owner].append(RouterLink(LinkType.STUB, prefix.network, prefix.mask, 20))
        return [
            *(self._router(each, stubs[each]) for each in routers),
            *map(self._external, externals),
        ]

    def _router(self, router, stubs):
        network = self._network
        links = [RouterLink(LinkType.STUB, loopback(router), IPV4.mask(32), 0), *stubs]
        for other in network.neighbors[router]:
            if cost := network.costs.get((router, other)):
                local, subnet = network.address(router, other)
                links.append(RouterLink(LinkType.POINT_TO_POINT, loopback(other), local, cost))
                links.append(RouterLink(LinkType.STUB, subnet.network, subnet.mask, cost))
        body = RouterBody(FLAG_ASBR if network.externals and not stubs else 0, tuple(links))
        return self._next(LsaType.ROUTER, loopback(router), router, body)

    def _external(self, prefix):
        body = ExternalBody(prefix.mask, metric_type=2, metric=20)
        return self._next(LsaType.EXTERNAL, prefix.network, self._network.externals[prefix], body)

    def _next(self, kind, lsa_id, router, body):
        sequence = next(self._sequences[kind, lsa_id])
        return Lsa.build(kind, lsa_id, loopback(router), sequence, OPTION_EXTERNAL, body)
