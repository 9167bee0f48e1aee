"""Planning from containerlab files that others wrote, with OSPF."""

import json
import os
from itertools import count

import pytest
import yaml

from mdtd.base.errors import InputError
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab
from mdtd.planning.formats.choice import Choice
from mdtd.planning.readers import load
from tests.support.labs import eventually
from tests.support.needs import need_program
from tests.support.shared import data_file

FAST = "ip ospf hello-interval 1; ip ospf dead-interval 4"
DIRECT = "ip ospf network point-to-point"
NBMA = "ip ospf network non-broadcast"
OSPF = "router ospf; network 10.0.0.0/8 area 0"


class Lab:
    def __init__(self, folder):
        self.folder, self.topology = folder, {"nodes": {}, "links": []}

    def file(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)
        return name

    def frr(self, name, config, daemons="ospfd=yes", **options):
        self.file(f"{name}/frr.conf", config.replace("; ", "\n") + "\n")
        self.file(f"{name}/daemons", daemons)
        self.node(name, image="frrouting/frr", binds=[f"{name}:/etc/frr"], **options)

    def router(self, name, address, **options):
        self.frr(name, f"interface eth1; ip address {address}; {OSPF}", **options)

    def node(self, name, **options):
        self.topology["nodes"][name] = options

    def wire(self, *pairs):
        self.topology["links"] += [{"endpoints": each.split()} for each in pairs]

    def save(self):
        lab = {"name": f"study-{os.getpid()}", "topology": self.topology}
        return self.folder / self.file("lab.clab.yml", yaml.safe_dump(lab))

    def study(self, **choice):
        """The cost of each link from a router, and the notes."""
        topology, notes = load(self.save(), choice=Choice(**choice))
        links = {f"{e.source}>{e.target}": e.cost for e in topology.links if e.cost}
        return links, "\n".join(notes)


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


@pytest.fixture
def pair(lab):
    """a is complete, and b is for the test to write."""
    lab.router("a", "10.0.1.1/24")
    lab.wire("a:eth1 b:eth1")
    return lab


MD5 = "ip ospf authentication message-digest; ip ospf message-digest-key 1 md5"
# For the hub's end and the leaf's: further lines, and then the leaf's cost or why it has no link.
CASES = {
    "plain": ("", "", 10),
    "cost": ("", "ip ospf cost 33", 33),
    "bandwidth": ("", "bandwidth 400", 250),
    "reference": ("", "router ospf; auto-cost reference-bandwidth 400000", 40),
    "direct": (DIRECT, DIRECT, 10),
    "keys": (f"{MD5} one", f"{MD5} one", 10),
    "active": (
        "",
        "router ospf; passive-interface default; interface eth1; no ip ospf passive",
        10,
    ),
    "ignored": ("", "ip ospf mtu-ignore", 10),
    "masks": (DIRECT, DIRECT, 10),
    "drained": ("", "router ospf; max-metric router-lsa administrative", 65535),
    "passive": ("", "ip ospf passive", "is passive"),
    "silent": ("", "router ospf; passive-interface default", "is passive"),
    "shut": ("", "shutdown", "is shut down"),
    "area": ("", "router ospf; network 10.0.0.0/16 area 1", "differ in their area"),
    "timers": ("", "ip ospf dead-interval 5", "intervals, 1/4 s and 1/5 s"),
    "type": (DIRECT, "", "differ in their network type"),
    "unicast": (NBMA, NBMA, "are non-broadcast, and name no neighbour"),
    "secrets": (f"{MD5} one", f"{MD5} two", "have no key in common"),
    "mtu": ("", "", "differ in their MTU, 9500 and 1400"),
    "mask": ("", "", "are in different subnets"),
    "subnet": (DIRECT, DIRECT, "are in different subnets"),
    "priority": ("ip ospf priority 0", "ip ospf priority 0", "have the priority 0"),
}
ADDRESSES = {"mask": "10.0.{}.2/25", "masks": "10.0.{}.2/25", "subnet": "10.1.{}.2/24"}


@pytest.fixture
def star(lab):
    hub = []
    for at, (name, (near, far, _)) in zip(count(1), CASES.items()):
        hub.append(f"interface eth{at}; ip address 10.0.{at}.1/24; {FAST}; {near}")
        address = ADDRESSES.get(name, "10.0.{}.2/24").format(at)
        config = f"{OSPF}; interface eth1; ip address {address}; {FAST}; {far}"
        lab.frr(name, config, exec=["ip link set eth1 mtu 1400"] * (name in ("mtu", "ignored")))
        lab.wire(f"hub:eth{at} {name}:eth1")
    lab.frr("hub", "; ".join([*hub, "interface lo; ip address 10.255.0.1/32", OSPF]))
    return lab


