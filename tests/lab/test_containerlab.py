"""The labs in containerlab/, and `mdtd lab generate`."""

import json
import os
import shutil
import subprocess
import sys

import jsonschema
import pytest
import yaml

from mdtd.config import load_config
from mdtd.lab import measure
from mdtd.lab.generate import write_lab
from mdtd.lab.inspection import shortfalls
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab
from mdtd.net.devices import Device
from mdtd.net.family import IPV6
from tests.support import bulk
from tests.support.cli import mdtd
from tests.support.labs import eventually, layout_of, same
from tests.support.needs import need_program
from tests.support.shared import REPOSITORY, SIX_ROUTES, data_file

LABS = sorted((REPOSITORY / "containerlab").glob("*/*.clab.yml"))
MANAGEMENT_PORT = [
    "ip link add eth0 up type veth peer name docker",
    "ip link set docker up",
    "ip address add 3fff:172:20:20::2/64 dev eth0 nodad",
    "ip route add default via 3fff:172:20:20::1",
]


def up(file):
    return bring_up(read_lab(file)._replace(name=f"file-{os.getpid()}"))


def shipped(name):
    return REPOSITORY / f"containerlab/{name}/{name}.clab.yml"


@pytest.mark.parametrize("file", LABS, ids=lambda file: file.parent.name)
def test_the_files_pass_containerlabs_schema(file):
    schema = json.loads(data_file("containerlab/clab.schema.json").read_text())
    jsonschema.Draft7Validator(schema).validate(yaml.safe_load(file.read_text()))
    assert file.name in (REPOSITORY / "containerlab/README.md").read_text()


def test_only_nodes_that_run_the_daemon_keep_its_health_check(tmp_path):
    layout = layout_of("a b 10")
    layout.add_host("a")
    for file in [*LABS, write_lab(layout, tmp_path, "generated")]:
        for node in yaml.safe_load(file.read_text())["topology"]["nodes"].values():
            assert node.get("healthcheck") == ({"test": ["NONE"]} if "cmd" in node else None)


def test_no_example_speaks_ospf_on_the_management_port(tmp_path):
    readme = tmp_path / "readme.toml"
    readme.write_text((REPOSITORY / "README.md").read_text().split("```toml")[1].split("```")[0])
    assert load_config(readme).interface_for(Device(3, "eth12", 1500, up=True))
    for file in [readme, *REPOSITORY.glob("config/*.toml"), *REPOSITORY.glob("*lab/*/*.toml")]:
        assert not load_config(file).interface_for(Device(2, "eth0", 1500, up=True)), file


@pytest.mark.parametrize("name", ["unequal", "with-frr"])
def test_unequal_costs(namespaces, name):
    need_program("zebra")
    expected = {("S", "A", "D"), ("S", "A", "C", "D"), ("S", "B", "D")}
    ends = ("S", "10.255.0.5"), ("D", "10.255.0.4")
    with up(shipped(name)) as lab:
        eventually(lambda: same(set(measure.trace_flows(lab, *ends, 200)), expected))


def test_dual_stack_beside_a_management_network(namespaces):
    need_program("zebra")
    spec = read_lab(shipped("dual-stack"))._replace(name=f"file-{os.getpid()}")
    for node in spec.nodes.values():
        node.exec[:0] = map(str.split, MANAGEMENT_PORT)
    expected = {("host-S", "S", *way, "D", "host-D") for way in ("A", "AC", "B")}
    with bring_up(spec) as lab:
        for form in ("10.200.{}.2", "fd00:200:{}::2"):
            ends = ("host-S", form.format(1)), ("host-D", form.format(2))
            eventually(lambda e=ends: same(set(measure.trace_flows(lab, *e, 200)), expected))
        hops = measure.kernel_routes(lab, "S", family=IPV6)["fd00:200:2::/64"]
        assert hops == {"fe80::ff:fe00:301": 3, "fe80::ff:fe00:501": 2}
        for node in lab.nodes:
            routes = measure.kernel_routes(lab, node, family=IPV6)
            assert routes["::/0"] == {"3fff:172:20:20::1": 1}


def test_isis_across_both_levels(namespaces):
    need_program("zebra")
    expected = {("host-S", "S", *way, "D", "E") for way in ("A", "AC", "B")}
    with up(shipped("isis")) as lab:
        for host, router in (("10.200.1.2", "10.255.0.5"), ("fd00:200:1::2", "fd00:255::5")):
            ends = ("host-S", host), ("E", router)
            eventually(lambda e=ends: same(set(measure.trace_flows(lab, *e, 200)), expected))
        assert measure.kernel_routes(lab, "E")["0.0.0.0/0"] == {"10.0.7.1": 1}


