"""Random topologies, and what networkx says about them."""

import importlib.util
from math import inf
from pathlib import Path

import networkx as nx

from mdtd import paths
from mdtd.topology import Claim, Link, Topology

SINK = "(sink)"


def uncompiled(name, package=paths):
    """One of the hot loops, as plain Python."""
    source = Path(package.__file__).with_name(f"{name}.py")
    spec = importlib.util.spec_from_file_location(name, source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def from_edges(text):
    """'a b 1, b c 2' as a symmetric topology with each router a destination."""
    topology = Topology()
    for one, other, cost in (edge.split() for edge in text.split(",") if edge):
        topology.routers |= {one, other}
        join(topology, one, other, int(cost), int(cost))
    topology.claims = {name: Claim.of({name: 0}) for name in topology.routers}
    return topology


def join(topology, one, other, cost, cost_back):
    name = f"link{len(topology.links)}"
    topology.links += [Link(one, other, cost, name), Link(other, one, cost_back, name)]


def random_topology(rng, most=11):
    """Parallel links, LANs, asymmetric costs, many ties, anycast, and at times an island."""
    routers = [f"r{number}" for number in range(rng.randint(3, most))]
    rng.shuffle(routers)
    topology = Topology(set(routers))
    top = rng.choice([1, 3, 10])
    pairs = [(name, rng.choice(routers[:at])) for at, name in enumerate(routers) if at]
    pairs = [pair for pair in pairs if rng.random() < 0.95]
    pairs += [rng.sample(routers, 2) for _ in range(rng.randint(0, len(routers)))]
    for one, other in pairs:
        cost = rng.randint(1, top)
        join(topology, one, other, cost, cost if rng.random() < 0.6 else rng.randint(1, top))
    for number in range(rng.choice([0, 0, 1, 2])):
        lan = f"z{number}"  # sorts after the routers, so the name cannot break the tie for us
        topology.lans.add(lan)
        for router in rng.sample(routers, rng.randint(2, min(4, len(routers)))):
            join(topology, router, lan, rng.randint(1, top), 0)
    for node in topology.routers | topology.lans:
        topology.claims[node] = Claim.of({node: 0})
    for number in range(3):
        destination = rng.sample(routers, rng.randint(2, 3))
        metrics = {owner: rng.randint(0, top) for owner in destination}
        topology.claims[f"anycast{number}"] = Claim.of(metrics)
    return topology


def with_sink(topology, destination):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(topology.routers)
    graph.add_weighted_edges_from((link.source, link.target, link.cost) for link in topology.links)
    graph.add_weighted_edges_from((owner, SINK, metric) for owner, metric in destination)
    return graph


def costs_to(topology, destination, without=None):
    """Each node's best cost to the destination, optionally with one router removed."""
    graph = with_sink(topology, destination)
    if without:
        graph.remove_node(without)
    found = nx.single_source_dijkstra_path_length(graph.reverse(), SINK)
    return {node: found.get(node, inf) for node in topology.routers | topology.lans}
