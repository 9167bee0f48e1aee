"""Planning from OSPF's database as Cisco, Arista, Junos and FRR print it."""

import json
import random
import re
from functools import partial

import pytest

from mdtd.base.errors import InputError
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.printouts import MAX_LINES, is_printout
from mdtd.planning.readers import load
from tests.planning.dialects import STYLES, cisco, junos, redistribute, routes_in, rows_of
from tests.planning.random_areas import RandomAreas, save_databases
from tests.support.cli import mdtd
from tests.support.labs import DUAL, eventually, layout_of
from tests.support.shared import data_file
from tests.support.simulation import Network

DIALECTS = {each: partial(cisco, style=each) for each in STYLES}
DIALECTS |= {"junos": junos, "old junos": partial(junos, old=True)}


@pytest.fixture
def read(tmp_path):
    def read(text, **choice):
        (tmp_path / "log").write_bytes(text.encode())
        return load(tmp_path / "log", choice=Choice(**choice))

    return read


@pytest.fixture(scope="module")
def areas(tmp_path_factory):
    """Each router's rows, and the routes that their JSON gives. It has every type of LSA."""
    for seed in range(50):
        nodes = RandomAreas(seed, "ospfv2", plain=True).network.nodes
        rows = {each.router_id: rows_of(each) for each in nodes}
        if len({row["type"] for each in rows.values() for row in each}) == 6:
            saved = save_databases(tmp_path_factory.mktemp("areas") / "all.json", nodes)
            return rows, routes_in(load(saved).topology)
    raise AssertionError


@pytest.fixture(scope="module")
def rows():
    """Of the first of four routers, three of which share a LAN."""
    network = Network()
    s, a, b, d = network.add(4)
    for ends, cost in (((s, a, b), 10), ((a, d), 100), ((b, d), 150)):
        network.join(*ends, cost=cost)
    network.start(6)
    return rows_of(s)


def printed(rows, dialect="ios", **options):
    return DIALECTS[dialect]("10.255.0.1", rows, **options)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_text_of_all_routers_gives_the_routes_of_their_json(dialect, areas, read):
    rows, expected = areas
    topology, notes = read("".join(DIALECTS[dialect](*each) for each in rows.items()))
    assert routes_in(topology) == expected
    assert not [each for each in notes if "save" in each]


def test_junos_may_name_an_area_with_no_further_words(areas, read):
    rows, expected = areas
    text = "".join(junos(*each) for each in rows.items())
    assert routes_in(read(text.replace("OSPF database, Area", "Area")).topology) == expected


def test_vendors_and_json_in_one_log(areas, read):
    rows, expected = areas

    def as_json(_, own):
        return f"$ mdtd show database --json\n{json.dumps({'database': own}, indent=1)}\n$\n"

    forms = [cisco, junos, as_json]
    text = "".join(forms[at % 3](*each) for at, each in enumerate(rows.items()))
    assert routes_in(read(text).topology) == expected
    only_json = "".join(as_json(*each) for each in rows.items())
    assert routes_in(read(only_json).topology) == expected


def every(count, mark):
    return lambda text: "".join(
        mark * (at % count == 3) + line for at, line in enumerate(text.splitlines(True))
    )


