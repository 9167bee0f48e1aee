"""Probes lost when a link fails that carries 2,000 routes in each family.

Usage: python -m benchmarks.customers [CUTS]
"""

import statistics
import sys
import time

from benchmarks.labs import running
from benchmarks.ring import ROUTERS, SETTLING
from tests.support.customers import add_customers, customers_layout, probes_lost, wait_for_turn

LAYOUTS = {
    "mdtd, groups": customers_layout("groups"),
    "mdtd, classic routes": customers_layout("classic"),
    "frr": customers_layout(frr=ROUTERS),
}


def losses(layout, cuts):
    with running(layout) as net:
        add_customers(net)
        for _ in range(cuts):
            time.sleep(SETTLING)
            yield probes_lost(net, lambda: (net.lab.cut("c", "d"), time.sleep(SETTLING)))
            net.lab.restore("c", "d")
            wait_for_turn(net, "d")


def main(cuts=9):
    for name, layout in LAYOUTS.items():
        lost = [*losses(layout, cuts)]
        print(f"{name:22} median {statistics.median(lost):5.0f}  worst {max(lost):5}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
