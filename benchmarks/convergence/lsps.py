"""The LSPs that a network's routers would originate."""

from collections import defaultdict
from itertools import count

from benchmarks.convergence.lsas import METRIC
from benchmarks.convergence.network import loopback
from mdtd.config.isis import parse_net
from mdtd.isis.own.pages import FRAGMENTS, Pages
from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Content, Offer, Reach
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.writing import items_of
from mdtd.lab.plan import RouterPlan
from mdtd.net.family import IPV4
from mdtd.net.identifiers import dotted

LEVEL, LIFETIME, ROOM = 2, 0xFFFF, 1465


def net_of(router_id):
    """As a lab gives it to a router."""
    return RouterPlan(dotted(router_id), []).net


class Lsps:
    """Each call gives the fragments that have changed, as bytes, for the network as it is then."""

    def __init__(self, network):
        self._network = network
        self._nets = [parse_net(net_of(loopback(each))) for each in range(network.size)]
        self._pages = defaultdict(lambda: Pages(ROOM))
        self._sequences = defaultdict(lambda: count(1))

    def on_link(self, neighbor):
        return []

    def build(self, routers, externals):
        network, extras = self._network, defaultdict(list)
        owners = set(map(network.externals.get, externals))
        for prefix, owner in network.externals.items() if owners else ():
            extras[owner].append(Offer(prefix, METRIC))
        for router in routers:
            self._describe(router)
        for router in owners:
            items = items_of(Content(offers=tuple(extras[router])))
            self._pages[router].want("extras", items, range(not network.stubs, FRAGMENTS))
        return [lsp for each in dict.fromkeys([*routers, *owners]) for lsp in self._changed(each)]

    def _node(self, router):
        return node_of(self._nets[router].system_id)

    def _describe(self, router):
        network, pages = self._network, self._pages[router]
        about = Content((self._nets[router].area,), (IPV4,), hostname=f"r{router}")
        reaches = tuple(Reach(self._node(other), cost) for other, cost in network.links(router))
        offers = tuple(Offer(*each) for each in network.prefixes(router, ()))
        pages.pin("about", items_of(about))
        pages.want("links", items_of(Content(reaches=reaches, offers=offers)), range(FRAGMENTS))

    def _changed(self, router):
        pages = self._pages[router]
        for fragment in sorted(pages.changed):
            lsp_id = self._node(router) << 8 | fragment
            head = LEVEL, lsp_id, next(self._sequences[lsp_id]), 3
            unsummed = pdus.encode_lsp(*head, pages.tlvs(fragment) or b"")
            yield pdus.complete_lsp(unsummed, LIFETIME).data
        pages.changed.clear()
