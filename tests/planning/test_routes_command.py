import json

import pytest

from mdtd.base.errors import InputError
from mdtd.planning.readers import read_topology
from tests.support.cli import mdtd

REPETITA = """NODES 3
label x y
a 0 0
b 0 0
b 0 0

EDGES 4
label src dest weight bw delay
e0 0 1 10 1 1
e1 0 1 20 1 1
e2 1 0 5 1 1
e3 1 2 1 1 1
"""


@pytest.fixture
def file(tmp_path):
    return tmp_path / "network"


def routes(file, text, *options):
    file.write_text(text)
    return json.loads(mdtd("routes", file, "--json", *options).stdout)["routes"]


def test_the_json_format(file):
    assert routes(file, "S 1 1\nS 2 2 # longer\n\n1 D 1\n2 D 1\n", "--from", "S")[-1] == {
        "router": "S",
        "incoming": None,
        "destination": "D",
        "cost": 2,
        "next_hops": [{"via": "1", "cost": 2, "weight": 3}, {"via": "2", "cost": 3, "weight": 2}],
        "protected": True,
        "protection": "multipath",
        "unprotected_because": None,
        "backup": None,
        "detour_rows": [{"incoming": "1", "via": "2"}, {"incoming": "2", "via": "1"}],
    }


def test_a_standby_link_carries_only_shortest_paths(file):
    def vias(source, target, *options):
        edges = "branch h1 0.5\nbranch h2 1000\nh1 h2 20"
        (route,) = routes(file, edges, "--from", source, "--to", target, *options)
        return [hop["via"] for hop in route["next_hops"]]

    assert vias("h2", "h1") == vias("h2", "h1", "--standby-cost", 1001) == ["h1", "branch"]
    assert vias("h2", "h1", "--standby-cost", 1000) == ["h1"]
    assert vias("branch", "h2", "--standby-cost", 1000) == ["h1"]
    assert vias("branch", "h2", "--standby-cost", 1) == ["h1"]


def test_fractional_costs_add_exactly(file):
    (route,) = routes(
        file, "a b 0.1\nb c 0.2\na c 0.3", "--from", "a", "--to", "c", "--algorithm", "ecmp"
    )
    assert [(hop["via"], hop["cost"]) for hop in route["next_hops"]] == [("b", 0.3), ("c", 0.3)]


def test_a_second_line_sets_the_way_back_and_islands_have_no_routes(file):
    rows = routes(file, "a b 1\nb a 7\nc d 1")
    assert [(r["router"], r["destination"], r["cost"]) for r in rows] == [
        ("a", "b", 1),
        ("b", "a", 7),
        ("c", "d", 1),
        ("d", "c", 1),
    ]


def test_repetita_with_parallel_links_and_a_repeated_label(file):
    rows = routes(file, REPETITA, "--from", "a")
    assert [(r["destination"], [h["cost"] for h in r["next_hops"]]) for r in rows] == [
        ("b#1", [10, 20]),
    ]  # the link to b#2 leads only one way


def test_each_neighbor_is_explained(file):
    file.write_text("s d 4\ns a 3\na d 2\ns b 1\nb d 5\ns leaf 1")
    text = mdtd("routes", file, "--from", "s", "--to", "d").stdout
    assert "5 - 3 = 2 < 4: loop-free by rule (2)" in text
    assert "6 - 1 = 5 >= 4: fails rule (2)" in text
    assert "mdt found no path that avoids this router" in text


def test_names_stay_text(file):
    file.write_text("\x1b[2J[bold] \u202eb 1")
    for options in ([], ["--json"], ["--from", "\x1b[2J[bold]"]):
        text = mdtd("routes", file, *options).stdout
        assert "[2J[bold]" in text and not {"\x1b", "\u202e"} & set(text)
    assert "\x1b" not in mdtd("routes", file, "--from", "\x1b", status=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", ": has no links"),
        ("a b 1\na b", ":2: expected 'A B COST'"),
        ("a b 0", ":1: the cost 0 must be above zero"),
        ("a b -1", ":1: the cost -1 must be above zero"),
        ("a b nan", ":1: the cost 'nan' is not a number"),
        ("a b 1e99", ": the costs are too large"),
        ("ab\0 b 1", ": holds NUL bytes"),
        (REPETITA.replace("e3 1 2", "e3 1 3"), ":12: there is no node '3'"),
        (REPETITA.replace("EDGES 4", "EDGES 5"), ":7: EDGES announces 5 lines, but 4 follow"),
        (REPETITA.replace("EDGES 4", "EDGES 3"), ":12: there are more edges"),
    ],
)
def test_bad_files_name_the_line_and_the_cause(file, text, message):
    file.write_text(text)
    with pytest.raises(InputError) as caught:
        read_topology(file)
    assert str(caught.value).startswith(f"{file}{message}")
