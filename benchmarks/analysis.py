"""Time and memory of `mdtd analyze`, on a map and on a generated network of ten times its size.

Usage: python -m benchmarks.analysis TOPOLOGY
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.paths import generated
from mdtd.planning.readers import read_topology


def measure(path, routers):
    command = [sys.executable, "-m", "mdtd", "analyze", "--no-detours", path]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{routers} routers: {seconds:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB", flush=True)


if __name__ == "__main__":
    size = len(read_topology(Path(sys.argv[1])).routers)
    measure(sys.argv[1], size)
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(f"{a} {b} {cost}\n" for a, b, cost, *_ in generated(10 * size).links)
        file.flush()
        measure(file.name, 10 * size)
