"""The short form of `make differential`."""

import pytest

from mdtd.isis.routes import nodes
from mdtd.net.prefix import Prefix
from mdtd.ospf.routes.preference import Preference
from mdtd.topology import Caveats
from tests.differential import live, memory
from tests.differential.__main__ import show_smallest
from tests.differential.generate import generate, generate_for_ospf6d, generate_ipv6
from tests.differential.isis import generate as isis
from tests.differential.network import DISCARD, UPLINK, Network, Router, Static, Subnet, Terms
from tests.support.lengths import long
from tests.support.needs import need_program


@pytest.mark.parametrize(
    ("generator", "seeds"),
    [
        *[(generate, range(40)), long(generate, range(40, 200))],
        *[(generate_ipv6, range(200, 230)), long(generate_ipv6, range(230, 300))],
        *[(isis.generate, range(20)), long(isis.generate, range(20, 200))],
        *[(isis.generate_ipv6, range(200, 215)), long(isis.generate_ipv6, range(215, 300))],
        *[(isis.generate_migration, range(10)), long(isis.generate_migration, range(10, 100))],
    ],
)
@pytest.mark.slow
def test_in_memory_nothing_is_lost_that_frr_delivers(generator, seeds):
    results = {seed: memory.run(generator(seed)) for seed in seeds}
    assert {seed: each.faults for seed, each in results.items() if each.faults} == {}
    assert sum(each.pairs for each in results.values()) > (
        30 if generator is isis.generate_migration else 50
    ) * len(seeds)


def test_no_row_of_dtp_leads_a_pinned_route_to_a_losing_advertiser():
    routers = [Router(n, 0, 2) for n in (1, 2, 4)]
    routers += [Router(3, 0), Router(5, 0, None, Terms(2, 100)), Router(6, 0, None, Terms(2, 20))]
    links = [(1, 6, 10), (1, 2, 10), (2, 3, 5), (3, 6, 10), (2, 4, 6), (4, 5, 2), (5, 6, 8)]
    subnets = tuple(
        Subnet(n, "point-to-point", 0, Prefix.parse(f"10.0.{n}.0/24"), ((a, cost), (b, cost)))
        for n, (a, b, cost) in enumerate(links, 1)
    )
    whole, part = Prefix.parse("172.16.0.0/16"), Prefix.parse("172.16.9.0/24")
    statics = Static(6, whole, UPLINK), Static(5, whole, DISCARD), Static(1, part, (2, 2))
    result = memory.run(Network(("normal",), tuple(routers), subnets, statics))
    assert result.faults == [] and result.pairs > 30


@pytest.mark.parametrize(("middle", "known"), [(0, 3), (None, 1)])
def test_the_model_floods_no_opaque_lsa_through_frr(middle, known):
    routers = Router(1, 0, 0), Router(2, 0, middle), Router(3, 0, 0)
    subnets = tuple(
        Subnet(n, "point-to-point", 0, Prefix.parse(f"10.0.{n}.0/24"), ((n, 1), (n + 1, 1)))
        for n in (1, 2)
    )
    (plan,) = memory.Settled(Network(("normal",), routers, subnets, ())).daemons[1].plans.values()
    assert len(plan.table.topology.abilities) == known


@pytest.mark.parametrize("seed", [1, 14, *map(long, (5, 50, 51))])
def test_real_routers_lose_nothing_and_do_as_the_model_says(namespaces, seed):
    need_program("zebra")
    result = live.run(generate(seed))
    assert (result.faults, result.surprises) == ([], ()) and result.pairs > 30


@pytest.mark.parametrize(("seed", "dual"), [(10, False), (9, True)])
def test_real_routers_beside_ospf6d(namespaces, seed, dual):
    need_program("zebra")
    result = live.run(generate_for_ospf6d(seed), dual=dual)
    assert (result.faults, result.surprises) == ([], ()) and result.pairs > 30


@pytest.mark.parametrize(
    ("network", "dual"),
    [
        (isis.generate_ipv6(6, for_frr=True), True),
        *(long(isis.generate(seed, for_frr=True), False) for seed in range(4)),
        long(isis.generate_ipv6(19, for_frr=True), False),
        long(isis.generate_migration(1), False),
    ],
)
def test_real_routers_beside_isisd(namespaces, network, dual):
    need_program("zebra")
    result = live.run(network, dual=dual)
    assert (result.faults, result.surprises) == ([], ()) and result.pairs > 30


@pytest.mark.parametrize(
    ("sabotage", "fault"),
    [((Caveats, "of", lambda *_: None), "leaves"), ((nodes, "OVERLOADED", 0), "overloaded")],
)
def test_isis_without_the_safety_rules_or_the_overload_bit_is_caught(monkeypatch, sabotage, fault):
    monkeypatch.setattr(*sabotage)
    assert any(fault in e for seed in range(20) for e in memory.run(isis.generate(seed)).faults)


@pytest.mark.parametrize("generator", [generate, long(generate_ipv6)])
def test_a_daemon_that_trusts_the_graph_is_caught_and_shrunk(monkeypatch, capsys, generator):
    monkeypatch.setattr(Preference, "_caveats", lambda *_: None)
    seed = next(each for each in range(20) if memory.run(generator(each)).faults)
    show_smallest(seed, [memory.run], generator)
    report = capsys.readouterr().out
    assert "shrinks to" in report and ", traffic " in report
    assert report.count("FRR;") + report.count("mdtd at depth") <= 5 < len(generate(seed).routers)
