"""The time that one router takes for all its detours, beside SciPy's Dijkstra from every router.

Usage: python -m benchmarks.detours [TOPOLOGY ...]
Generated networks of 2,000 routers are always measured as well.
"""

import gc
import random
import statistics
import sys
from pathlib import Path
from time import process_time

import networkx as nx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mdtd.balance import Policy
from mdtd.paths import Graph
from mdtd.planning.protection import taking_part
from mdtd.planning.readers import read_topology
from mdtd.rib.decisions import decide
from mdtd.rib.duties import Duties
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from mdtd.topology import Claim, Link, Topology

ROOTS = 9
SIZE = 2000


def generated(shape):
    rng, topology = random.Random(1), Topology(set(map(str, shape)))
    for one, other in shape.edges:
        cost = rng.randint(1, 20)
        topology.links += [Link(str(one), str(other), cost), Link(str(other), str(one), cost)]
    topology.claims = {router: Claim.of({router: 0}) for router in topology.routers}
    return topology


def seconds_for(graph, root):
    """All the work, and its longest step, which is the most that a main route can wait."""
    table = RoutingTable(graph, root, "mdt", Policy())
    protection = Protection(table, lambda hop: hop.link, on=True)
    destinations = {claim.destination for claim in graph.topology.claims.values()}
    decisions = {each: decide(protection, each) for each in destinations}
    duties, steps = Duties(table), []
    assert not duties.refusal
    duties.follow(destinations, ())
    while duties.pending:
        start = process_time()
        duties.work(decisions)
        steps.append(process_time() - start)
    return sum(steps), max(steps)


def measure(name, topology):
    for depth in (0, 2):
        graph = Graph(taking_part(topology, None, depth))
        size = len(graph.names)
        start = process_time()
        dijkstra(csr_array((graph.edge_cost, graph.edge_target, graph.first_edge), (size, size)))
        peer = process_time() - start
        roots = random.Random(1).sample(graph.names, ROOTS)
        times, steps = zip(*(seconds_for(graph, root) for root in roots), strict=True)
        median = statistics.median(times)
        print(
            f"{name}, {size} routers, depth {depth}: median {median:.3f} s ({median / peer:.1f} x "
            f"SciPy), worst {max(times):.3f} s, longest step {max(steps) * 1000:.0f} ms",
            flush=True,
        )


if __name__ == "__main__":
    gc.set_threshold(5000, 5, 10_000)  # as in the daemon
    for argument in sys.argv[1:]:
        measure(Path(argument).stem, read_topology(Path(argument)))
    measure("mesh", generated(nx.barabasi_albert_graph(SIZE, 3, seed=1)))
    measure("ring", generated(nx.cycle_graph(SIZE)))
    measure("ring with chords", generated(nx.newman_watts_strogatz_graph(SIZE, 2, 0.1, seed=1)))
