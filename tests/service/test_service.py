"""Running as a service: systemd, reload, drain, metrics, and watching from outside."""

import json
import os
import signal
import subprocess
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families

from mdtd.base.errors import MdtdError
from mdtd.lab.spec import Bind
from tests.support.cli import COMMAND, mdtd
from tests.support.labs import eventually, layout_of, same
from tests.support.needs import need, need_program
from tests.support.shared import REPOSITORY
from tests.support.systemd import notifications

UNIT = (REPOSITORY / "config/mdtd.service").read_text()
SQUARE = "s a 10, a d 10, s b 20, b d 10"


def test_the_unit_passes_systemd_analyze(tmp_path):
    need_program("systemd-analyze")
    unit = tmp_path / "mdtd.service"
    unit.write_text(UNIT.replace("/opt/mdtd/bin/mdtd", str(COMMAND)))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    exposure = ["systemd-analyze", "security", "--offline=true", "--threshold=30", unit]
    assert subprocess.run(exposure, capture_output=True).returncode == 0


def test_a_plain_user_with_the_units_capabilities(start, tmp_path):
    need(os.geteuid() == 0, "to become another user", "run as root")
    (granted,) = [line for line in UNIT.splitlines() if line.startswith("AmbientCapabilities=")]
    caps = ",".join(["-all", *granted.lower().replace("cap_", "+").partition("=")[2].split()])
    user = ["setpriv", "--reuid=4242", "--regid=4242", "--clear-groups", "--no-new-privs"]
    service = [*user, f"--inh-caps={caps}", f"--ambient-caps={caps}", f"--bounding-set={caps}"]

    def as_a_service(spec):
        node = spec.nodes["a"]
        # Binding these makes the folders above them open to all, in this node only.
        node.binds.extend(Bind(each, each, True) for each in {sys.base_prefix, str(REPOSITORY)})
        node.command.extend(["sleep", "infinity"])

    layout = layout_of("a b 10")
    layout.routers["a"].depth = 1
    net = start(layout, as_a_service)
    net.run("a", "install", "-d", "-o", "4242", "-g", "4242", "/run/mdtd")
    with notifications(net.lab.path("a", "/run/notify")) as hear:
        net.lab.start(
            "a",
            "env",
            "NOTIFY_SOCKET=/run/notify",
            "WATCHDOG_USEC=2000000",
            *service,
            "mdtd",
            "run",
        )
        assert [hear() for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        eventually(lambda: net.ping("a", "b"))
        assert net.run("a", "cat", "/proc/sys/net/ipv4/fib_multipath_hash_policy") == "3\n"
        assert "cannot" not in net.lab.log("a")

        member = ["setpriv", "--reuid=4243", "--regid=4242", "--clear-groups", "mdtd"]
        assert "Full" in net.run("a", *member, "show", "neighbors")
        for command in ("drain", "undrain", "reload", "restart"):
            with pytest.raises(MdtdError, match="only root or the daemon's own user"):
                net.run("a", *member, command)
        assert "changed: nothing" in net.run("a", *user, "mdtd", "reload")
        net.run("a", *user, "mdtd", "restart")
        told = [each for each in iter(hear, b"READY=1") if b"USEC" in each]
        assert told == [b"WATCHDOG_USEC=90000000", b"WATCHDOG_USEC=2000000"]
        net.kill("a", signal.SIGTERM)
        while hear() != b"STOPPING=1":
            pass
    eventually(lambda: same(net.ours("a"), []))


def test_reload_changes_much_and_resets_no_other_adjacency(start):
    net = start(layout_of(SQUARE))
    net.wait_until_as_computed()
    via_a, via_b = net.address("a", "s"), net.address("b", "s")

    def history():
        return [
            len(each["history"]) for each in net.show("s", "neighbors") if each["address"] == via_a
        ]

    before = history()
    net.reconfigure("s", "cost = 20", "cost = 10")
    eventually(lambda: same(net.hops("s", "d"), {via_a: 1, via_b: 1}))

    net.edit("s", "\n[[interface]]", "\n[multipath]\nmax_hops = 1\ndepth = 1\n[[interface]]")
    net.kill("s", signal.SIGHUP)
    eventually(lambda: same(net.hops("s", "d"), {via_a: 1}))
    eventually(lambda: same(len(net.show("s", "validation")), 2))

    key = '\nkey = [{algorithm = "md5", secret = "s"}]'
    net.reconfigure("s", "# to b", key)
    eventually(lambda: same(net.show("s", "status")["full_neighbors"], 1))
    net.reconfigure("b", "# to s", key)
    eventually(lambda: same(net.show("s", "status")["full_neighbors"], 2))
    net.reconfigure("s", 'name = "eth2"', 'name = "absent"')
    eventually(lambda: same(net.hops("s", "b"), {via_a: 1}))
    net.reconfigure("s", "depth = 1", "")
    eventually(lambda: same(net.show("s", "validation"), []))
    assert history() == before


def test_a_bad_file_is_refused_and_the_old_config_stays(start):
    net = start(layout_of(SQUARE))
    net.wait_until_as_computed()
    net.edit("s", "cost = 20", "cost = 10")
    for good, bad, message in [
        ("passive = true", "pasive = true", "did you mean 'passive'"),
        (net.loopback("s"), "9.9.9.9", "router_id: cannot change while running"),
    ]:
        net.edit("s", good, bad)
        assert message in mdtd("reload", "--socket", net.lab.socket("s"), status=2).stderr
        net.kill("s", signal.SIGHUP)
        eventually(lambda message=message: same(net.lab.log("s").count(message), 2))
        net.edit("s", bad, good)
    assert [each["cost"] for each in net.show("s", "interfaces")] == [0, 10, 20]


def test_drain_moves_transit_and_external_traffic_away(start):
    layout = layout_of(SQUARE, frr="d")
    for node in "ab":
        layout.routers[node].extra = '[default_route]\noriginate = "always"'
    net = start(layout)
    net.wait_until_as_computed()
    net.run("a", "mdtd", "drain")

    @eventually
    def _():
        assert net.hops("s", "d") == net.routes("s")["0.0.0.0/0"] == {net.address("b", "s"): 1}
        assert net.hops("d", "s") == {net.address("b", "d"): 1}

    net.ping("s", "a")
    assert net.show("a", "status")["drained"]
    net.run("a", "mdtd", "undrain")
    net.wait_until_as_computed()


SCRAPE = """
import socket, urllib.request
idle = [socket.create_connection(("127.0.0.1", 9589)) for _ in range(40)]
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
print(opener.open("http://127.0.0.1:9589/metrics").read().decode())
"""


def test_metrics_are_off_by_default_and_on_loopback(start):
    layout = layout_of(SQUARE + ", s odd 10")
    layout.routers["s"].extra = "[metrics]\nenabled = true"
    layout.routers["odd"].interfaces[0].extra = "dead_interval = 9"
    net = start(layout)
    assert eventually(lambda: net.show("a", "status")) and not net.run("a", "ss", "-Hltn")

    @eventually
    def _():
        families = text_string_to_metric_families(net.run("s", sys.executable, "-c", SCRAPE))
        found = {
            (s.name, *s.labels.values()): s.value for family in families for s in family.samples
        }
        assert found["mdtd_adjacencies", "eth1"] == 1 and found["mdtd_adjacencies", "eth3"] == 0
        assert found["mdtd_drops_total", "eth3", "ospf", "dead-interval"] >= 1
        assert found["mdtd_destinations", "2"] == net.show("s", "status")["multipath_routes"] > 0
        assert found["mdtd_computation_seconds_count",] and found["mdtd_install_seconds_sum",]

    assert net.run("s", "ss", "-Hltn").split()[3] == "127.0.0.1:9589"


def test_watch_and_trace(start):
    layout = layout_of("a b 10")
    for plan in layout.routers.values():
        plan.depth = 1
        plan.interfaces[0].extra = 'key = [{algorithm = "simple", secret = "sesame"}]'
    net = start(layout)
    net.wait_until_all_reachable()

    def trace():  # the first packets may all belong to the database exchange
        text = net.run("a", "mdtd", "trace", "eth1", "--count", "8", "--verbose")
        assert "OSPF from 10.255.0.2: hello" in text and "DT(1) from 10.255.0.1" in text
        return text

    text = eventually(trace)
    assert "authdata" not in text and "sesame" not in text
    assert (
        "did you mean 'eth1'"
        in mdtd("trace", "eth", status=2, prefix=net.lab.command("a", [])).stderr
    )
    command = [COMMAND, "show", "neighbors", "--watch", "--json", "--socket", net.lab.socket("a")]
    # A shell's background job ignores SIGINT, and its children would too.
    interruptible = ["env", "--default-signal=INT", *command]
    with subprocess.Popen(interruptible, stdout=subprocess.PIPE) as watcher:
        assert json.loads(watcher.stdout.readline())["neighbors"]
        net.lab.cut("a", "b")
        while json.loads(watcher.stdout.readline())["neighbors"]:
            pass
        watcher.send_signal(signal.SIGINT)
        watcher.communicate()
    assert watcher.returncode == 0


def test_shell_completion():
    words = ["env", "_MDTD_COMPLETE=complete_bash", "COMP_WORDS=mdtd show ne", "COMP_CWORD=2"]
    assert mdtd(prefix=words).stdout == "neighbors\n"
