"""`mdtd tune`: its model against the simulator's, and its proposals against `mdtd simulate`."""

import json
import random
import shlex
from dataclasses import replace
from math import inf

import networkx as nx
import pytest

from mdtd import api
from mdtd.planning import tuning
from mdtd.planning.flows import bounds
from mdtd.planning.flows.comparison import run
from mdtd.planning.flows.simulation import Conditions
from mdtd.planning.readers import read_topology
from mdtd.planning.tuning import routing, tune
from mdtd.planning.tuning.moves import Moves
from mdtd.planning.tuning.routing import Case, OneArea, SeveralAreas
from mdtd.planning.tuning.strain import Strain
from tests.planning.isis_inputs import capture, lsps_of
from tests.planning.test_survey import awkward_topology
from tests.support.cli import mdtd
from tests.support.graphs import from_edges, join, uncompiled
from tests.support.shared import REPOSITORY, data_file

# From s, the way round by a leads uphill, so rule (2) leaves it idle.
SQUARE = "s d 10, s a 10, a b 10, b d 10"


def with_capacity(topology, capacity=lambda: 100):
    return replace(topology, links=[each._replace(capacity=capacity()) for each in topology.links])


def random_case(seed):
    """With LANs, drains, caveats, plain routers and standbys."""
    rng = random.Random(seed)
    topology = with_capacity(awkward_topology(seed), lambda: rng.choice([10, 40, 100]))
    routers = sorted(topology.routers)
    matrix = {(a, b): rng.uniform(1, 9) for a in routers for b in sorted(topology.claims)}
    only = rng.choice([None, rng.sample(routers, len(routers) // 2)])
    case = Case(topology, [matrix], only, rng.choice([inf, inf, 8]))
    links = Moves(case).links
    changes = [{e: rng.randint(1, 7) for e in rng.sample(links, min(2, len(links)))} for _ in "abc"]
    return case, changes


def check_model(case, model, costs):
    fluid, _ = case.offer(case.matrices[0], costs)
    ways, (demand,) = model.route(costs)
    ecmp = {(e["source"], e["link"]): e["load"] for e in run(fluid, "ecmp", Conditions())["links"]}
    idle = list(ways.idle_loads(demand, len(fluid.links)))
    assert idle == pytest.approx([ecmp[link] for link in fluid.links])
    best = bounds.over_valid_hops(fluid)
    # There is no strain just if the best split reaches the target.
    assert Strain(fluid.capacities, best * 1.001).solve(ways, demand).strain == pytest.approx(1)
    assert Strain(fluid.capacities, best * 0.99).solve(ways, demand).strain > 1.005


def test_the_searchs_model_has_the_simulators_loads_and_best_split():
    for seed in range(25):
        case, changes = random_case(seed)
        model = OneArea(case, [case.offer(case.matrices[0], {})[0]])
        check_model(case, model, changes[0])


def test_prices_bound_the_strain_of_any_other_costs_from_below():
    informative = 0
    for seed in range(25):
        case, changes = random_case(seed)
        fluid, _ = case.offer(case.matrices[0], {})
        model, strain = (
            OneArea(case, [fluid]),
            Strain(fluid.capacities, bounds.over_any_path(fluid)),
        )
        for costs in [{}, *changes]:
            ways, (demand,) = model.route(costs)
            bound, exact = strain.at_least(ways, demand), strain.solve(ways, demand).strain
            assert bound <= exact + 1e-6
            assert strain.at_least(ways, demand) == pytest.approx(exact)
            informative += bound > 1.01
    assert informative > 20


def test_without_a_compiler_the_proposal_is_the_same(monkeypatch):
    topology, demands = with_capacity(from_edges(SQUARE)), [{("s", "d"): 150}]
    expected = tune(topology, demands)
    monkeypatch.setattr(routing, "Ways", uncompiled("ways", tuning).Ways)
    assert tune(topology, demands) == expected and expected["changes"]


@pytest.fixture
def files(tmp_path):
    def write(edges, *demands):
        (tmp_path / "net").write_text(edges.replace(", ", "\n"))
        for at, each in enumerate(demands):
            (tmp_path / f"hour{at}").write_text(each.replace(", ", "\n"))
        hours = [f"--demands={tmp_path}/hour{at}" for at in range(len(demands))]
        return [tmp_path / "net", "--capacity=100", *hours]

    return write


def tuned(*arguments):
    return json.loads(mdtd("tune", *arguments, "--json").stdout)


def simulated(arguments, changes, *more):
    costs = [f"--set-cost={each['source']},{each['target']}={each['cost']}" for each in changes]
    return json.loads(
        mdtd("simulate", *arguments, *costs, *more, "--balance=adaptive", "--json").stdout
    )


def test_one_change_opens_the_idle_path_and_simulate_agrees(files):
    arguments = files(SQUARE, "s d 150")
    result = tuned(*arguments)
    (change,) = result["changes"]
    assert change.keys() == {"source", "target", "cost"} and type(change["cost"]) is int
    assert (result["before"]["max_utilization"], result["any_path"]) == pytest.approx((1.5, 0.75))
    peak = simulated(arguments, [change])["max_utilization"]
    assert result["after"]["max_utilization"] == peak == pytest.approx(0.75, abs=0.02)
    # The direct link stays the shortest path, and under load half of the traffic takes three hops.
    assert result["delay_unit"] == "hops" and result["after"]["idle_delay"] == 1
    assert result["after"]["loaded_delay"] == pytest.approx(2, abs=0.05)
    assert result["after"]["protected_percent"] == 100


def test_it_shows_its_progress_and_prints_options_that_a_shell_takes_as_they_are(files):
    arguments = files(SQUARE.replace("s", "$(s);"), "$(s); d 150")
    shown = mdtd("tune", *arguments)
    assert "round 1 of at most" in shown.stderr
    assert "the busiest link goes from 150.0% to 7" in shown.stdout
    options = shlex.split(shown.stdout.splitlines()[-1])
    result = json.loads(mdtd("simulate", *arguments, *options, "--json").stdout)
    assert result["bounds"]["valid_hops"] == pytest.approx(0.75)


TWO_SQUARES = f"{SQUARE}, t e 10, t x 10, x y 10, y e 10"


def test_the_most_useful_change_comes_first_and_the_limit_holds():
    topology, demands = with_capacity(from_edges(TWO_SQUARES)), [{("s", "d"): 120, ("t", "e"): 180}]
    result = tune(topology, demands)
    assert [each["best_split"] for each in result["steps"]] == pytest.approx([1.2, 0.9])
    (first,) = tune(topology, demands, max_changes=1)["changes"]
    assert {first["source"], first["target"]} <= set("texy")
    assert tune(topology, demands, max_changes=0)["changes"] == []


def test_each_of_several_hours_is_served(files):
    arguments = files(TWO_SQUARES, "s d 150", "t e 120")
    result = tuned(*arguments)
    assert [each["before"] for each in result["demands"]] == pytest.approx([1.5, 1.2])
    assert [each["after"] for each in result["demands"]] == pytest.approx([0.75, 0.6], abs=0.02)
    assert "hour1" in mdtd("tune", *arguments).stdout


def test_a_plain_router_is_given_equal_costs_since_it_takes_no_longer_hop(files):
    arguments = files(SQUARE, "s d 150")
    result = tuned(*arguments, "--only=b")
    assert result["after"]["ecmp_utilization"] == pytest.approx(0.75)
    assert simulated(arguments, result["changes"], "--only=b")["max_utilization"] == 0.75


def test_a_standby_keeps_its_cost_and_stays_idle(files):
    arguments = [*files(f"{SQUARE}, s z 25, z d 1", "s d 150"), "--standby-cost=25"]
    result = tuned(*arguments)
    assert result["any_path"] == pytest.approx(0.75) == result["after"]["best_split"]
    for each in result["changes"]:
        assert each["cost"] < 25 and {each["source"], each["target"]} != {"s", "z"}
    (adaptive,) = simulated(arguments, result["changes"])["policies"]
    assert not any(each["load"] for each in adaptive["links"] if each["target"] == "z")
    assert tuned(*arguments[:-1])["any_path"] == pytest.approx(0.5)


def test_no_shortest_path_is_pushed_onto_a_standby():
    """Only the loss of the thin link would help, and then the standby would take its traffic."""
    topology = from_edges("s a 9, a d 9, s z 20, z d 1")
    links = [e._replace(capacity=100 if "a" in e[:2] else 1000) for e in topology.links]
    demands = [{("s", "d"): 150, ("z", "s"): 1}]
    assert tune(replace(topology, links=links), demands, standby_cost=20)["changes"] == []


def test_a_network_at_its_bound_is_left_alone(files):
    shown = mdtd("tune", *files("a b 1, b c 1", "a c 90")).stdout
    assert "the busiest link is at 90.0%. No change is proposed" in shown


def test_light_demands_are_scaled_until_adaptive_acts():
    topology, demands = with_capacity(from_edges(SQUARE)), [{("s", "d"): 16}]
    result = tune(topology, demands)
    assert result["scale"] == pytest.approx(10) and "--scale 1" in result["notes"][0]
    assert result["after"]["max_utilization"] == pytest.approx(0.8, abs=0.02)
    assert tune(topology, demands, scale=1)["before"]["max_utilization"] == 0.16


def test_an_overloaded_network_is_not_light_however_wide_its_other_paths_are():
    topology = with_capacity(from_edges(f"{SQUARE}, s x 10, x y 10, y d 10"))
    result = tune(topology, [{("s", "d"): 120}])
    assert result["any_path"] == pytest.approx(0.4)
    assert (result["scale"], result["before"]["max_utilization"]) == (1, 1.2)


def test_what_helps_only_other_demands_is_not_proposed():
    """The spur is the bottleneck, but in a variation of the demands the square is."""
    topology = with_capacity(from_edges(f"{SQUARE}, p q 1"))
    assert tune(topology, [{("s", "d"): 89, ("p", "q"): 90}])["changes"] == []


def test_traffic_that_stays_at_its_router_has_no_part_in_the_delay():
    result = tune(with_capacity(from_edges(SQUARE)), [{("s", "d"): 80, ("s", "s"): 900}], 0)
    assert result["before"]["idle_delay"] == 1


def test_a_cost_toward_a_lan_names_the_router_first():
    topology = from_edges("s a 10, a b 50, b d 50")
    topology.lans.add("a-lan")
    for router in "sd":
        join(topology, router, "a-lan", 10, 0)
    moves = Moves(Case(topology, []))
    assert moves.ends(frozenset(["s", "a-lan"])) == ["s", "a-lan"]
    result = tune(with_capacity(topology), [{("s", "d"): 150}])
    assert result["after"]["best_split"] == pytest.approx(0.75)


def test_fractional_costs_are_given_back_in_the_files_unit(files):
    arguments = files(SQUARE.replace("10", "0.5"), "s d 150")
    result = tuned(*arguments, "--standby-cost=7.5")
    assert result["steps"][0]["old_costs"] == [0.5]
    assert simulated(arguments, result["changes"])["max_utilization"] < 0.77


def test_no_traffic_is_led_across_an_overloaded_router(tmp_path):
    edges = "1 2 10, 1 3 10, 3 4 10, 4 2 10, 1 5 1, 5 2 1"
    topology = read_topology(capture(tmp_path / "input", lsps_of(edges, overloaded=[5])))
    result = tune(with_capacity(topology), [{("r1", "r2"): 150}])
    assert result["any_path"] == pytest.approx(0.75) == result["after"]["best_split"]
    assert max(each["cost"] for each in result["changes"]) < 40


@pytest.mark.slow
def test_several_areas():
    topology = with_capacity(
        read_topology(REPOSITORY / "containerlab/three-areas/three-areas.clab.yml")
    )
    routers, rng = sorted(topology.routers), random.Random(1)
    matrix = {(a, b): rng.uniform(0, 30) for a in routers for b in routers if a != b}
    case = Case(topology, [matrix])
    check_model(case, SeveralAreas(case), {Moves(case).links[0]: 37})
    result = tune(topology, [matrix], max_changes=1)
    assert result["after"]["max_utilization"] < 0.97 * result["before"]["max_utilization"]


@pytest.mark.parametrize(
    ("demands", "option", "message"),
    [
        ("s d 0", "--max-changes=1", "no demand crosses a link"),
        ("s d 1", "--max-changes=-1", "must be from 0 to 100"),
        ("s d 1", "--scale=nan", "the scale must be a number"),
        ("s q 1", "--max-changes=1", "hour0:1: there is no destination 'q'"),
    ],
)
def test_a_wrong_request_is_named(files, demands, option, message):
    assert message in mdtd("tune", *files(SQUARE, demands), option, status=2).stderr


def test_a_network_that_is_too_large_is_refused_at_once():
    ring = with_capacity(from_edges(", ".join(f"{at} {(at + 1) % 400} 1" for at in range(400))))
    with pytest.raises(api.InputError, match="routers times links is over 100,000"):
        tune(ring, [{("0", "1"): 1}])


@pytest.mark.slow
def test_adaptive_comes_close_to_the_bound_on_a_real_map():
    arguments = [
        data_file("repetita/Geant2001.graph"),
        "--demands",
        data_file("repetita/Geant2001.demands"),
    ]
    changes = tuned(*arguments)["changes"]
    result = simulated(arguments, changes)
    assert len(changes) <= 8 and result["max_utilization"] < 1.05 * result["bounds"]["any_path"]


def test_the_python_api_takes_one_matrix_or_several():
    graph, told = nx.cycle_graph(4), []
    one = api.tune(graph, {(0, 1): 150}, capacity=100, progress=told.append)
    assert one["after"]["best_split"] == pytest.approx(0.75) and "round 1" in " ".join(told)
    several = api.tune(graph, [{(0, 1): 150}, {(1, 0): 120}], max_changes=2, capacity=100)
    assert len(several["demands"]) == 2
    with pytest.raises(api.InputError, match="sets of demands"):
        api.tune(graph, [], capacity=100)
