"""mdtd against FRR on random networks, in memory and in namespaces."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from tests.differential import live, memory
from tests.differential.generate import generate, generate_for_ospf6d, generate_ipv6
from tests.differential.isis import generate as isis
from tests.differential.shrink import shrink

SHOWN = 5  # lines of each kind, for one network
MOST_LEFT_OUT = 0.2  # of the networks; more would point to a fault in the model
GENERATORS = {  # in memory, where the families share nothing, and live
    ("ospf", "ipv4"): (generate, generate),
    ("ospf", "ipv6"): (generate_ipv6, generate_for_ospf6d),
    ("ospf", "dual"): (None, generate_for_ospf6d),
    ("isis", "ipv4"): (isis.generate, partial(isis.generate, for_frr=True)),
    ("isis", "ipv6"): (isis.generate_ipv6, partial(isis.generate_ipv6, for_frr=True)),
    ("isis", "dual"): (None, partial(isis.generate_ipv6, for_frr=True)),
    ("both", "ipv4"): (isis.generate_migration, isis.generate_migration),
    ("both", "ipv6"): (isis.generate_migration_ipv6, None),
}
FAMILIES = ("ipv4", "ipv6", "dual")


def _run_seed(run, generator, seed):
    return run(generator(seed))


def check_all(title, run, generator, seeds, workers=None):
    """Print a report, and return each seed's result."""
    results = {}
    with ProcessPoolExecutor(workers) as pool:
        outcomes = pool.map(partial(_run_seed, run, generator), seeds)
        for seed, result in zip(seeds, outcomes, strict=True):
            results[seed] = result
            for line in (*result.faults[:SHOWN], *result.surprises[:SHOWN]):
                print(f"seed {seed}: {line}", flush=True)
    done = results.values()
    print(
        f"{title}: {len(done)} networks, {sum(each.pairs for each in done)} pairs that FRR "
        f"delivers, {sum(bool(each.faults) for each in done)} networks with faults, "
        f"{sum(bool(each.surprises) for each in done)} unlike their forecast, "
        f"{sum(each.left_out for each in done)} left out because FRR failed, "
        f"{sum(each.amended for each in done)} in which a known fault of FRR is amended",
        flush=True,
    )
    hops = sum((each.longer_hops for each in done if each.longer_hops), Counter())
    for kind in sorted({kind for kind, _ in hops}):
        total = hops[kind, True] + hops[kind, False]
        print(f"  {kind}: {hops[kind, True] / total:.1%} of {total} longer hops are kept")
    return results


def show_smallest(seed, runs, generator=generate):
    """Shrink with the first of `runs` that finds a fault."""
    network = generator(seed)
    if run := next((each for each in runs if each(network).faults), None):
        network = shrink(network, lambda each: run(each).faults)
        print(f"Seed {seed} shrinks to:", network, *run(network).faults[:SHOWN], sep="\n")
    else:
        print(f"Seed {seed} is:", network, sep="\n")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", type=int, default=5000, help="networks to run in memory")
    parser.add_argument("--live", type=int, default=100, help="networks to run in namespaces")
    parser.add_argument("--seed", type=int, default=0, help="of the first network")
    parser.add_argument("--labs", type=int, default=4, help="live networks at a time")
    parser.add_argument("--mdtd", type=Path, help="run this program, such as a release, only live")
    parser.add_argument("--no-live-shrink", action="store_true", help="it takes minutes")
    parser.add_argument(
        "--family", choices=FAMILIES, nargs="+", help="default: all, or ipv4 with --mdtd"
    )
    parser.add_argument(
        "--protocol",
        choices=("ospf", "isis", "both"),
        nargs="+",
        default=["ospf"],
        help="default: ospf; both is a migration between the two",
    )
    parser.add_argument("--workers", type=int, help="networks in memory at a time")
    options = parser.parse_args(arguments)
    families = options.family or (["ipv4"] if options.mdtd else FAMILIES)
    stacks = [each for each in product(options.protocol, families) if each in GENERATORS]
    if not stacks:
        parser.error("a migration does not run in dual stack")
    return int(not all(check_stack(stack, options) for stack in stacks))


def check_stack(stack, options):
    program = options.mdtd and options.mdtd.absolute()
    run_live = partial(live.run, program=program, dual="dual" in stack)
    shrinkers = [memory.run] * (not program) + [run_live] * (not options.no_live_shrink)
    in_memory, for_labs = GENERATORS[stack]
    for title, run, generator, count, workers in (
        (
            "in memory",
            memory.run,
            in_memory,
            options.memory if in_memory and not program else 0,
            options.workers,
        ),
        ("live", run_live, for_labs, options.live if for_labs else 0, options.labs),
    ):
        seeds = range(options.seed, options.seed + count)
        results = (
            check_all(", ".join((*stack, title)), run, generator, seeds, workers) if seeds else {}
        )
        if failed := [seed for seed, each in results.items() if each.faults]:
            smallest = min(failed, key=lambda seed: len(generator(seed).subnets))
            show_smallest(smallest, shrinkers, generator)
        if any(each.faults or each.surprises for each in results.values()):
            return False
        if sum(each.left_out for each in results.values()) > MOST_LEFT_OUT * count:
            return False
    return True


if __name__ == "__main__":
    sys.exit(main())
