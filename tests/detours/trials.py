"""What must hold on any network. Each trial takes a seed, and returns the faults that it saw."""

import random
from collections import Counter
from dataclasses import replace
from functools import partial

from mdtd.dtp.session import PROBE_INTERVAL
from tests.detours.daemons import Network
from tests.detours.world import Advert, is_lan, looping, lost, random_world

MIXED = (0, 1, 2, 3)
KINDS = {
    "links": {},
    "depths": {"depths": MIXED},
    "lans": {"lans": True},
    "plain": {"plain": 0.25, "lans": True},
    "nested": {"nested": True, "depths": MIXED},
    "all": {"plain": 0.25, "lans": True, "depths": MIXED},
}
DELIVERING = ("links", "depths", "nested")  # every pair that has a second path must survive
DRAINED = 0xFFFF


def single_failures(kind, seed):
    """Each link and each port on a LAN fails in turn, while no daemon acts."""
    world = random_world(random.Random(seed), **KINDS[kind])
    # On odd seeds the plain routers use all downhill links, as an earlier release may.
    plain = world.plain_tables(any_downhill=kind == "plain" and seed % 2)
    tables, faults = Network(world, seed).settle().tables(plain), []
    failures = {"nothing": world} | {name: world.cut(name) for name in world.segments}
    for lan in filter(is_lan, world.segments):
        failures |= {(each, lan): world.unplug((each, lan)) for each in world.segments[lan]}
    for name, failed in failures.items():
        faults += [("loop", name, each) for each in looping(failed, tables)]
        if kind in DELIVERING or failed is world:
            faults += [("loss", name, each) for each in lost(failed, tables)]
    return faults


def random_change(rng, world):
    """Return the world after it, and whether it is a cut."""
    segment = rng.choice(sorted(world.segments))
    router = rng.choice(sorted(world.segments[segment]))
    kind = rng.choice(["cost", "cost", "drain", "cut", "cut", "repair", "repair"])
    drains = any(DRAINED in each.values() for each in world.segments.values())
    if kind == "cut" and not (world.dead or drains or is_lan(segment)):  # detours avoid a drain
        return world.cut(segment), True
    if kind == "repair" and world.dead:
        return world.repaired(), False
    if kind == "drain":
        for name in (name for name, ports in world.segments.items() if router in ports):
            world = world.with_cost(router, name, DRAINED)
        return world, False
    return world.with_cost(router, segment, rng.randint(1, 12)), False


def unsettle(network, rng):
    network.job_delay = lambda: rng.uniform(0, 0.01)
    network.detour_delay = lambda: rng.uniform(0, 0.1)
    network.delays = lambda: [rng.uniform(0, 0.01) for _ in range(rng.choice([0, 2, *[1] * 10]))]


def joining(kind, seed):
    rng = random.Random(seed)
    world = random_world(rng, most=7, **KINDS[kind])
    network, loops = Network(world.without(rng.choice(world.routers)), seed).settle(), set()
    unsettle(network, rng)
    network.written = lambda: loops.update(looping(world, network.tables()))
    network.change(world, lambda _: rng.uniform(0, 0.1))
    network.settle()
    return [("loop", each) for each in loops]


def starting(kind, seed):
    """Links come up and prefixes come, move and go. No router may have to wait for its bound."""
    rng = random.Random(seed)
    full = random_world(rng, most=7, **KINDS[kind])
    full = replace(
        full, settings={r: e | {"max_wait_ms": 60_000} for r, e in full.settings.items()}
    )
    world = full.cut(*full.segments)
    network = Network(world, seed)
    unsettle(network, rng)
    steps = [*full.segments, *[None] * 8]
    rng.shuffle(steps)
    for segment in (*steps, None, None):
        owners = {each: rng.randint(1, 3) for each in rng.sample(full.routers, rng.randint(0, 2))}
        prefixes = world.prefixes | {f"10.2.{rng.randrange(3)}.0/24": Advert(owners)}
        dead = frozenset(port for port in world.dead if port[1] != segment)
        world = replace(world, prefixes=prefixes, dead=dead)
        network.change(world, lambda _: rng.uniform(0, 0.2))
        network.run(rng.uniform(0, 0.3))
    network.delays = lambda: (0.001,)
    network.run(PROBE_INTERVAL + 1)
    return ["unlike a fresh start"] * (network.tables() != Network(world, seed).settle().tables())


def interleavings(kind, seed, overlapping=False, **settings):
    """Routers learn and act in any order, and datagrams are lost, repeated and late.

    The tables are walked after every write to any kernel.
    """
    rng = random.Random(seed)
    first = random_world(rng, most=7, **KINDS[kind])
    first = replace(first, settings={r: e | settings for r, e in first.settings.items()})
    network, faults = Network(first, seed).settle(), Counter()
    stranded = set()  # prefixes toward which a cut has left a router with no hop, so it cannot wait
    unsettle(network, rng)

    def walk():
        world, tables = network.world, network.tables()
        faults.update(("loop", e) for e in looping(world, tables) if e[1] not in stranded)
        if kind in DELIVERING and not overlapping:
            faults.update(("loss", each) for each in lost(world, tables))

    network.written = walk
    for _ in range(4):
        world, is_cut = random_change(rng, network.world)
        if is_cut:  # a failure is covered only once the detours of the last change are in
            network.settle()
        if not world.is_connected():
            continue
        if kind not in DELIVERING and (is_cut or not overlapping):
            stranded = {prefix for _, prefix in lost(world, network.tables())}
        network.change(world, lambda _: rng.uniform(0, 0.1))
        if overlapping:
            network.run(rng.uniform(0, 0.15))
        else:
            network.settle()
    fresh = Network(network.world, seed).settle().tables()
    if network.settle().tables() != fresh:
        network.delays = lambda: (0.001,)
        network.run(PROBE_INTERVAL + 1)  # DT(p) has lost its first datagram
        faults["unlike a fresh start"] += network.settle().tables() != fresh
    return [*+faults]


TRIALS = {f"failures-{kind}": partial(single_failures, kind) for kind in KINDS}
for _kind in ("links", "depths", "lans", "nested"):
    TRIALS[f"changes-{_kind}"] = partial(interleavings, _kind)
    TRIALS[f"overlapping-{_kind}"] = partial(interleavings, _kind, overlapping=True)
    TRIALS[f"joining-{_kind}"] = partial(joining, _kind)
    TRIALS[f"starting-{_kind}"] = partial(starting, _kind)
