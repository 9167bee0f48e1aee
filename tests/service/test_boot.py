"""Starting, stopping and restarting on a machine that is not at rest."""

import os
import signal
import subprocess

import pytest

from mdtd.base.errors import MdtdError
from tests.support.cli import COMMAND, mdtd
from tests.support.labs import bfd_states, dead_after, eventually, idle, layout_of, same, with_bfd
from tests.support.systemd import notifications


def test_it_waits_for_its_router_id_and_for_the_metrics_address(start):
    layout = layout_of("a b 10")
    layout.routers["a"].extra = '[metrics]\nenabled = true\naddress = "192.0.2.1"'
    net = start(layout, idle("a"))
    net.edit("a", "router_id", "# router_id")
    net.ip("a", f"address del {net.loopback('a')}/32 dev lo")
    with notifications(net.lab.path("a", "/run/notify")) as hear:
        net.lab.start("a", "env", "NOTIFY_SOCKET=/run/notify", "mdtd", "run")
        assert hear().startswith(b"READY=1\nSTATUS=waiting for an address on lo")
    with pytest.raises(MdtdError, match="waiting for an address on lo"):
        net.show("a", "status")
    net.wait_for_log("a", "waiting for an address on lo")
    net.ip("a", f"address add {net.loopback('a')}/32 dev lo")
    eventually(lambda: net.ping("a", "b"))
    assert "192.0.2.1" in net.show("a", "status")["warnings"][0]
    net.ip("a", "address add 192.0.2.1/32 dev lo")
    eventually(lambda: same(net.show("a", "status")["warnings"], []))
    assert "192.0.2.1:9589" in net.run("a", "ss", "-Hltn")


def test_a_waiting_daemon_takes_a_reload_and_a_stop(start):
    layout = layout_of("a b 10")
    for plan in layout.routers.values():
        plan.extra = 'kernel.vrf = "red"'
    net = start(layout)
    for node in "ab":
        net.wait_for_log(node, "waiting for the VRF red")
    net.stop("b")
    assert not net.lab.socket("b").exists()
    net.reconfigure("a", 'kernel.vrf = "red"', "")
    assert eventually(lambda: net.show("a", "status"))["vrf"] is None


@pytest.mark.parametrize("moment", ["restarting", "found our routes"])
def test_a_stop_during_a_restart_leaves_nothing_behind(start, moment):
    net = start(with_bfd(layout_of("a b 10"), 200, 5))
    eventually(lambda: same(bfd_states(net, "a"), ["Up"]))
    net.wait_until_all_reachable()
    net.run("a", "mdtd", "restart")
    net.wait_for_log("a", moment)
    net.stop("a")
    assert net.ours("a") == []
    eventually(lambda: same(net.run("a", "ss", "-Hlun"), ""))  # the BFD process has gone too
    eventually(lambda: same(net.hops("b", "a"), {}), 10)  # long before the grace period ends


def test_the_commands_find_the_socket_by_the_config_or_the_environment(start):
    net = start(layout_of("a b 10"), idle("a", "b"))
    net.edit("a", "\n", '\nsocket = "/run/own.sock"\n')
    for node, path in (("a", "/run/own.sock"), ("b", "/run/unit.sock")):
        unit = ["env", "MDTD_SOCKET=/run/unit.sock", "mdtd"]
        net.lab.start(node, *unit, "run")
        eventually(lambda node=node, path=path: same(net.lab.path(node, path).is_socket(), True))
        reload = [*unit, "reload", "-c", "/etc/mdtd/mdtd.toml"]
        eventually(lambda node=node, r=reload: same("changed: nothing" in net.run(node, *r), True))
    assert "router id" in net.run("b", *unit, "show", "status")


CHURN = """
ip link add still up type veth peer name still-far; ip link set still-far up
seq -f 'nexthop add id %g dev still' 3000 | ip -batch -
seq -f 'link add spare%g type bridge' 200 | ip -batch -
touch /run/churning
yes 'nexthop add id 9999 dev still
nexthop del id 9999
address add 198.18.0.1/32 dev still
address del 198.18.0.1/32 dev still' | ip -force -batch - &
yes 'link add brief type bridge
link del brief' | ip -force -batch -
"""


def test_it_starts_while_links_and_nexthops_come_and_go(start):
    net = start(layout_of("a b 10"), idle("a"))
    net.edit("a", "router_id", "# router_id")
    net.lab.start("a", "sh", "-c", CHURN)
    eventually(lambda: same(net.lab.path("a", "/run/churning").exists(), True))
    net.lab.start("a", "mdtd", "run")
    eventually(lambda: net.ping("a", "b"), 90)


