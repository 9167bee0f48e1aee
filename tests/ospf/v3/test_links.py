"""OSPFv3 runs on links, not on subnets: addresses, instances, and several interfaces on one LAN."""

import copy

import pytest

from mdtd.net.devices import Gateway
from mdtd.net.family import IPV6, parse_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.own.externals import nssa_forwarding_address
from mdtd.ospf.restart import SOFTWARE_RESTART, UNKNOWN_REASON
from mdtd.ospf.v3.lsa import LsaType
from mdtd.ospf.wire.lsa import Lsa, OpaqueBody
from tests.support.protocols import only
from tests.support.simulation import Network, address, line

pytestmark = pytest.mark.usefixtures("protocol")
ipv6, ipv4, both = only("ospfv3"), only("ospfv3-ipv4"), only("ospfv3", "ospfv3-ipv4")
KEY = {"algorithm": "hmac-sha1", "secret": "s"}


def lan(count=3, beyond=1):
    """The last of its routers is the DR. Further routers hang on to the first."""
    network = Network()
    members, others = network.add(count), network.add(beyond)
    network.join(*members, network="broadcast")
    for each in others:
        network.join(members[0], each)
    return network, *members, *others


def give(node, *addresses, ifindex=2, **fields):
    """These in place of all but the link-local address."""
    link_local = node.devices[ifindex].addresses[0]
    fields["addresses"] = link_local, *map(address, addresses)
    node.devices[ifindex] = node.devices[ifindex]._replace(**fields)
    if node.ospf:
        node.change(ifindex)


def seconds_apart(network, one, other, seconds):
    """For how much of the time one of the two has no route to the other."""
    apart = 0
    for _ in range(seconds * 10):
        network.run(0.1)
        apart += not (one.vias(other.loopback) and other.vias(one.loopback))
    return apart / 10


def gateways(node, prefix):
    return {hop.gateway for hop in node.routes()[prefix].next_hops}


@both
@pytest.mark.parametrize("kind", ["point-to-point", "broadcast", "point-to-multipoint"])
def test_a_link_needs_nothing_but_link_local_addresses(kind):
    network, a, b, c = line(3, network=kind)
    for node in network.nodes:
        for ifindex in node.devices.keys() - {1}:
            give(node, ifindex=ifindex)
    network.start()
    assert set(a.routes()) == {a.loopback, b.loopback, c.loopback}
    assert gateways(a, c.loopback) == {"fe80::1:2"}


@ipv4
def test_ipv4_takes_the_neighbors_ipv4_address_where_it_has_one():
    network, a, b, c, _ = lan()
    give(b, "10.9.9.9/32")
    give(c)
    network.start(20)
    ways = {hop[1]: way for hop, way in a.plan_change().plan.wiring.gateways.items()}
    assert ways[b.router_id] == Gateway(2, parse_address("10.9.9.9"), onlink=True)
    assert ways[c.router_id] == Gateway(2, parse_address("fe80::1:3"))
    assert gateways(b, a.loopback) == {"10.0.1.1"}


@ipv6
def test_the_dr_advertises_the_subnets_of_all_and_a_member_without_one_delivers_on_the_link():
    network, a, b, dr, far = lan()
    give(b, "fd00:b::2/64", "fd00:b::bb/128")
    network.start(20)
    (lsa,) = (e for e in far.lsas("prefix") if e.body["referenced_type"] == 0x2002)
    assert lsa.advertising_router == dr.router_id
    assert [each["prefix"] for each in lsa.body["prefixes"]] == ["fd00:0:1::/64", "fd00:b::/64"]
    assert far.routes()["fd00:b::/64"].cost == 20 and a.vias("fd00:b::bb/128") == {b.router_id}
    assert a.plan_change().plan.wiring.on_link == {Prefix.parse("fd00:b::/64"): 2}
    give(a, "fd00:0:1::1/64", "fd00:b::1/64")
    change = a.plan_change()
    assert not change.plan.wiring.on_link and Prefix.parse("fd00:b::/64") in change.prefixes
    for node in (a, b):
        give(node)
    network.run(5)
    assert "fd00:b::/64" not in far.routes() and "fd00:0:1::/64" in far.routes()


@ipv6
@pytest.mark.parametrize("kind", ["point-to-point", "broadcast"])
def test_a_new_link_local_address_moves_the_next_hop_and_keeps_the_adjacency(kind):
    network, a, b = line(2, network=kind, key=[KEY])
    network.start(20)
    old, own = b.devices[2].addresses
    b.change(2, addresses=(address("fe80::ffff:1/64"), old, own))
    network.run(1)
    assert gateways(a, b.loopback) == {"fe80::1:2"}
    b.change(2, fading=frozenset([old.local]))
    network.run(1)
    assert gateways(a, b.loopback) == {"fe80::ffff:1"} and a.neighbors()[0].seconds_in_state > 15


