"""The smallest cases of `python -m benchmarks.convergence`."""

from argparse import Namespace
from copy import deepcopy
from itertools import islice

import pytest

from benchmarks.convergence.areas import compare_borders
from benchmarks.convergence.beside_bgp import bgp
from benchmarks.convergence.events import link_changes
from benchmarks.convergence.footprint import NO_BACKOFF
from benchmarks.convergence.network import Network, external_prefix
from benchmarks.convergence.ordered import ordered
from benchmarks.convergence.rig import NODE, rigged
from tests.support.lengths import long
from tests.support.needs import need_program


@pytest.mark.parametrize("peer", ["mdtd", "mdtd6", "frr6", "mdtd-isis", long("frr-isis")])
def test_the_table_check_passes_only_for_the_network_that_was_sent(namespaces, peer):
    if peer.startswith("frr"):
        need_program("zebra")
    network = Network.generate(20, prefixes=100)
    with rigged(peer, network) as rig:
        rig.start(quiet=0)
        events = link_changes(network, seed=1)
        timing = rig.measure(next(events), quiet=0)
        assert 0 < timing.safe <= timing.complete
        assert rig.faults() == []

        wrong = deepcopy(network)
        wrong.externals[external_prefix(1000)] = wrong.externals.pop(external_prefix(0))
        assert rig.faults(wrong) == [
            f"{network.spelled(external_prefix(0))} is extra",
            f"{network.spelled(external_prefix(1000))} is missing",
        ]

        wrong = deepcopy(network)
        for neighbor in wrong.neighbors[wrong.home][1:]:
            wrong.costs[wrong.home, neighbor] = 10_000
        faults = rig.faults(wrong)
        assert faults and all("goes via" in each for each in faults)


@pytest.mark.parametrize("form", ["groups", long("classic")])
def test_changes_that_overtake_each_other_end_with_the_right_routes(namespaces, form):
    network = Network.generate(300, prefixes=10_000, stubs=True)
    with rigged("mdtd", network, f'{NO_BACKOFF}\n[kernel]\nroute_form = "{form}"') as rig:
        rig.start(quiet=0)
        events = link_changes(network, seed=1)
        lsas = [rig.lsas.build(each.routers, ()) for each in islice(events, 30)]
        sent = min(rig.injector("send", each, 0.002) for each in lsas)
        assert rig.timed(sent, quiet=0).safe
        shown = {
            row["destination"]: {hop["gateway"]: hop["weight"] for hop in row["next_hops"]}
            for row in rig.net.show(NODE, "routes")
            if row["next_hops"]
        }
        assert shown == {prefix: hops for prefix, hops in rig.net.routes(NODE).items() if hops}


@pytest.mark.parametrize("peer", ["mdtd", long("frr")])
def test_every_router_of_a_real_network_is_timed(namespaces, peer):
    if peer == "frr":
        need_program("zebra")
    runs = {"events": 1, "seed": 1, "seeds": 1, "peers": [peer]}
    assert ordered(Namespace(**runs, routers=6, verbose=False))


def test_no_adjacency_or_bfd_session_is_lost_beside_a_churning_table(namespaces, tmp_path):
    sizes = {"foreign": 20_000, "events": 2, "map": tmp_path / "none"}
    assert bgp(Namespace(**sizes, seed=1, seeds=1, quiet=0.2, pid=False, verbose=False))


def test_a_border_router_tells_the_other_areas_and_searches_neither(namespaces):
    network = Network.generate(20, prefixes=100)
    network.summaries = True
    runs = {"events": 1, "seed": 1, "seeds": 1, "peers": ["mdtd"]}
    assert compare_borders(network, Namespace(**runs, quiet=0, pid=False, verbose=False))