def test_a_router_starts_drained_for_a_time_or_until_told(start):
    layout = layout_of("s a 10, a d 10, s b 10, b d 10, s c 20, c d 20", frr="s")
    layout.routers["a"].extra, layout.routers["b"].extra = (
        "start_drained = true",
        "start_drained = 25",
    )
    net = start(layout)

    def carriers(*nodes):
        eventually(lambda: same(set(net.hops("s", "d")), {net.address(e, "s") for e in nodes}))

    assert 0 < eventually(lambda: net.show("b", "status"))["drain_ends_in"] <= 25
    eventually(lambda: net.ping("s", "a"))
    net.run("b", "mdtd", "restart")  # the time runs on
    carriers("b")
    assert net.lab.log("b").count("undrained") == 1
    assert [net.show("a", "status")[key] for key in ("drained", "drain_ends_in")] == [True, None]
    net.run("a", "mdtd", "undrain")
    carriers("a", "b")
    net.stop("a", signal.SIGKILL)
    net.lab.start("a", "mdtd", "run")
    assert not eventually(lambda: net.show("a", "status"))["drained"]  # it was carrying traffic


def test_lines_for_the_journal_carry_their_priority(namespaces, tmp_path):
    config, log = tmp_path / "mdtd.toml", tmp_path / "log"
    config.write_text(f'socket = "{tmp_path}/s"\nrouter_id = "10.0.0.1"')
    with log.open("w") as stream:
        env = os.environ | {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
        command = ["unshare", "-Urn", COMMAND, "run", "-c", config]
        with subprocess.Popen(command, env=env, stderr=stream) as daemon:
            eventually(lambda: mdtd("show", "status", "--socket", tmp_path / "s"))
            daemon.terminate()
        subprocess.run([COMMAND, "check", tmp_path / "absent"], env=env, stderr=stream)
    lines = log.read_text().splitlines()
    priorities = {
        word: e[:3] for e in lines for word in ("started", "no [[", "absent") if word in e
    }
    assert priorities == {"started": "<6>", "no [[": "<4>", "absent": "<3>"}


def test_bird_may_send_bfd_from_its_loopback(start):
    layout = with_bfd(layout_of("a b 10", bird="b"), 200, 5)
    net = start(layout)
    rule = f"udp dport 3784 ip saddr set {net.loopback('b')}"
    chain = f"chain out {{ type filter hook postrouting priority 0; {rule}; }}"
    net.run("b", "nft", "-f", "-", feed=f"table ip test {{\n{chain}\n}}\n")
    net.stop("a")
    net.lab.start("a", "mdtd", "run")
    eventually(lambda: same(bfd_states(net, "a"), ["Up"]))


def test_of_500_subnets_on_one_lan_the_lowest_256_form_adjacencies(start):
    net = start(dead_after(layout_of(lans=["a b"]), 15), idle("a", "b"))
    for host, node in enumerate("ab", 1):
        subnets = (f"10.{8 + (n >> 8)}.{n & 255}" for n in range(499))
        net.ip(node, *(f"address add {each}.{host}/24 dev eth1" for each in subnets))
        net.lab.start(node, "mdtd", "run")
    for node in "ab":
        eventually(lambda node=node: same(net.show(node, "status")["full_neighbors"], 256), 120)
    eventually(lambda: net.ping("a", "b"))
    assert "256 subnets form adjacencies, and 244" in str(net.show("a", "status")["warnings"])
    assert "InactivityTimer" not in net.lab.log("a") + net.lab.log("b")


@pytest.mark.parametrize(("peer", "priority"), [("frr", 0), ("bird", 9)])
def test_a_peer_on_twelve_subnets_learns_all_from_a_few_of_them(start, peer, priority):
    layout = layout_of("a z 10", lans=["a b"], **{peer: "b"})
    for host, node in enumerate("ab", 1):
        plan = layout.routers[node]
        port = next(each for each in plan.interfaces if each.network == "broadcast")
        plan.exec += [f"ip address add 10.8.{n}.{host}/24 dev {port.name}" for n in range(11)]
        port.extra += f"\npriority = {priority}" * (node == "a")
    net = start(layout)
    eventually(lambda: same(net.show("a", "status")["full_neighbors"], 13))
    net.ip("z", "address add 192.0.2.1/32 dev lo")
    eventually(lambda: net.ping("b", "192.0.2.1"))
    eventually(lambda: same({e["retransmissions"] for e in net.show("a", "neighbors")}, {0}))
