"""Where OSPFv3's LSAs go, and the routes that follow from them."""

import copy
import random

import pytest

from mdtd.config.externals import External
from mdtd.config.filters import FilterRule, permits
from mdtd.dtp.memory import MemoryNetwork
from mdtd.net.family import IPV4, IPV6, parse_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import ExternalRoute
from mdtd.ospf.own.ids import LsaIds
from mdtd.ospf.v3 import lsa
from mdtd.ospf.v3.filters import MAX_RULES, announced_rules, encode_filter
from mdtd.ospf.v3.pages import PAGE_BYTES
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import FLAG_ABR, Lsa, LsaKey, OpaqueBody
from mdtd.paths import Graph
from mdtd.paths.mesh import Mesh
from mdtd.topology import Abilities
from tests.support.graphs import from_edges
from tests.support.simulation import ASBR, Network, address, line

P = "2001:db8::/48"


def v3(count, settings="", **link):
    return line(count, settings, "ospfv3", **link)


def by(node, kind, body, lsa_id=99):
    return Lsa.build(kind, lsa_id, parse_address(node.router_id), 1, 0, body)


def deafen(network, node):
    """So that it does not flush the LSAs that are forged in its name."""
    network.filter = lambda _, receiver, datagram: receiver is not node or datagram.payload[1] != 4


@pytest.mark.parametrize(
    ("area", "kind", "reach"),
    [
        ("normal", 0x8020, 1),
        ("normal", 0xA020, 2),
        ("normal", 0xC020, 2),
        ("normal", 0x2020, 1),  # without the U bit, it stays on the link whatever its scope
        ("normal", 0x4020, 1),
        ("stub", 0xA020, 2),
        ("stub", 0xC020, 0),
        ("nssa", 0xC020, 0),
    ],
)
def test_an_unknown_type_goes_as_far_as_its_bits_say(area, kind, reach):
    network, a, b, c = v3(3, f'area = {{id = 1, type = "{area}"}}')
    (late,) = network.add(1, f'area = {{id = 1, type = "{area}"}}')
    network.join(b, late)
    for node in (a, b, c):
        node.start()
    network.run(5)
    network.inject(a, 2, Lsa.build(kind, 1, 9, 1, 0, OpaqueBody(b"data")))
    late.start()
    network.run(5)
    assert [bool(node.lsas(kind)) for node in (b, c, late)] == [reach > 0, reach > 1, reach > 1]


@pytest.mark.parametrize("kind", ["point-to-point", "broadcast"])
@pytest.mark.parametrize("bit", [lsa.OPTION_ROUTER, lsa.OPTION_V6], ids=["R", "V6"])
def test_no_path_crosses_a_router_without_the_r_bit_and_none_ends_at_one_without_v6(bit, kind):
    network = Network(protocol="ospfv3")
    a, odd, c, d = network.add(4)
    for one, other, cost in ((a, odd, 1), (odd, c, 1), (a, d, 50), (d, c, 50)):
        network.join(one, other, cost=cost, network=kind)
    network.start(0)
    odd.ospf.context.version = copy.copy(network.version)
    odd.ospf.context.version.options ^= bit
    network.run(20)
    assert a.vias(c.loopback) == {d.router_id} and a.routes()[c.loopback].cost == 100
    assert bool(a.vias(odd.loopback)) == (bit == lsa.OPTION_ROUTER)


@pytest.mark.parametrize("route", ["external", "summary", "beyond the area"])
def test_a_router_without_the_r_bit_is_the_last_resort_for_what_lies_behind_it(route):
    network = Network(protocol="ospfv3")
    a, odd, far = network.add(3, ASBR)
    network.join(a, odd, cost=1)
    network.join(a, far, cost=50)
    network.start()
    network.filter = lambda _, receiver, datagram: receiver is a or datagram.payload[1] != 4

    def offer(node, asbr, forwards, sequence):
        router, options = (
            parse_address(node.router_id),
            lsa.OPTION_V6 | lsa.OPTION_ROUTER * forwards,
        )
        own = node.area.database.body(LsaKey(0x2001, 0, router))
        own = own._replace(flags=own.flags | FLAG_ABR)
        external = lsa.ExternalBody(Prefix.parse(P), 2, 20)
        bodies = {
            "external": [
                (0x2001, router, own._replace(options=options)),
                (0x4005, router, external),
            ],
            "summary": [
                (0x2001, router, own._replace(options=options)),
                (0x2003, router, lsa.SummaryBody(5, Prefix.parse(P))),
            ],
            "beyond the area": [
                (0x2001, router, own),
                (0x2004, router, lsa.AsbrSummaryBody(options, 5, asbr)),
                (0x4005, asbr, external),
            ],
        }[route]
        lsas = (Lsa.build(kind, 0, sender, sequence, 0, body) for kind, sender, body in bodies)
        network.inject(node, 2, *lsas)
        network.run(0.5)
        return a.vias(P)

    assert offer(odd, 8, forwards=False, sequence=1) == {odd.router_id}
    assert offer(far, 9, forwards=True, sequence=1) == {far.router_id}
    assert offer(odd, 8, forwards=True, sequence=2) == {odd.router_id}


