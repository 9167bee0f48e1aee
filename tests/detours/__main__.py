"""The trials on many random networks. Usage: python -m tests.detours [NETWORKS [FIRST SEED]]"""

import sys
from concurrent.futures import ProcessPoolExecutor

from tests.detours.trials import TRIALS


def main(count=5000, first=0):
    failed = False
    with ProcessPoolExecutor() as pool:
        for name, trial in TRIALS.items():
            seeds = range(first, first + (count if name.startswith("failures") else count // 5))
            results = zip(seeds, pool.map(trial, seeds, chunksize=20), strict=True)
            faults = {seed: found for seed, found in results if found}
            for seed, found in faults.items():
                print(f"seed {seed}: {found[:3]}")
            print(f"{name}: {len(seeds)} networks, {len(faults)} with faults", flush=True)
            failed |= bool(faults)
    return failed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
