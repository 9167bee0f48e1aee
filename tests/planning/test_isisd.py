"""Planning from the text that FRR's isisd prints."""

import json
import random

import pytest

from mdtd import api
from mdtd.net.family import IPV4, IPV6
from mdtd.planning.readers import load
from tests.planning.isis_inputs import planned, saved, table
from tests.support.isis import line
from tests.support.labs import DUAL, eventually, layout_of
from tests.support.lengths import long

NAMES = """\
vrf     : default
Level  System ID      Dynamic Hostname
2      0000.0000.0002 frankfurt-core-01
2      0000.0000.0003 frankfurt-core-02
     * 0000.0000.0001 edge
"""
DATABASE = """\
Area lab:
IS-IS Level-2 link-state database:
LSP ID                  PduLen  SeqNumber   Chksum  Holdtime  ATT/P/OL
edge.00-00           *    100   0x00000003  0x1111    1100    0/0/0
  Protocols Supported: IPv4, IPv6
  Area Address: 49.0001
  Authentication:
    Password: sesame
  Hostname: edge
  Extended Reachability: 0000.0000.0002.00 (Metric: 10)
    Maximum Bandwidth: 1.25e+06 (Bytes/sec)
  Extended Reachability: 0000.0000.0003.07 (Metric: 30)

frankfurt-core.00-00      100   0x00000004  0x2222    1100    0/0/0
  Protocols Supported: IPv4, IPv6
  Area Address: 49.0001
  Hostname: frankfurt-core-01
  Extended Reachability: 0000.0000.0001.00 (Metric: 10)
  Extended Reachability: 0000.0000.0003.00 (Metric: 5)
  Extended IP Reachability: 10.255.0.2/32 (Metric: 1)

frankfurt-core.00-01       27   0x00000002  0x0000     (42)   0/0/0

frankfurt-core.00-00      100   0x00000004  0x3333    1100    0/0/0
  Protocols Supported: IPv4, IPv6
  Area Address: 49.0001
  Hostname: frankfurt-core-02
  Extended Reachability: 0000.0000.0002.00 (Metric: 5)
  Extended Reachability: 0000.0000.0003.07 (Metric: 30)

frankfurt-core.00-01       60   0x00000001  0x4444    1100    0/0/0
  Extended IP Reachability: 10.255.0.3/32 (Metric: 1)
  IP Reachability: 192.0.2.0/24 (Metric: 69)
  IPv6 Reachability: 2001:db8::/32 (Metric: 2) External
  SRv6 Locator: fc00:0:3::/48 (Metric: 0) standard

frankfurt-core.07-00       51   0x00000001  0x5555    1100    0/0/0
  Extended Reachability: 0000.0000.0003.00 (Metric: 0)
  Extended Reachability: 0000.0000.0001.00 (Metric: 0)

    6 LSPs
"""
ONE, TWO = "frankfurt-core-01", "frankfurt-core-02"
HOPS = [(ONE, 16, 2), (TWO, 31, 1)]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "frr.txt"


@pytest.mark.parametrize(
    "text",
    [
        NAMES + DATABASE,
        DATABASE + NAMES,
        DATABASE,
        f"edge# show isis database detail\n{DATABASE}edge# ".replace("\n", " \r\n"),
        "\n".join("\t".join(each.split()) for each in DATABASE.split("\n")),
        DATABASE + DATABASE.replace("*", " ").replace("lab", "other"),
    ],
    ids=["names first", "names last", "no names", "terminal", "tabs", "two routers"],
)
def test_names_that_are_cut_short(text, file):
    file.write_text(text)
    routes = planned(file, "edge")
    assert routes["10.255.0.3/32"] == (16, "internal", HOPS)
    assert routes["192.0.2.0/24"][:2] == (15, "external")
    assert planned(file, "edge", family="ipv6")["2001:db8::/32"][:2] == (17, "external")
    assert "incomplete" not in str(load(file).notes)


def test_routers_that_share_a_name_or_have_none(file):
    text = (NAMES + DATABASE).replace(ONE, "frr").replace(TWO, "frr")
    text = text.replace("frankfurt-core", "frr").replace("  Hostname: edge\n", "")
    file.write_text(text.replace("edge.00", "0000.0000.0001.00"))
    assert planned(file, "0000.0000.0001")["10.255.0.2/32"][2][0][:2] == ("frr/0000.0000.0002", 11)


def test_the_overload_bit_and_the_newest_version(file):
    newer = DATABASE.replace("04  0x2222    1100    0/0/0", "05  0x2223    1100    0/0/1")
    file.write_text(newer + DATABASE)
    assert planned(file, "edge")["10.255.0.3/32"] == (31, "internal", [(TWO, 31, 1)])