@both
def test_a_multipoint_network_advertises_each_address_of_a_subnet():
    network, a, _, c = line(3, network="point-to-multipoint")
    hosts = ["fd00:0:1::1", "fd00:0:1::99"] if network.ipv6 else ["10.0.1.1", "10.0.1.99"]
    subnet = Prefix.parse(network.subnet(1))
    give(a, *(f"{each}/{subnet.length}" for each in hosts))
    network.start()
    assert all(c.vias(f"{each}/{subnet.family.width}") for each in hosts)
    assert a.interface().subnets == [str(subnet)] and str(subnet) not in c.routes()


@ipv4
def test_a_link_without_ipv4_is_a_problem_only_beside_other_software():
    network, _, b, c = line(3)
    for ifindex in (2, 3):
        give(b, ifindex=ifindex)
    network.start()
    assert not [*b.reports().warnings()]
    own = network.version.own_lsas
    c.ospf.context.version = copy.copy(network.version)
    c.ospf.context.version.own_lsas = lambda *arguments: {
        key: each for key, each in own(*arguments).items() if key.type != LsaType.INFORMATION
    }
    c.change(2)
    network.run(5)
    assert [*b.reports().warnings()] == [
        "eth3: a neighbour that is not mdtd cannot route to us here; add an IPv4 address"
    ]
    give(b, "10.0.2.1/24", ifindex=3)
    assert not [*b.reports().warnings()]


@ipv6
def test_a_link_waits_for_its_link_local_address_and_says_why():
    network, a, b, c = line(3)
    link_local, own = b.devices[2].addresses
    b.devices[2] = b.devices[2]._replace(addresses=(own,), tentative={link_local.local})
    network.start()
    assert not a.states() and c.routes()["fd00:0:1::/64"].cost == 20
    assert b.interface().problems == [
        "its link-local address is still being checked for duplicates"
    ]
    b.change(2, tentative=set(), duplicate={link_local.local})
    assert [*b.reports().warnings()] == ["eth2: another node on the link has our address fe80::1:2"]
    assert "no usable link-local address" in b.interface().problems[0]
    b.change(2, addresses=(own, link_local), duplicate=set())
    network.run(1)
    assert a.vias(c.loopback) and not b.interface().problems
    assert (b.interface().address, b.interface().subnets) == ("fe80::1:2/64", ["fd00:0:1::/64"])


@ipv6
def test_a_deprecated_address_keeps_its_subnet_but_is_no_forwarding_address():
    network, a, b = line(2, 'area = {id = 1, type = "nssa"}')
    network.start()
    assert nssa_forwarding_address(0, IPV6, a.area.states()) == parse_address("fd00:255::1")
    a.change(1, addresses=(*a.devices[1].addresses, address("fd00:255::53/128")))  # anycast?
    assert nssa_forwarding_address(0, IPV6, a.area.states()) == parse_address("fd00:0:1::1")
    give(a, "fd00:0:1::1/64", "fd00:a::1/64", fading={parse_address("fd00:a::1")})
    network.run(1)
    assert nssa_forwarding_address(0, IPV6, a.area.states()) == parse_address("fd00:0:1::1")
    assert b.vias("fd00:a::/64") == {a.router_id}


@ipv6
def test_instances_share_a_lan_and_a_lonely_one_names_the_others():
    network, *nodes = lan(5, beyond=0)
    for node, instance in zip(nodes, (0, 0, 7, 7, 9), strict=True):
        node.settings["interface"][1]["instance_id"] = instance
    network.start(90)
    for one, other in (nodes[:2], nodes[2:4]):
        assert one.states() == {other.router_id: "Full"} and not one.interface().problems
    assert nodes[4].neighbors()[0].problem.detail.startswith("instance ID differs: ours is 9, ")


@ipv4
def test_ipv4_refuses_a_router_that_runs_ipv6_in_its_instance(monkeypatch):
    network, a, b = line(2)
    a.start()
    monkeypatch.setattr(network, "protocol", "ospfv3")
    b.settings["interface"][1] |= {"protocols": ["ospfv3"], "instance_id": 64}
    b.start()
    network.run(5)
    assert a.neighbors()[0].problem.detail == "it does not route IPv4 in this instance"


