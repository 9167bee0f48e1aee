"""The smallest cases of `python -m benchmarks.convergence`."""

from argparse import Namespace
from copy import deepcopy

import pytest

from benchmarks.convergence.areas import compare_borders
from benchmarks.convergence.beside_bgp import bgp
from benchmarks.convergence.events import link_changes
from benchmarks.convergence.network import Network, external_prefix
from benchmarks.convergence.rig import rigged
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


def test_no_adjacency_or_bfd_session_is_lost_beside_a_churning_table(namespaces, tmp_path):
    sizes = {"foreign": 20_000, "events": 2, "map": tmp_path / "none"}
    assert bgp(Namespace(**sizes, seed=1, quiet=0.2, pid=False, verbose=False))


def test_a_border_router_tells_the_other_areas_and_searches_neither(namespaces):
    network = Network.generate(20, prefixes=100)
    network.summaries = True
    runs = {"events": 1, "seed": 1, "seeds": 1, "peers": ["mdtd"]}
    assert compare_borders(network, Namespace(**runs, quiet=0, pid=False, verbose=False))