TERMINALS = {
    "putty": lambda text: "=~=~= PuTTY log 2020.01.01 =~=~=\r\n" + text.replace("\n", "\r\n"),
    "cisco's pager": every(7, " --More-- " + "\b" * 9 + " " * 8 + "\b" * 9),
    "a pager whose backspaces are lost": every(7, " --More--         "),
    "junos's pager": every(5, "---(more 45%)---\r" + " " * 40 + "\r"),
    "telnet": every(5, "---(more)---\r\0" + " " * 40 + "\r\0"),
    "nx-os's pager": every(6, "\x1b[7m--More--\x1b[m\x1b[K"),
    "colours": lambda text: re.sub(r"(\d+\.\d+\.\d+\.\d+)", "\x1b[1;32m\\1\x1b[0m", text),
    "a corrected command": lambda text: text.replace("ospf data", "ospf nei\b \b\b \b\b \bdata"),
    "no indentation": lambda text: re.sub(r"(?m)^\s+", "", text),
    "a web page": lambda text: "    " + text.replace(" ", "\xa0").replace("\n", "\n\n    "),
    "a clock": lambda text: re.sub(r"(?m)^", "[12:00:01.250] ", text),
    "tera term's clock": lambda text: re.sub(r"(?m)^", "[Sat Jan 02 10:11:12.123 2027] ", text),
    "the clock of ts": lambda text: re.sub(r"(?m)^", "Jan  2 10:11:12 ", text),
    "a date": lambda text: re.sub(r"(?m)^", "[02/01/2027 10:11:12] ", text),
    "syslog": every(9, "*Mar  1 00:00:09.123: %SYS-5-CONFIG_I: Configured from console\n"),
    "no prompts": lambda text: re.sub(r"(?m)^.*(#sh|> show).*\n", "", text),
}


@pytest.mark.parametrize("dialect", ["ios", "junos"])
@pytest.mark.parametrize("terminal", TERMINALS)
def test_what_a_terminal_adds_changes_nothing(terminal, dialect, rows, read):
    text = printed(rows, dialect)
    clean, (topology, notes) = read(text), read(TERMINALS[terminal](text))
    assert (routes_in(topology), notes) == (routes_in(clean.topology), clean.notes)
    assert len(topology.routers) == 4 and len(notes) == 1


@pytest.mark.parametrize("age", ["MAXAGE(3601)", "3690(Maxage)", "3600"])
def test_a_flushed_lsa_does_not_count(age, rows, read):
    text = re.sub(r"LS age: .*(?=(\n.*){3}ID: 10.255.0.4\n)", f"LS age: {age}", printed(rows))
    assert read(text).topology.routers == {"10.255.0.1", "10.255.0.2", "10.255.0.3"}


def test_a_router_that_cisco_cannot_reach_is_named(rows, read):
    mark = "Adv Router is not-reachable in topology Base with MTID 0\n"
    text = re.sub(r"(?=LS age: .*(\n.*){3}ID: 10.255.0.4\n)", mark, printed(rows))
    assert "marks 10.255.0.4 as not reachable" in read(text).notes[1]


def test_external_routes_of_a_router_without_its_flag_are_named(areas, read):
    text = "".join(cisco(*each) for each in areas[0].items())

    def notes(words):
        return " ".join(read(text.replace("AS Boundary Router\n", f"{words}\n")).notes)

    assert "does not mark an AS boundary router" in notes("Some Other Words")
    assert notes("AS border router") == notes("AS Boundary Router")


def test_without_network_lsas_the_lans_are_rebuilt(rows, read):
    whole, (topology, notes) = read(printed(rows)).topology, read(printed(rows, types=[1]))
    assert sorted(topology.links) == sorted(whole.links)
    assert len(whole.claims.keys() - topology.claims.keys()) == 1
    assert "no network LSAs" in notes[1] and "'show ip ospf database network'" in notes[1]


@pytest.mark.parametrize(
    ("types", "words"),
    [
        ([1, 2, 5, 7], "Cisco's 'show ip ospf database summary'"),
        ([1, 2, 3, 5, 7], "Cisco's 'show ip ospf database asbr-summary'"),
        ([1, 2, 3, 4], "Cisco's 'show ip ospf database external'"),
        ([1, 2, 3, 4, 5], "Cisco's 'show ip ospf database nssa-external'"),
    ],
)
def test_a_type_that_was_not_saved_is_named(types, words, areas, read):
    topology, notes = read("".join(cisco(*each, types=types) for each in areas[0].items()))
    assert words in str(notes)
    loopbacks = {(one, f"{other}/32") for one in areas[0] for other in areas[0]}
    assert loopbacks & areas[1].keys() <= routes_in(topology).keys()