@pytest.mark.parametrize("link_lsa", [True, False])
def test_of_a_neighbors_interfaces_on_one_lan_the_next_hop_is_the_one_that_speaks(link_lsa):
    network = Network(protocol="ospfv3")
    a, b, _ = nodes = network.add(3)
    network.join(*nodes)
    network.start(20)
    deafen(network, b)
    own = b.area.database.body(LsaKey(0x2001, 0, parse_address(b.router_id)))
    both = own._replace(links=(*own.links, own.links[0]._replace(interface_id=1)))
    idle = lsa.LinkBody(1, own.options, parse_address("fe80::99"), ())
    network.inject(b, 2, by(b, 0x2001, both, 0), *[by(b, 0x0008, idle, 1)] * link_lsa)
    network.run(1)
    assert [each.gateway for each in a.routes()[b.loopback].next_hops] == ["fe80::1:2"]


def test_an_ipv6_prefix_among_ipv4_is_left_out_and_the_rest_of_its_lsa_counts():
    network, a, b = line(2, protocol="ospfv3-ipv4")
    network.start()
    deafen(network, a)
    listed = (lsa.Listed(Prefix.parse(each)) for each in (P, "192.0.2.0/24"))
    body, before = lsa.PrefixBody(0x2001, 0, parse_address(a.router_id), (*listed,)), {*b.routes()}
    network.inject(a, 2, by(a, 0x2009, body))
    network.run(1)
    assert b.routes().keys() - before == {"192.0.2.0/24"}


def test_neither_a_detour_nor_a_row_crosses_a_router_that_does_not_forward():
    topology = from_edges("a b 1, b c 1, c d 1, d e 1, e a 1, a x 1, b x 1, d x 1")
    topology.links = [each for each in topology.links if each.source != "x"]
    topology.abilities = dict.fromkeys("abcde", Abilities(1))
    mesh, ways = Mesh.built(Graph(topology)), []
    for router in "abcde":
        for target in set("abcdex") - {router}:
            mesh.solve(((target, 0),), router)
            ways += [detour.way.routers] if (detour := mesh.duty(router, None).detour) else []
            assert target == "x" or not detour or "x" not in detour.way.routers
    network = MemoryNetwork(topology, dict.fromkeys("abcde", 3))
    network.settle()
    rows = network.rows["a"]
    number = rows.view.number[(("b", 0),)]
    assert ways and {hop.via for _, hop in rows.view.hops_in(number, rows.own(number))} == {
        "b",
        "e",
    }


def test_prefixes_that_are_not_for_unicast_or_of_another_router_are_ignored():
    network, a, b = v3(2)
    network.start()
    deafen(network, a)
    texts = P, "2001:db8:1::/48", "fe80::/64", "ff0e::/16"
    listed = [lsa.Listed(Prefix.parse(e), options=int(":1:" in e), metric=5) for e in texts]
    theirs = lsa.PrefixBody(0x2001, 0, parse_address(a.router_id), tuple(listed))
    stolen = lsa.PrefixBody(0x2001, 0, 9, (lsa.Listed(Prefix.parse("2001:db8:2::/48")),))
    before = set(b.routes())
    network.inject(a, 2, by(a, 0x2009, theirs), by(a, 0x2009, stolen, 98))
    network.run(1)
    assert set(b.routes()) - before == {P} and b.routes()[P].cost == 15


