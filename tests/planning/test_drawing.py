"""Pictures: what they show, and that it can be read."""

import re
from importlib.resources import files
from itertools import combinations

import networkx as nx
import pytest
from matplotlib import font_manager
from matplotlib.patches import FancyBboxPatch

from mdtd import api
from mdtd.planning import picture
from mdtd.planning.drawing.canvas import Canvas
from mdtd.planning.drawing.view import view_of
from mdtd.planning.formats.graphs import from_networkx
from mdtd.planning.readers import load
from tests.support.cli import mdtd
from tests.support.graphs import from_edges
from tests.support.lengths import long
from tests.support.shared import REPOSITORY, SIX_ROUTES_FILE, data_file

RING = "d a 1, a b 1, b c 1, c e 1, e f 1, f g 1, g d 1"


def scene(topology, destination=None, around=None, hops=None, **options):
    view = view_of(topology, around, hops)
    return picture.scene(topology, destination or next(iter(topology.claims)), view, **options)


def painted(topology, *arguments, **options):
    figure = Canvas(scene(topology, *arguments, **options)).figure
    figure.draw_without_rendering()
    return figure.axes[0]


def of_graph(graph):
    return from_networkx("graph", graph, None).topology


def mapped(places, links):
    graph = nx.Graph(map(str.split, links.split(",")))
    nx.set_node_attributes(graph, places, "pos")
    return {each.get_text(): each.get_position() for each in painted(of_graph(graph)).texts}


def expect_readable(axes):
    """By the extents of the text as it is rendered."""
    boxes = [e.get_window_extent() for e in axes.patches if isinstance(e, FancyBboxPatch)]
    texts = [each.get_window_extent() for each in axes.texts]
    assert len(texts) >= len(boxes) > 0
    for box, name in zip(boxes, texts, strict=False):
        assert box.contains(*name.min) and box.contains(*name.max)
    around = [axes.title.get_window_extent(), axes.get_legend().get_window_extent()]
    apart = [*boxes, *texts[len(boxes) :], *around]
    assert [pair for pair in combinations(apart, 2) if pair[0].overlaps(pair[1])] == []


def long_names(graph):
    return nx.relabel_nodes(graph, lambda node: f"edge-{node}.metro-west.example.net")


@pytest.mark.parametrize(
    "graph",
    [
        long_names(nx.complete_graph(9)),
        long_names(nx.star_graph(40)),
        nx.path_graph(35),
        nx.disjoint_union_all([nx.cycle_graph(3), nx.path_graph(2), nx.empty_graph(3)]),
    ],
    ids=["mesh", "star", "chain", "islands"],
)
@pytest.mark.slow
def test_nothing_overlaps(graph):
    expect_readable(painted(of_graph(graph)))


@pytest.mark.parametrize(
    ("name", "around"),
    [
        ("repetita/Abilene.graph", None),
        ("repetita/Geant2012.graph", None),
        ("repetita/Renater2010.graph", None),
        long("repetita/rf1755.graph", None),
        ("repetita/rf1239.graph", "Anaheim,+CA4101"),
        ("sndlib/polska.xml", None),
    ],
)
@pytest.mark.slow
def test_nothing_overlaps_on_a_published_map(name, around):
    expect_readable(painted(load(data_file(name)).topology, around=around))


@pytest.mark.slow
def test_nothing_overlaps_where_many_routers_share_a_city():
    expect_readable(painted(load(files("topohub") / "data/topozoo/Uninett2010.json").topology))


def test_a_map_has_north_up_and_a_place_for_every_router():
    places = {"west": (-9, 39), "north": (10, 60), "east": (29, 41), "twin": (29, 41)}
    at = mapped(places, "west north, north east, east twin, west east, west spur")
    assert at["west"][0] < at["north"][0] < at["east"][0] and at["north"][1] > at["east"][1]

    def nearest(name):
        apart = {e: abs(complex(*at[e]) - complex(*at[name])) for e in ("west", "north", "east")}
        return min(apart, key=apart.get)

    assert (nearest("twin"), nearest("spur")) == ("east", "west") and at["twin"] != at["east"]


def test_a_map_may_span_the_pacific():
    places = {"Perth": (116, -32), "Suva": (178, -18), "Lima": (-77, -12)}
    at = mapped(places, "Perth Suva, Suva Lima")
    assert at["Perth"][0] < at["Suva"][0] < at["Lima"][0]


def test_the_legend_has_what_the_picture_has():
    axes = painted(from_edges("s a 10, a d 10, s b 20, b d 10"), "d", only={"s"}, detours=False)
    assert [each.get_text() for each in axes.get_legend().texts] == [
        "best hop",
        "extra hop, by rule (2)",
        "link, with its cost",
        "without mdtd",
        "destination",
    ]


