"""Goodput and relief over shaped links with real flows: each policy beside FRR, in one run.

Usage: python -m benchmarks.congestion [frr|weighted|local|widest|adaptive ...]
"""

import json
import sys
import time

from benchmarks.labs import running
from tests.support.congestion import DETOUR, FAR, TARGET, detour_share, shaped, traffic
from tests.support.labs import eventually, same

CONTENDERS = ["frr", "weighted", "local", "widest", "adaptive"]
MEGABITS = 20
SETTLE, MEASURE, TIMEOUT = 20, 10, 40  # seconds
LOADS = {
    "64 TCP": {"tcp": 64},
    "200 UDP": {"udp": 200, "udp_megabits": 1.8 * MEGABITS},
    "both": {"tcp": 32, "udp": 100, "udp_megabits": 0.8 * MEGABITS},
}


def lab(contender, edges, megabits):
    routers = " ".join({name for edge in edges.split(",") for name in edge.split()[:2]})
    return running(shaped(edges, megabits, contender, frr=routers * (contender == "frr")))


def ready(net):
    eventually(lambda: net.run("host-s", "ping", "-c1", "-W1", TARGET))
    time.sleep(6)  # FRR's own LSAs are five seconds apart


def megabits_in(seconds, arrived):
    before, start = arrived(), time.monotonic()
    time.sleep(seconds)
    return 8 * (arrived() - before) / (time.monotonic() - start) / 1e6


def return_home(net):
    start = time.monotonic()
    eventually(lambda: same(detour_share(net), 0), 2 * TIMEOUT)
    return time.monotonic() - start


def goodput(contender):
    """Two paths of equal capacity, one of them longer."""
    with lab(contender, DETOUR, lambda *_: MEGABITS) as net:
        ready(net)
        rates, returns = [], []
        for load in LOADS.values():
            with traffic(net, **load) as arrived:
                time.sleep(SETTLE)
                rates.append(megabits_in(MEASURE, arrived))
            if contender in ("local", "adaptive"):
                returns.append(return_home(net))
        return rates, f"{max(returns):.0f}" if returns else "-"


def relief(contender):
    """UDP at 1.5 times the rate of a narrow link two hops on: seconds until its last drop."""
    narrow = MEGABITS / 2
    with lab(contender, FAR, lambda *ends: narrow if ends == ("c", "d") else 2.5 * MEGABITS) as net:
        ready(net)
        command = "tc", "-json", "-stats", "qdisc", "show", "dev", net.link("c", "d").name
        with traffic(net, udp=200, udp_megabits=1.5 * narrow):
            start = last_drop = time.monotonic()
            drops = 0
            while time.monotonic() - last_drop < MEASURE:
                time.sleep(0.25)
                before, drops = drops, json.loads(net.run("c", *command))[0]["drops"]
                last_drop = time.monotonic() if drops > before else last_drop
                if last_drop - start > TIMEOUT:
                    return f">{TIMEOUT}"
        return f"{last_drop - start:.0f}"


if __name__ == "__main__":
    print(f"Mbit/s (and times FRR's) over two paths of {MEGABITS}; then seconds")
    print(f"{'':10}{''.join(f'{name:>14}' for name in LOADS)}{'return':>8}{'relief':>8}")
    base = None
    for name in sys.argv[1:] or CONTENDERS:
        rates, home = goodput(name)
        base = rates if name == "frr" else base
        ratios = [f" ({a / b:.2f})" for a, b in zip(rates, base, strict=True)] if base else [""] * 3
        cells = "".join(f"{f'{a:.1f}{b}':>14}" for a, b in zip(rates, ratios, strict=True))
        print(f"{name:10}{cells}{home:>8}{relief(name):>8}", flush=True)