def test_text_between_the_json_of_mdtd(file):
    network, node, _ = line(2, level=1)
    network.start()
    ours = json.dumps(json.loads(saved(file, node).read_text()), indent=2)
    file.write_text(f"{ours}\n{DATABASE}{ours}\n")
    assert "10.255.0.2/32" in planned(file, "r1", area=1) and planned(file, "edge")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (DATABASE.replace("0002.00 (Metric: 10", "0003.00 (Metric: 10"), "'show isis hostname'"),
        (DATABASE.replace("6 LSPs", "7 LSPs"), "txt:2: has 6 of its 7 LSPs"),
        (DATABASE.replace("(Metric: 5)", "(Metric: 5"), "txt:19: this line of an LSP is damaged"),
        (DATABASE.replace("0x3333", "0x33"), "txt:24: this LSP cannot be read"),
        (DATABASE.split("\n", 2)[2], "no title above it that names its level"),
        ("\n".join(e for e in DATABASE.split("\n") if e[:2] != "  "), "without their content"),
        (DATABASE + DATABASE.replace("lab", "other"), "the IS-IS instances lab and other"),
        ('{"areas": [{"area": {"name": "lab"}, "levels": [{}]}]}', "JSON for IS-IS is not read"),
    ],
    ids=range(8),
)
def test_what_is_in_doubt_is_refused(text, words, file):
    file.write_text(text)
    with pytest.raises(api.InputError, match=words):
        load(file)


def test_a_file_that_is_cut_short_says_so(file):
    file.write_text(NAMES + DATABASE.partition("  IP Reach")[0])
    assert "may be cut short" in str(load(file).notes)


def test_damaged_text_gives_an_error_that_quotes_no_password(file):
    rng, refusals = random.Random(0), []
    for _ in range(200):
        at = rng.randrange(len(DATABASE))
        damage = rng.choice(["", "9" * 12, "\n", " ", "é", "/", ":"])
        file.write_text(DATABASE[:at] + damage + DATABASE[at + rng.randrange(12) :])
        try:
            assert load(file).topology.routers
        except api.InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 50 and "sesame" not in str(refusals)


@pytest.mark.parametrize("mode", ["multi-topology", long("transition"), long("beside OSPF")])
def test_frr_and_a_daemon_predict_what_that_installs(start, mode, file, tmp_path):
    layout = layout_of(
        f"m {ONE} 10, {ONE} {TWO} 5, m {TWO} 12, {TWO} far 1",
        [f"m {ONE} {TWO}"] * (mode != "multi-topology"),  # an election takes seconds
        DUAL,
        igp="both" if mode == "beside OSPF" else "isis",
        frr=f"{ONE} {TWO}",
    )
    ours, theirs = {
        "multi-topology": ("multi_topology = true", " topology ipv6-unicast"),
        "transition": ('metric_style = "transition"', " metric-style transition"),
        "beside OSPF": ("distance = 100", ""),
    }[mode]
    for plan in layout.routers.values():
        plan.isis.extra = theirs if plan.software == "frr" else ours
    net, bare, dump = start(layout), tmp_path / "bare.txt", tmp_path / "m.json"
    net.wait_until_all_reachable(["m", "far"])
    told = 2 if mode == "beside OSPF" else 3  # where both protocols have a prefix, hops are fewer

    @eventually
    def _():
        file.write_text(net.vtysh(ONE, "show isis hostname", "show isis database detail"))
        bare.write_text(net.vtysh(TWO, "show isis database detail"))
        dump.write_text(json.dumps({"database": net.show("m", "database")}))
        live = table(net.show("m", "routes", protocol="isis"))
        assert all(view.prefix(each) in live for view in net.views for each in (ONE, TWO, "far"))
        for source in (file, bare, dump, net.lab.socket("m")):
            options = ({"protocol": "isis", "family": e.name.lower()} for e in (IPV4, IPV6))
            found = {k: e for each in options for k, e in planned(source, "m", **each).items()}
            assert {k: e[:told] for k, e in found.items()} == {k: e[:told] for k, e in live.items()}
        by_lab = planned(next(net.folder.glob("*.clab.yml")), "m", protocol="isis")["far"]
        assert by_lab[0] + 10 == live[net.prefix("far")][0]  # a loopback has a metric too

    @eventually
    def _():
        text = net.run("far", "mdtd", "trace", "eth1", "--count", "4")
        assert "IS-IS level 2 from" in text and "hello, area 49.0001, Up" in text
        assert len({each.split()[1] for each in text.splitlines() if "IS-IS" in each}) == 2


def test_what_a_terminal_adds_changes_nothing(tmp_path):
    pager = "\n\x1b[7m--More--\x1b[m" + "\b" * 8 + " " * 8 + "\b" * 8
    (tmp_path / "clean").write_text(NAMES + DATABASE)
    (tmp_path / "log").write_text((NAMES + DATABASE).replace("\n", pager))
    assert load(tmp_path / "log") == load(tmp_path / "clean")
