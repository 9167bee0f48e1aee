"""The parts that time single events in a network that has converged."""

import random
from copy import deepcopy
from itertools import chain, islice

from benchmarks.convergence.events import added_prefixes, link_changes
from benchmarks.convergence.network import Network
from benchmarks.convergence.report import Result, compare
from benchmarks.convergence.rig import check_adjacencies, rigged

EVENTS = 30
PREFIXES = 10_000


def link(options):
    return _on_the_map("link: a link changes", options, link_changes)


def prefixes(options):
    return _on_the_map("prefixes: a link changes", options, link_changes, PREFIXES)


def add(options):
    return _on_the_map("add: one prefix is added", options, added_prefixes, PREFIXES)


def growth(options):
    passed = True
    for size in options.sizes:
        network = Network.generate(size)
        network.company = options.company
        passed &= _compare("growth: a link changes", options, network, link_changes)
    return passed


def _on_the_map(title, options, events, prefixes=0):
    if not options.map.exists():
        print(f"\n{title}: skipped, because {options.map} is absent")
        return True
    passed = True
    for stubs in options.kinds if prefixes else [False]:
        network = Network.read(options.map, prefixes, stubs)
        passed &= _compare(f"{title} on {options.map.stem}", options, network, events)
    return passed


def seeded(events, network, options):
    """Lazily, since drawing an event changes the network."""
    count, seeds = options.events or EVENTS, range(options.seed, options.seed + options.seeds)
    return chain.from_iterable(islice(events(network, each), count) for each in seeds)


def described(network, options):
    return f"{network}, {options.seeds * (options.events or EVENTS)} events"


def _compare(title, options, network, events):
    def trial(peer):
        with rigged(peer, deepcopy(network)) as rig:
            return _time_events(rig, seeded(events, rig.network, options), options)

    return compare(
        f"{title} ({described(network, options)})", "ms until safe", options.peers, trial
    )


def _time_events(rig, events, options):
    rng = random.Random(options.seed)
    rig.start(options.quiet + rng.random())
    if options.pid:
        print(f"    pids: {rig.daemon}")
    computations = rig.computations() if rig.software == "mdtd" else None
    safe, complete = [], []
    for event in events:
        timing = rig.measure(event, options.quiet + rng.random())
        safe.append(1000 * timing.safe)
        complete.append(1000 * timing.complete)
        if options.verbose:
            changes = timing.changes
            print(
                f"    {event.title:50}{safe[-1]:9.2f} ms, complete {complete[-1]:9.2f} ms; "
                f"{changes.routes} route, {changes.nexthops} nexthop, {changes.rules} rule messages"
            )
    notes = [f"{rig.daemon.megabytes():.0f} MB", f"{safe.count(0)} were safe all along"]
    if computations is not None:
        notes.append(f"{rig.computations() - computations} computations")
    check_adjacencies(rig.injector)
    return Result(safe, notes, complete)
