"""What DT(p) costs after one link fails.

Usage: python benchmarks/validation.py [TOPOLOGY ...]
Each file is run in memory, at 1 ms a link. Then 20 real daemons are timed in a lab.
"""

import os
import random
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import networkx as nx

from mdtd.control.client import ask
from mdtd.dtp.memory import MemoryNetwork
from mdtd.lab import measure
from mdtd.lab.generate import Layout, write_lab
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab
from mdtd.planning.readers import read_topology

BACKBONE = Path(measure.__file__).with_name("networks") / "backbone.txt"
FAILURES = 10


def spare_links(topology):
    """Those whose loss leaves the network whole."""
    graph = nx.Graph((link.source, link.target) for link in topology.links)
    return sorted(
        set(map(frozenset, graph.edges)) - set(map(frozenset, nx.bridges(graph))), key=sorted
    )


def in_memory(path):
    topology = read_topology(path)
    size = len(topology.routers)
    cut = random.Random(1).choice(spare_links(topology))
    damaged = replace(topology, links=[e for e in topology.links if {e.source, e.target} != cut])
    print(f"{path.stem}: {size} routers\n  depth  datagrams  kB in all  link time  CPU a router")
    for depth in (1, 2, 3, 4):
        network = MemoryNetwork(topology, dict.fromkeys(topology.routers, depth))
        network.settle()
        network.set_topology(damaged)
        network.traffic.clear()
        start = time.process_time()
        virtual = network.settle()
        cpu = (time.process_time() - start) / size
        datagrams, kilobytes = network.traffic["datagrams"], network.traffic["bytes"] / 1000
        print(
            f"  {depth:5} {datagrams:10} {kilobytes:10.0f} {virtual * 1e3:7.0f} ms"
            f" {cpu * 1e3:10.1f} ms"
        )


def in_a_lab(depth):
    topology = read_topology(BACKBONE)
    layout = Layout(topology)
    for plan in layout.routers.values():
        plan.depth = depth
    slowest, medians, work = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        spec = read_lab(write_lab(layout, Path(folder), f"bench-{os.getpid()}"))
        with bring_up(spec) as lab:
            for cut in random.Random(1).sample(spare_links(topology), FAILURES):
                before = at_rest(lab)
                start = processor_ms(lab)
                lab.cut(*cut)
                time.sleep(1)
                work.append((processor_ms(lab) - start) / len(layout.routers))
                after = at_rest(lab)
                assert after[0]["digest"] != before[0]["digest"]
                times = [each["last_validation_ms"] for each in after]
                slowest.append(max(times))
                medians.append(statistics.median(times))
                lab.restore(*cut)
    print(
        f"lab of {len(layout.routers)}, depth {depth}, {FAILURES} failures: "
        f"median router {statistics.median(medians):.0f} ms, slowest router "
        f"{statistics.median(slowest):.0f} ms (worst failure {max(slowest):.0f} ms); "
        f"{statistics.median(work):.0f} ms of CPU a router, with the route computation"
    )


def processor_ms(lab):
    threads = Path(f"/proc/{lab.pid}/root/proc").glob("[0-9]*/task/*/schedstat")
    return sum(int(each.read_text().split()[0]) for each in threads) / 1e6


def at_rest(lab):
    def statuses():
        time.sleep(1)  # asking takes processor time from what is being measured
        if not all(lab.socket(node).exists() for node in lab.nodes):
            return None
        found = [ask(lab.socket(node), "status") for node in lab.nodes]
        states = {(each["digest"], each["backoff"]) for each in found}
        return found if states == {(found[0]["digest"], "quiet")} else None

    return measure.wait_for("a quiet network", statuses, 120)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        in_memory(Path(argument))
    in_a_lab(2)
