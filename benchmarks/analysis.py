"""Time and memory of `mdtd analyze`, beside SciPy's shortest paths between all pairs.

Usage: python -m benchmarks.analysis [TOPOLOGY ...]
Generated networks of 1,000 and 3,000 routers are always measured as well.
"""

import random
import statistics
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter

import networkx as nx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.balancing import header, row
from mdtd.paths import Graph
from mdtd.planning.readers import read_topology

SEEDS = range(1, 4)
SHAPES = {
    "Hubs": lambda size, seed: nx.barabasi_albert_graph(size, 3, seed=seed),
    "Small world": lambda size, seed: nx.connected_watts_strogatz_graph(size, 4, 0.1, seed=seed),
    "Ring": lambda size, _: nx.cycle_graph(size),
}


def megabytes(pid):
    """Of a process and its workers, with what they share counted once."""
    with suppress(OSError, IndexError):  # it has just ended
        own = int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("\nPss:")[1].split()[0])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return own / 1024 + sum(map(megabytes, children))
    return 0


def measure(path):
    """Seconds, the same in multiples of SciPy's, and the most memory."""
    graph = Graph(read_topology(path))
    matrix = csr_array((graph.edge_cost, graph.edge_target, graph.first_edge))
    start = perf_counter()
    dijkstra(matrix)
    scipy, start, memory = perf_counter() - start, perf_counter(), 0
    command = [sys.executable, "-m", "mdtd", "analyze", path]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        memory = max(memory, megabytes(process.pid))
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
    assert process.returncode == 0
    seconds = perf_counter() - start
    return len(graph.topology.routers), seconds, seconds / scipy, memory


def report(name, paths):
    routers, seconds, ratios, memory = zip(*map(measure, paths), strict=True)
    times = f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"
    row(name, f"{routers[0]:,}", *times, f"{statistics.median(ratios):.0f}", f"{max(memory):.0f}")


def generated(folder, shape, size):
    for seed in SEEDS:
        rng, path = random.Random(seed), Path(folder, "network")
        edges = shape(size, seed).edges
        path.write_text("".join(f"r{a} r{b} {rng.randint(1, 20)}\n" for a, b in edges))
        yield path


if __name__ == "__main__":
    header("Network", "Routers", "Median, s", "Longest, s", "Times SciPy", "Most memory, MB")
    for path in map(Path, sys.argv[1:]):
        report(path.stem, [path] * len(SEEDS))
    with tempfile.TemporaryDirectory() as folder:
        for size in (1000, 3000):
            for name, shape in SHAPES.items():
                report(name, generated(folder, shape, size))
