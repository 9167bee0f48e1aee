"""The fluid model, its bounds, and whole networks of each policy."""

import random
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from mdtd.planning.flows import bounds, traffic
from mdtd.planning.flows.comparison import run
from mdtd.planning.flows.simulation import Conditions, Simulation
from mdtd.planning.formats.demands import read_demands
from mdtd.planning.readers import read_topology
from tests.support.graphs import costs_to, from_edges, random_topology
from tests.support.shared import data_file


def with_capacities(topology, choose):
    links = [link._replace(capacity=choose(link)) for link in topology.links]
    return replace(topology, links=links)


def random_network(seed):
    rng = random.Random(seed)
    topology = with_capacities(random_topology(rng, most=9), lambda _: rng.choice([4, 10, 25]))
    routers, names = sorted(topology.routers), sorted(topology.claims)
    return topology, {
        (rng.choice(routers), rng.choice(names)): rng.uniform(1, 5) for _ in range(12)
    }


def maximum_flow(links, source, target):
    graph = nx.DiGraph()
    for link in links:
        before = graph.get_edge_data(link.source, link.target, {"capacity": 0})["capacity"]
        graph.add_edge(link.source, link.target, capacity=before + link.capacity)
    return nx.maximum_flow_value(graph, source, target)


def test_the_bounds_of_one_demand_are_those_of_maximum_flow():
    differ = 0
    for seed in range(60):
        topology, _ = random_network(seed)
        source, target = sorted(topology.routers)[:2]
        fluid, unrouted = traffic.offer(topology, {(source, target): 7})
        if topology.lans or unrouted:
            continue
        cost = costs_to(topology, ((target, 0),))
        assert bounds.over_any_path(fluid) == pytest.approx(
            7 / maximum_flow(topology.links, source, target)
        )
        used = {fluid.links[link] for each in fluid.junctions for link, _ in each.exits}
        valid = [link for link in topology.links if (link.source, link.name) in used]
        assert all(cost[link.target] < cost[link.source] for link in valid)
        assert bounds.over_valid_hops(fluid) == pytest.approx(
            7 / maximum_flow(valid, source, target)
        )
        differ += bounds.over_valid_hops(fluid) > 1.01 * bounds.over_any_path(fluid)
    assert differ


def test_a_plain_router_splits_equally_in_the_bound_too():
    topology = from_edges("s a 1, s b 1, a d 1, b d 1")
    topology = with_capacities(topology, lambda link: 30 if "a" in link[:2] else 10)
    peaks = [
        bounds.over_valid_hops(traffic.offer(topology, {("s", "d"): 20}, only=only)[0])
        for only in (["s"], ["a"])
    ]
    assert peaks == pytest.approx([20 / 40, 10 / 10])


@pytest.mark.parametrize("policy", ["local", "widest", "adaptive"])
def test_policies_weight_only_valid_hops_and_never_beat_the_bounds(policy):
    moved = 0
    for seed in range(25):
        topology, matrix = random_network(seed)
        only = sorted(topology.routers)[seed % 2 :]
        fluid, _ = traffic.offer(topology, matrix, seed % 4, only)
        simulation = Simulation(fluid, policy, Conditions(noise=0.1, loss=0.2))
        lowest = min(max(simulation.step()) for _ in range(25))
        assert bounds.over_any_path(fluid) - 1e-6 <= bounds.over_valid_hops(fluid) <= lowest + 1e-6
        for router, balancer in simulation.balancers.items():
            for key, mix in balancer.mixes.items():
                assert mix.hops == fluid.book.rows[router][key]
                assert len(mix.weights) == len(mix.hops) and min(mix.weights) >= 0
                assert sum(mix.shares) == pytest.approx(1) and 0 < sum(mix.weights) <= 256
                moved += mix.moved is not None
    assert moved > 20


