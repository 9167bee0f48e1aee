"""Valid next hops on the Rocketfuel maps, against figures from an independent model."""

import pytest

from mdtd.paths import Graph, Paths
from mdtd.planning.readers import read_topology
from tests.support.lengths import first
from tests.support.shared import data_file

# kD's hops per pair; then ECMP, DT and mDT in percent of kD
REFERENCE = {
    "rf3967": (1.80, 67, 91.5, 99.7),
    "rf1755": (1.75, 68, 90.6, 98.2),
    "rf1221": (1.32, 82, 95.0, 99.9),
    "rf6461": (2.57, 48, 86.9, 98.3),
    "rf3257": (2.00, 58, 83.5, 94.7),
    "rf1239": (2.57, 54, 87.7, 98.2),
}


def count_hops(graph, algorithm):
    destinations = [claim.destination for claim in graph.topology.claims.values()]
    every_root = (Paths(graph, root, algorithm) for root in graph.names)
    return sum(
        len(paths.toward(destination).valid())
        for paths in every_root
        for destination in destinations
    )


@pytest.mark.parametrize("name", first(5, REFERENCE))
@pytest.mark.slow
def test_shares_of_kd(name):
    graph = Graph(read_topology(data_file(f"repetita/{name}.graph")))
    per_pair, ecmp, dt, mdt = REFERENCE[name]
    kd = count_hops(graph, "kd")
    routers = len(graph.names)
    assert kd / (routers * (routers - 1)) == pytest.approx(per_pair, abs=0.005)
    assert count_hops(graph, "exact") == kd
    assert 100 * count_hops(graph, "ecmp") / kd == pytest.approx(ecmp, abs=0.5)
    # These two depend a little on how ties are broken.
    assert 100 * count_hops(graph, "dt") / kd == pytest.approx(dt, abs=2)
    assert 100 * count_hops(graph, "mdt") / kd == pytest.approx(mdt, abs=2)
