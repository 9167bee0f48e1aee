"""Writes docs/evaluation.md: our figures on five Rocketfuel maps, beside the 2009 paper's.

Usage: python benchmarks/evaluation.py FOLDER_OF_REPETITA_GRAPHS, or `make evaluation`.
"""

import sys
from pathlib import Path

from mdtd.planning.readers import read_topology
from mdtd.planning.study import analyze

# Table III: routers; then kD's hops per pair and the shares of ECMP, DT and mDT, for candidates and
# for valid hops; then their operations in percent of kD's.
PAPER = {
    ("Exodus", "rf3967"): (79, (3.58, 44, 88, 96), (1.73, 58, 94, 99), (29, 34, 37)),
    ("Ebone", "rf1755"): (87, (3.49, 46, 90, 96), (1.76, 77, 93, 99), (30, 33, 36)),
    ("Telstra", "rf1221"): (104, (2.30, 72, 92, 95), (1.30, 90, 98, 99), (54, 57, 59)),
    ("Abovenet", "rf6461"): (141, (5.29, 34, 86, 97), (2.50, 58, 89, 99), (18.5, 20, 23)),
    ("Tiscali", "rf3257"): (161, (3.68, 54, 91, 97), (1.97, 74, 92, 97), (27, 29, 32)),
}
NAMES = {"ecmp": "ECMP", "dt": "DT", "mdt": "mDT"}  # the algorithms that the paper has too

INTRODUCTION = """# Evaluation

This page counts the next hops that mdtd finds on the maps of five ISPs, with mdtd on every router.
The maps are Rocketfuel's, as published with REPETITA (Gay, Schaus and Vissicchio).
`make evaluation` writes the page, with the code of [`mdtd analyze`](planning.md#analyze).

A *pair* is a router and another router as its destination. The first four tables compare plain
OSPF (ECMP) with mdtd's default, which is [rule (2)](concepts.md#why-a-longer-hop-cannot-loop),
and with [DT(p)](concepts.md#dtp-and-its-depth) at depths 1 to 3.
"""

FORWARDING = {
    "second_hop_percent": (
        "Pairs with a second next hop",
        "This is the share of pairs whose traffic can be split over two or more next hops.",
    ),
    "protected_percent": (
        "Protected pairs",
        "This is the share of pairs that have next hops on two interfaces, or a\n"
        "[backup](concepts.md#backups). For these, the kernel fails over by itself when one of\n"
        "the router's links loses carrier. The ECMP column counts no backups.",
    ),
    "alternates_percent": (
        "Protected pairs without detours",
        "This is the same share if a backup can only be a loop-free alternate, and never a\n"
        "[detour](detours.md).",
    ),
    "local_rerouting_percent": (
        "Local rerouting",
        "Take one shortest path for each pair, and look at each link on it. This is the share of\n"
        "those links for which the router just before the link has a route around it.\n"
        "Backups and detours do not count here.",
    ),
    "upstream_rerouting_percent": (
        "Upstream rerouting",
        "This is the share of the same links for which that router, or any earlier one on the\n"
        "path, has a route around the link.",
    ),
}

SEARCHES = """
## The search algorithms, beside the paper

The [`algorithm`](configuration.md#multipath) key chooses how a router searches for next hops.
kD runs one more Dijkstra from each neighbour and so finds them all, which makes it the yardstick.
DT and mDT need only one Dijkstra, and mDT is the default. The columns marked *paper* are from
Table III of Mérindol, Pansiot and Cateloin, *Low Complexity Link State Multipath Routing* (2009),
which introduced mDT. The exact search is not in the paper.
"""

HOPS = {
    "candidates": (
        "Candidate",
        "A *candidate* is a neighbour for which the search finds a path that does not come back\n"
        "through the router. The exact search finds few, because it skips paths that cannot pass\n"
        "rule (2). The percentages are of the candidates that kD finds.",
    ),
    "valid": (
        "Valid",
        "A candidate is *valid* if it passes rule (2), so these are the next hops that traffic\n"
        "can use. The percentages are of the valid hops that kD finds.",
    ),
}

WORK = """The percentages are of kD's work. mdtd's figures are times, with a binary heap. The paper
counts operations, with array lists."""

DIFFERENCES = """Each line gives the range, over the five maps, of mdtd's percentage less the
paper's."""

CAUSES = """
Most of the difference comes from the way of averaging. The percentages here divide one total over
all routers by another, so routers with many neighbours weigh more. The mean of each router's own
percentage comes close to the paper's figures, except for ECMP's valid hops on Exodus.

These copies of the maps are also not quite the paper's: {unlike}.
The figures for ECMP and kD follow from the link costs alone, and the tests check both algorithms
against networkx.
"""


def section(heading, text, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(str, row))} |\n" for row in lines)
    return f"\n{heading}\n\n{text}\n\n{table}"


def forwarding(results):
    page = ""
    header = ["Map", "ECMP, %", "Rule (2), %", *(f"Depth {depth}, %" for depth in (1, 2, 3))]
    for key, (title, text) in FORWARDING.items():
        rows = [
            [name, *(f"{row[key]:.1f}" for row in each["forwarding"])]
            for name, each in results.items()
        ]
        page += section(f"## {title}", text, header, rows)
    return page


def searches(results):
    paper = {name: figures for (name, _), figures in PAPER.items()}
    ours = {
        name: {row["algorithm"]: row for row in each["algorithms"]}
        for name, each in results.items()
    }
    compared = [f"{name}{whose}, %" for name in NAMES.values() for whose in ("", " (paper)")]
    page, gaps = SEARCHES, {}
    for column, (kind, (title, text)) in enumerate(HOPS.items(), 1):
        rows = []
        for name, found in ours.items():
            per_pair, *shares = paper[name][column]
            rows.append([name, f"{found['kd'][f'{kind}_per_pair']:.2f}", f"{per_pair:.2f}"])
            for algorithm, theirs in zip(NAMES, shares, strict=True):
                share = found[algorithm][f"{kind}_percent_of_kd"]
                rows[-1] += [f"{share:.1f}", theirs]
                gaps.setdefault((title, NAMES[algorithm]), []).append(share - theirs)
            rows[-1].append(f"{found['exact'][f'{kind}_percent_of_kd']:.1f}")
        header = ["Map", "kD, per pair", "kD (paper), per pair", *compared, "Exact, %"]
        page += section(f"### {title} next hops", text, header, rows)
    rows = []
    for name, found in ours.items():
        rows.append([name])
        for algorithm, theirs in zip(NAMES, paper[name][3], strict=True):
            rows[-1] += [f"{found[algorithm]['time_percent_of_kd']:.0f}", theirs]
    page += section("### Work", WORK, ["Map", *compared], rows)
    rows = [[*key, f"{min(each):+.1f}", f"{max(each):+.1f}"] for key, each in gaps.items()]
    header = ["Next hops", "Algorithm", "From, points", "To, points"]
    page += section("### Differences from the paper", DIFFERENCES, header, rows)
    sizes = [(name, each["network"]["routers"], paper[name][0]) for name, each in results.items()]
    unlike = "; ".join(
        f"{name} has {n} routers here and {m} there" for name, n, m in sizes if n != m
    )
    return page + CAUSES.format(unlike=unlike)


def main(folder):
    results = {name: analyze(read_topology(folder / f"{file}.graph"), 3) for name, file in PAPER}
    page = INTRODUCTION + forwarding(results) + searches(results)
    (Path(__file__).parents[1] / "docs/evaluation.md").write_text(page)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
