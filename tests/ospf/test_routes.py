"""From LSAs to routes: the two-way check, and OSPF's order of preference."""

import random
from collections import defaultdict

import networkx as nx
import pytest

from mdtd.config import Config
from mdtd.config.externals import External
from mdtd.control.reports import routes as route_reports
from mdtd.forwarding.sequencer import Outcome
from mdtd.net.devices import Address
from mdtd.net.family import parse_address as ip
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Attachment
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.v2.lsa import ExternalBody, RouterBody, SummaryBody
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR, UNREACHABLE, Lsa, RouterLink
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import MainTable
from tests.support.simulation import Network

P = "192.0.2.0/24"


class Area:
    """A database written by hand. Routers are numbers, and all are border routers."""

    def __init__(self, edges, **settings):
        self.config = Config.model_validate({"area": settings})
        self.links, self.others, self.flags = {}, [], {}
        self.offers = defaultdict(dict)  # what each router has a route of its own for
        for one, other, cost in edges:
            for near, far in ((one, other), (other, one)):
                self.links.setdefault(near, []).append(RouterLink(1, far, 100 + near, cost))

    def stub(self, router, metric, prefix=P):
        network = Prefix.parse(prefix)
        self.links[router].append(RouterLink(3, network.network, network.mask, metric))

    def summary(self, router, metric, prefix=P):
        network = Prefix.parse(prefix)
        self._add(3, network.network, router, SummaryBody(network.mask, metric))

    def asbr_summary(self, router, asbr, metric):
        self._add(4, asbr, router, SummaryBody(0, metric))

    def external(self, router, metric_type, metric, forward="0.0.0.0", prefix=P, kind=5):
        network = Prefix.parse(prefix)
        body = ExternalBody(network.mask, metric_type, metric, ip(forward))
        self._add(kind, network.network, router, body)
        self.offers[router][network] = External(metric_type=metric_type)

    def _add(self, kind, lsa_id, router, body):
        self.others.append(Lsa.build(kind, lsa_id, router, 1, 0, body))

    def row(self, root=1, prefix=P, only=None):
        lsas = [
            Lsa.build(1, router, router, 1, 0, RouterBody(self.flags.get(router, 3), tuple(links)))
            for router, links in self.links.items()
        ]
        own = []
        for number, link in enumerate(self.links[root]):
            subnet = Prefix.from_mask(link.id, link.data) if link.type == 3 else Prefix(0, 24)
            address = Address(subnet.network + 200 + root, subnet)
            own.append(
                Attachment(link, f"e{number}", number, (address,), f"e{number}", 100 + link.id)
            )
        view = AreaSnapshot(root, self.config.area, lsas + self.others, own)
        main_table = MainTable({}, self.offers[root], {})
        change = AreaReader(VERSIONS["ospfv2"], root).update(view)
        (planned,) = Planner().update([change], self.config, main_table)
        rows = route_reports.routes([Outcome(planned.plan, {})], only)
        return next((row for row in rows if row.destination == prefix), None)

    def verdicts(self):
        return {ip(each.via): each.verdict for each in self.row(only=P).candidates}

    def route(self, root=1, prefix=P):
        row = self.row(root, prefix)
        return row and (row.type, row.cost, {ip(hop.via): hop.cost for hop in row.next_hops})


def fork(**settings):
    """Router 1 reaches 2 at cost 10 and 3 at cost 15."""
    return Area([(1, 2, 10), (1, 3, 15)], **settings)


def test_a_link_that_only_one_end_reports_is_not_used():
    area = Area([(1, 2, 1), (2, 3, 1), (1, 3, 10)])
    area.stub(3, 0)
    area.links[3] = [link for link in area.links[3] if link.id != 2]
    assert area.route() == ("intra-area", 10, {3: 10})


def test_the_virtual_links_of_others_are_followed():
    area = Area([(1, 2, 1), (2, 3, 5)])
    for near, far in ((2, 3), (3, 2)):
        area.links[near] = [e._replace(type=4) if e.id == far else e for e in area.links[near]]
    area.summary(3, 1)
    assert area.route() == ("inter-area", 7, {2: 7})


def test_each_kind_beats_the_next_at_any_cost():
    area = fork()
    area.external(2, 2, 1)
    assert area.route() == ("external-2", 10, {2: 10})
    area.external(3, 1, 100)
    assert area.route() == ("external-1", 115, {3: 115})
    area.summary(2, 500)
    assert area.route() == ("inter-area", 510, {2: 510})
    area.stub(3, 900)
    assert area.route() == ("intra-area", 915, {3: 915})


def test_type_2_compares_its_metric_first_and_then_the_distance():
    area = fork()
    area.external(2, 2, 21)
    area.external(3, 2, 20)
    assert area.route() == ("external-2", 15, {3: 15}) and area.row().external_metric == 20
    area.external(2, 2, 20)
    assert area.route() == ("external-2", 10, {2: 10})


def test_a_longer_hop_must_lead_to_the_exit_that_plain_ospf_takes():
    area = Area([(1, 2, 10), (1, 3, 15), (1, 4, 10), (4, 2, 5)])
    area.flags[4] = 0
    area.summary(2, 5)
    area.summary(3, 14)
    assert area.route() == ("inter-area", 15, {2: 15, 4: 20})
    assert area.verdicts() == {2: "best", 3: "other-exit", 4: "downstream"}
    area.flags[4] = FLAG_ABR
    assert area.verdicts()[4] == "border-router"
    area.stub(2, 5)
    assert area.verdicts()[4] == "downstream"


