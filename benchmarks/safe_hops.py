"""The share of longer hops by rule (2) that are also safe, with exits placed at random on a map.

Usage: python benchmarks/safe_hops.py TOPOLOGY ...
"""

import random
import sys
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median

from mdtd.paths import Graph, Paths, Verdict
from mdtd.planning.readers import read_topology
from mdtd.topology import Caveats, Claim

PLACEMENTS = 20
NOT_LONGER = (Verdict.BEST, Verdict.NO_PATH, Verdict.NOT_DOWNSTREAM)


def cases(rng, topology):
    """The owners of one destination of each kind."""
    a, b, c, d = rng.sample(sorted(topology.routers), 4)
    usual = int(median(link.cost for link in topology.links))

    def outside(exits, losers=(), borders=(), spread=0):
        metrics = {each: rng.randint(0, spread) for each in exits}
        return Claim.of(metrics, caveats=Caveats(losers, borders, outside=True)).destination

    return {
        "One owner, in the area": Claim.of({a: 0}).destination,
        "Inter-area, two border routers": outside((a, b), spread=3 * usual),
        "Inter-area, four border routers": outside((a, b, c, d), spread=3 * usual),
        "External, one exit, two border routers": outside((a,), borders=(b, c)),
        "External, a main exit and a backup": outside((a,), losers=(b,)),
        "External, two equal exits": outside((a, b)),
    }


def main():
    shares = defaultdict(list)
    for file in sys.argv[1:]:
        topology = read_topology(Path(file))
        graph = Graph(topology)
        everyone = [Paths(graph, router) for router in topology.routers]
        for seed in range(PLACEMENTS):
            for name, owners in cases(random.Random(seed), topology).items():
                choices = filter(None, (paths.toward(owners) for paths in everyone))
                verdicts = (each.verdict for choice in choices for each in choice.candidates)
                longer = Counter(each for each in verdicts if each not in NOT_LONGER)
                shares[name].append(100 * longer[Verdict.DOWNSTREAM] / longer.total())
    print("| Destination | Median, % | Lowest, % |\n|---|---|---|")
    for name, found in shares.items():
        print(f"| {name} | {median(found):.0f} | {min(found):.0f} |")


if __name__ == "__main__":
    main()
