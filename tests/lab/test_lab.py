"""`mdtd lab`, from the command line."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from mdtd.base.errors import InputError
from mdtd.lab.generate import write_lab
from mdtd.lab.runner import running
from mdtd.lab.spec import read_lab
from tests.support.cli import COMMAND, UNPRIVILEGED, mdtd
from tests.support.labs import eventually, layout_of, same
from tests.support.needs import need_program


def lab_file(tmp_path, topology):
    path = tmp_path / "x.clab.yml"
    path.write_text(f"name: cli-{os.getpid()}\ntopology:\n{topology}")
    return path


def is_up(name):
    return name in [lab.name for lab in running()]


def test_the_demo_without_privileges(namespaces):
    text = mdtd("lab", "demo", prefix=UNPRIVILEGED).stdout
    assert re.search(r"\nS +A +A \(3\), B \(2\) +A \(3\), B \(2\)", text)
    assert re.findall(r"(IPv.) flows from S to D: 4000 arrived", text) == ["IPv4", "IPv6"] * 2
    assert len(re.findall(r"\nS-\S+ +[1-9]\d* +[1-9]", text)) == text.count("\nS-") == 6


def test_up_exec_cut_restore_down_without_privileges(namespaces, tmp_path):
    need_program("zebra")
    file = write_lab(layout_of("a b 10", frr="b"), tmp_path, f"cli-{os.getpid()}")
    # All commands must share one user namespace, as a real user's share the host's.
    with subprocess.Popen(
        [*UNPRIVILEGED, "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as user:
        user.stdout.readline()
        enter = ["nsenter", "--user", "--preserve-credentials", f"--target={user.pid}"]

        def lab(command, *arguments, status=0):
            which = [] if command == "up" else ["--lab", file]
            return mdtd("lab", command, *which, *arguments, status=status, prefix=enter)

        ping = ["a", "ping", "-c1", "-W1", "10.255.0.2"]
        lab("up", file)
        try:
            assert "already up" in lab("up", file, status=1).stderr
            eventually(lambda: lab("exec", *ping))
            assert lab("exec", "a", "--", "sh", "-c", "hostname; exit 7", status=7).stdout == "a\n"
            assert "has no node" in lab("exec", "z", "true", status=2).stderr
            assert "no such link" in lab("cut", "a", "z", status=2).stderr
            lab("cut", "a", "b")
            eventually(lambda: lab("exec", *ping, status=2))
            lab("restore", "b:eth1")
            eventually(lambda: lab("exec", *ping))
            assert "neighbor changed" in lab("logs", "a").stdout
        finally:
            lab("down")
        lab("exec", "a", "true", status=1)


def test_a_failed_start_leaves_nothing_and_the_host_is_protected(namespaces, tmp_path):
    victim = f"/usr/mdtd-test-{os.getpid()}"
    file = lab_file(tmp_path, f"  nodes: {{a: {{cmd: sleep 1000, exec: [touch {victim}]}}}}")
    assert "Read-only file system" in mdtd("lab", "up", file, status=1).stderr
    assert not is_up(read_lab(file).name) and not Path(victim).exists()


def test_killing_the_runner_takes_the_lab_with_it(namespaces, tmp_path):
    file = lab_file(tmp_path, "  nodes: {a: {exec: [sleep 1000]}}")
    name = read_lab(file).name
    with subprocess.Popen([COMMAND, "lab", "up", file]) as runner:
        try:
            eventually(lambda: same(is_up(name), True))
        finally:
            runner.kill()
    eventually(lambda: same(is_up(name), False))


def test_options_are_inherited_as_in_containerlab(tmp_path):
    topology = """
  defaults: {kind: linux, env: {A: 1, B: 1}, exec: [first]}
  kinds: {linux: {image: mdtd}}
  nodes:
    a: {env: {B: 2}, exec: ["echo 'two words'"], binds: ["x.clab.yml:/etc/x:ro"]}
    b:
  links:
    - {type: veth, endpoints: [{node: a, interface: e1}, {node: b, interface: e2}], mtu: 1400}
"""
    file = lab_file(tmp_path, topology)
    spec = read_lab(file)
    a = spec.nodes["a"]
    assert (a.image, a.env, a.exec) == (
        "mdtd",
        {"A": "1", "B": "2"},
        [["first"], ["echo", "two words"]],
    )
    assert a.binds == [(str(file), "/etc/x", True)] and spec.wires[0].mtu == 1400


@pytest.mark.parametrize(
    ("topology", "message"),
    [
        ("  nodes: [", ":3: is not valid YAML"),
        ("  nodes: {}", "topology.nodes"),
        ("  nodes: {'a b': }", "should match pattern"),
        ("  nodes: {a: {kind: nokia_srlinux}}", "needs containerlab"),
        ("  nodes: {a: {binds: ['absent:/x']}}", "absent does not exist"),
        ("  nodes: {a: {sysctls: {kernel.panic: 1}}}", "should match pattern"),
        ('  nodes: {a: {exec: ["echo \'"]}}', "node a: No closing quotation"),
        ("  nodes: {a: }\n  links: [endpoints: ['a:e1', 'b:e1']]", "link b:e1: no such node"),
        ("  nodes: {a: }\n  links: [endpoints: ['a:e1', 'a:e1']]", "two links use this interface"),
        ('  nodes: {a: }\n  links: [endpoints: ["a:e1", "a:e\\nlink"]]', "write NODE:INTERFACE"),
        ("  nodes: {a: }\n  links: [endpoints: ['a:e1']]", "link a:e1: a link of type veth needs"),
        ("  nodes: {a: }\n  links: [endpoint: {node: a, interface: e, mac: 2 up}]", "endpoint.mac"),
        ("  nodes: {a: }\n  links: [type: dummy]", "link 1: a link of type dummy needs"),
        ("  nodes: {a: }\n  links: [{type: vet, endpoints: ['a:e1']}]", "a:e1: unknown type 'vet'"),
    ],
)
def test_bad_files_are_explained(tmp_path, topology, message):
    with pytest.raises(InputError) as caught:
        read_lab(lab_file(tmp_path, topology))
    assert message in str(caught.value) and "x.clab.yml" in str(caught.value)