def test_each_link_has_its_cost_or_a_note(star):
    links, notes = star.study(flat=True)
    for name, (*_, outcome) in CASES.items():
        if isinstance(outcome, str):
            (note,) = (each for each in notes.split("\n") if f" - {name}:eth1 is left out" in each)
            assert outcome in note and f"{name}>hub" not in links
        elif name != "drained":  # a flat network has the plain costs
            assert links[f"{name}>hub"] == outcome
    assert "so it is assumed to be 10, from a veth's 10 Gbit/s" in notes


def test_frr_agrees(star, namespaces):
    need_program("zebra")
    links, _ = star.study()
    with bring_up(read_lab(star.save())) as running:

        def cost(name):
            routes = json.loads(running.run(name, "vtysh", "-c", "show ip route 10.255.0.1 json"))
            usable = (e for e in routes.get("10.255.0.1/32", ()) if e.get("installed"))
            return next((each["metric"] for each in usable), None)

        @eventually
        def _():
            assert {e: cost(e) for e in CASES} == {e: links.get(f"{e}>hub") for e in CASES}


def test_a_config_for_each_daemon_in_an_image_of_ones_own(pair):
    zebra = pair.file("zebra", "interface eth1\n ip address 10.0.1.2/24\n bandwidth 1000\n")
    ospfd = pair.file("ospfd", OSPF.replace("; ", "\n"))
    binds = [f"{zebra}:/etc/frr/zebra.conf", f"{ospfd}:/etc/frr/ospfd.conf"]
    pair.node("b", image="registry/router", binds=binds)
    assert pair.study()[0] == {"a>b": 10, "b>a": 100}


CONFIG = "interface eth1\n ip ospf cost 7\nrouter ospf\n network 10.0.0.0/8 area 0\n"
ADD = "ip addr add 10.0.1.2/24 dev eth1"


@pytest.mark.parametrize(
    "options",
    [
        {"startup-config": "b.cfg", "exec": [ADD]},
        {"startup-config": CONFIG, "exec": ["ip a a dev eth1 10.0.1.2/24"]},
        {"binds": ["__clabNodeName__.cfg:/etc/frr/frr.conf"], "exec": [f"sh -c 'true && {ADD}'"]},
        {"binds": ["${FILE:=b.cfg}:/etc/frr/frr.conf", "up.sh:/up.sh"], "exec": ["bash /up.sh"]},
        {"binds": ["b.cfg:/b", "interfaces:/etc/network/interfaces"], "exec": ["vtysh -f /b"]},
        {"binds": None, "exec": [ADD, f"vtysh -c 'conf t' -c '{CONFIG}'"]},
    ],
)
def test_the_ways_to_configure_a_node(options, pair):
    pair.file("b.cfg", CONFIG)
    pair.file("up.sh", f"#!/bin/sh\nip link set eth1 down\n{ADD}; ip link set dev eth1 up # now\n")
    pair.file("interfaces", "auto eth1\niface eth1 inet static\n  address 10.0.1.2/24\n")
    pair.node("b", image="quay.io/frrouting/frr:10.2.1", **options)
    assert pair.study()[0] == {"a>b": 10, "b>a": 7}


@pytest.mark.parametrize(("length", "links"), [(24, {"a>b": 10, "b>a": 5}), (30, {})])
def test_bird_with_a_folder_and_an_include(length, links, pair):
    pair.file("b/bird.conf", 'router id 2.2.2.2;\ninclude "/etc/bird/igp.conf";\n')
    pair.file("b/igp.conf", 'protocol ospf { area 0 { interface "eth*" { cost 5; }; }; }\n')
    pair.router("a", f"10.0.1.1/{length}")
    pair.node("b", image="bird", binds=["b:/etc/bird"], exec=[ADD.replace("24", str(length))])
    found, notes = pair.study()
    assert found == links and ("differ in their network type" in notes) == (not links)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"kind": "cisco_iol"}, "the configs of the kind cisco_iol cannot be read"),
        ({"image": "frr"}, "no config of frr is bound"),
        ({"image": "frr", "binds": ["gone:/etc/frr/frr.conf"]}, "gone does not exist"),
        (
            {"image": "frr", "binds": ["a/frr.conf:/etc/frr/frr.conf", "off:/etc/frr/daemons"]},
            "does not turn on ospfd",
        ),
        ({"image": "bird", "binds": ["bgp:/etc/bird.conf"]}, "the config has no ospfv2"),
        ({"image": "alpine"}, "no config of mdtd, FRR or BIRD is bound"),
    ],
)
def test_a_node_that_is_left_out_is_named(options, why, pair):
    pair.file("off", "ospfd=no\nbgpd=yes\n")
    pair.file("bgp", "protocol bgp up { local as 1; }\n")
    pair.node("b", **options)
    pair.router("c", "10.0.1.3/24")
    pair.wire("b:Ethernet0/1 c:eth1")
    links, notes = pair.study()
    assert not links and f"{why}: b" in notes and "without any neighbour: a, c" in notes


def test_a_lab_without_any_router_says_why(lab):
    lab.node("leaf", kind="nokia_srlinux")
    with pytest.raises(InputError, match=r"no node runs OSPF or IS-IS.*nokia_srlinux"):
        lab.study()


