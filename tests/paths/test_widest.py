"""Widest paths, against brute force over every route."""

import random
from fractions import Fraction
from itertools import combinations, islice

import networkx as nx
import pytest

from mdtd.dtp.memory import with_link_names
from mdtd.paths import Graph
from mdtd.paths.downstream import Downstream
from mdtd.paths.widest import Limits, Routes, Step, select_modified, select_original, widths
from tests.support.graphs import costs_to, random_topology

PAPER = Limits(candidates=3, paths=2, min_gain=0.2)


def step(tail, head):
    return Step((str(tail), str(head)), str(head))


def path(nodes):
    return tuple(map(step, nodes, nodes[1:]))


def routes_in(graph, start, end):
    def onward(node):
        return None if node == end else [(step(node, each), each) for each in graph[node]]

    return Routes(start, onward)


def random_case(seed):
    """With dead ends, full links and many ties."""
    rng = random.Random(seed)
    graph = nx.DiGraph([pair for pair in combinations(range(7), 2) if rng.random() < 0.65])
    graph.add_nodes_from([0, 6])
    residual = {step(*edge).link: rng.choice([0, 1, 2, 2, 4, 4, 8, 8]) for edge in graph.edges}
    return graph, residual, [path(nodes) for nodes in nx.all_simple_paths(graph, 0, 6)]


def width_of(route, residual):
    return min(residual[link] for link, _ in route)


def rank(route, residual):
    length = sum(Fraction(1, residual[link]) for link, _ in route if residual[link])
    return -width_of(route, residual), length


def test_routes_come_widest_first_then_shortest():
    for seed in range(200):
        graph, residual, everything = random_case(seed)
        routes = routes_in(graph, 0, 6)
        found = list(routes.widest_first(residual))
        assert routes.count() == len(everything) and all(map(routes.holds, everything))
        assert sorted(found) == sorted(each for each in everything if width_of(each, residual))
        ranks = [rank(each, residual) for each in found]
        assert ranks == sorted(ranks)


def test_a_few_of_very_many_equal_routes_come_at_once():
    graph = nx.DiGraph((a, b) for a, b in nx.grid_2d_graph(30, 30).edges)
    routes = routes_in(graph, (0, 0), (29, 29))
    found = set(islice(routes.widest_first(dict.fromkeys(routes.links(), 5)), 10))
    assert routes.count() > 10**16 and len(found) == 10 and all(map(routes.holds, found))


def width_by_definition(paths, residual):
    """Section 3.1 of the paper."""
    left, waiting, total = dict(residual), sorted(paths), 0
    while waiting:
        best = min(waiting, key=lambda each: rank(each, left))
        width = width_of(best, left)
        left.update({link: left[link] - width for link, _ in best})
        waiting.remove(best)
        total += width
    return total


def test_the_width_of_a_set_follows_the_paper_and_fits_the_links():
    for seed in range(200):
        graph, _, everything = random_case(seed)
        rng = random.Random(seed)
        residual = {step(*edge).link: rng.randint(0, 1000) for edge in graph.edges}
        some = rng.sample(everything, min(4, len(everything)))
        found = widths(some, residual)
        assert sum(found.values()) == width_by_definition(some, residual)
        for link, spare in residual.items():
            assert sum(width for each, width in found.items() if link in dict(each)) <= spare


@pytest.mark.parametrize("select", [select_modified, select_original])
def test_a_selection_lies_between_the_widest_path_and_the_maximum_flow(select):
    for seed in range(100):
        graph, residual, everything = random_case(seed)
        for edge in graph.edges:
            graph.edges[edge]["capacity"] = residual[step(*edge).link]
        chosen = select(routes_in(graph, 0, 6), residual, PAPER)
        widest = max((width_of(each, residual) for each in everything), default=0)
        assert widest <= sum(chosen.values()) <= nx.maximum_flow_value(graph, 0, 6)
        assert len(chosen) <= 2 and set(chosen) <= set(everything) and all(chosen.values())


def fan():
    """Three routes of width 10 that share a bottleneck, and one of width 5 that does not."""
    edges = {"sa": 10, "ax": 20, "xd": 20, "ay": 30, "yd": 30, "ad": 40, "sb": 5, "bd": 5}
    residual = {step(*edge).link: spare for edge, spare in edges.items()}
    return routes_in(nx.DiGraph(map(tuple, edges)), "s", "d"), residual


@pytest.mark.parametrize(
    ("select", "limits", "width"),
    [
        (select_original, PAPER, 15),
        (select_modified, PAPER, 10),
        (select_modified, PAPER._replace(candidates=4), 15),
        (select_modified, Limits(4, 1, 0.2), 10),
        (select_modified, Limits(4, 2, 0.5), 10),
    ],
)
def test_each_limit_has_its_effect(select, limits, width):
    chosen = select(*fan(), limits)
    assert sum(chosen.values()) == width and chosen[path("sad")] == 10


def test_good_paths_are_kept_until_they_are_full():
    routes, residual = fan()
    good = [path("saxd"), path("sbd")]
    assert list(select_modified(routes, residual, PAPER, good)) == good
    assert list(select_modified(routes, residual | {("s", "b"): 0}, PAPER, good)) == good[:1]


def test_later_routers_go_downstream_and_plain_ones_take_shortest_paths():
    longer = 0
    for seed in range(60):
        rng = random.Random(seed)
        graph = Graph(with_link_names(random_topology(rng, most=8)))
        topology, routers = graph.topology, sorted(graph.topology.routers)
        destination = topology.claims["anycast0"].destination
        cost, root, multipath = costs_to(topology, destination), routers[0], routers[::2]
        first = [hop for hop in graph.hops(root) if cost[hop.via] < cost[root]]
        routes = Downstream(graph).routes(root, first, destination, multipath)
        link_costs = {(link.source, link.name): link.cost for link in topology.links}
        found = list(routes.widest_first(dict.fromkeys(link_costs, 1)))
        assert {(route[0].link[1], route[0].via) for route in found} == {
            (hop.link, hop.via) for hop in first
        }
        for route in found:
            assert (route[-1].via, cost[route[-1].via]) in destination
            for link, via in route[1:]:
                shortest = link_costs[link] + cost[via] == cost[link[0]]
                assert cost[via] < cost[link[0]] and (shortest or link[0] in multipath)
                longer += not shortest
    assert longer
