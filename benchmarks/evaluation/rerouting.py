"""Local and upstream rerouting, beside Table V of the 2008 paper."""

import networkx as nx

from benchmarks.evaluation.markdown import table
from benchmarks.geant.maps import from_topohub, geant
from mdtd.planning.formats.graphs import from_networkx
from mdtd.planning.readers import load
from mdtd.planning.study import analyze

# Table IV: costs, routers, links (it counts each direction) and diameter.
SIZES = {
    "GEANT": ("The operator's", 23, 74 // 2, 6),
    "Alternet": ("All equal", 83, 334 // 2, 8),
    "Open Transit": ("All equal", 76, 206 // 2, 11),
}
DEPTHS = 0, 1, 3  # the paper calls rule (2) LFI
PAPER = {
    "local": {
        "GEANT": (36.6, 36.6, 74.6),
        "Alternet": (17.8, 97.8, 99.2),
        "Open Transit": (15.9, 59.7, 77.8),
    },
    "upstream": {
        "GEANT": (63.4, 62.4, 94.0),
        "Alternet": (34.2, 98.4, 99.8),
        "Open Transit": (33.3, 75.7, 91.7),
    },
}
HEADER = "Map", "Rule (2), %", "Depth 1, %", "Depth 3, %", "Depth 3 without detours, %"


def stand_ins(files):
    """For each of the paper's maps, the nearest of ours: their names, costs and topologies."""

    def of_graph(graph, cost):
        return from_networkx("the map", graph, cost).topology

    return {
        "GEANT": [
            ("GEANT (SNDlib)", "Kilometres", of_graph(geant(), "cost")),
            ("GEANT 2001 (REPETITA)", "Inverse to capacity", load(files["Geant2001"]).topology),
        ],
        "Alternet": [
            ("UUNET (Topology Zoo)", "All equal", of_graph(from_topohub("topozoo/Uunet"), "hops")),
            ("Ebone (Rocketfuel)", "All equal", load(files["Ebone"], "hops").topology),
        ],
        "Open Transit": [
            ("Telstra (Rocketfuel)", "All equal", load(files["Telstra"], "hops").topology),
        ],
    }


def fields(files):
    sizes, shares = [], {kind: [] for kind in PAPER}
    for original, maps in stand_ins(files).items():
        label = f"**{original} (paper)**"
        sizes.append((label, *SIZES[original], ""))
        for kind, rows in shares.items():
            rows.append((label, *PAPER[kind][original], ""))
        for name, costs, topology in maps:
            sizes.append((name, costs, *_size(topology)))
            methods = _methods(topology)
            for kind, rows in shares.items():
                rows.append((name, *(f"{e[f'{kind}_rerouting_percent']:.1f}" for e in methods)))
    return {
        "maps_of_2008": table(["Map", "Costs", "Routers", "Links", "Diameter", "Bridges"], sizes),
        **{f"{kind}_of_2008": table(HEADER, rows) for kind, rows in shares.items()},
    }


def _size(topology):
    graph = nx.Graph((link.source, link.target) for link in topology.links)
    return len(graph), graph.size(), nx.diameter(graph), len(list(nx.bridges(graph)))


def _methods(topology):
    usual, bare = (analyze(topology, 3, detours=each)["forwarding"] for each in (True, False))
    return [*(each for each in usual if each["depth"] in DEPTHS), bare[-1]]
