"""Ordered change on a virtual clock: who waits for whom, and for how long."""

from dataclasses import replace

import pytest

from mdtd.config import Config
from mdtd.control.reports.routes import routes
from mdtd.forwarding.order import LOCAL_DELAY
from tests.detours.daemons import Network
from tests.detours.world import Advert, Walk, loopback, looping, lost, world_of
from tests.support.lengths import first

RING = "a b 1, b c 1, c d 1, d e 1, e f 1, f g 1, a g 1"
A = loopback(0)
WORLD = world_of(RING)
DEAR = WORLD.with_cost("b", "ab", 50)  # so b, c and d must turn round, d first


def watched(world):
    """A settled network, and the pairs that are ever lost from now on."""
    network, losses = Network(world).settle(), set()
    network.written = lambda: losses.update(lost(network.world, network.tables()))
    return network, losses


def next_routers(network, router):
    return {via for _, via in network.tables()[router][A][None][0]}


def expired(network):
    counts = {name: each.outcome.progress.expired for name, each in network.daemons.items()}
    return {(name, via): n for name, each in counts.items() for (_, via), n in each.items()}


def test_a_router_keeps_its_old_hop_until_a_slow_neighbor_has_turned_round():
    network, losses = watched(WORLD)
    network.freeze("d", 0.5)
    network.change(DEAR)
    network.run(0.45)
    assert (next_routers(network, "b"), next_routers(network, "c")) == ({"a"}, {"b"})
    assert network.daemons["c"].outcome.progress.waiting
    network.run(0.1)
    assert "c" in next_routers(network, "b") and next_routers(network, "c") == {"d"}
    network.settle()
    assert not losses and not expired(network)


def test_a_route_that_waits_is_not_shown_as_installed():
    def shown():
        row = next(routes([network.daemons["c"].outcome], A))
        return row.next_hops[0].via, row.installed, row.waiting

    network = Network(WORLD).settle()
    network.freeze("d", 0.5)
    network.change(DEAR)
    network.run(0.45)
    assert shown() == ("d", False, True)
    network.settle()
    assert shown() == ("d", True, False)


@pytest.mark.parametrize("wait_ms", [300, 1000, 5000])
def test_a_silent_neighbor_is_waited_for_up_to_the_bound(wait_ms):
    world = world_of(RING, max_wait_ms=wait_ms)
    network = Network(world).settle()
    network.freeze("d", 8)
    network.change(world.with_cost("b", "ab", 50))
    network.run(wait_ms / 1000 - 0.02)
    assert next_routers(network, "c") == {"b"} and not expired(network)
    network.run(0.04)
    assert next_routers(network, "c") == {"d"}
    assert expired(network) == {("c", "d"): 1}


def test_an_expired_wait_counts_once_for_each_neighbor_and_change():
    network = Network(WORLD).settle()
    for count in (1, 2):
        network.freeze("d", 2.5)
        network.change(DEAR)
        network.run(3)
        network.change(WORLD)
        assert expired(network.settle()) == {("c", "d"): count}


def test_a_router_with_no_working_hop_does_not_wait():
    world = world_of(RING, backups=False)
    network = Network(world).settle()
    network.freeze("c", 3)
    network.change(world.cut("ab"))
    network.run(0.005)
    assert next_routers(network, "b") == {"c"}


def test_a_plain_neighbor_gets_time_while_the_backup_carries_the_traffic():
    world = world_of("a b 1, b c 9, a c 1, b d 1, d e 2, a e 2")
    world = replace(world, settings={"b": {}})
    network = Network(world).settle()
    assert next_routers(network, "b") == {"a"}
    network.change(world := world.cut("ab"))
    network.run(LOCAL_DELAY - 0.02)
    assert Walk(world, network.tables(), A).onward("b", "lo") == {("bc", "c")}
    network.run(0.04)
    assert "d" in next_routers(network, "b")


def test_untouched_destinations_cost_no_write():
    world = world_of(f"{RING}, a x 1, x y 1, y z 1, x z 5")
    network = Network(world).settle()
    for each in network.daemons.values():
        each.writes.clear()
    network.change(world.with_cost("z", "xz", 1))
    network.settle()
    assert {name for name, each in network.daemons.items() if each.writes} <= {"x", "y", "z"}
    assert network.daemons["z"].writes