@both
def test_of_two_interfaces_on_one_lan_the_second_stands_by():
    network = Network()
    a, b = network.add(2)
    network.join(a, b, b)
    network.start(20)
    assert [b.interface(each).state for each in ("eth2", "eth3")] == ["Standby", "DR"]
    network.run(20)
    assert [(e.address, e.state) for e in a.neighbors()] == [("fe80::1:3", "Full")]
    assert a.neighbors()[0].seconds_in_state > 30
    b.change(3, up=False)
    network.run(15)
    assert [(e.address, e.state) for e in a.neighbors()] == [("fe80::1:2", "Full")]
    assert a.vias(b.loopback) and b.vias(a.loopback)


@ipv6
@pytest.mark.parametrize("key", [[], [KEY]], ids=["plain", "keyed"])
@pytest.mark.parametrize("others", [0, 2])
@pytest.mark.parametrize("late", [2, 3], ids=["lower", "higher"])
def test_a_second_interface_that_joins_a_lan_waits_for_no_timer(late, others, key):
    network = Network()
    b, a, far, *more = network.add(3 + others)
    network.join(a, b, b, *more, key=key, hello_interval=10)
    network.join(b, far, hello_interval=10)
    b.devices[late] = b.devices[late]._replace(up=False)
    network.start(63)
    for number in range(100):  # to take one device's sequence numbers ahead of the clock
        network.inject(far, 2, Lsa.build(0xA020, number, 9, 1, 0, OpaqueBody(b"data")))
        network.run(0.05)
    b.change(late, up=True)
    assert seconds_apart(network, a, b, 45) < 0.5
    assert gateways(a, b.loopback) == {"fe80::1:3"} and b.interface("eth2").state == "Standby"


@ipv6
@pytest.mark.parametrize("place", [0, 2], ids=["DROther", "DR"])
def test_a_restart_with_two_interfaces_on_one_lan_keeps_the_neighbors_routes(place):
    network = Network()
    nodes = network.add(3)
    b = nodes.pop(place)
    network.join(*nodes, b, b)
    network.start(30)
    b.ospf.announce_restart()
    b.poll()
    network.run(0.5)
    b.start(resume=[SOFTWARE_RESTART])
    for _ in range(100):
        network.run(0.1)
        assert all(each.vias(b.loopback) for each in nodes)
    assert not b.ospf.restarting


@ipv6
def test_an_update_counts_from_any_address_of_the_neighbor():
    network, a, b = line(2)
    network.start()
    b.devices[2] = b.devices[2]._replace(addresses=(address("fe80::77/64"),))
    network.inject(b, 2, Lsa.build(0xA020, 1, 9, 1, 0, OpaqueBody(b"data")))
    network.run(0.1)
    assert a.lsas(0xA020) and gateways(a, b.loopback) == {"fe80::1:2"}


@ipv6
def test_without_multicast_they_find_each_other_if_the_config_lists_them():
    network = Network()
    a, b = network.add(2)
    network.join(a, b, b, network="non-broadcast")
    lists = ["fe80::1:2", "fe80::1:3"], ["fe80::1:1", "fe80::1:3"], ["fe80::1:1", "fe80::1:2"]
    for entry, listed in zip(
        (a.settings["interface"][1], *b.settings["interface"][1:]), lists, strict=True
    ):
        entry["neighbors"] = listed
    network.start(40)
    assert [b.interface(each).state for each in ("eth2", "eth3")] == ["Standby", "DR"]
    assert [(e.state, e.seconds_in_state > 25) for e in a.neighbors()] == [("Full", True)]


@ipv6
@pytest.mark.slow
def test_a_large_router_has_several_lsas_that_fit_any_packet_and_never_trade_items():
    network = Network()
    hub, *spokes = network.add(4)
    for number in range(74):
        network.join(hub, spokes[number % 3], mtu=1280, hello_interval=10)
    network.start(20)

    def own(kind, field):
        found = (e for e in spokes[2].lsas(kind) if e.advertising_router == hub.router_id)
        return {str(item): each.id for each in found for item in each.body[field]}

    links = own("router", "links")
    assert len(links) == 74 and len(set(links.values())) == 2
    give(hub, *(f"fd00:{n:x}::1/64" for n in range(1, 200)))
    network.run(1)
    before = own("prefix", "prefixes")
    assert len(before) == 199 + 74 and len(set(before.values())) > 2
    give(hub, *(f"fd00:{n:x}::1/64" for n in range(100, 300)))
    hub.start(resume=[UNKNOWN_REASON])
    network.run(30)
    after = own("prefix", "prefixes")
    assert len(after) == 200 + 74 and all(before.get(key, at) == at for key, at in after.items())
    assert max(len(each.payload) for *_, each in network.sent) + 40 <= 1280
    assert spokes[2].vias("fd00:12b::/64") == {hub.router_id} and own("router", "links") == links
    assert len(hub.plan_change().plan.wiring.gateways) == 74
