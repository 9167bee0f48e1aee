"""`mdtd simulate` and `mdtd paths`, and the same through the Python API."""

import csv
import importlib.util
import json

import networkx as nx
import pytest
from typer.testing import CliRunner

from mdtd import api
from mdtd.base.errors import InputError, MdtdError
from mdtd.cli.commands import app
from mdtd.planning.flows import bounds, explicit, traffic
from tests.support.cli import mdtd
from tests.support.shared import SIX_ROUTES, SIX_ROUTES_FILE, data_file

LINKS = [("S", "A", 1, 10), ("A", "D", 1, 10), ("S", "B", 2, 5), ("B", "D", 1, 5)]
GRAPH = nx.Graph([(a, b, {"cost": cost, "capacity": most}) for a, b, cost, most in LINKS])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = "from,to,cost,capacity\n" + "".join("{},{},{},{}\n".format(*link) for link in LINKS)
    (tmp_path / "net.csv").write_text(table)
    (tmp_path / "partly.csv").write_text(table + "A,B,9,\n")
    (tmp_path / "plain").write_text("".join("{} {} {}\n".format(*link) for link in LINKS))
    (tmp_path / "demands").write_text("S D 12\n")


def output(line, *more):
    result = CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def simulate(options="", topology="net.csv"):
    return json.loads(output(f"simulate --demands demands --json {options}", topology))


def test_all_policies_are_shown_beside_the_bounds():
    lines = mdtd("simulate", "net.csv", "--demands", "demands").stdout.splitlines()
    assert lines[1].split() == ["ecmp", "120.0%", "0.0%", "2"]
    assert lines[2].split() == ["weighted", "96.0%", "0.0%", "0"]
    assert [line.split()[0] for line in lines[3:6]] == ["local", "widest", "adaptive"]
    assert lines[6].startswith("LP over valid hops  80.0%")
    assert any(line.split()[:5] == ["S", "A", "10", "120.0%", "72.0%"] for line in lines)


def test_json_leads_with_the_named_policy_or_else_the_best():
    result = simulate("--balance ecmp")
    assert (result["balance"], result["max_utilization"]) == ("ecmp", 1.2)
    assert result["policies"][0]["links"][0]["load"] == 12
    result = simulate("--balance adaptive --balance ecmp")
    assert result["balance"] == "adaptive"
    assert result["max_utilization"] == pytest.approx(0.8, abs=0.01)
    assert api.simulate(GRAPH, {("S", "D"): 12}, "adaptive")["max_utilization"] == pytest.approx(
        0.8, abs=0.01
    )


@pytest.mark.parametrize(
    ("topology", "options", "peak"),
    [
        ("net.csv", "--scale 0.5", 0.48),
        ("net.csv", "--bound 0.4", 0.48),
        ("net.csv", "--fail-link S,A", 2.4),
        ("net.csv", "--fail-router B", 1.2),
        ("net.csv", "--set-cost S,B=1", 1.2),
        ("net.csv", "--only A", 1.2),
        ("plain", "--capacity 20", 0.36),
        ("plain", "--bound 0.5", 0.6),
        ("partly.csv", "--capacity 1", 0.96),
    ],
)
def test_options_change_the_load(topology, options, peak):
    result = simulate(f"--balance weighted {options}", topology)
    assert result["max_utilization"] == pytest.approx(peak)


@pytest.mark.parametrize("failed", ["S", "D", "A --fail-router B"])
def test_demand_with_no_route_is_reported(failed):
    result = simulate(f"--intervals 5 --fail-router {failed}")
    assert (result["unrouted"], result["max_utilization"]) == (1, 0)
    assert "100% of the demand has no route" in result["notes"][-1]


