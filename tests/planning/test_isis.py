"""Planning from captures of IS-IS, and from mdtd's own database."""

import json
import random

import pytest
from scapy.contrib import ospf
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether
from scapy.utils import PcapNgWriter, rdpcap

from mdtd import api
from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Content, Summary
from mdtd.isis.wire.ids import node_of
from mdtd.net.family import IPV4, IPV6
from mdtd.planning.formats.choice import Choice
from mdtd.planning.readers import load
from tests.planning.isis_inputs import FRAMINGS, capture, lsps_of, planned, saved, sent_in, table
from tests.support.cli import mdtd
from tests.support.isis import Network, make_lsp, router_content
from tests.support.lengths import first
from tests.support.shared import data_file

TRIANGLE = "1 2 10, 2 3 10, 1 3 15"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "input"


def read(path, area=None, protocol=None, family=None):
    topology, notes = load(path, choice=Choice.from_options(area, protocol, family))
    return topology, " | ".join(notes)


def random_network(seed):
    rng = random.Random(seed)
    network = Network(seed, level=1 + seed % 2)
    nodes = network.add(7, f"[isis]\nmulti_topology = {str(seed % 3 == 0).lower()}")
    for at in range(1, 7):
        network.join(nodes[at], rng.choice(nodes[:at]), cost=rng.randint(1, 20))
    for size in (2, 2, 3):
        network.join(*rng.sample(nodes, size), cost=rng.randint(1, 20))
    rng.choice(nodes).settings["kernel"] = {"filter": ["deny 10.255.0.3/32", "permit any"]}
    network.start()
    for node in rng.sample(nodes, 2):
        node.redistribute(["198.51.100.0/24"], rng.randrange(20))
    for node in rng.sample(nodes, 1 + seed % 3):
        node.do("set_drained", True)
    network.run(15)
    return network


@pytest.mark.parametrize("seed", first(3, range(40)))
def test_each_input_predicts_the_routes_of_every_daemon(seed, tmp_path):
    network = random_network(seed)
    shuffled = sent_in(network)
    random.Random(seed).shuffle(shuffled)
    files = capture(tmp_path / "pcap", shuffled), saved(tmp_path / "json", network.nodes[0])
    for path in files:
        assert "incomplete" not in read(path)[1]
        for family in (IPV4, IPV6):
            rows = api.routes(path, family=family.name.lower())
            claims = read(path, family=family.name.lower())[0].claims
            for node in network.nodes:
                live = table(each.model_dump() for each in node.routes(family).values())
                own = table(each for each in rows if each["router"] == node.name)
                reached = node.plan(family).table.topology.routers
                for prefix in live.keys() | own.keys():
                    owners = dict(claims[prefix].destination).keys()
                    if node.name not in owners:  # else it has a route of its own
                        # Owners that lie behind an overloaded router bear on the longer hops.
                        told = 3 if owners <= reached else 2
                        assert live[prefix][:told] == own[prefix][:told]


@pytest.mark.parametrize("seed", first(2, range(40)))
def test_no_hop_backup_or_detour_crosses_an_overloaded_router(seed, file):
    topology = read(saved(file, random_network(seed).nodes[0]))[0]
    rows = api.routes(file, depth=2)
    for row in rows:
        ways = [*row["next_hops"], *row.get("detour_rows", []), *filter(None, [row.get("backup")])]
        passed = {name for each in ways for name in (each["via"], *each.get("through", ()))}
        owners = dict(topology.claims[row["destination"]].destination)
        assert passed & topology.drained <= owners.keys()
    pairs = api.analyze(file, depth=2)["network"]["pairs"]
    assert pairs == sum(not row["incoming"] for row in rows)


@pytest.mark.parametrize("framing", FRAMINGS)
def test_any_link_type(framing, file):
    routes = planned(capture(file, lsps_of(TRIANGLE), framing), "r1")
    assert routes["10.255.0.3/32"] == (15, "internal", [("r2", 20, 3), ("r3", 15, 4)])


def test_pcapng(file, tmp_path):
    with PcapNgWriter(str(tmp_path / "ng")) as writer:
        writer.write(rdpcap(str(capture(file, lsps_of(TRIANGLE)))))
    assert read(tmp_path / "ng")[0].routers == {"r1", "r2", "r3"}


def test_captures_of_cisco_routers():
    on_lan = data_file("captures/ISIS_level2_adjacency.cap")
    assert planned(on_lan, "R3")["192.168.20.0/24"] == (30, "internal", [("R4", 30, 1)])
    assert "outdated: R3.02-00" in read(data_file("captures/ISIS_level1_adjacency.cap"))[1]
    for level in "12":
        topology, notes = read(data_file("captures/ISIS_p2p_adjacency.cap"), level)
        assert sorted(e[:3] for e in topology.links) == [("R1", "R2", 10), ("R2", "R1", 10)]
        assert notes.startswith(f"level {level}")


@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_version_counts_and_a_purge_is_newer(order, file):
    newer = make_lsp(node_of(1), router_content("r1", {node_of(2): 7, node_of(3): 15}), 2)
    purge = pdus.encode_lsp(2, node_of(3) << 8, 1, 3, b"")
    topology, notes = read(capture(file, [*lsps_of(TRIANGLE), newer, purge][::order]))
    assert sorted(e[:3] for e in topology.links) == [("r1", "r2", 7), ("r2", "r1", 10)]
    assert "incomplete" not in notes


