"""The traffic of the live GEANT experiment, and the sums that are made of its runs."""

from collections import Counter
from math import inf

import pytest

from benchmarks.evaluation.congestion import reductions
from benchmarks.geant import results, traffic
from benchmarks.geant.maps import geant
from benchmarks.geant.run import Queue
from mdtd import api


@pytest.mark.parametrize("seed", range(len(traffic.MODELS)))
def test_the_simulator_agrees_that_one_link_is_congested(seed):
    congestion = traffic.congestion(geant(), seed)
    (ecmp,) = api.simulate(geant(), congestion.demands, "ecmp", capacity=1)["policies"]
    first, second, *_ = ecmp["links"]
    assert (first["source"], first["target"]) == congestion.link
    assert first["utilization"] == pytest.approx(traffic.CONGESTED)
    assert second["utilization"] < traffic.OTHERS


def test_flows_add_up_to_their_demands_and_the_largest_fifth_carries_most():
    demands = {("a", "b"): 0.5, ("b", "a"): 2}
    flows = traffic.flows(demands, 1000, seed=1)
    assert flows == traffic.flows(demands, 1000, seed=1) != traffic.flows(demands, 1000, seed=2)
    sent = Counter()
    for _, source, target, size in flows:
        on_the_wire = size * (1 + traffic.HEADERS / traffic.SEGMENT)
        sent[source, target] += on_the_wire / (1000 * traffic.LINK_RATE)
    assert sent == pytest.approx(demands, rel=1e-3)
    sizes = sorted(each.size for each in flows)
    assert sum(sizes[-len(sizes) // 5 :]) / sum(sizes) == pytest.approx(0.8, abs=0.03)


def test_load_counts_what_was_dropped_or_is_waiting():
    rate = traffic.LINK_RATE
    growth = Queue(3 * rate, 300, 60, rate // 10) - Queue(rate, 100, 10, 0)
    assert growth.load(seconds=2) == pytest.approx(1 + 0.25 + 0.05)


def test_a_seed_without_loss_leaves_the_ratio_of_the_sums_finite():
    assert reductions([100, 100, 100], [0, 50, 200]) == (1.2, 2, 0.5)
    assert reductions([100], [0]) == (inf, inf, inf)


def test_a_repeated_seed_replaces_only_its_own_runs(tmp_path):
    file = tmp_path / "results.csv"
    old, other, new = ({"seed": s, "link": "a-b", "load": x} for s, x in [(0, 1), (1, 2), (0, 0.5)])
    for each in (old, other, new):
        results.store([each], file)
    assert results.read(file) == [new, other]