def test_unusable_advertisements_are_ignored():
    area = fork()
    area.flags[3] = 0
    area.summary(2, UNREACHABLE)
    area.summary(3, 1)  # not a border router
    area.summary(9, 1)  # not in the area
    area.external(2, 1, UNREACHABLE)
    area.external(3, 1, 1)  # not a boundary router
    area.external(9, 1, 1)
    area.external(2, 1, 1, forward="203.0.113.1")  # no route to it
    area.links[2].append(RouterLink(3, ip("192.0.2.0"), 0xFFFF00FF, 1))
    assert area.route() is None
    area.stub(2, 1, "127.0.0.0/8")
    assert area.route(prefix="127.0.0.0/8") is None


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"id": 0}, ("external-1", 12, {2: 12})),
        ({"id": 1}, ("external-1", 115, {3: 115})),
        ({"id": 1, "rfc1583_compatibility": True}, ("external-1", 12, {2: 12})),
    ],
)
def test_an_exit_in_our_own_area_wins_outside_the_backbone(settings, expected):
    area = fork(**settings)
    area.asbr_summary(2, 9, 1)
    area.external(9, 1, 1)
    area.external(3, 1, 100)
    assert area.route() == expected


def test_a_forwarding_address_follows_its_longest_match():
    area = fork()
    area.stub(2, 1, "198.51.0.0/16")
    area.summary(3, 7, "198.51.100.0/24")
    area.external(2, 1, 100, forward="198.51.100.9")
    assert area.route() == ("external-1", 122, {3: 122})


def test_an_nssa_forwarding_address_must_be_inside_the_area():
    area = fork(id=1, type="nssa")
    area.summary(3, 1, "0.0.0.0/0")
    area.external(2, 2, 20, forward="198.51.100.9", kind=7)
    assert area.route() is None
    area.stub(2, 1, "198.51.100.0/24")
    assert area.route() == ("external-2", 11, {2: 11})


def test_a_forwarding_address_on_our_own_subnet_is_the_gateway():
    area = fork()
    area.stub(1, 4, "198.51.100.0/24")
    area.external(2, 1, 100, forward="198.51.100.9")
    assert [(hop.gateway, hop.cost) for hop in area.row().next_hops] == [("198.51.100.9", 104)]


def test_our_broadcast_address_is_no_gateway():
    area = fork()
    area.stub(1, 4, "198.51.100.0/24")
    area.external(2, 1, 100, forward="198.51.100.255")
    assert area.route() is None


def test_two_routers_that_originate_a_default_do_not_point_at_each_other():
    area = fork()
    for router in (1, 2):
        area.external(router, 2, 20, prefix="0.0.0.0/0")
    assert area.row(1, "0.0.0.0/0").local and area.row(2, "0.0.0.0/0").local


def test_a_stub_router_gets_no_longer_path():
    area = fork()
    for router in (2, 3):
        area.stub(router, 10)
    assert area.route()[2] == {2: 20, 3: 25}
    area.links[3] = [e._replace(metric=0xFFFF) if e.type == 1 else e for e in area.links[3]]
    area.stub(3, 0, "10.3.3.3/32")
    assert area.route()[2] == {2: 20}
    assert area.route(prefix="10.3.3.3/32")[2] == {3: 15}


def test_mixed_advertisements_never_loop():
    longer = 0
    for seed in range(150):
        rng = random.Random(seed)
        graph = nx.connected_watts_strogatz_graph(7, 4, 0.5, seed=seed)
        area = Area([(a + 1, b + 1, rng.randint(1, 9)) for a, b in graph.edges], id=seed % 2)
        routers = list(area.links)
        area.flags = dict.fromkeys(routers, FLAG_ASBR)
        for router in rng.sample(routers, 2):
            area.flags[router] |= FLAG_ABR
            area.asbr_summary(router, 99, rng.randint(1, 9))
            area.summary(router, rng.randint(1, 9), "198.51.100.0/24")
            if seed % 5 == 0:
                area.summary(router, rng.randint(1, 9))
        for router in rng.sample([*routers, 99], 3):
            forward = rng.choice(["0.0.0.0", "198.51.100.9"])
            area.external(router, rng.randint(1, 2), rng.randint(1, 2), forward)
        routes = {router: area.route(router) for router in routers}
        arrows = [(router, via) for router, route in routes.items() for via in route[2]]
        assert nx.is_directed_acyclic_graph(nx.DiGraph(arrows)), seed
        longer += sum(cost > route[1] for route in routes.values() for cost in route[2].values())
    assert longer > 100


def test_parallel_links_and_lan_neighbors_are_separate_next_hops():
    network = Network()
    s, a, b, d = network.add(4)
    network.join(s, a, b, cost=10)
    network.join(s, a, cost=20)
    network.join(a, d, cost=10)
    network.join(b, d, cost=15)
    network.start(20)
    hops = s.routes()[d.loopback].next_hops
    assert [(hop.interface, hop.gateway, hop.cost, hop.weight) for hop in hops] == [
        ("eth2", "10.0.1.2", 20, 15),
        ("eth2", "10.0.1.3", 25, 12),
        ("eth3", "10.0.2.2", 30, 10),
    ]
