"""What a daemon costs at rest, and whether mdtd's memory stays flat over many changes."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

from benchmarks.convergence.events import link_changes, there_and_back
from benchmarks.convergence.network import Network
from benchmarks.convergence.peers import software_of
from benchmarks.convergence.processes import Daemon
from benchmarks.convergence.report import Result, compare, percentiles
from benchmarks.convergence.rig import check_adjacencies, rigged
from benchmarks.convergence.ring import HOLD_DOWN, RING
from benchmarks.labs import running
from tests.support.labs import DUAL, eventually, layout_of, same

IDLE_SECONDS = 30
STATUS_RUNS = 20
DRAWN = 200  # changes in a large network, where drawing one takes longer than computing it
PAUSE, PAUSE_PER_ROUTER = 0.005, 2e-6  # seconds between changes; a busy daemon merges some
NO_BACKOFF = "[backoff]\ninitial_delay_ms = 0\nshort_delay_ms = 0\nlong_delay_ms = 0"


def footprint(options):
    print("\nfootprint: mdtd alone")
    _at_rest(options)
    if options.map.exists():
        network = Network.read(options.map)
        _under_churn(options, network, link_changes(network, options.seed))
    else:
        print(f"  memory over many changes: skipped, because {options.map} is absent")
    return True


def churn(options):
    print("\nchurn: mdtd alone")
    network = Network.generate(max(options.sizes))
    _under_churn(options, network, there_and_back(network, options.seed, DRAWN))
    return True


def dual(options):
    def trial(software):
        with running(layout_of(RING, families=DUAL, **{software: "s a b d"})) as net:
            time.sleep(HOLD_DOWN)
            daemons = [Daemon(net.lab, node) for node in net.layout.routers]
            names = sorted(daemons[0].processes().values())
            return Result([each.megabytes() for each in daemons], [" + ".join(names)])

    peers = list(dict.fromkeys(map(software_of, options.peers)))
    return compare(
        "dual: the memory of each router on a dual-stack ring of four", "MB", peers, trial
    )


def _at_rest(options):
    with running(layout_of(RING)) as net:
        daemon = Daemon(net.lab, "s")
        if options.pid:
            print(f"    pids: {daemon}")
        time.sleep(HOLD_DOWN)
        before = daemon.cpu_seconds()
        time.sleep(IDLE_SECONDS)
        share = (daemon.cpu_seconds() - before) / IDLE_SECONDS
        print(f"  on a ring of four: {daemon.megabytes():.1f} MB")
        print(f"  idle for {IDLE_SECONDS} s, with a hello each second: {share:.2%} of a core")
        median, _, worst = percentiles(_status_times(net.lab.socket("s")))
        print(f"  mdtd show status: median {median:.0f} ms, worst {worst:.0f} ms")


def _status_times(socket):
    """With bytecode caches, as an installed package has. The first run fills them."""
    command = [Path(sys.executable).with_name("mdtd"), "show", "status", "--socket", socket]
    times = []
    with tempfile.TemporaryDirectory() as caches:
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": caches}
        for _ in range(1 + STATUS_RUNS):
            start = time.monotonic()
            subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
            times.append(1000 * (time.monotonic() - start))
    return times[1:]


def _under_churn(options, network, events):
    """mdtd takes an LSA however soon it follows the last, so nothing here waits for a timer."""
    with rigged("mdtd", network, NO_BACKOFF) as rig:
        rig.start(options.quiet)
        if options.pid:
            print(f"    pids: {rig.daemon}")
        print(f"  with {network}: {rig.daemon.megabytes():.1f} MB")
        rig.listener("close")  # it would keep millions of notifications
        done, pause = 0, PAUSE + network.size * PAUSE_PER_ROUTER
        for total in (options.changes // 10, options.changes // 2, options.changes):
            for event in islice(events, total - done):
                rig.send(event, pause)
            eventually(lambda: same(rig.faults(), []))
            rig.rest()
            done = total
            print(f"  after {total:,} changes: {rig.daemon.megabytes():.1f} MB")
        check_adjacencies(rig.injector)
        print(f"  in all, {rig.computations():,} computations")
