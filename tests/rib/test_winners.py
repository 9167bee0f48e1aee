"""Which route wins a prefix, between routers in memory."""

from itertools import pairwise

import pytest

from mdtd.config import Config
from mdtd.config.externals import External
from mdtd.net.devices import Device, Gateway
from mdtd.net.family import IPV4, parse_address
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.v2.lsa import ExternalBody
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import MAX_AGE
from mdtd.rib.redistribution import survey
from tests.support.simulation import ASBR, address, line

P = Prefix.parse("172.16.0.0/16")


def run(network, metrics, seconds):
    """Each node in `metrics` has a static route. Return who advertised it, at each step."""
    history = []
    for _ in range(4 * seconds):
        advertisers = set()
        for node in network.nodes:
            route = ForeignRoute(
                metrics.get(node, 0), connected=False, static=True, gateways=(Gateway(9, 1),)
            )
            main_table = survey(node.config, IPV4, [], {P: route} if node in metrics else {})
            (change,) = node.plan_changes(main_table, network.now)
            rules = change.plan.redistributed.rules
            node.redistribute(rules)
            advertisers |= {node} if rules else set()
        history.append(advertisers)
        network.run(0.25)
    return history


@pytest.mark.parametrize(("metric", "stays"), [(0, True), (100, True), (110, True), (111, False)])
def test_a_static_route_floats_above_the_distance_of_ospf(metric, stays):
    network, a, _, b = line(3, ASBR)
    network.start()
    assert run(network, {b: metric}, 2)[-1] == {b}
    assert run(network, {a: 0, b: metric}, 10)[-1] == ({a, b} if stays else {a})
    assert run(network, {b: metric}, 2)[-1] == {b}


def test_of_two_floating_routes_that_appear_together_one_stays_for_good():
    network, a, _, b = line(3, ASBR)
    network.start()
    history = run(network, {a: 250, b: 250}, 30)
    assert history[0] == {a, b} and all(each == {b} for each in history[4:])


def test_a_route_that_nobody_can_use_does_not_keep_floating_routes_from_settling():
    network, a, b, c = line(3, ASBR)
    network.start()
    nowhere = {P: parse_address("198.51.100.1")}
    c.redistribute({P: External()}, nowhere)
    c.poll()
    c.redistribute = lambda _: None
    assert all(each == {b} for each in run(network, {a: 250, b: 250}, 30)[4:])


@pytest.mark.parametrize(
    ("text", "in_main_table", "offered"),
    [("10.9.0.7/24", True, True), ("10.9.0.7/24", False, False), ("10.9.0.7/32", False, True)],
)
def test_a_connected_subnet_is_offered_only_if_the_kernel_routes_it(text, in_main_table, offered):
    network, a, _ = line(2, '[[redistribute]]\nsource = "connected"\n')
    network.start()
    own = address(text)
    foreign = {own.subnet: ForeignRoute(0, connected=True)} if in_main_table else {}
    device = Device(9, "mgmt0", 1500, True, False, (own,))
    offers = survey(a.config, IPV4, [device], foreign).offers
    assert (own.subnet in offers) == offered


def test_a_floating_route_waits_until_the_router_has_heard_the_others():
    network, a, b = line(2, ASBR)
    for node in (a, b):
        node.start()
    assert all(each == {a} for each in run(network, {a: 0, b: 250}, 10))


def test_a_neighbor_that_is_stuck_in_exchange_does_not_hold_up_a_new_mask():
    network, a, b = line(2, ASBR)
    (stuck,) = network.add(1)
    _, (_, ifindex) = network.join(a, stuck)
    stuck.devices[ifindex] = stuck.devices[ifindex]._replace(mtu=1400)
    network.start()
    for prefix in (Prefix(P.network, 24), Prefix(P.network, 32)):
        a.redistribute({prefix: External()})
        network.run(4)
        assert a.area.ports.synchronizing()
        assert [each for each in b.routes() if each.startswith("172.")] == [str(prefix)]


@pytest.mark.parametrize("lengths", [(16, 24, 16), (24, 32), (32, 16, 32), (31, 32, 31, 32)])
def test_no_link_state_id_changes_its_mask_without_a_flush(lengths):
    network, a, b = line(2, ASBR)
    network.start()
    for length in lengths:
        prefix = Prefix(P.network, length)
        a.redistribute({prefix: External()})
        network.run(8)
        assert [each for each in b.routes() if each.startswith("172.")] == [str(prefix)]
    by_id = {}
    for _, _, _, update in network.packets(packets.Update):
        for lsa in map(CODEC.decode_lsa, update.lsas):
            if isinstance(lsa.body, ExternalBody):
                by_id.setdefault(lsa.header.id, []).append(lsa)
    for old, new in (pair for each in by_id.values() for pair in pairwise(each)):
        assert old.body.mask == new.body.mask or old.header.age >= MAX_AGE


def test_connected_subnets_are_chosen_by_their_device():
    config = Config.model_validate(
        {"redistribute": [{"source": "connected", "interfaces": ["!eth0", "eth*"]}]}
    )
    names = ["eth0", "eth1", "wan"]
    devices = [
        Device(n, e, 1500, True, False, (address(f"10.9.0.{n}/32"),)) for n, e in enumerate(names)
    ]
    assert [*map(str, survey(config, IPV4, devices, {}).offers)] == ["10.9.0.1/32"]
