"""Backups, BFD and restarts with real packets. benchmarks/failover.py has the timings."""

import os
import signal
import sys
from functools import partial
from pathlib import Path

import pytest

from mdtd.lab.measure import trace_flows
from mdtd.net.prefix import Prefix
from tests.support.labs import (
    DUAL,
    bfd_states,
    dead_after,
    eventually,
    fastest_timers,
    helping,
    layout_of,
    same,
    with_bfd,
)
from tests.support.lengths import long


def routes_taken(net, source, target):
    ends = [(node, net.loopback(node)) for node in (source, target)]
    return {"-".join(route) for route in trace_flows(net.lab, *ends, 200)}


def wait_for_backups(net, *pairs):
    for node, target in pairs:
        eventually(
            lambda n=node, t=target: same(len(net.json(n, f"route show {net.loopback(t)}")), 2)
        )


@pytest.mark.parametrize(
    ("edges", "position"),
    [("s d 10, s n 10, n d 10", "level"), ("s d 10, s n 20, n d 20", "upstream")],
)
def test_the_kernel_fails_over_while_every_daemon_is_stopped(start, edges, position):
    net = start(layout_of(edges))
    net.wait_until_as_computed()
    wait_for_backups(net, ("s", "d"), ("d", "s"))
    (route,) = net.show("s", "routes", prefix=net.loopback("d"))
    assert (route["backup"]["via"], route["backup"]["position"]) == (net.loopback("n"), position)
    assert "backup" in net.run("s", "mdtd", "show", "routes")
    eventually(lambda: same(net.show("s", "status")["protected_share"], 1))
    if position == "upstream":  # n's own traffic also goes through s; what comes from s must not
        eventually(lambda: same(sum("iif" in each for each in net.json("n", "rule")), 2))
        assert routes_taken(net, "n", "d") == {"n-d", "n-s-d"}
    assert routes_taken(net, "s", "d") == {"s-d"}
    net.freeze()
    net.lab.cut("s", "d")
    eventually(lambda: same(routes_taken(net, "s", "d"), {"s-n-d"}))


def test_two_neighbors_on_one_lan_still_need_a_backup(start):
    net = start(layout_of("a d 10, b d 10, s n 20, n d 20", ["s a b"]))
    wait_for_backups(net, ("s", "d"))
    eventually(lambda: same(len(net.hops("s", "d")), 2))
    (route,) = net.show("s", "routes", prefix=net.loopback("d"))
    assert route["backup"]["via"] == net.loopback("n") and route["backup"]["node_protecting"]


def with_a_lost_row(start, settings):
    layout = layout_of("s d 1, s v 1, v x 5, x d 1")  # v's own best path to d is through s
    for plan in layout.routers.values():
        plan.extra = f"[multipath]\ndepth = 3\n{settings}"
    net = start(layout)
    eventually(lambda: same(routes_taken(net, "s", "d"), {"s-d", "s-v-x-d"}))
    net.wait_until_at_rest()
    net.freeze()
    net.lab.cut("v", "x")
    return net


def test_a_row_that_loses_its_last_hop_turns_the_traffic_back(start):
    net = with_a_lost_row(start, "")
    eventually(lambda: same(routes_taken(net, "s", "d"), {"s-d", "s-v-s-d"}))


def test_without_backups_such_a_row_discards(start):
    net = with_a_lost_row(start, "backups = false")
    lookup = f"route get {net.loopback('d')} from {net.loopback('s')} iif {net.link('v', 's').name}"
    eventually(
        lambda: same(
            net.run("v", "sh", "-c", f"ip {lookup} 2>&1 || true").strip(),
            "RTNETLINK answers: Invalid argument",
        )
    )
    assert list(net.hops("v", "d")) == [net.address("s", "v")]


def advertised_neighbors(net, node):
    """Those in a node's router LSA, as its neighbour n holds it."""
    lsas = {(e["kind"], e["advertising_router"]): e["body"] for e in net.show("n", "database")}
    links = lsas["router", net.router_id(node)]["links"]
    return {e.get("id") or e["neighbor"] for e in links if e["type"] == "point-to-point"}


@pytest.mark.parametrize("peer", ["mdtd", "frr", "bird"])
def test_bfd_finds_a_silent_failure_at_both_ends(start, peer):
    layout = layout_of("s d 10, s n 10, n d 10", families=DUAL, **{peer: "d"})
    net = start(dead_after(with_bfd(fastest_timers(layout), 200, 5), 600))

    def whole():
        for view in net.views:
            assert view.hops("s", "d") == {view.address("d", "s"): 1}
            assert (
                bfd_states(view, "s") == ["Up", "Up"] and len(advertised_neighbors(view, "d")) == 2
            )
            assert view.show("s", "neighbors")[0]["bfd"]["detection_ms"] == 1000

    def seen_at_both_ends(failures):
        """The routes are no proof: they move as soon as either end reports the failure."""
        assert net.lab.log("s").count("cause=BFDDown") == 2 * failures
        for view in net.views:
            assert advertised_neighbors(view, "d") == {net.router_id("n")}
            assert routes_taken(view, "s", "d") == {"s-n-d"}

    for failures in (1, 2):
        eventually(whole)
        net.lab.cut("s", "d", silent=True)
        eventually(partial(seen_at_both_ends, failures))
        net.lab.restore("s", "d")
    assert "repaired" not in net.lab.log("s")  # what BFD deletes is no other program's doing
    eventually(whole)
    net.lab.cut("s", "d", silent=True)
    eventually(partial(seen_at_both_ends, 3))
    net.ip("s", f"route del {net.prefix('n')}")
    net.wait_for_log("s", "repaired")


