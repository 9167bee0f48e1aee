"""Planning from containerlab files whose routers run IS-IS."""

import pytest

from mdtd import api
from mdtd.lab.generate import write_lab
from mdtd.planning.formats.choice import Choice
from mdtd.planning.readers import load
from tests.planning.isis_inputs import planned
from tests.support.cli import mdtd
from tests.support.labs import DUAL, layout_of

SQUARE = "a b 1, b c 2, a d 10, d c 20"


@pytest.fixture
def write(tmp_path):
    return lambda layout: write_lab(layout, tmp_path / "lab", "lab")


def links(path, area=None, family=None):
    topology = load(path, choice=Choice.from_options(area, None, family)).topology
    return {f"{e.source}{e.target}": e.cost for e in topology.links if e.source < e.target}


def test_costs_capacities_and_lans(write):
    layout = layout_of(SQUARE, ["a b d"], igp="isis", frr="b d")
    layout.routers["a"].interfaces[0].extra = "capacity_mbps = 40"
    layout.routers["d"].interfaces[-1].network = "passive"
    path = write(layout)
    assert links(path) == {"ab": 1, "bc": 2, "ad": 10, "cd": 20, "alan0": 10, "blan0": 10}
    assert [e[:2] for e in load(path).topology.links if e.capacity == 40] == [("a", "b")]


@pytest.mark.parametrize(
    ("software", "setting", "costs"),
    [
        ("frr", " set-overload-bit", [30, 30]),
        ("frr", " set-overload-bit\n topology ipv6-unicast", [30, 3]),
        ("frr", " topology ipv6-unicast overload", [3, 30]),
        ("mdtd", "start_drained = true", [30, 30]),
        ("mdtd", "start_drained = 60", [3, 3]),
    ],
)
def test_an_overloaded_router(software, setting, costs, write):
    layout = layout_of(SQUARE, families=DUAL, igp="isis", **{software: "b"})
    for plan in layout.routers.values():
        plan.isis.extra = "multi_topology = true" * ("topology" in setting)
    if software == "frr":
        layout.routers["b"].isis.extra = setting
    else:
        layout.routers["b"].extra = setting
    path = write(layout)
    assert [planned(path, "a", family=each)["c"][0] for each in ("ipv4", "ipv6")] == costs


def test_levels_and_areas(write):
    layout = layout_of("a b 1, b c 2, c d 3", igp="isis", frr="b c")
    for name, plan in layout.routers.items():
        plan.isis.level = "1-2" if name in "bc" else "1"
        plan.isis.area = "49.0001" if name in "ab" else "49.0002"
    layout.routers["b"].interfaces[1].isis_extra = " isis metric level-2 7"
    path = write(layout)
    assert links(path) == {"bc": 7}
    assert (links(path, "49.0001"), links(path, "49.0002")) == ({"ab": 1}, {"cd": 3})
    with pytest.raises(api.InputError, match="choose one with --area"):
        links(path, "level-1")
    config = path.with_name("c.frr.conf")
    config.write_text(config.read_text() + "interface eth2\n isis circuit-type level-2-only\n")
    assert links(path, "49.0002") == {}


def test_what_does_not_carry_ipv6_is_left_out_with_a_note(write):
    layout = layout_of(SQUARE, families=DUAL, igp="isis", frr="b")
    layout.routers["d"].isis.extra = "multi_topology = true"
    path = write(layout)
    config = path.with_name("b.frr.conf")
    config.write_text("".join(config.read_text().rsplit(" ipv6 router isis lab\n", 1)))
    assert links(path, family="ipv6") == {"ab": 1} and len(links(path)) == 4
    notes = str(load(path, choice=Choice.from_options(None, None, "ipv6")).notes)
    assert "d differ(s) in multi-topology mode" in notes and "b:eth2 lack(s) IPv6" in notes


def test_beside_ospf(write):
    layout = layout_of(SQUARE, igp="both", frr="a")
    layout.routers["a"].interfaces[0].isis_extra = " isis metric 5"
    path = write(layout)
    assert "--protocol chooses isis" in str(load(path).notes)
    assert [planned(path, "a", protocol=each)["b"][0] for each in (None, "isis")] == [1, 5]
    folder = path.parent / "again"
    mdtd("lab", "generate", path, "--protocol", "isis", "--output", folder)
    assert planned(next(folder.glob("*.clab.yml")), "a")["b"][0] == 5


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("metric 1\n", "metric one\n", r"conf:\d+: a metric is a number"),
        ("level-2-only", "level-3", r"conf:\d: write level-1"),
        (" net 49", " ! net 49", "has no 'net'"),
        ("interface lo", "router isis other\ninterface lo", "several IS-IS instances"),
    ],
)
def test_a_config_that_cannot_be_studied(old, new, words, write):
    path = write(layout_of(SQUARE, igp="isis", frr="a"))
    config = path.with_name("a.frr.conf")
    config.write_text(config.read_text().replace(old, new))
    with pytest.raises(api.InputError, match=words):
        load(path)