@pytest.mark.parametrize("policy", ["local", "adaptive"])
def test_a_network_is_on_its_shortest_paths_while_quiet(policy):
    displaced = 0
    for seed in range(15):
        fluid, _ = traffic.offer(*random_network(seed), depth=1)
        shortest = Simulation(fluid, "ecmp", Conditions(scale=0.005)).step()
        simulation = Simulation(fluid, policy, Conditions(scale=0.005))
        assert all(simulation.step() == shortest for _ in range(5))
        for scale, intervals in (1, 30), (0.005, 24):
            simulation.conditions = Conditions(scale=scale)
            usage = [simulation.step() for _ in range(intervals)]
        displaced += usage[0] != shortest
        assert usage[-1] == shortest
    assert displaced > 5


@pytest.mark.parametrize("ceiling", [1.03, 9], ids=["tcp", "udp"])
def test_a_bottleneck_two_hops_away_is_relieved_within_15_intervals(ceiling):
    topology = from_edges("s a 1, a b 1, b d 1, s x 2, x y 1, y d 1")
    topology = with_capacities(topology, lambda link: 10 if "d" in link[:2] else 1000)
    fluid, _ = traffic.offer(topology, {("s", "d"): 16})
    conditions = Conditions(intervals=60, ceiling=ceiling, noise=0.03)
    assert max(run(fluid, "adaptive", conditions)["history"][15:]) < 0.9
    assert run(fluid, "local", conditions)["max_utilization"] == pytest.approx(1.6)


@pytest.mark.parametrize(("routers", "delay"), [(4, 1), (2, 3), (6, 1), (4, 3)])
def test_one_large_demand_settles_however_late_its_prices_come(routers, delay):
    edges = []
    for side, cost in ("a", 1), ("b", 2):
        path = ["s", *(f"{side}{n}" for n in range(routers)), "d"]
        edges += [f"{x} {y} {cost if x == 's' else 1}" for x, y in pairwise(path)]
    topology = with_capacities(from_edges(",".join(edges)), lambda x: 10 if "d" in x[:2] else 1000)
    fluid, _ = traffic.offer(topology, {("s", "d"): 16})
    result = run(fluid, "adaptive", Conditions(delay=delay))
    assert result["max_utilization"] < 0.84 and result["swing"] < 0.02


def published(name, depth=0):
    topology = read_topology(data_file(f"repetita/{name}.graph"))
    matrix, _ = read_demands(data_file(f"repetita/{name}.demands"), topology)
    return traffic.offer(topology, matrix, depth)[0]


@pytest.mark.parametrize(
    ("name", "ecmp", "valid_hops"),
    [("Abilene", 1.28, 1.17), ("Geant2001", 1.24, 1.17), ("Geant2012", 2.10, 1.07)],
)
def test_published_maps_agree_with_an_independent_model(name, ecmp, valid_hops):
    fluid = published(name)
    found = run(fluid, "ecmp", Conditions())["max_utilization"]
    figures = found, bounds.over_valid_hops(fluid), bounds.over_any_path(fluid)
    assert figures == pytest.approx((ecmp, valid_hops, 0.90), abs=0.006)


def ring_with_chords():
    rng = random.Random(3)
    edges = [f"{n} {(n + step) % 12} {rng.randint(1, 9)}" for n in range(12) for step in (1, 4)]
    topology = with_capacities(from_edges(",".join(edges)), lambda _: rng.choice([10, 40]))
    routers = sorted(topology.routers)
    return traffic.offer(topology, {(a, b): rng.random() for a in routers for b in routers}, 1)[0]


@pytest.mark.parametrize(
    ("network", "bound", "changes"),
    [
        (ring_with_chords, 0.8, {}),
        (ring_with_chords, 0.8, {"delay": 3}),
        (ring_with_chords, 0.8, {"noise": 0.05}),
        (ring_with_chords, 0.8, {"loss": 0.3}),
        (ring_with_chords, 1.0, {}),
        (ring_with_chords, 20, {}),
        (lambda: published("Abilene", 3), 0.8, {}),
        (lambda: published("Geant2012"), 0.8, {}),
    ],
)
def test_adaptive_settles_within_5_percent_of_the_bound(network, bound, changes):
    fluid = network()
    scale = bound / bounds.over_valid_hops(fluid)
    result = run(fluid, "adaptive", Conditions(intervals=150, scale=scale, **changes))
    assert result["history"][0] > 1.08 * bound
    assert result["max_utilization"] < 1.05 * bound and result["swing"] < 0.025 * bound