@pytest.mark.parametrize(
    ("dialect", "command"),
    [
        ("ios", "'show ip ospf database router'"),
        ("xr", "'show ospf database router'"),
        ("nx-os", "NX-OS's 'show ip ospf database detail'"),
        ("junos", "'show ospf database extensive'"),
    ],
)
def test_a_router_that_others_name_is_reported(dialect, command, rows, read):
    note = read(printed([e for e in rows if e["id"] != "10.255.0.4"], dialect)).notes[-1]
    assert "missing: router 10.255.0.4" in note and command in note


@pytest.mark.parametrize("dialect", ["ios", "junos"])
def test_wherever_a_text_is_cut_that_is_said_or_changes_nothing(dialect, rows, read):
    text = printed(rows, dialect)
    whole = routes_in(read(text).topology)
    for end in range(text.index("Router", 120), len(text), 7):
        try:
            topology, notes = read(text[:end])
        except InputError as error:
            assert "save" in str(error)  # noqa: PT017 - either outcome will do
        else:
            assert len(notes) > 1 or routes_in(topology) == whole, text[:end][-200:]


@pytest.mark.parametrize("dialect", ["ios", "junos"])
def test_lost_or_garbled_lines_are_never_passed_over(dialect, rows, read):
    lines, rng = printed(rows, dialect).splitlines(True), random.Random(1)
    whole, refused = routes_in(read("".join(lines)).topology), 0
    for _ in range(200):
        at, garbled = rng.randrange(len(lines)), lines[:]
        garbled[at : at + 1] = rng.choice([[], [re.sub(r"\d+", "99999x", lines[at])]])
        try:
            topology, notes = read("".join(garbled))
        except InputError as error:
            refused += bool(re.match(r"\S+log:\d+: ", str(error)))
        else:
            assert len(notes) > 1 or routes_in(topology) == whole, lines[at]
    assert refused > 20


def test_two_processes_of_one_router_are_kept_apart(rows, read):
    other = json.loads(json.dumps(rows).replace("10.255.0.", "10.254.0."))
    text = printed(rows, process=7, prompt="pe") + cisco(
        "10.254.0.1", other, process=9, prompt="pe"
    )
    for form in (text, re.sub(r"pe#.*", "", text)):
        topology, notes = read(form)
        assert min(topology.routers) == "10.255.0.1" and len(topology.routers) == 4
        assert notes[1].endswith("this is process 7; --instance is 9 for process 9")
        assert max(read(form, instance=9).topology.routers) == "10.254.0.4"


def test_vrfs_with_the_same_router_ids_are_kept_apart(rows, read):
    dearer = json.loads(json.dumps(rows).replace('"metric": 100', '"metric": 700'))
    text = printed(dearer, "xr") + printed(rows)
    assert "--instance is 2 for process core in VRF red" in read(text).notes[1]
    costs = [max(e.cost for e in read(text, instance=each).topology.links) for each in (1, 2)]
    assert costs == [150, 700]


def test_routers_may_differ_in_their_ids_for_one_process(rows, read):
    notes = read(printed(rows) + cisco("10.255.0.2", rows, process=5)).notes
    assert notes[1:] == ["process 1, process 5 have routers in common, and count as one network"]


TABLE = """\
  OSPF Router with ID (10.255.0.1) (Process ID 1)
    Type-5 AS External Link States
Link ID         ADV Router      Age         Seq#       Checksum Tag
192.0.2.0       10.255.0.4      12          0x80000002 0x00A1B2 0
"""


