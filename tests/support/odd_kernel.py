"""`mdtd run` on a kernel that refuses more than this one: `python odd_kernel.py MODE`.

A request that must fail is spoiled on its way, so the refusal is the real kernel's.
"""

import os
import signal
import sys
import time
from pathlib import Path

from mdtd.cli.main import main
from mdtd.kernel.fib import Fib
from mdtd.kernel.objects import nexthops

TRAP = Path("/run/mdtd/trap")
MISSING = 77  # the ID of no nexthop
REFUSES = {
    "linux-6.1": lambda members, buckets: any(weight > 255 for _, weight in members),
    "weights": lambda members, buckets: any(weight > 1 for _, weight in members),
    "groups": lambda members, buckets: True,
    "resilient": lambda members, buckets: buckets,
}
set_group, sync = nexthops.set_group, Fib.sync


def refusing(refuses):
    def spoiled(group, members, buckets, *rest):
        members = ((MISSING, 1),) if refuses(members, buckets) else members
        return set_group(group, members, buckets, *rest)

    nexthops.set_group = spoiled


def racing():
    """Once TRAP exists, hold a group's write until a gateway fails. Freeze after that update."""

    def trapped_sync(fib, *arguments):
        def late(group, members, *rest):
            if TRAP.exists() and len(members) > 1:
                print("holding a group", flush=True)
                while not fib.groups.banned or is_alive(fib):
                    time.sleep(0.01)
            return set_group(group, members, *rest)

        nexthops.set_group = late
        errors = sync(fib, *arguments)
        if TRAP.exists() and fib.groups.banned:
            print("frozen", flush=True)
            os.kill(os.getpid(), signal.SIGSTOP)
        return errors

    def is_alive(fib):
        found = nexthops.dump_nexthops(fib._kernel)
        return any(each.gateway[:2] in fib.groups.banned for each in found if not each.members)

    Fib.sync = trapped_sync


if __name__ == "__main__":
    mode, sys.argv[1] = sys.argv[1], "run"
    racing() if mode == "race" else refusing(REFUSES[mode])
    main()
