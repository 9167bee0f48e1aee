"""The daemon's weights may be a little off. Its hops and backups may not."""

import random
from collections import Counter

import pytest

from mdtd import rib
from mdtd.balance import Policy
from mdtd.paths import Graph, alternates
from mdtd.rib import decisions
from mdtd.rib.decisions import Decider, decide
from mdtd.rib.protection import Protection
from mdtd.rib.table import RoutingTable
from tests.support.graphs import from_edges, random_topology, uncompiled

D = (("d", 0),)


def protection_of(topology, root, policy=None):
    table = RoutingTable(Graph(topology), root, "mdt", policy or Policy())
    return Protection(table, lambda hop: hop.link, on=True)


def weights_after(costs):
    """Of s, as the cost from b to d takes each of these."""
    decider, found = Decider(steady=True), []
    for cost in costs:
        topology = from_edges(f"s a 100, a d 100, s b 200, b d {cost}")
        changed = decider.update(protection_of(topology, "s"), {D}, {D})
        found.append([weight for _, weight in decider.decisions[D].weights] if changed else None)
    return found


def test_a_weight_is_exact_when_it_is_written_and_stays_while_it_has_barely_moved():
    assert weights_after([100, 104, 96, 105, 100]) == [[3, 2], None, None, [61, 40], [3, 2]]


def test_among_many_destinations_it_is_rounded_and_may_move_by_a_tenth(monkeypatch):
    monkeypatch.setattr(decisions, "MANY", 0)
    assert weights_after([100, 120, 70, 125]) == [[183, 125], None, None, [161, 100]]


def test_a_hop_that_becomes_a_best_one_or_invalid_is_no_small_move():
    assert weights_after([199, 200, 199]) == [[255, 128], [1], [255, 128]]
    decider = Decider(steady=True)
    for cost, best in (100, 2), (101, 1), (100, 2):
        topology = from_edges(f"s a 100, a d 100, s b 100, b d {cost}")
        assert decider.update(protection_of(topology, "s"), {D}, {D})
        assert len(decider.decisions[D].best) == best


def ratios(decision):
    return {hop: weight / decision.weights[0][1] for hop, weight in decision.weights}


@pytest.mark.parametrize("form", ["compiled", "python"])
@pytest.mark.parametrize("many", [0, 1000], ids=["rounded", "exact"])
def test_only_the_weights_differ_from_those_of_each_destination_alone(form, many, monkeypatch):
    monkeypatch.setattr(decisions, "MANY", many)
    if form == "python":
        monkeypatch.setattr(decisions, "picks", uncompiled("picks", rib))
        monkeypatch.setattr(alternates, "Backups", uncompiled("backups").Backups)
    seen = Counter()
    for seed in range(60):
        rng, decider = random.Random(seed), Decider(steady=True)
        topology = random_topology(rng)
        topology.links = [each._replace(cost=20 * each.cost) for each in topology.links]
        root, wanted = min(topology.routers), {e.destination for e in topology.claims.values()}
        policy = Policy(max_hops=rng.choice([None, 2]), max_stretch=rng.choice([None, 1.5]))
        for _ in range(6):
            topology.links = [
                e._replace(cost=e.cost + rng.randint(0, 4)) if e.cost and e.source != root else e
                for e in topology.links
            ]
            protection = protection_of(topology, root, policy)
            decider.update(protection, wanted, wanted)
            for destination in wanted:
                ours, exact = decider.decisions[destination], decide(protection, destination)
                assert ours._replace(weights=()) == exact._replace(weights=())
                off = 0.11 if many == 0 else 0.025
                assert ratios(ours) == pytest.approx(ratios(exact), rel=off, abs=1 / 255)
                seen.update(off=ours != exact, backup=bool(ours.backup))
    assert min(seen.values()) > 30
