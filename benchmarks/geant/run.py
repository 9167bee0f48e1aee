"""One run: a seed's flows cross the network under one contender, while the queues are read."""

import json
import os
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from benchmarks.geant import host
from benchmarks.geant.traffic import FLOW_RATE, LINK_RATE, SEGMENT, flows

WARM_UP, MEASURED = 10, 30  # seconds; the warm-up outlasts the longest flow


class Queue(NamedTuple):
    """The kernel's counters, by the names that `tc` gives them."""

    bytes: int
    packets: int
    drops: int
    backlog: int

    def __sub__(self, earlier):
        return Queue(*(new - old for new, old in zip(self, earlier, strict=True)))

    def load(self, seconds):
        """What the router tried to send. A dropped packet is taken to be of the mean size."""
        dropped = self.drops * self.bytes / max(1, self.packets)
        return (self.bytes + dropped + self.backlog) / (seconds * LINK_RATE)


class Reading(NamedTuple):
    time: float
    queues: dict[tuple[str, str], Queue]
    lab_seconds: float
    machine_seconds: float


def run(network, contender, congestion, seed, warm_up=WARM_UP, seconds=MEASURED):
    """The figures that `results.csv` has for it."""
    _, target = max(congestion.demands, key=congestion.demands.get)
    network.prepare(contender, target)
    computations = network.computations()
    planned = flows(congestion.demands, warm_up + seconds, seed)
    with ExitStack() as stack:
        meters = {each: stack.enter_context(_meter(network, each)) for each in network.routers}
        hosts = {each: stack.enter_context(_host(network, each)) for each in network.routers}
        began = _start_flows(network, hosts, planned)
        readings = []
        for second in range(warm_up, warm_up + seconds + 1):
            time.sleep(max(0, began + second - time.monotonic()))
            readings.append(_read(network, meters))
        for each in hosts.values():
            each.stdin.close()
        seen = [json.loads(each.stdout.readline()) for each in hosts.values()]
    assert network.computations() == computations, "the routes changed during the run"
    due = sum(each.due(warm_up + seconds) for each in planned)
    delays = [delay for each in seen for delay in each["delays"]]
    return {
        "seed": seed,
        "congestion": congestion.name,
        "congested_link": "-".join(congestion.link),
        **contender._asdict(),
        "flows": len(planned),
        "delivered_percent": round(100 * sum(each["received"] for each in seen) / due, 1),
        **_link_figures(readings, congestion.link),
        **_processor_figures(readings[0], readings[-1]),
        "late_ms": round(1000 * statistics.quantiles(delays, n=100)[-1], 1),
    }


def _popen(network, node, *argv):
    # A session of its own has its own share of the processor, as each daemon has.
    return subprocess.Popen(
        network.net.lab.command(node, list(map(str, argv))),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def _meter(network, router):
    """It stays, since to start `tc` in each router in each second would load the processor."""
    return _popen(network, router, "tc", "-json", "-stats", "-batch", "-")


def _host(network, router):
    arguments = network.host_address(router), SEGMENT, FLOW_RATE
    return _popen(network, f"host-{router}", sys.executable, "-I", host.__file__, *arguments)


def _start_flows(network, hosts, planned):
    for each in hosts.values():
        assert each.stdout.readline(), "a host did not start"
    began = time.monotonic() + 0.1  # time enough to tell them all
    for router, process in hosts.items():
        own = [
            (began + start, network.host_address(target), size)
            for start, source, target, size in planned
            if source == router
        ]
        print(json.dumps(own), file=process.stdin, flush=True)
    return began


def _read(network, meters):
    now, queues = time.monotonic(), {}
    for meter in meters.values():
        print("qdisc show", file=meter.stdin, flush=True)
    for router, meter in meters.items():
        for each in json.loads(meter.stdout.readline()):
            if each["kind"] == "tbf":
                link = router, network.peers[router][each["dev"]]
                queues[link] = Queue(*(each[name] for name in Queue._fields))
    return Reading(now, queues, _lab_seconds(network.net.lab), _machine_seconds())


def _link_figures(readings, congested):
    first, *_, last = readings
    totals = {link: queue - first.queues[link] for link, queue in last.queues.items()}
    loads = {link: total.load(last.time - first.time) for link, total in totals.items()}
    busiest = max(loads, key=loads.get)
    peaks = [
        max((new.queues[link] - old.queues[link]).load(new.time - old.time) for link in totals)
        for old, new in pairwise(readings)
    ]
    return {
        "drops": sum(each.drops for each in totals.values()),
        "drops_on_congested_link": totals[congested].drops,
        "load_of_congested_link_percent": round(100 * loads[congested], 1),
        "busiest_link": "-".join(busiest),
        "load_percent": round(100 * loads[busiest], 1),
        "peak_percent": round(100 * statistics.mean(peaks), 1),
        "mean_load_percent": round(100 * statistics.mean(loads.values()), 2),
    }


def _processor_figures(first, last):
    seconds = last.time - first.time
    return {
        "lab_cores": round((last.lab_seconds - first.lab_seconds) / seconds, 2),
        "machine_cores": round((last.machine_seconds - first.machine_seconds) / seconds, 2),
    }


def _lab_seconds(lab):
    """The processor time of the lab's processes, of this one, and of all soft interrupts.

    The packets are forwarded in soft interrupts, which the kernel may charge to any process.
    """
    ticks = _machine_ticks()["softirq"]
    for file in Path(f"/proc/{lab.pid}/root/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            ticks += sum(map(int, file.read_text().rpartition(")")[2].split()[11:13]))
    return ticks / os.sysconf("SC_CLK_TCK") + time.process_time()


def _machine_seconds():
    ticks = _machine_ticks()
    return (sum(ticks.values()) - ticks["idle"] - ticks["iowait"]) / os.sysconf("SC_CLK_TCK")


def _machine_ticks():
    names = "user", "nice", "system", "idle", "iowait", "irq", "softirq", "steal"
    return dict(zip(names, map(int, Path("/proc/stat").read_text().split()[1:9]), strict=True))