def test_a_prefix_in_two_lsas_stays_while_one_of_them_has_it():
    network, a, b = v3(2)
    network.start()
    deafen(network, a)
    body = lsa.PrefixBody(0x2001, 0, parse_address(a.router_id), (lsa.Listed(Prefix.parse(P)),))
    network.inject(a, 2, *(lsas := [by(a, 0x2009, body, number) for number in (98, 99)]))
    for each in lsas:
        network.run(1)
        assert b.vias(P)
        network.inject(a, 2, each.aged(3600))
    network.run(1)
    assert b.vias(P) is None


@pytest.mark.parametrize(
    ("forward_to", "gateway"),
    [
        ("fd00:0:1::99", "fd00:0:1::99"),
        ("fd00:b::99", "fd00:b::99"),  # on the LAN, though we have no address in that subnet
        ("fd00:255::2", "fe80::1:2"),
        ("fe80::99", "fe80::1:3"),
        ("fd00:9::9", None),
    ],
)
def test_forwarding_addresses(forward_to, gateway):
    network = Network(protocol="ospfv3")
    a, b, asbr = network.add(3, ASBR)
    network.join(a, b, asbr)
    network.start(20)
    b.change(2, addresses=(*b.devices[2].addresses, address("fd00:b::2/64")))
    rules, gateways = {Prefix.parse(P): External()}, {Prefix.parse(P): parse_address(forward_to)}
    asbr.redistribute(rules, gateways)
    asbr.poll()
    network.run(2)
    route = a.routes().get(P)
    assert (route and route.next_hops[0].gateway) == gateway


def test_an_external_route_keeps_its_id_and_a_clash_takes_the_next():
    version, prefix, squatter = VERSIONS["ospfv3"], Prefix.parse(P), Prefix.parse("fd00::/8")
    alone, beside = LsaIds(version), LsaIds(version)
    alone.update([prefix], [])
    beside.update([Prefix.parse("::/0"), prefix], [])
    assert alone.of.items() < beside.of.items()
    lsa_type, content = version.external_lsa(squatter, ExternalRoute(2, 20, 0, 0))
    crowded = LsaIds(version, [Lsa.build(lsa_type, alone.of[prefix], 1, 1, *content)])
    crowded.update([prefix, squatter], [])
    assert crowded.of == {squatter: alone.of[prefix], prefix: alone.of[prefix] + 1}


@pytest.mark.parametrize("seed", range(8))
def test_both_versions_find_the_same_routes_in_the_same_network(seed):
    def routes(protocol):
        network, rng = Network(seed, protocol), random.Random(seed)
        nodes = network.add(rng.randint(3, 6), ASBR)
        groups = [[node, rng.choice(nodes[:at])] for at, node in enumerate(nodes) if at]
        for members in groups + [rng.sample(nodes, rng.randint(2, 3)) for _ in range(3)]:
            network.join(*members)
            for node in members:
                node.settings["interface"][-1]["cost"] = rng.randint(1, 4)
        rng.choice(nodes).settings["kernel"] = {"filter": ["deny 10.0.2.0/24", "permit any"]}
        network.start(0)

        def follow(seconds):
            """So that the routes are mended change by change."""
            for _ in range(seconds):
                network.run(1)
                for node in nodes:
                    node.plan_change()

        follow(12)
        rng.choice(nodes).ospf.set_drained(True)
        for node in rng.sample(nodes, 2):
            node.redistribute({Prefix.parse("192.0.2.0/24"): External(metric_type=1 + seed % 2)})
        node.change(2, up=False)
        follow(20)
        return [[e.model_dump(exclude={"protocol"}) for e in n.routes().values()] for n in nodes]

    assert routes("ospfv3-ipv4") == routes("ospfv2")


@pytest.mark.parametrize("family", [IPV4, IPV6])
@pytest.mark.parametrize("count", [0, 5, MAX_RULES + 30])
def test_an_announced_filter_never_permits_more_than_the_real_one(count, family):
    rng, width = random.Random(count), family.width

    def prefix():
        return Prefix.around(family.zero + (rng.getrandbits(2) << width - 2), rng.randint(0, width))

    rules = [
        FilterRule(rng.random() < 0.5, e, *sorted(rng.choices(range(e.length, width + 1), k=2)))
        for e in (prefix() for _ in range(count))
    ]
    heard = announced_rules(OpaqueBody(data := encode_filter(rules, family)), family)
    assert heard and len(data) < PAGE_BYTES
    for each in (prefix() for _ in range(500)):
        real, announced = permits(rules, each), permits(heard, each)
        assert real == announced or (real and count > MAX_RULES)