def test_three_areas(namespaces, tmp_path):
    need_program("zebra")
    shutil.copytree(shipped("three-areas").parent, tmp_path, dirs_exist_ok=True)
    # FRR drops an LSA that comes too soon, and the wait for its next copy would double the time.
    for file in tmp_path.glob("*.toml"):
        file.write_text(file.read_text().replace("hello_", "retransmit_interval = 1\nhello_"))
    for file in tmp_path.glob("*.frr.conf"):
        file.write_text(file.read_text() + " timers throttle lsa all 0\n")
    expected = {
        ("host-S1", "S1", "B1", "C", "B3", *way, "partner") for way in (["N2"], ["N1", "N2"])
    }
    ends = ("host-S1", "10.1.200.2"), ("partner", "198.51.100.2")
    with up(tmp_path / "three-areas.clab.yml") as lab:
        eventually(lambda: lab.run("host-N1", "ping", "-c1", "-W0.2", "10.1.200.2"))
        eventually(lambda: same(set(measure.trace_flows(lab, *ends, 100)), expected))
        beyond = [e for e in measure.kernel_routes(lab, "C") if not e.startswith("10.0.")]
        assert sorted(beyond) == ["10.1.0.0/16", "10.2.0.0/16", "198.51.100.0/24"]


def test_six_routes(namespaces):
    ends = ("S", "10.255.0.7"), ("D", "10.255.0.6")
    with up(shipped("six-routes")) as lab:
        eventually(
            lambda: same({"-".join(r) for r in measure.trace_flows(lab, *ends, 400)}, SIX_ROUTES)
        )


def test_hosts_across_the_backbone(namespaces):
    ends = ("host-lis", "10.200.1.2"), ("host-sto", "10.200.2.2")
    with up(shipped("backbone")) as lab:
        assert len(lab.nodes) == 24

        @eventually
        def _():
            routes = measure.trace_flows(lab, *ends, 400)
            assert len(routes) > 5 and all(len(set(route)) == len(route) for route in routes)


def test_congestion(namespaces):
    with up(shipped("congestion")) as lab:
        eventually(lambda: lab.run("host-S", "ping", "-c1", "-W1", "10.200.2.2"))
        flood = lab.command(
            "host-S", [sys.executable, bulk.__file__, "udp", "10.200.1.2", "10.200.2.2", "200", "9"]
        )
        with subprocess.Popen(flood, stdin=subprocess.PIPE):

            @eventually
            def _():
                assert "10.0.4.1" in measure.kernel_routes(lab, "S")["10.200.2.0/24"]


def test_a_generated_lab_comes_up(namespaces, tmp_path):
    file = tmp_path / "my net.txt"
    file.write_text("Zürich ../Zurich 1.5\n../Zurich Zürich 2\nZürich $(x) 1")
    lab_file = mdtd(
        "lab", "generate", file, "-o", tmp_path / "lab", "--host", "$(x)"
    ).stdout.strip()
    assert "cost = 15\n" in (tmp_path / "lab/Zurich-2.toml").read_text()
    assert "is not empty" in mdtd("lab", "generate", file, "-o", tmp_path / "lab", status=2).stderr
    with up(tmp_path / lab_file) as lab:
        assert set(lab.nodes) == {"x", "Zurich", "Zurich-2", "host-x"}
        eventually(lambda: lab.run("host-x", "ping", "-c1", "-W1", "10.255.0.2"))


def test_a_generated_lab_without_ipv4(namespaces, tmp_path):
    need_program("zebra")
    (tmp_path / "net").write_text("a b 1")
    command = "lab", "generate", tmp_path / "net", "-o", tmp_path / "lab", "--frr", "b"
    assert "add --family ipv6" in mdtd(*command, "--link-local", status=2).stderr
    assert "'dual'" in mdtd(*command, "--family", "both", status=2).stderr
    file = mdtd(*command, "--family", "ipv6", "--host", "a").stdout.strip()
    with up(tmp_path / file) as lab:
        assert not [*shortfalls(lab, read_lab(tmp_path / file))]
        lab.ip("a", "link set eth1 down", "link set eth1 up")  # as a link is cut in containerlab
        for address in ("fd00:255::2", "fd00:0:1::1", "fd00:0:1::2"):
            eventually(lambda a=address: lab.run("host-a", "ping", "-c1", "-W1", a))
        assert not any(
            lab.run(e, "ip", "-4", "address", "show", "scope", "global") for e in lab.nodes
        )


def test_a_cost_that_ospf_cannot_carry_is_refused(tmp_path):
    (tmp_path / "net").write_text("a b 70000")
    error = mdtd("lab", "generate", tmp_path / "net", "-o", tmp_path / "lab", status=2).stderr
    assert "OSPF's highest is 65535" in error and not (tmp_path / "lab").exists()
