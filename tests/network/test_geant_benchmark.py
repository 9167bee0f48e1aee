"""A short form of `python -m benchmarks.geant`, on four of GEANT's routers."""

import pytest

from benchmarks.geant.maps import geant
from benchmarks.geant.network import SHORTEST, Contender, network
from benchmarks.geant.run import run
from benchmarks.geant.traffic import Congestion
from tests.support.labs import eventually

OVERLOAD = Congestion("ch to it", ("ch", "it"), {("ch", "it"): 3, ("fr", "de"): 0.2})


@pytest.fixture
def ring(namespaces):
    """From ch to it, the way round by fr and de needs DT(p)."""
    with network(geant().subgraph(["ch", "fr", "de", "it"])) as running:
        yield running


def test_flows_arrive_and_their_loss_and_load_are_measured(ring):
    shortest = run(ring, SHORTEST, OVERLOAD, seed=1, warm_up=1, seconds=4)
    assert shortest["busiest_link"] == "ch-it"
    assert shortest["drops"] >= shortest["drops_on_congested_link"] > 0
    assert shortest["load_percent"] > shortest["mean_load_percent"] > 0
    assert 0 < shortest["delivered_percent"] < 100

    balanced = run(ring, Contender("local", 3), OVERLOAD, seed=1, warm_up=1, seconds=4)
    assert balanced["flows"] == shortest["flows"]
    assert balanced["delivered_percent"] > 0


def test_the_kernel_check_notices_missing_rows_and_a_hash_without_ports(ring):
    rows = ring.predicted(3)
    ring.configure(Contender("weighted", 0))
    eventually(lambda: ring.check_kernels(ring.predicted(0), "it"))
    with pytest.raises(AssertionError):
        ring.check_kernels(rows, "it")

    ring.configure(Contender("weighted", 3))
    eventually(lambda: ring.check_kernels(rows, "it"))
    ring.net.run("ch", "tee", "/proc/sys/net/ipv4/fib_multipath_hash_policy", feed="0")
    with pytest.raises(AssertionError):
        ring.check_kernels(rows, "it")
