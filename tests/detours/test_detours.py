"""Single cases: who gets which detour, and where there must be none."""

import random
from dataclasses import replace

import pytest

from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.paths import Graph, mesh
from mdtd.planning.readers import read_topology
from mdtd.planning.study import analyze
from tests.detours.daemons import Network
from tests.detours.trials import KINDS
from tests.detours.world import (
    DELIVERED,
    DISCARD,
    DROPPED,
    Advert,
    Walk,
    loopback,
    looping,
    lost,
    random_world,
    world_of,
)
from tests.support.graphs import uncompiled
from tests.support.labs import layout_of
from tests.support.shared import SIX_ROUTES, SIX_ROUTES_FILE, data_file

RING = "a b 1, b c 1, c d 1, d e 1, e f 1, f g 1, a g 1"
A = loopback(0)


def tables_of(world):
    return Network(world).settle().tables()


def with_settings(world, **changes):
    """None makes it a plain router."""
    settings = world.settings | changes
    return replace(world, settings={r: e for r, e in settings.items() if e is not None})


def with_prefixes(world, prefixes):
    adverts = {prefix: Advert(dict.fromkeys(owners, 0)) for prefix, owners in prefixes.items()}
    return replace(world, prefixes=world.prefixes | adverts)


def test_traffic_turns_back_and_climbs_to_the_other_side_of_a_ring():
    world = world_of(RING)
    tables = tables_of(world)
    assert Walk(world, tables, A).routes("c") == {"c-b-a"}
    assert Walk(world.cut("ab"), tables, A).routes("c") == {"c-b-c-d-e-f-g-a"}


def test_a_parallel_link_is_all_that_a_router_needs():
    world = world_of("a b 1, a b 9, b c 1, a c 9")
    assert Walk(world.cut("ab"), tables_of(world), A).routes("b") == {"b-a"}


@pytest.mark.parametrize("settings", [None, {"backups": False}], ids=["plain", "no-backups"])
def test_no_detour_climbs_through_a_router_that_takes_no_part(settings):
    world = with_settings(world_of(RING), d=settings)
    tables = tables_of(world)
    assert Walk(world.cut("ab"), tables, A).fates("b") == {DROPPED}
    assert Walk(world.cut("ag"), tables, A).fates("g") == {DELIVERED}  # it only leaves through d


def test_traffic_on_a_detour_is_dropped_at_a_second_failure():
    world = world_of(RING)
    tables = tables_of(world)
    for second in ("bc", "cd", "de"):
        assert Walk(world.cut("ab", second), tables, A).fates("b") == {DROPPED}


def test_the_loss_of_a_router_on_the_way_loops_nothing():
    world = world_of(f"{RING}, b f 3")
    tables = tables_of(world)
    for number, router in enumerate(world.routers):
        pairs = looping(world.without(router), tables)
        assert [each for each in pairs if each[1] != loopback(number)] == []


def test_anycast_traffic_reaches_the_other_instance():
    world = with_prefixes(world_of("a b 1, b c 1, c d 5, d e 1"), {"192.0.2.1/32": "ae"})
    walk = Walk(world.cut("ab"), tables_of(world), "192.0.2.1/32")
    assert walk.routes("b") == {"b-c-d-e"}


def test_a_row_for_a_short_prefix_does_not_capture_a_longer_one():
    world = with_prefixes(world_of(RING), {"8.0.0.0/6": "a", "9.0.0.0/8": "c"})
    tables = tables_of(world)
    assert "bc" in tables["c"]["8.0.0.0/6"] and "cd" in tables["d"]["8.0.0.0/6"]
    assert [lost(world.cut(each), tables) for each in world.segments] == [[]] * 7