def test_bfd_outlives_a_stalled_daemon_and_is_started_again_if_it_dies(start):
    net = start(with_bfd(layout_of("a b 10"), 100, 10))
    eventually(lambda: same(bfd_states(net, "b"), ["Up"]))
    net.kill("a", signal.SIGSTOP)
    eventually(lambda: same(net.show("b", "neighbors"), []))
    net.wait_for_log("b", "InactivityTimer")
    assert "BFDDown" not in net.lab.log("b")
    net.kill("a", signal.SIGCONT)
    eventually(lambda: same(bfd_states(net, "b"), ["Up"]))
    (helper,) = net.pids("a", Path(sys.executable).name)
    os.kill(helper, signal.SIGKILL)
    net.wait_for_log("a", "BFD process ended")
    eventually(lambda: same(bfd_states(net, "a") + bfd_states(net, "b"), ["Up", "Up"]))
    net.stop("a")
    eventually(lambda: same(net.pids("a", Path(sys.executable).name), []))


def test_bfd_finds_a_failure_while_the_neighbor_is_restarting(start):
    net = start(dead_after(with_bfd(layout_of("s d 10, s n 10, n d 10"), 100, 10), 600))
    eventually(lambda: same(bfd_states(net, "s") + bfd_states(net, "d"), ["Up"] * 4))
    net.wait_until_as_computed()
    net.stop("d", signal.SIGKILL)
    net.lab.cut("s", "d", silent=True)
    net.lab.start("d", "mdtd", "run")
    eventually(lambda: same(routes_taken(net, "s", "d"), {"s-n-d"}))
    eventually(lambda: same(net.show("d", "status")["restarting"], False))


def test_a_failure_during_our_restart_leaves_the_other_routes_alone(start):
    net = start(dead_after(with_bfd(layout_of("m slow 10, m lost 10"), 100, 20), 600))
    eventually(lambda: same(bfd_states(net, "m") + bfd_states(net, "lost"), ["Up"] * 3))
    net.wait_until_as_computed()
    net.kill("slow", signal.SIGSTOP)  # so that the new daemon has no database yet
    net.stop("m", signal.SIGKILL)
    net.lab.start("m", "mdtd", "run")
    eventually(lambda: same(len(net.show("m", "neighbors")), 1))
    net.lab.cut("m", "lost", silent=True)
    eventually(lambda: same(net.hops("m", "lost"), {}))
    assert net.show("m", "status")["restarting"] and net.hops("m", "slow")
    net.kill("slow", signal.SIGCONT)
    eventually(lambda: same(net.show("m", "status")["restarting"], False))


def restarts_ended(net, count):
    eventually(lambda: same(net.lab.log("m").count("restart ended"), count * len(net.families)))
    assert net.lab.log("m").count("every adjacency is back") == count * len(net.families)
    eventually(lambda: same(net.show("m", "status")["computations"] > 0, True))


@pytest.mark.parametrize(
    ("peer", "network"),
    [
        *[("mdtd", "direct"), ("frr", "lan"), ("bird", "direct")],
        *[long("mdtd", "lan"), long("frr", "direct"), long("bird", "lan")],
    ],
)
def test_restarts_lose_no_packet(start, peer, network):
    lan = network == "lan"
    links = ("m d 10", ["s m"]) if lan else ("s m 10, m d 10", [])
    layout = layout_of(*links, DUAL, **{peer: "s d"})
    # BFD must sit out a busy machine. A session that began anew would still be seen at once.
    with_bfd(helping(fastest_timers(layout)), 300, 20)
    # A killed daemon must be back within this time, but a LAN waits as long for its election.
    dead_after(layout, 25 if lan else 600)
    layout.routers["m"].interfaces[-1].extra += "\npriority = 9"
    layout.routers["m"].extra = '[default_route]\noriginate = "always"'
    net = start(layout)
    net.wait_until_all_reachable()

    def at_rest():
        assert bfd_states(net, "m") == ["Up"] * 4
        assert net.show("m", "status")["backoff"] == "quiet"
        assert not any(each["retransmissions"] for each in net.show("m", "neighbors"))
        lsas = (each for each in net.show("m", "database") if each["kind"] != "grace")
        assert all(each["age"] >= 6 for each in lsas)

    def planned():
        net.run("m", "mdtd", "restart")
        restarts_ended(net, 1)
        eventually(at_rest)

    def killed():
        net.stop("m", signal.SIGKILL)
        net.lab.start("m", "mdtd", "run")
        restarts_ended(net, 2)
        eventually(at_rest)

    eventually(at_rest)
    before = net.ours("m")
    assert net.lost_in_each("s", "d", planned) == net.lost_in_each("s", "d", killed) == [0, 0]
    assert net.ours("m") == before
    assert all(str(Prefix.default(view.family)) in view.routes("s") for view in net.views)


FAULTY = """
from mdtd.cli.main import main
from mdtd.forwarding.builder import RouteBuilder
update = RouteBuilder.update
def faulty(builder, released, *rest):
    if "192.0.2.1/32" in map(str, released[0][0].prefixes):
        raise RuntimeError("a bug")
    return update(builder, released, *rest)
RouteBuilder.update = faulty
main()
"""


def test_an_internal_error_ends_the_daemon_and_keeps_its_routes(start):
    net = start(layout_of("a b 10"), lambda spec: spec.nodes["a"].command.extend(["sleep", "999"]))
    net.lab.start(
        "a",
        "sh",
        "-c",
        '"$@" 2>/run/log; echo status $?',
        "sh",
        sys.executable,
        "-c",
        FAULTY,
        "run",
    )
    net.wait_until_all_reachable()
    net.ip("b", "address add 192.0.2.1/32 dev lo")
    eventually(lambda: same(net.lab.log("a"), "status 1\n"))
    assert "RuntimeError: a bug" in net.run("a", "cat", "/run/log") and net.hops("a", "b")
