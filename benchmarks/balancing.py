"""Every balancing policy on seven maps, with the demands scaled so that the LP bound is 80%.

Usage: python benchmarks/balancing.py REPETITA_FOLDER [policies] [given] [robustness] [cost]

Each cell is the busiest link at the end, and in brackets its swing, both in percent.
"""

import gc
import random
import sys
from operator import attrgetter
from pathlib import Path
from time import process_time

from mdtd.balance.dynamic import MAIN, Heard, Load
from mdtd.balance.policies import METHODS
from mdtd.config.model import LoadSettings
from mdtd.paths.downstream import Downstream
from mdtd.planning.flows import bounds, traffic
from mdtd.planning.flows.comparison import run
from mdtd.planning.flows.simulation import Conditions
from mdtd.planning.formats.demands import read_demands
from mdtd.planning.readers import read_topology

BOUND = 0.8
MAPS = {
    "Abilene": "Abilene",
    "Geant2001": "Geant2001",
    "Geant2012": "Geant2012",
    "Renater2010": "Renater2010",
    "Exodus": "rf3967",
    "Ebone": "rf1755",
    "Telstra": "rf1221",
}


def read(folder, name):
    topology = read_topology(folder / f"{MAPS[name]}.graph")
    return topology, read_demands(folder / f"{MAPS[name]}.demands", topology)[0]


def cell(fluid, policy, scale, **conditions):
    result = run(fluid, policy, Conditions(scale=scale, **conditions))
    swing = f" ({100 * result['swing']:.1f})" if len(result["history"]) > 1 else ""
    return f"{100 * result['max_utilization']:.1f}{swing}"


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def policies(folder):
    header("Map", "Depth", "Scale", *METHODS, "LP, any path")
    for name in MAPS:
        for depth in (0, 1, 3):
            fluid, _ = traffic.offer(*read(folder, name), depth)
            scale = BOUND / bounds.over_valid_hops(fluid)
            cells = [cell(fluid, policy, scale) for policy in METHODS]
            any_path = 100 * scale * bounds.over_any_path(fluid)
            row(name, depth, f"{scale:.2f}", *cells, f"{any_path:.1f}")


def given(folder):
    """Not scaled, so that links are overloaded."""
    shown = [policy for policy in METHODS if policy != "widest"]
    header("Map", *shown, "LP, valid hops")
    for name in MAPS:
        fluid, _ = traffic.offer(*read(folder, name))
        cells = [cell(fluid, policy, 1) for policy in shown]
        row(name, *cells, f"{100 * bounds.over_valid_hops(fluid):.1f}")


def uniform(topology, rng):
    routers = sorted(topology.routers)
    return {(a, b): rng.random() for a in routers for b in routers}


def gravity(topology, rng):
    mass = {router: rng.expovariate(1) for router in sorted(topology.routers)}
    return {(a, b): mass[a] * mass[b] for a in mass for b in mass}


def heavy_pairs(topology, rng):
    """Drawn until ECMP is 40% above the bound, since most draws leave nothing to gain."""
    routers = sorted(topology.routers)
    while True:
        matrix = {tuple(rng.sample(routers, 2)): rng.uniform(1, 3) for _ in range(5)}
        fluid, _ = traffic.offer(topology, matrix)
        if run(fluid, "ecmp", Conditions())["max_utilization"] > 1.4 * bounds.over_valid_hops(
            fluid
        ):
            return matrix


VARIANTS = {
    "Uniform random demands": {"demands": uniform},
    "Gravity demands": {"demands": gravity},
    "Five heavy pairs": {"demands": heavy_pairs},
    "Delay of 3": {"delay": 3},
    "Noise of 5%": {"noise": 0.05},
    "30% of messages lost": {"loss": 0.3},
    "Loads capped at 103%, noise of 3%": {"ceiling": 1.03, "noise": 0.03},
    "A quarter without mdtd": {"upgraded": 0.75},
}


def variant(topology, matrix, demands=None, upgraded=1, **conditions):
    rng = random.Random(1)
    matrix = demands(topology, rng) if demands else matrix
    only = rng.sample(sorted(topology.routers), round(upgraded * len(topology.routers)))
    fluid, _ = traffic.offer(topology, matrix, 1, only)
    return cell(fluid, "adaptive", BOUND / bounds.over_valid_hops(fluid), **conditions)


def robustness(folder):
    """The adaptive policy at depth 1."""
    header("Variant", *MAPS)
    for title, changes in VARIANTS.items():
        row(title, *(variant(*read(folder, name), **changes) for name in MAPS))


def cost(folder):
    """Milliseconds of CPU for a step, at the router of Sprint that has the most choices."""
    topology = read_topology(folder / "rf1239.graph")
    book = traffic.rowbook(topology, topology.routers, 0, None)
    root = max(book.rows, key=lambda name: sum(map(len, book.rows[name].values())))
    rows, settings = book.rows[root], LoadSettings()
    links = [link for router, link in book.capacities if router == root]
    header(f"{len(rows)} destinations, {len(links)} links", "Quiet", "Busy", "Longest busy step")
    for method in filter(attrgetter("balancer"), METHODS.values()):
        balancer = method.balancer(settings, root, Downstream(book.graph))
        balancer.set_rows(rows)
        rng, quiet, busy = random.Random(1), [], []
        for now in range(200):
            stress = now >= 100
            loads = {link: Load(stress * rng.uniform(0, 1e9), 1e9) for link in links}
            residual = {link: 1e9 - stress * rng.uniform(0, 1e9) for link in book.capacities}
            prices = {
                destination: rng.uniform(0.5, 1)
                for table, destination in rows
                if table == MAIN and stress
            }
            start = process_time()
            balancer.listen(Heard(links, [(link, prices, now + 4) for link in links], residual))
            balancer.step(now, loads)
            balancer.speak()
            (busy if stress else quiet).append(1000 * (process_time() - start))
        times = sum(quiet[50:]) / 50, sum(busy) / 100, max(busy)
        row(type(balancer).__name__.lower(), *(f"{each:.2f}" for each in times))


if __name__ == "__main__":
    gc.set_threshold(100_000)
    parts = {part.__name__: part for part in (policies, given, robustness, cost)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
