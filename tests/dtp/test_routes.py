"""What DT(p) allows: every route is walked, on random networks and on the published examples."""

import json
import random
from dataclasses import replace

import pytest

from mdtd.balance import Policy
from mdtd.dtp.memory import MemoryNetwork
from mdtd.planning.readers import read_topology
from tests.support.cli import mdtd
from tests.support.graphs import random_topology
from tests.support.lengths import first
from tests.support.shared import SIX_ROUTES, SIX_ROUTES_FILE, data_file
from tests.support.walks import check_all_routes, every_route, own_hops_by_definition


def random_network(seed):
    rng = random.Random(seed)
    topology = random_topology(rng, most=9)
    choices = rng.choice([[0, 1, 2, 3, 4], [1], [2], [3], [6], [1, 4]])
    depths = {router: rng.choice(choices) for router in sorted(topology.routers)}
    policy = rng.choice([Policy(), Policy(), Policy(max_hops=2), Policy(max_stretch=2)])
    return (
        rng,
        topology,
        MemoryNetwork(topology, depths, rng.choice(["mdt", "dt", "exact"]), policy),
    )


def check_against_definition(network):
    """Return how many extra hops there are."""
    extra = 0
    for number in range(
        len(next(iter(network.rows.values())).view.destinations) if network.rows else 0
    ):
        for router, expected in own_hops_by_definition(network, number).items():
            rows = network.rows[router]
            assert {hop for _, hop in rows.view.hops_in(number, rows.own(number))} == expected
            extra += rows.granted.get(number, 0).bit_count()
    return extra


def test_no_route_loops_or_ends_and_the_protocol_finds_what_the_definition_gives():
    extra = 0
    for seed in range(200):
        _, topology, network = random_network(seed)
        network.settle()
        check_all_routes(network, topology)
        extra += check_against_definition(network)
    assert extra > 2000


@pytest.mark.parametrize("seed", range(40))
def test_loss_duplication_reordering_restarts_and_changes(seed):
    rng, whole, network = random_network(seed)
    calm, loss = network.delays, rng.choice([0.1, 0.4])
    network.delays = lambda *_: [rng.random() * 0.2 for _ in range(2) if rng.random() > loss**0.5]
    topology = whole
    for _ in range(6):
        network.run(rng.random() * 2)
        routers = rng.sample(sorted(network.depths), len(network.depths))
        if rng.random() < 0.5 and routers:
            network.depths[routers[0]] = rng.randint(1, 4)
            network.boot(routers[0], fresh=rng.random() < 0.5)
            continue
        cut = rng.choice(whole.links).name
        topology = replace(whole, links=[link for link in whole.links if link.name != cut])
        for part in (routers[:2], routers[2:]):  # the news reaches some routers first
            network.set_topology(topology, part)
            network.run(rng.random())
    network.run(3)
    check_all_routes(network, topology)  # still lossy
    network.delays = calm
    network.run(45)
    check_all_routes(network, topology)
    check_against_definition(network)


def test_the_checker_fails_if_all_traffic_takes_the_local_rows():
    caught = 0
    for seed in range(30):
        _, topology, network = random_network(seed)
        network.settle()
        try:
            check_all_routes(network, topology, own_rows_for_all=True)
        except AssertionError as error:
            caught += "loop" in str(error)
    assert caught >= 20


def printed_routes(depth, source, target):
    """Walk the command's output as the interface describes it."""
    rows, main = (
        {
            (row["router"], row["incoming"]): [hop["via"] for hop in row["next_hops"]]
            for row in json.loads(
                mdtd("routes", SIX_ROUTES_FILE, "--json", "--depth", each).stdout
            )["routes"]
            if row["destination"] == target
        }
        for each in (depth, 0)
    )

    def step(router, sender):
        hops = [] if router == target else rows.get((router, sender)) or main[router, None]
        return [(via, router) for via in hops]

    return {"-".join(route) for route in every_route(step, source)}


@pytest.mark.slow
def test_the_papers_examples():
    assert printed_routes(0, "S", "D") == {"S-1-D"}
    assert printed_routes(1, "S", "D") == SIX_ROUTES
    assert "2-3-D-4" in printed_routes(3, "2", "4") - printed_routes(2, "2", "4")


# Pairs with a second next hop, in percent, by an independent model: rule (2), DT(1) to DT(3).
REFERENCE = {
    "rf3967": (50.4, 59.5, 71.9, 75.8),
    "rf1755": (44.9, 57.9, 66.1, 69.5),
    "rf1221": (23.5, 35.7, 41.6, 43.6),
    "rf6461": (69.2, 76.5, 85.3, 87.2),
    "rf3257": (44.1, 48.4, 59.5, 61.6),
}


@pytest.mark.parametrize("name", first(3, REFERENCE))
@pytest.mark.slow
def test_coverage_on_the_rocketfuel_maps(name):
    topology = read_topology(data_file(f"repetita/{name}.graph"))
    size = len(topology.routers)
    for depth in (1, 2, 3):
        network = MemoryNetwork(topology, dict.fromkeys(topology.routers, depth))
        network.settle()
        pairs = [(rows, number) for rows in network.rows.values() for number in range(size)]
        by_rule_two = sum(
            rows.view.candidates[number].safe.bit_count() > 1 for rows, number in pairs
        )
        covered = sum(rows.own(number).bit_count() > 1 for rows, number in pairs)
        for count, expected in (
            (by_rule_two, REFERENCE[name][0]),
            (covered, REFERENCE[name][depth]),
        ):
            assert 100 * count / (size * (size - 1)) == pytest.approx(expected, abs=2)
