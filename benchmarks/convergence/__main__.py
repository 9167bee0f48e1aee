"""Convergence time and footprint, with mdtd, FRR and BIRD in turn in the same place."""

import argparse
import sys
from pathlib import Path

from benchmarks.convergence.areas import areas
from benchmarks.convergence.beside_bgp import bgp
from benchmarks.convergence.changes import add, growth, link, prefixes
from benchmarks.convergence.cold import cold
from benchmarks.convergence.footprint import churn, dual, footprint
from benchmarks.convergence.ordered import ordered
from benchmarks.convergence.peers import NAMES
from benchmarks.convergence.ring import ring
from benchmarks.labs import PEERS
from tests.support.shared import DATA

PARTS = {
    part.__name__: part
    for part in (
        ring,
        link,
        prefixes,
        add,
        cold,
        growth,
        ordered,
        areas,
        footprint,
        churn,
        dual,
        bgp,
    )
}


def positive(text):
    if int(text) < 1:
        raise ValueError
    return int(text)


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.convergence", description=__doc__)
    option = parser.add_argument
    option("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    option("--events", type=positive, help="for each seed; 30, but fewer in ring, cold and ordered")
    option(
        "--peers",
        type=lambda text: text.split(","),
        default=PEERS,
        help=f"{','.join(PEERS)}; with a 6 after its name, a daemon routes IPv6 by OSPFv3; "
        "mdtd-isis and frr-isis speak IS-IS, in ring, link, prefixes, add and growth",
    )
    option("--only", choices=["stubs", "externals"], help="one kind of extra prefix, not both")
    option("--seed", type=int, default=1)
    option("--seeds", type=positive, default=1, help="how many, from --seed on, each with --events")
    option(
        "--quiet",
        type=float,
        default=1.2,
        metavar="SECONDS",
        help="between events, plus up to one at random (%(default)s); "
        "below backoff.holddown_ms, mdtd takes the events for one storm",
    )
    option("--map", type=Path, default=DATA / "repetita/rf1239.graph", help="in place of rf1239")
    option(
        "--sizes",
        type=lambda text: [positive(each) for each in text.split(",")],
        default="200,2000,20000",
        help="routers in growth (%(default)s); churn takes the most",
    )
    option("--routers", type=positive, default=12, help="in ordered (%(default)s)")
    option("--company", action="store_true", help="in growth, a distant router runs mdtd too")
    option("--changes", type=positive, default=10_000, help="in footprint and churn (%(default)s)")
    option("--foreign", type=positive, default=1_000_000, help="routes in bgp (%(default)s)")
    option("--pid", action="store_true", help="print the daemon's pids, for a profiler")
    option("--verbose", action="store_true", help="print each event")
    options = parser.parse_args()
    for given, known in ((options.parts, PARTS), (options.peers, NAMES)):
        if unknown := [name for name in given if name not in known]:
            parser.error(f"{unknown[0]!r} is none of {', '.join(known)}")
    options.kinds = [options.only == "stubs"] if options.only else [True, False]
    return options


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    options = parse_options()
    passed = [PARTS[name](options) for name in options.parts or PARTS]
    sys.exit(not all(passed))
