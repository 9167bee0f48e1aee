"""The memory and CPU time of a node's routing daemon, over all of its processes."""

import re
import time
from contextlib import suppress
from pathlib import Path


class Daemon:
    def __init__(self, lab, node):
        self._namespace = (lab.path(node, "/").parent / "ns/net").readlink()

    def processes(self):
        """Names by pid: all in the node but its placeholder and the benchmark's own."""
        found = {}
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if (process / "ns/net").readlink() == self._namespace:
                    name = (process / "comm").read_text().strip()
                    if name != "sleep" and __package__ not in (process / "cmdline").read_text():
                        found[int(process.name)] = name
        return found

    def megabytes(self, field="VmRSS"):
        pattern = rf"{field}:\s*(\d+) kB"
        kibibytes = sum(
            int(each) for text in self._read("status") for each in re.findall(pattern, text)
        )
        return kibibytes * 1024 / 1e6

    def cpu_seconds(self):
        """From each process's own clock, since /proc counts in ticks of 10 ms."""
        total = 0
        for pid in self.processes():
            with suppress(OSError):
                total += time.clock_gettime(~pid << 3 | 2)  # as clock_getcpuclockid(3) names it
        return total

    def _read(self, file):
        for pid in self.processes():
            with suppress(OSError):
                yield Path(f"/proc/{pid}/{file}").read_text()

    def __str__(self):
        return ", ".join(f"{name} {pid}" for pid, name in self.processes().items())