def test_a_table_tells_what_the_rest_lacks(rows, read):
    assert "missing: external 192.0.2.0" in read(TABLE + printed(rows)).notes[-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE, ":1: lists LSAs without their bodies; save Cisco's"),
        (
            "OSPF database, Area 0.0.0.0\nRouter *1.1.1.1 1.1.1.1 0x80000001 5 0x22 0x1 48\n",
            ":1: lists LSAs without their bodies; save all of Junos's",
        ),
        ("\nOSPFv3 Router with ID (1.1.1.1)\nLS age: 5\n", ":2: OSPFv3 as Cisco prints it is not"),
        (
            "BIRD 2.0.12 ready.\nArea 0.0.0.0\n Type LS ID Router Sequence\n",
            "'show ospf state all'",
        ),
        ("LS age: 5\n" + "\n" * MAX_LINES, "longer than the limit"),
        ("LS age: 5\nr1#\n" * 20_000, "the limit of 10,000 listings"),
    ],
    ids=["table", "junos", "ospfv3", "lsadb", "long", "many"],
)
def test_a_refusal_names_the_cause(text, words, read):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "# OSPF Router with ID (1.1.1.1)\n# LS age: 5\na b 1\n",
        "router 10.0.0.1 5\ndistance 10.0.0.1 5\nOSPF Router 5\n",
        'graph [\n label "BIRD 2.0 ready."\n]\n',
        '{"nodes": [{"id": 1, "lsaType": "LS age: 5"}],\n "links": []}\n',
        "name: x\nnotes: |\n  LS age: 5\ntopology:\n  nodes: {}\n",
    ],
)
def test_other_formats_may_quote_a_router(text):
    assert not is_printout(text)


def test_published_samples():
    def analyzed(name):
        return json.loads(mdtd("analyze", data_file(f"databases/{name}"), "--json").stdout)

    ios, juniper = analyzed("cisco-ios.txt"), analyzed("junos.txt")
    assert (ios["network"]["routers"], ios["network"]["unreachable_pairs"]) == (14, 0)
    assert "220 LSAs" in ios["notes"][0] and "save" not in str(ios["notes"])
    assert juniper["network"]["routers"] == 5 and "10 links instead of 206" in str(juniper["notes"])
    refusal = mdtd("routes", data_file("awkward/show-database.txt"), status=2).stderr
    assert ":1: has no LSA bodies; save Cisco's 'show ip ospf database TYPE'" in refusal


def test_frrs_text_gives_the_routes_of_its_json(start, read):
    edges = "a abr 5, f abr 9, abr core 5, abr n 4"
    layout = layout_of(edges, ["a f b"], DUAL, frr="a b f abr core n")
    for plan in (layout.routers["abr"], layout.routers["n"]):
        plan.extra = plan.extra6 = " area 0.0.0.2 nssa\n"
    net = start(redistribute(layout, {"core": "0.0.0.1", "n": "0.0.0.2"}))
    kinds = ["router", "network", "summary", "asbr-summary", "external", "nssa-external"]
    commands = [f"show ip ospf database {each}" for each in kinds]
    commands.append("show ipv6 ospf6 database detail")

    @eventually
    def _():
        text = net.vtysh("abr", *commands)
        as_json = "".join(f"abr# {e} json\n{net.vtysh('abr', f'{e} json')}" for e in commands)
        for protocol in ("ospfv2", "ospfv3"):
            ours, theirs = (read(each, protocol=protocol) for each in (text, as_json))
            routes = routes_in(ours.topology)
            assert routes == routes_in(theirs.topology) and ours.notes == theirs.notes
            assert ours.topology.lans and "NSSA" in ours.notes[0]
            reached = [kind for (at, _), (kind, *_) in routes.items() if at == net.router_id("b")]
            assert sum(each.startswith("external") for each in reached) == 3
            assert len(set(reached)) == 4

    in_vrfs = net.vtysh("abr", "show ip ospf vrf all database router json")
    both = json.loads(in_vrfs) | json.loads(in_vrfs.replace('"default"', '"red"'))
    assert "--instance is 2 for VRF red" in str(read(json.dumps(both)).notes)
