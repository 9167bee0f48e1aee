"""The planning commands on a network of several areas."""

import json
import shutil

import pytest
from scapy.layers.inet import IP
from typer.testing import CliRunner

from mdtd import api
from mdtd.base.errors import InputError
from mdtd.cli.commands import app
from mdtd.net.identifiers import dotted
from mdtd.planning.areas.forwarding import Forwarding
from mdtd.planning.formats.choice import Choice
from mdtd.planning.readers import load
from mdtd.planning.whatif import change
from tests.planning.random_areas import save_databases
from tests.support.captures import write
from tests.support.shared import REPOSITORY
from tests.support.simulation import Network

LAB = REPOSITORY / "containerlab/three-areas/three-areas.clab.yml"


def run(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def traces(network, source, name):
    found = Forwarding(network).traces(source, network.target(name))
    return [(" ".join(each.routers), each.fate) for each in found]


def edited(folder, *edits):
    shutil.copytree(LAB.parent, folder, dirs_exist_ok=True)
    for name, old, new in edits:
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new))
    return folder / LAB.name


@pytest.fixture(scope="module")
def lab():
    return load(LAB).topology


@pytest.mark.parametrize(
    ("source", "target", "changes", "expected"),
    [
        ("S1", "198.51.100.2", [], ("S1 B1 C B3 N2", "leaves")),
        ("N1", "S2", [], ("N1 B3 C B1 S2", "delivered")),  # by the range, though B2 is nearer
        ("N1", "10.1.77.1", [], ("N1 B3 C B1", "discarded")),
        ("S1", "192.0.2.1", [], ("S1 B1", "no-route")),
        ("N1", "S1", [["S1,S2", "B1,S2"]], ("N1 B3 B2", "discarded")),  # the area falls apart
        ("C", "S1", [[], ["B1"]], ("C B2 S2 S1", "delivered")),
        ("S1", "C", [[], [], ["S1,B1=30"]], ("S1 S2 B2 C", "delivered")),
    ],
)
def test_where_traffic_ends(lab, source, target, changes, expected):
    assert expected in traces(change(lab, *changes), source, target)


def test_routes_shows_the_longest_match_and_the_way():
    command = "routes", LAB, "--from", "S1", "--to", "10.2.77.1"
    result = json.loads(run(*command, "--json"))
    assert [(e["destination"], e["area"]) for e in result["routes"]] == [("0.0.0.0/0", "0.0.0.1")]
    assert result["traces"] == [{"routers": ["S1", "B1", "C", "B3"], "end": "discarded"}]
    assert "S1 > B1 > C > B3: the traffic is discarded by a range of B3" in run(*command)
    assert [e["destination"] for e in api.routes(LAB, "B1") if e.get("discard")] == ["10.1.0.0/16"]


def test_longer_hops_pass_only_border_routers_that_run_mdtd():
    def hops(only):
        rows = api.routes(LAB, "B2", depth=1, only=only)
        row = next(e for e in rows if e["destination"] == "10.2.0.0/16" and not e["incoming"])
        return {hop["via"] for hop in row["next_hops"]}

    assert hops(None) == {"C", "B3", "B1"}
    assert hops(["B2", "B3", "C"]) == {"C", "B3"}


def test_analyze_covers_all_routers():
    result = api.analyze(LAB, depth=1)
    assert (result["network"]["routers"], result["network"]["unreachable_pairs"]) == (8, 0)
    assert [(e["type"], e["routers"], e["border_routers"]) for e in result["areas"]] == [
        ("normal", 4, 3),
        ("stub", 4, 2),
        ("nssa", 3, 1),
    ]
    ecmp, rule_two, validated = (each["routes"] for each in result["forwarding"])
    assert result["network"]["pairs"] < ecmp < rule_two < validated
    assert "0.0.0.2  nssa" in run("analyze", LAB)


def test_traffic_loads_the_links_up_to_where_it_is_dropped():
    demands = {("N1", "10.1.200.2"): 40, ("C", "10.1.77.1"): 10}
    result = api.simulate(LAB, demands, capacity=50, intervals=40)
    runs = {each["balance"]: each["links"] for each in result["policies"]}
    loads = {
        name: {f"{e['source']} {e['target']}": round(e["load"]) for e in links if e["load"]}
        for name, links in runs.items()
    }
    assert loads["ecmp"] == {"N1 B3": 40, "B3 C": 40, "C B1": 50, "B1 S1": 40}
    assert all(0 < loads[each]["B1 S2"] < 40 for each in ("weighted", "adaptive", "widest"))
    assert result["unrouted"] == pytest.approx(0.2)
    assert result["bounds"] == pytest.approx({"valid_hops": 1, "any_path": 0.4})


def test_paths_cross_the_border_routers():
    assert api.paths(LAB, "N2", "S1")["paths"][0]["routers"] == ["N2", "B3", "C", "B1", "S1"]
    with pytest.raises(InputError, match="its traffic is discarded by a range of B1"):
        api.paths(LAB, "N2", "10.1.77.1")


def test_a_drawing_names_the_areas(tmp_path):
    api.draw(LAB, "10.1.77.1", tmp_path / "x.svg")
    svg = (tmp_path / "x.svg").read_text()
    assert all(e in svg for e in ("area 0.0.0.1 (stub)", "0.0.0.2 (NSSA)", "drops the traffic"))


def test_one_area_of_a_lab():
    topology = load(LAB, choice=Choice(area=1)).topology
    assert topology.claims.keys() == topology.routers == {"B1", "B2", "S1", "S2"}
    assert len(topology.links) == 8  # the link from B1 to B2 is the backbone's
    with pytest.raises(InputError, match=r"has no area 0\.0\.0\.7, only 0\.0\.0\.0, 0\.0\.0\.1"):
        load(LAB, choice=Choice(area=7))


