"""No study leads traffic through an overloaded router, or shows the toll on its links."""

import json
import re
from dataclasses import replace

import pytest

from mdtd import api
from mdtd.balance import Policy
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import ATTACHED
from mdtd.planning import picture, study
from mdtd.planning.prediction import predict
from mdtd.planning.readers import load
from mdtd.planning.whatif import change
from tests.planning.isis_inputs import capture, lsps_of, planned, table
from tests.support.cli import mdtd
from tests.support.isis import make_lsp

# r2 is overloaded. It is the short way from r1 to r3, and the only way to r5.
EDGES = "1 2 1, 2 3 1, 1 4 10, 4 3 10, 2 5 3"
R1, R2, R3, R5 = (f"10.255.0.{each}/32" for each in (1, 2, 3, 5))


@pytest.fixture
def file(tmp_path):
    return capture(tmp_path / "input", lsps_of(EDGES, overloaded=[2]))


def routes(topology, router):
    rows, _ = predict(topology, [router], None, "mdt", Policy(), 0, None, True)
    return table(each.model_dump() for each in rows)


@pytest.mark.parametrize("depth", [0, 2])
def test_routes_end_at_it_and_start_from_it(file, depth):
    own = planned(file, "r1", depth=depth)
    assert own[R3] == (20, "internal", [("r4", 20, 1)]) and own[R2][0] == 1 and R5 not in own
    assert planned(file, "r2", depth=depth)[R5][0] == 3
    rows = api.routes(file, depth=depth)
    assert not re.search(r"\d{3}", " ".join(re.findall(r'"cost": (\d+)', json.dumps(rows))))
    for row in (each for each in rows if each["destination"] != R2):
        ways = [*row["next_hops"], *row.get("detour_rows", []), row.get("backup") or {"via": ""}]
        assert "r2" not in [each["via"] for each in ways]


def test_what_if(file):
    topology, notes = load(file)
    assert "the overload bit of r2" in notes[-1]
    assert R3 not in routes(change(topology, ["r1,r4"]), "r1")
    assert routes(change(topology, fail_routers=["r2"]), "r1")[R3][0] == 20
    cheaper = change(topology, set_costs=["r2,r3=2"])
    assert routes(cheaper, "r1")[R3][0] == 20 and routes(cheaper, "r2")[R3][0] == 2
    assert change(cheaper, set_costs=["r2,r3=1"]) == topology
    for cost in ("1.5", "16777215"):
        with pytest.raises(api.InputError, match="a whole number up to 16777214"):
            change(topology, set_costs=[f"r1,r2={cost}"])


def test_the_default_route_outlives_an_attached_router(tmp_path):
    lsps = lsps_of("1 2 5, 1 3 8, 1 4 1", level=1)
    for at, flags in ((1, ATTACHED | 3), (2, ATTACHED | 3), (3, 3)):
        lsps[at] = make_lsp(node_of(at + 1), lsps[at].content, level=1, flags=flags)
    topology = load(capture(tmp_path / "input", lsps)).topology
    assert routes(topology, "r1")["0.0.0.0/0"] == (5, "attached", [("r2", 5, 1)])
    failed = change(topology, fail_routers=["r2", "r4"])
    assert routes(failed, "r1")["0.0.0.0/0"] == (8, "attached", [("r3", 8, 1)])


@pytest.mark.parametrize("depth", [0, 1])
def test_analyze(file, depth):
    result = api.analyze(file, depth=depth)
    assert (result["network"]["pairs"], result["network"]["unreachable_pairs"]) == (14, 6)
    assert result["forwarding"][-1]["routes"] == 16


def test_its_own_routes_have_a_stretch(tmp_path):
    lsps = lsps_of("1 2 1, 2 3 10, 2 4 10, 4 3 5", overloaded=[1])
    topology = load(capture(tmp_path / "input", lsps)).topology
    result = study.analyze(replace(topology, claims={R3: topology.claims[R3]}))
    # The routes of r2 cost 12 on average, and r4 has only one.
    assert result["forwarding"][1]["mean_stretch"] == round((13 / 11 + 12 / 10 + 1) / 3, 3)


def test_a_path_across_it_is_no_candidate(tmp_path):
    topology = load(capture(tmp_path / "in", lsps_of("1 2 1, 2 3 1, 1 3 5", overloaded=[2])))[0]
    toward_r3 = replace(topology, claims={R3: topology.claims[R3]})
    exact = study.analyze(toward_r3)["algorithms"][-1]
    assert exact["candidates_per_pair"] == 1.5  # two for r2, and one for r1


def test_simulate_and_its_bounds(file):
    demands = {("r1", "r3"): 6, ("r1", R5): 2, ("r5", R2): 1, ("r2", R5): 1}
    result = api.simulate(file, demands, "adaptive", capacity=10, intervals=5, depth=1)
    links = result["policies"][0]["links"]
    loads = {(e["source"], e["target"]): e["load"] for e in links if e["load"]}
    assert loads == {("r1", "r4"): 6, ("r4", "r3"): 6, ("r5", "r2"): 1, ("r2", "r5"): 1}
    assert result["unrouted"] == pytest.approx(0.2)
    assert result["bounds"] == pytest.approx({"valid_hops": 0.6, "any_path": 0.6})


def test_paths(file):
    assert [e["routers"] for e in api.paths(file, "r1", R3)["paths"]] == [["r1", "r4", "r3"]]
    assert [each["cost"] for each in api.paths(file, "r2", R5)["paths"]] == [3]
    with pytest.raises(api.InputError, match="has no route"):
        api.paths(file, "r1", R5)


def test_draw(file, tmp_path):
    arrows = picture.arrows(load(file).topology, R5, 0, None)
    assert [(router, hop.via) for router, hop, _ in arrows] == [("r2", "r5")]
    api.draw(file, R1, tmp_path / "hops.svg")
    labels = re.findall(r"<!-- (.*?) -->", (tmp_path / "hops.svg").read_text())
    assert {each for each in labels if each[0].isdigit()} == {"1", "3", "10"}
    assert "overloaded" in labels


def test_a_generated_lab_has_the_plain_metrics(file, tmp_path):
    result = mdtd("lab", "generate", file, "--protocol", "isis", "-o", tmp_path / "lab")
    assert "the overload bit of r2 is not carried over" in result.stderr
    assert planned(result.stdout.strip(), "r1")["r5"][0] == 4