def test_a_view_has_the_next_hops_of_the_whole_network():
    shown = scene(from_edges(RING), "d", around="c", hops=1, detours=False)
    names = [node.name for node in shown.nodes]
    best = {(names[tail], names[head]) for tail, head, kind in shown.arrows if kind == "best"}
    assert names == ["b", "c", "e", "+1", "+1"]
    assert best == {("c", "b"), ("b", "+1"), ("e", "+1")}
    assert shown.title == "Next hops toward d, within 1 hop of c"


def test_a_view_crosses_a_lan_in_one_hop():
    topology = load(REPOSITORY / "tests/release/recorded/database.json").topology
    view = view_of(topology, "10.255.0.2", 1)
    assert view.nodes == ["10.255.0.1", "10.255.0.2", "10.255.0.4", "lan 10.0.7.2"]


def test_a_view_of_several_areas_names_those_in_sight():
    lab = load(REPOSITORY / "containerlab/three-areas/three-areas.clab.yml").topology
    axes = painted(lab, "198.51.100.2", around="N2", hops=1)
    keys = [each.get_text() for each in axes.get_legend().texts]
    assert [each for each in keys if each.startswith("area")] == ["area 0.0.0.2 (NSSA)"]
    expect_readable(axes)


@pytest.mark.slow
def test_a_large_network_is_drawn_around_a_router(tmp_path):
    file, output = tmp_path / "ring", tmp_path / "x.svg"
    file.write_text("".join(f"r{at} r{(at + 1) % 601} 1\n" for at in range(601)))
    assert "--around ROUTER" in mdtd("draw", file, "r0", "-o", output, status=2).stderr
    mdtd("draw", file, "r0", "-o", output, "--around", "r9", "--hops", 2)
    assert re.findall(r"<!-- (r\d+) -->", output.read_text()) == ["r10", "r11", "r7", "r8", "r9"]
    assert len(view_of(load(file).topology, "r9", None).nodes) == 29


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hops": 2}, "name it with --around"),
        ({"around": 7}, "no router '7'"),
        ({"around": 0, "hops": 0}, "at least 1"),
    ],
)
def test_a_wrong_view_is_named(tmp_path, options, message):
    with pytest.raises(api.InputError, match=message):
        api.draw(nx.path_graph(3), 0, tmp_path / "x.svg", **options)


@pytest.mark.filterwarnings("error")
def test_letters_that_no_font_has_become_codes(tmp_path, monkeypatch, caplog):
    fonts = font_manager.fontManager
    kept = [each for each in fonts.ttflist if re.match("DejaVu|Last", each.name)]
    monkeypatch.setattr(fonts, "ttflist", kept)
    api.draw(nx.Graph([("北京", "上海")]), "北京", tmp_path / "x.svg")
    svg = (tmp_path / "x.svg").read_text()
    assert r"<!-- \u5317\u4eac -->" in svg and r"<!-- \u4e0a\u6d77 -->" in svg
    assert len(caplog.messages) == 1 and "no installed font has 4" in caplog.messages[0]


@pytest.mark.filterwarnings("error")
def test_a_letter_may_come_from_another_font(tmp_path, caplog):
    name = "\N{CIRCLED LATIN CAPITAL LETTER A}"  # which only matplotlib's STIX fonts have
    api.draw(nx.Graph([(name, "b")]), "b", tmp_path / "x.svg")
    assert f"<!-- {name} -->" in (tmp_path / "x.svg").read_text() and not caplog.messages


def test_shortened_names_still_differ():
    one, other = ("x" * 60 + middle + "x" * 60 for middle in "12")
    names = [each.get_text() for each in painted(of_graph(nx.Graph([(one, other)]))).texts[:2]]
    assert names[0] != names[1] and max(map(len, names)) < 80


def test_a_lone_router_is_drawn():
    assert [each.get_text() for each in painted(of_graph(nx.empty_graph(1)), around="0").texts] == [
        "0"
    ]


@pytest.mark.slow
def test_names_stay_text(tmp_path):
    file = tmp_path / "network"
    file.write_text("<script> $\\frac$ 1\nx y 1")
    mdtd("draw", file, "<script>", "-o", tmp_path / "x.svg")
    assert "<script>" not in (tmp_path / "x.svg").read_text().replace("<!-- <script> -->", "")
    mdtd("draw", SIX_ROUTES_FILE, "D", "--depth", "1", "-o", tmp_path / "x.png")
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")
    assert "must end in .svg or .png" in mdtd("draw", file, "x", "-o", "x.gif", status=2).stderr