def test_a_list_of_lsps_tells_what_is_missing_outdated_or_purged(file):
    listed = [(1, 0, 1, 900), (1, 1, 4, 900), (2, 0, 2, 900), (3, 0, 1, 0), (9, 0, 0, 900)]
    summaries = tuple(Summary(node_of(n) << 8 | part, *version, 1) for n, part, *version in listed)
    snp = pdus.encode_snp(pdus.Snp(1, summaries), 2)
    topology, notes = read(capture(file, [*lsps_of(TRIANGLE), snp]))
    assert topology.routers == {"r1", "r2"}
    assert notes.endswith("2 LSP(s) are missing or outdated: r1.00-01, r2.00-00")


def test_doubts_are_named(file):
    one, two, three = lsps_of(TRIANGLE)
    rival = make_lsp(node_of(2), router_content("r2", {}, areas=(b"\x49\0\x02",)))
    foreign = make_lsp(node_of(7), router_content("r7", {}), tlvs=b"\x07\x02\0\x05")
    faulty = make_lsp(node_of(1), fragment=1, tlvs=b"\x16\x01\0")
    topology, notes = read(capture(file, [one, two, rival, foreign, faulty, three.data[:-1]]))
    assert topology.routers == {"r1", "r2"}
    for words in (
        "1 IS-IS PDU(s) were malformed",
        "1 PDU(s) of further IS-IS instances",
        "missing or outdated: 0000.0000.0003.00-00",
        "malformed TLV is left out of r1.00-01",
        "r2.00-00 share a sequence number",
        "r2.00-00 name different areas",
        "no link of r1, r2 is reported by both",
    ):
        assert words in notes


def test_levels_and_areas_are_never_mixed(file):
    west = lsps_of("1 2 5", 1, area="490001")[:1] + lsps_of("1 2 5", 1, area="490001 490009")[1:]
    level_1 = west + lsps_of("3 4 5", 1, area="490002")
    capture(file, level_1 + lsps_of("2 3 40"))
    topology, notes = read(file)
    assert topology.routers == {"r2", "r3"} and "--area chooses 49.0001, 49.0002" in notes
    assert read(file, "2")[0] == read(file, "Level-2")[0] == topology
    assert read(file, "49.0009")[0].routers == {"r1", "r2"}
    assert read(file, "49.0002")[0].routers == {"r3", "r4"}
    for area, words in {
        "1": "level 1 areas 49.0001, 49.0002; choose one",
        "49.0003": "no area 49.0003, only level-2, 49.0001, 49.0002",
        "0": "no area 0, only",
        "level-3": "for IS-IS, level-1, level-2 or",
    }.items():
        with pytest.raises(api.InputError, match=words):
            read(file, area)
    with pytest.raises(api.InputError, match="choose one with --area"):
        read(capture(file, level_1))


def test_ospf_comes_first_in_its_family(file):
    stub = ospf.OSPF_Link(id="10.9.0.0", data="255.255.0.0", type=3)
    update = ospf.OSPF_Hdr() / ospf.OSPF_LSUpd(lsalist=[ospf.OSPF_Router_LSA(linklist=[stub])])
    frame = bytes(Ether(dst="01:00:5e:00:00:05") / IP(src="10.9.0.1", dst="224.0.0.5") / update)
    topology, notes = read(capture(file, lsps_of(TRIANGLE), more=[frame]))
    assert topology.routers == {"1.1.1.1"} and "--protocol chooses isis" in notes
    for options in ({"protocol": "isis"}, {"area": "level-2"}, {"family": "ipv6"}):
        assert read(file, **options)[0].routers == {"r1", "r2", "r3"}
    with pytest.raises(api.InputError, match="its ospfv2 does not route IPv6"):
        read(file, protocol="ospfv2", family="ipv6")
    with pytest.raises(api.InputError, match="has no isis, only ospfv2"):
        read(capture(file, [], more=[frame]), protocol="isis")


def test_the_family_follows_the_destination_or_what_there_is(file):
    capture(file, lsps_of(TRIANGLE))
    assert "this is IPv4; --family chooses ipv6" in read(file)[1]
    assert "fd00::3/128" in mdtd("routes", file, "--from", "r1", "--to", "fd00::3").stdout
    assert "fd00::3/128" in mdtd("analyze", file, "--family", "ipv6", "--fail-link", "r1,r3").stdout
    assert "fd00::3/128" in planned(capture(file, lsps_of(TRIANGLE, families=(IPV6,))), "r1")
    with pytest.raises(api.InputError, match="does not route IPv4"):
        read(file, family="ipv4")
    with pytest.raises(api.InputError, match="IS-IS's own costs"):
        api.routes(file, cost="hops")


def test_a_router_in_the_other_mode_of_ipv6_is_named(file):
    network = Network()
    nodes = network.add(2, "[isis]\nmulti_topology = true") + network.add(1)
    network.join(*nodes)
    network.start()
    topology, notes = read(saved(file, nodes[0]), family="ipv6")
    assert topology.routers == {"r1", "r2"} and "no route to or through r3" in notes


def test_hellos_alone_are_not_enough(file):
    hello = pdus.encode_hello(pdus.Hello(2, 1, 30, Content()), 2)
    with pytest.raises(api.InputError, match="has no router's LSP"):
        read(capture(file, [hello]))


def test_a_damaged_row_is_an_error_or_harmless(file):
    rng, node = random.Random(0), random_network(0).nodes[0]
    text, refused = saved(file, node).read_text(), 0
    for _ in range(150):
        document = json.loads(text)
        holder, key = document["database"], rng.randrange(7)
        while holder[key] and isinstance(holder[key], dict | list) and rng.random() < 0.9:
            holder = holder[key]
            key = rng.choice([*holder] if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice([None, -1, 2**70, "x", "10.0.0.1/99", [], {}, [[]], 1.5])
        file.write_text(json.dumps(document))
        try:
            assert read(file)[0].routers
        except api.InputError as error:
            refused += "is damaged" in str(error)
    assert refused > 50