def test_a_router_joins_and_leaves_without_loss():
    world = world_of(f"{RING.replace('1', '3')}, c x 1, a x 1")
    without = world.without("x")
    drained = world.with_cost("x", "cx", 0xFFFF).with_cost("x", "ax", 0xFFFF)
    network, losses = watched(without)
    for step, hop in [(world, "x"), (drained, "b"), (drained.without("x"), "b")]:
        network.change(step, lambda _: network.rng.uniform(0, 0.3))
        assert hop in next_routers(network.settle(), "c")
    assert {each for each in losses if each[0] != "x" and each[1] != loopback(7)} == set()


@pytest.mark.parametrize("seed", first(4, range(10)))
def test_late_datagrams_about_an_equal_earlier_topology_do_not_count(seed):
    network, loops = Network(WORLD, seed).settle(), []
    network.delays = lambda: (0.001, network.rng.uniform(0.1, 0.6))
    network.written = lambda: loops.extend(looping(network.world, network.tables()))
    for world in (DEAR, WORLD) * 3:
        network.change(world, lambda _: network.rng.uniform(0, 0.1))
        network.run(0.15)
    assert network.settle().tables() == Network(WORLD).settle().tables()
    assert not loops


def test_a_neighbor_behind_a_firewall_soon_delays_nothing():
    network = Network(WORLD).settle()
    network.delays = tuple
    network.run(5)
    network.change(DEAR)
    network.run(0.02)
    assert next_routers(network, "c") == {"d"} and not expired(network)
    assert network.daemons["c"].bulletin.absent() == {("bc", "b"), ("cd", "d")}


@pytest.mark.parametrize("firewalled", ["bc", "cd"])
def test_a_detour_through_a_neighbor_that_cannot_be_heard_ends_with_its_topology(firewalled):
    network = Network(WORLD).settle()
    send = network.send
    network.send = lambda sender, port, *rest: port == firewalled or send(sender, port, *rest)
    for world in (WORLD, WORLD.with_cost(firewalled[1], firewalled, 50), WORLD):
        network.change(world)
        network.run(5)
    assert looping(WORLD.cut("ab"), network.tables()) == []


def test_a_long_frozen_neighbor_keeps_its_part_in_a_detour():
    network = Network(WORLD).settle()
    network.freeze("c", 30)
    network.run(10)
    assert lost(WORLD.cut("ab"), network.tables()) == []


def with_prefix(world, prefix, **owners):
    return replace(world, prefixes=world.prefixes | {prefix: Advert(owners)})


@pytest.mark.parametrize("filtering", ["b", "c", "d", "bcd"])
def test_a_filter_does_not_take_the_default_route_out_of_the_order(filtering):
    world = with_prefix(with_prefix(WORLD, "0.0.0.0/0", a=0), "192.0.2.0/24", a=0)
    network = Network(world)
    rules = ["deny 192.0.2.0/24", "permit any"]
    for router in filtering:
        network.daemons[router].kernel = Config(kernel={"filter": rules}).kernel
    losses = set()
    network.settle().written = lambda: losses.update(lost(network.world, network.tables()))
    network.freeze("d", 0.5)
    network.change(world.with_cost("b", "ab", 50))
    network.run(0.6)
    assert {via for _, via in network.tables()["c"]["0.0.0.0/0"][None][0]} == {"d"}
    assert not losses


def test_a_prefix_that_gains_an_owner_waits_for_a_router_that_has_not_heard():
    world = with_prefix(world_of("a b 1, b c 1, c d 1, d e 1"), "10.9.0.0/16", a=0)
    network, losses = watched(world)
    network.change(with_prefix(world, "10.9.0.0/16", a=9, e=0), lambda name: 0.5 * (name == "c"))
    network.run(0.6)
    assert Walk(network.world, network.tables(), "10.9.0.0/16").routes("b") == {"b-c-d-e"}
    assert not losses


@pytest.mark.parametrize("shorter", ["0.0.0.0/0", "8.0.0.0/6"])
def test_a_router_that_joins_is_not_sent_back_by_a_shorter_route(shorter):
    world = with_prefix(world_of("a b 1, b c 1, c d 1"), shorter, a=0)
    network, loops = Network(world.without("d")).settle(), []
    network.written = lambda: loops.extend(looping(world, network.tables()))
    network.change(world, lambda name: 0.5 * (name == "c"))
    network.run(0.6)
    assert (loops, lost(world, network.tables())) == ([], [])
