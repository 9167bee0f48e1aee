"""A border router of three areas. The map is its backbone, whose prefixes it tells the others."""

import random
import statistics
from contextlib import contextmanager
from copy import deepcopy
from functools import partial

from benchmarks.convergence import remote
from benchmarks.convergence.changes import PREFIXES, described, seeded
from benchmarks.convergence.events import link_changes
from benchmarks.convergence.lsas import METRIC
from benchmarks.convergence.network import LINK_LOCAL, Network, loopback
from benchmarks.convergence.report import Result, compare
from benchmarks.convergence.rig import LONGEST, NODE, check_adjacencies, rigged
from mdtd.lab.generate import add_address
from mdtd.lab.plan import Attachment
from mdtd.net.devices import Address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from tests.support.labs import eventually

OBSERVER = "observer"
SIDES = (1, 2)  # the areas beside the backbone


def areas(options):
    if not options.map.exists():
        print(f"\nareas: skipped, because {options.map} is absent")
        return True
    passed = True
    for stubs in options.kinds:
        network = Network.read(options.map, PREFIXES, stubs)
        network.summaries = not stubs
        passed &= compare_borders(network, options)
    return passed


def compare_borders(network, options):
    next_area = {}

    def trial(peer):
        with _observed(peer, deepcopy(network)) as (rig, observer):
            drawn = seeded(link_changes, rig.network, options)
            kernel, next_area[peer] = _time_events(rig, observer, drawn, options)
            return kernel

    title = f"areas: a link changes ({described(network, options)}), until"
    passed = compare(f"{title} the kernel is safe", "ms", options.peers, trial)
    return compare(f"{title} both other areas have it", "ms", next_area, next_area.get) and passed


@contextmanager
def _observed(peer, network):
    with (
        rigged(peer, network, edit=partial(_add_sides, network)) as rig,
        remote.started(rig.net.lab, OBSERVER, f"{__package__}.observer") as observer,
    ):
        links = [(f"area{e}", loopback(network.size + e), _far_end(network, e)) for e in SIDES]
        mtu = rig.net.json(OBSERVER, "link show area1")[0]["mtu"]
        observer("load", rig.net.protocol, links, mtu)
        observer("start")
        yield rig, observer


def _subnet(network, area):
    return network.spelled(Prefix.parse(f"192.168.{area}.0/24"))


def _far_end(network, area):
    subnet = Prefix(LINK_LOCAL, 64) if network.ipv6 else _subnet(network, area)
    return Address(subnet.network + 2, subnet)


def _add_sides(network, layout):
    layout.hosts[OBSERVER] = []
    for area in SIDES:
        name, subnet = f"area{area}", _subnet(network, area)
        port = Attachment(name, "", 10, "point-to-point", OBSERVER, area=dotted(area))
        own = str(Address(subnet.network + 1, subnet))
        port.address, port.address6 = ("", own) if network.ipv6 else (own, "")
        layout.routers[NODE].interfaces.append(port)
        layout.wires.append([f"{NODE}:{name}", f"{OBSERVER}:{name}"])
        layout.hosts[OBSERVER].append(add_address(str(_far_end(network, area)), name))


def _wait_for_summaries(rig, observer):
    """Until each area has the right metric for every extra prefix. Returns their arrivals."""
    network = rig.network
    distances = network.distances(network.home)[0]
    due = {network.spelled(e): distances[owner] + METRIC for e, owner in network.externals.items()}

    def check():
        for metrics in observer("metrics"):
            wrong = [prefix for prefix, metric in due.items() if metrics.get(prefix) != metric]
            assert not wrong, f"{len(wrong)} summaries are wrong, such as that of {wrong[0]}"

    eventually(check, LONGEST / 5)
    rig.rest()
    return observer("arrivals")


def _searches(rig):
    return [each["searches"] for each in rig.net.show(NODE, "status")["areas"]]


def _time_events(rig, observer, events, options):
    rng = random.Random(options.seed)
    rig.start(options.quiet + rng.random())
    _wait_for_summaries(rig, observer)
    if options.pid:
        print(f"    pids: {rig.daemon}")
    before = _searches(rig) if rig.software == "mdtd" else None
    kernel, complete, next_area, counts = [], [], [], []
    for event in events:
        timing = rig.measure(event, options.quiet + rng.random())
        kernel.append(1000 * timing.safe)
        complete.append(1000 * timing.complete)
        if arrivals := _wait_for_summaries(rig, observer):  # a first hop can move at the same cost
            next_area.append(1000 * (max(arrivals) - timing.start))
            counts.append(len(arrivals))
        if options.verbose:
            told = f"; {len(arrivals)} summaries in {next_area[-1]:.2f} ms" if arrivals else ""
            print(f"    {event.title:50}{kernel[-1]:9.2f} ms{told}")
    notes = [f"{rig.daemon.megabytes():.0f} MB"]
    if before:
        searches = [now - then for now, then in zip(_searches(rig), before, strict=True)]
        assert not any(searches[1:]), f"the other areas were searched too: {searches}"
        notes.append(f"searches by area: {searches}")
    check_adjacencies(rig.injector, observer)
    told = f"{statistics.median(counts):.0f} summaries at the median, {max(counts)} at most"
    return Result(kernel, notes, complete), Result(next_area, [told])