def test_bridges_of_all_kinds_make_one_lan(lab):
    for at, name in enumerate("abc", 1):
        lab.router(name, f"10.0.1.{at}/24")
    lab.router("stray", "10.0.2.1/24")
    lab.node("ovs", kind="ovs-bridge")
    lab.node("lan", kind="bridge")
    ports = ["ip link set e1 master br0", "brctl addif br0 e2"]
    lab.node("switch", exec=["ip link add name br0 type bridge", *ports])
    lab.wire("a:eth1 lan:1", "lan:2 ovs:1", "b:eth1 ovs:2", "ovs:3 switch:e1", "switch:e2 c:eth1")
    lab.wire("stray:eth1 lan:3")
    links, notes = lab.study()
    assert links == {"a>lan": 10, "b>lan": 10, "c>lan": 10}
    assert "a:eth1 and stray:eth1 are in different subnets" in notes and "switch" not in notes


@pytest.mark.parametrize(("vlan", "links"), [(7, {"a>b": 10, "b>a": 10}), (8, {})])
def test_vlans(vlan, links, lab):
    for at, (name, own) in enumerate([("a", 7), ("b", vlan)], 1):
        command = f"ip link add link eth1 name v type vlan id {own}"
        lab.frr(name, f"interface v; ip address 10.0.1.{at}/24; {OSPF}", exec=[command])
    lab.wire("a:eth1 b:eth1")
    found, notes = lab.study()
    assert found == links and notes.count("is left out") == (0 if links else 2)


def test_a_script_that_calls_itself_ends(pair):
    pair.file("b.cfg", CONFIG)
    pair.file("up.sh", f"{ADD}\n" + "sh /up.sh; /up.sh 'open\n/up.sh\n" * 20_000)
    pair.node("b", image="frr", binds=["b.cfg:/etc/frr/frr.conf", "up.sh:/up.sh"], cmd="/up.sh")
    assert pair.study()[0] == {"a>b": 10, "b>a": 7}


def test_the_management_network_is_warned_of(pair):
    for at, name in enumerate("ab", 1):
        config = f"interface eth1; ip address 10.0.1.{at}/24; router ospf; network 0.0.0.0/0 area 0"
        pair.frr(name, config)
    assert "OSPF also takes eth0 on a, b" in pair.study()[1]


def test_each_protocol_of_frr_has_its_own_reference_bandwidth(pair):
    for name in "ab":
        six = "ipv6 ospf6 area 0; router ospf6; auto-cost reference-bandwidth 20000"
        pair.frr(name, f"interface eth1; ip ospf area 0; {six}; router ospf", "ospfd=1\nospf6d=1")
    assert [pair.study(protocol=each)[0]["a>b"] for each in ("ospfv2", "ospfv3")] == [10, 2]


@pytest.mark.parametrize(
    ("name", "links", "words"),
    [
        ("awkward/lab/folder-bind", 4, "the costs are those"),
        ("awkward/lab/passive", 2, "B:eth2 is passive"),
        ("awkward/lab/default-cost", 4, "no cost is set on B:eth1, B:eth2"),
        ("containerlab/frr01/frr01", 6, "assumed to be 10"),
    ],
)
def test_published_labs(name, links, words):
    topology, notes = load(data_file(f"{name}.clab.yml"))
    assert len(topology.routers) == 3 and [each.cost for each in topology.links] == [10] * links
    assert words in str(notes)


def test_a_here_document_is_typed_into_vtysh_and_no_other_is_run(pair):
    script = "cat >notes <<'END'\nip link set eth1 down\nEND\n"
    script += "vtysh <<EOF\nconfigure terminal\ninterface eth1\n ip ospf cost 77\nEOF\n"
    pair.router("b", "10.0.1.2/24", exec=[f'sh -c "{script}"'])
    assert pair.study()[0] == {"a>b": 10, "b>a": 77}


@pytest.mark.parametrize(
    ("commands", "is_up"),
    [
        ([{"command": "ip link set eth1 down", "phase": "on-exit"}], False),
        ({"on-enter": ["ip link set eth1 down"]}, False),
        ([{"command": "ip link set eth1 down", "target": "host"}], True),
    ],
)
def test_the_commands_of_stages_count(pair, commands, is_up):
    pair.router("b", "10.0.1.2/24", stages={"configure": {"exec": commands}})
    assert bool(pair.study()[0]) == is_up


@pytest.mark.parametrize(
    ("command", "stays"),
    [
        ("ip addr flush dev eth1", False),
        ("ip a del 10.0.1.2/24 dev eth1", False),
        ("ip a del 10.0.1.9/24 dev eth1", True),
        ("ip -6 addr flush eth1", True),
    ],
)
def test_an_address_may_be_removed_again(pair, command, stays):
    pair.frr("b", OSPF, exec=["ip addr add 10.0.1.2/24 dev eth1", command])
    assert bool(pair.study()[0]) == stays