def test_a_loop_is_reported(tmp_path):
    """B3 installs no route to N1. Its default route leads to B1, whose route leads back."""
    file = edited(
        tmp_path,
        ("B1.toml", '255.1"\n', '255.1"\n[default_route]\noriginate = "always"\n'),
        (
            "B3.toml",
            'ranges = ["10.2.0.0/16"]',
            "[kernel]\nfilter = ['deny 10.2.255.1/32', 'permit any']",
        ),
    )
    assert traces(load(file).topology, "C", "N1") == [("C B3 C", "loop")]
    with pytest.raises(InputError, match="would loop: C > B3 > C"):
        api.simulate(file, {("C", "N1"): 1}, capacity=1)


def test_what_cannot_be_planned_is_refused(lab, tmp_path):
    with pytest.raises(InputError, match="'S3' is neither a router nor an IPv4 address"):
        lab.target("S3")
    with pytest.raises(InputError, match="a cost is a whole number"):
        change(lab, set_costs=["S1,S2=1.5"])


def test_a_lab_whose_areas_cannot_be_followed_is_still_read_as_one(lab, tmp_path):
    run("lab", "generate", LAB, "-o", tmp_path / "out")
    assert len([*(tmp_path / "out").glob("*.toml")]) == len(lab.routers)
    for edit, message in [
        (("B3.toml", "10.0.255.3", "10.0.255.1"), "B1 and B3 have the same router ID"),
        ((LAB.name, "ip address add", "true"), "runs OSPFv2 and gets no address"),
        (("C.frr.conf", "router ospf", "router ospf\n area 1 virtual-link 1.1.1.1"), "virtual"),
    ]:
        topology, notes = load(edited(tmp_path, edit))
        assert topology.claims.keys() == topology.routers == lab.routers
        assert any("areas are taken as one" in each and message in each for each in notes)


def test_a_border_router_that_runs_frr(tmp_path):
    file = edited(
        tmp_path,
        (
            LAB.name,
            "mdtd:latest\n      binds:\n      - B3.toml:/etc/mdtd/mdtd.toml",
            "frr\n      binds:\n      - B3.conf:/etc/frr/frr.conf",
        ),
    )
    lines = ["router ospf", "network 10.0.0.0/16 area 0", "network 10.2.0.0/16 area 2"]
    lines += ["area 2 nssa", "area 2 range 10.2.0.0/15"]
    for device in ("eth1", "eth2", "eth3", "eth4"):
        lines += [f"interface {device}", "ip ospf network point-to-point", "ip ospf hello 1"]
    (tmp_path / "B3.conf").write_text("\n ".join(lines) + "\n")
    network = load(file).topology
    assert traces(network, "C", "10.3.0.1") == [("C B3", "discarded")]
    assert traces(network, "C", "N1") == [("C B3 N1", "delivered")]


def test_ends_that_disagree_are_no_neighbours(tmp_path):
    network, notes = load(edited(tmp_path, ("S2.frr.conf", " area 0.0.0.1 stub\n", "")))
    assert "B2:eth4 and S2:eth1 differ in their area or its type" in " ".join(notes)
    assert traces(network, "S2", "S1") == [("S2", "no-route")]


@pytest.fixture(scope="module")
def chain():
    """The routers 1 to 4 in a line, whose links are in the areas 1, 0 and 2."""
    network = Network()
    ranged = "[[area]]\nid = 0\n[[area]]\nid = 1\nranges = [{prefix = '10.0.0.0/23', cost = 99}]"
    areas = "[area]\nid = 1", ranged, "[[area]]\nid = 0\n[[area]]\nid = 2", "[area]\nid = 2"
    nodes = [network.add(1, each)[0] for each in areas]
    for at, area in enumerate((1, 0, 2)):
        network.join(*nodes[at : at + 2], area=area)
    network.start(8)
    return network


def test_a_capture_of_several_areas(chain, tmp_path):
    packets = (
        bytes(IP(src=dotted(each.source), dst="224.0.0.5", proto=89) / each.payload)
        for _, _, each in chain.sent
        if each.payload[1] == 4
    )
    network, notes = load(write(tmp_path / "x", packets, 101))
    way = " ".join(each.router_id for each in chain.nodes)
    assert traces(network, "10.255.0.1", "10.255.0.4") == [(way, "delivered")]
    assert notes[1].endswith("The ranges are: 10.0.0.0/23")
    assert notes[2].startswith("10.255.0.2 advertises 10.0.0.0/23 otherwise")


def test_traffic_ends_at_the_border_of_an_area_that_the_input_lacks(chain, tmp_path):
    file = save_databases(tmp_path / "x", chain.nodes[1:2])
    network, notes = load(file)
    way = " ".join(each.router_id for each in chain.nodes[:3])
    assert traces(network, "10.255.0.1", "10.255.0.4") == [(way, "leaves")]
    assert notes[-1].startswith("the input lacks some areas of 10.255.0.3")
    assert load(file, choice=Choice(area=1)).topology.routers == {"10.255.0.1", "10.255.0.2"}


def test_an_lsa_without_a_type_is_not_skipped(chain, tmp_path):
    file = save_databases(tmp_path / "x", chain.nodes[1:2])
    file.write_text(file.read_text().replace('"type": 1,', '"type": null,', 1))
    with pytest.raises(InputError, match="its type is None, and not a number"):
        load(file)


def test_a_virtual_link_is_refused(chain, tmp_path):
    file = save_databases(tmp_path / "x", chain.nodes[1:2])
    file.write_text(file.read_text().replace('"point-to-point"', '"virtual"', 1))
    with pytest.raises(InputError, match=r"has a virtual link to 10\.255\.0\.3"):
        load(file)