@pytest.mark.parametrize("around", ["0.0.0.0/0", "8.0.0.0/6"])
@pytest.mark.parametrize("plain", [{}, {"a": None, "c": None}], ids=["all", "alone"])
def test_traffic_for_a_lost_leaf_does_not_circle_by_a_shorter_prefix(around, plain):
    line = with_settings(world_of("a b 1, b c 1"), **plain)
    network = Network(line).settle()
    assert len(network.tables()["b"][A][None]) == 1
    network.change(world := with_prefixes(line, {around: "c"}))
    assert Walk(world.cut("ab"), network.settle().tables(), A).fates("c") == {DROPPED}
    assert network.tables()["b"][A][None][-1] == DISCARD
    network.change(line)
    assert len(network.settle().tables()["b"][A][None]) == 1


@pytest.mark.parametrize("prefix", [A, "10.0.0.0/24"])
def test_nothing_is_discarded_where_another_programs_route_would_take_over(prefix):
    world = with_prefixes(world_of("a b 1, b c 1"), {"0.0.0.0/0": "c"})
    network = Network(world)
    network.daemons["b"].foreign = {Prefix.parse(prefix): ForeignRoute(200, connected=False)}
    assert DISCARD not in network.settle().tables()["b"][A][None]


def test_no_detour_climbs_through_a_router_whose_static_route_wins():
    world = world_of(RING)
    network = Network(world).settle()
    for foreign, fate in [
        ({Prefix.parse(A): ForeignRoute(0, connected=False)}, DROPPED),
        ({}, DELIVERED),
    ]:
        network.daemons["d"].foreign = foreign
        network.daemons["d"].learn(world)
        assert Walk(world.cut("ab"), network.settle().tables(), A).fates("b") == {fate}


def test_an_area_past_the_size_limit_keeps_its_alternates(monkeypatch):
    monkeypatch.setattr(mesh, "MAX_ROUTERS", 6)
    world = world_of(RING)
    network = Network(world).settle()
    assert "over 6 routers" in network.daemons["b"].outcome.progress.duties.refusal
    assert Walk(world.cut("ab"), network.tables(), A).fates("b") == {DROPPED}
    assert Walk(world.cut("cd"), network.tables(), A).routes("d") == {"d-e-f-g-a"}


def test_a_lan_counts_with_all_its_hops_and_a_free_link_is_named(monkeypatch):
    topology = layout_of("a b 1, b c 1", lans=["a c d e"]).topology
    monkeypatch.setattr(mesh, "MAX_HOPS", 4 + 4 * 3)
    assert mesh.refusal(Graph(topology)) is None
    topology.links = [e._replace(cost=0) if e.source == "b" else e for e in topology.links]
    assert mesh.refusal(Graph(topology)).startswith("b has a link of cost 0")
    monkeypatch.setattr(mesh, "MAX_HOPS", 15)
    assert "over 15 hops" in mesh.refusal(Graph(topology))


def test_the_papers_six_routes_remain_and_survive_each_cut():
    lines = [each for each in SIX_ROUTES_FILE.read_text().splitlines() if each[:1].isalnum()]
    world = world_of(",".join(lines), depth=1)
    tables = tables_of(world)
    assert Walk(world, tables, loopback(world.routers.index("D"))).routes("S") == SIX_ROUTES
    assert [lost(world.cut(each), tables) for each in world.segments] == [[]] * 10


def test_the_finder_gives_the_same_when_it_is_not_compiled(monkeypatch):
    worlds = [random_world(random.Random(seed), **KINDS["all"]) for seed in range(10)]
    compiled = [*map(tables_of, worlds)]
    monkeypatch.setattr(mesh, "detours", uncompiled("detours"))
    assert [*map(tables_of, worlds)] == compiled


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "share"),
    [("rf3967", 91.0), ("rf1755", 86.0), ("rf1221", 47.6), ("rf6461", 93.4), ("rf3257", 71.2)],
)
def test_on_real_maps_every_pair_with_a_second_path_is_protected(name, share):
    result = analyze(read_topology(data_file(f"repetita/{name}.graph")))
    assert result["forwarding"][1]["protected_percent"] == pytest.approx(share, abs=0.06)