def test_the_seed_decides_the_noise():
    runs = [simulate(f"--balance adaptive --noise 0.2 --seed {seed}") for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_names_stay_text_in_csv_and_terminals(tmp_path):
    (tmp_path / "odd").write_text("=1+1 b\x1b[2J 1\n")
    (tmp_path / "demands").write_text("=1+1 b\x1b[2J 3\n")
    line = "simulate odd --demands demands --capacity 4 --balance ecmp"
    first = next(csv.DictReader(output(line, "--csv").splitlines()))
    assert (first["source"], first["target"], first["utilization"]) == (
        "'=1+1",
        r"b\x1b[2J",
        "0.75",
    )
    assert "\x1b" not in output(line) + output("paths odd =1+1 b\x1b[2J")


def test_a_plot_is_written(tmp_path):
    simulate("--intervals 20 --plot load.svg")
    assert "LP over valid hops" in (tmp_path / "load.svg").read_text()


def test_a_capture_with_a_lan_takes_prefixes_and_routers(tmp_path):
    capture = data_file("captures/OSPF_broadcast_adjacencies.cap")
    (tmp_path / "demands").write_text("1.1.1.1 192.168.2.0/24 3\n1.1.1.1 3.3.3.3 4\n")
    result = simulate("--capacity 10 --intervals 9 --depth 1", capture)
    assert [result["max_utilization"], *result["bounds"].values()] == pytest.approx([0.7] * 3)
    assert "1.1.1.1 > 2.2.2.2" in output("paths", capture, "1.1.1.1", "192.168.2.0/24")


@pytest.mark.parametrize("cause", ["scipy", "variables"])
def test_policies_run_without_the_bounds(monkeypatch, cause):
    if cause == "scipy":
        monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    else:
        monkeypatch.setattr(bounds, "MAX_VARIABLES", 1)
    result = simulate("--balance ecmp")
    assert result["max_utilization"] == 1.2 and set(result["bounds"].values()) == {None}
    assert cause in result["notes"][-1]
    with pytest.raises(MdtdError, match="cannot be scaled"):
        simulate("--bound 0.8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate plain", "plain: no link has a capacity. Give --capacity"),
        ("simulate partly.csv", "2 of 10 links have no capacity, such as 'A' to 'B'"),
        ("simulate plain --capacity nan", "the capacity must be a number"),
        ("simulate net.csv --scale 0", "the scale must be a number"),
        ("simulate net.csv --scale 1 --bound 1", "not both"),
        ("simulate net.csv --bound 1 --fail-router D", "no demand crosses a link"),
        ("simulate net.csv --balance adaptiv", "did you mean 'adaptive'"),
        ("simulate net.csv --delay 0", "delay must be from 1"),
        ("simulate net.csv --noise nan", "noise must be from 0"),
        ("simulate net.csv --plot a.pdf", "must end in .svg or .png"),
        ("simulate net.csv --plot no/a.png", "there is no folder"),
        ("paths plain S D", "no link has a capacity"),
        ("paths net.csv X D", "there is no router 'X'"),
        ("paths net.csv S S", "delivers to 'S' itself"),
        ("paths net.csv S D --fail-router A --fail-router B", "'S' has no route to 'D'"),
        ("paths net.csv S D --psi nan", "psi from 0"),
    ],
)
def test_mistakes_are_explained(line, message):
    with pytest.raises(InputError, match=message):
        output(line, "--demands", "demands")


def test_a_mistake_exits_with_2():
    assert "cannot be read" in mdtd("simulate", "net.csv", "--demands", "no", status=2).stderr


def test_a_matrix_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(traffic, "MAX_PAIRS", 3)
    with pytest.raises(InputError, match="routers times destinations"):
        simulate()


@pytest.mark.parametrize("algorithm", ["modified", "original"])
def test_paths_use_what_the_demands_leave(algorithm):
    def found(**options):
        result = api.paths(GRAPH, "S", "D", algorithm=algorithm, **options)
        return [("".join(path["routers"]), path["cost"], path["width"]) for path in result["paths"]]

    assert found() == [("SAD", 2, 10), ("SBD", 3, 5)]
    assert found(demands={("A", "D"): 7.5}) == [("SBD", 3, 5), ("SAD", 2, 2.5)]
    assert found(demands={("A", "D"): 10, ("B", "D"): 6}) == []
    assert found(psi=0.5) == found(eta1=1) == [("SAD", 2, 10)]


def test_the_papers_six_routes_are_the_candidates(monkeypatch):
    assert json.loads(output("paths --json", SIX_ROUTES_FILE, "S", "D"))["routes"] == 1
    result = json.loads(output("paths --json --depth 1", SIX_ROUTES_FILE, "S", "D"))
    assert (result["routes"], result["width"]) == (len(SIX_ROUTES), 2)
    assert {"-".join(path["routers"]) for path in result["paths"]} < SIX_ROUTES
    monkeypatch.setattr(explicit, "MAX_LISTED", 5)
    with pytest.raises(InputError, match="there are 6 routes, and the original algorithm may"):
        output("paths --depth 1 --algorithm original", SIX_ROUTES_FILE, "S", "D")
