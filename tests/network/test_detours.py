"""Detours and ordered change with real packets. benchmarks/ring.py counts the loss at the cut."""

import signal
import sys
import time

import pytest

from mdtd.lab.measure import send_to_each, trace_flows
from tests.support.detours import PATIENT, freeze_and_cut, lab_of
from tests.support.labs import (
    DUAL,
    RING_WITH_CHORD,
    STACKS,
    bfd_states,
    eventually,
    same,
    with_bfd,
)
from tests.support.lengths import long

LINKS = [each.split()[:2] for each in RING_WITH_CHORD.split(",")]
SOME_LINKS = LINKS[::4]  # one on each side of the chord, and the chord
OTHER_LINKS = [each for each in LINKS if each not in SOME_LINKS]
FLOWS = 32
RING = "a b 10, b c 10, c d 10, d e 10, e f 10, f g 10, g a 10"
LOOSE_FILTER = "echo 2 > /proc/sys/net/ipv4/conf/all/rp_filter"
SCRAPE = """
from http.client import HTTPConnection
server = HTTPConnection("127.0.0.1", 9589)
server.request("GET", "/metrics")
print(server.getresponse().read().decode())
"""


def wait_until_protected(net):
    net.wait_until_as_computed()

    def lacks(node):
        return {e["destination"]: e.get("unprotected_because") for e in net.show(node, "routes")}

    @eventually
    def _():
        states = {node: net.show(node, "status") for node in net.layout.routers}
        assert not any(each["unprotected_routes"] for each in states.values()), [
            (node, each["detours"], each["waiting_destinations"], *each["warnings"], lacks(node))
            for node, each in states.items()
        ]

    net.wait_until_at_rest()


def routes_taken(net, source, target):
    """For each family."""
    ends = ([(node, view.loopback(node)) for node in (source, target)] for view in net.views)
    return [{"".join(route) for route in trace_flows(net.lab, *each, FLOWS)} for each in ends]


def wait_for_the_turn(net):
    for view in net.views:
        eventually(lambda v=view: same([*v.hops("c", "a")], [v.address("d", "c")]))


@pytest.mark.parametrize("cuts", [SOME_LINKS, long(OTHER_LINKS)], ids=["some", "others"])
@pytest.mark.parametrize(
    ("igp", "stack", "form", "depth"),
    [
        *[
            ("ospf", "dual", "groups", 0),
            ("ospf", "dual", "classic", 2),
            ("isis", "dual", "groups", 0),
        ],
        *[long("ospf", "ipv6", "groups", 2), long("isis", "ipv6", "classic", 2)],
        long("both", "ipv4", "groups", 0),
    ],
)
def test_every_flow_arrives_after_any_cut_while_all_daemons_are_stopped(
    start, igp, stack, form, depth, cuts
):
    settings = f"depth = {depth}", f'[kernel]\nroute_form = "{form}"'
    network = {"families": STACKS[stack], "link_local": stack == "ipv6", "igp": igp}
    layout = lab_of(RING_WITH_CHORD, *settings, **network)

    def as_many_distributions_have_it(spec):
        for node in spec.nodes.values():
            node.sysctls["net.ipv4.conf.all.rp_filter"] = "2"

    net = start(layout, as_many_distributions_have_it)
    for link in cuts:
        wait_until_protected(net)
        freeze_and_cut(net, *link)
        for view in net.views:
            ends = [(node, view.loopback(node)) for node in layout.routers]
            for at, source in enumerate(ends[1:], 1):  # the answers test the other direction
                arrived = send_to_each(net.lab, source, ends[:at], FLOWS)
                assert arrived == [FLOWS] * at, (link, source)
        net.lab.restore(*link)
        net.thaw()


@pytest.mark.parametrize("igp", ["ospf", "isis"])
def test_nothing_is_lost_from_the_detour_to_the_new_routes_and_back(start, igp):
    net = start(lab_of(RING, families=DUAL, igp=igp))
    wait_until_protected(net)
    freeze_and_cut(net, "a", "b")

    def converge_twice():
        net.thaw()
        wait_for_the_turn(net)
        net.wait_until_at_rest()
        net.lab.restore("a", "b")
        wait_until_protected(net)

    assert net.lost_in_each("c", "a", converge_twice) == [0, 0]
    assert net.expired_ttls() == 0


def test_nothing_is_lost_while_the_rows_of_many_prefixes_go(start):
    """So many take milliseconds to delete, and a wrong order of the writes would show."""
    net = start(lab_of(RING, families=DUAL))
    hosts = (f"172.16.{n // 250}.{n % 250}/32 fd77::{n + 1}/128" for n in range(500))
    net.ip("a", *(f"address add {each} dev lo" for both in hosts for each in both.split()))

    @eventually
    def _():
        assert all(len(view.routes("d")) > 500 for view in net.views)
        assert not any(net.show(e, "status")["unprotected_routes"] for e in net.layout.routers)

    net.wait_until_at_rest()
    freeze_and_cut(net, "a", "b")

    def converge():
        net.thaw()
        wait_for_the_turn(net)
        net.wait_until_at_rest()

    assert net.lost_in_each("c", "a", converge) == [0, 0]


@pytest.mark.parametrize(
    ("multipath", "loops"),
    [
        (PATIENT, False),
        (f"backups = false\n{PATIENT}", False),  # else the rows of the detours would hide a loop
        ("backups = false\nmax_wait_ms = 0", True),
    ],
    ids=["default", "no-backups", "unordered"],
)
def test_a_cost_rises_while_the_router_that_must_turn_round_is_frozen(start, multipath, loops):
    net = start(lab_of(RING, multipath, families=DUAL))
    net.wait_until_as_computed()
    net.wait_until_at_rest()

    def rise():
        net.kill("d", signal.SIGSTOP)
        net.set_cost("b", "a", 10, 500)
        for view in net.views:
            eventually(
                lambda v=view: same(v.show("c", "routes", prefix=v.loopback("a"))[0]["cost"], 50)
            )
        time.sleep(0.5)  # how long the fault lasts
        net.kill("d", signal.SIGCONT)
        wait_for_the_turn(net)
        net.wait_until_at_rest()

    for view, count in zip(net.views, net.lost_in_each("c", "a", rise), strict=True):
        assert (count > 0, view.expired_ttls() > 0) == (loops, loops), view.family


def test_a_wait_that_expires_is_logged_and_counted(start):
    net = start(lab_of(RING, "max_wait_ms = 300", families=DUAL))
    net.wait_until_as_computed()
    net.wait_until_at_rest()
    seen = len(net.lab.log("c"))
    net.kill("d", signal.SIGSTOP)
    net.set_cost("b", "a", 10, 500)

    @eventually
    def _():
        log = net.lab.log("c")
        for family in ("IPv4", "IPv6"):
            names = f"family={family} interface={net.link('c', 'd').name} neighbor="
            assert f"for a moment {names}{net.router_id('d')}" in log[seen:]
        assert net.show("c", "status")["expired_waits"] == log.count("within max_wait_ms")

    net.kill("d", signal.SIGCONT)


@pytest.mark.parametrize("igp", ["ospf", "isis"])
def test_a_transit_router_stops_without_loss(start, igp):
    net = start(lab_of(RING, families=DUAL, igp=igp))
    wait_until_protected(net)
    assert net.lost_in_each("c", "a", lambda: net.stop("b")) == [0, 0]
    assert routes_taken(net, "c", "a") == [{"cdefga"}] * 2


def test_bfd_switches_to_the_detour_while_the_neighbor_is_stopped(start):
    net = start(with_bfd(lab_of(RING, "max_wait_ms = 60000", families=DUAL), 200, 5))
    for node in "ab":
        eventually(lambda n=node: same(bfd_states(net, n), ["Up"] * 4))
    wait_until_protected(net)
    for node in "cdefg":
        net.kill(node, signal.SIGSTOP)
    net.lab.cut("a", "b", silent=True)
    eventually(lambda: same(routes_taken(net, "c", "a"), [{"cbcdefga"}] * 2))


def test_the_reports_give_each_detour_or_why_there_is_none(start):
    net = start(lab_of(f"{RING}, b leaf 10", rest="[metrics]\nenabled = true", frr="f"))

    def route(node, target):
        return net.show(node, "routes", prefix=net.loopback(target))[0]

    eventually(lambda: same(route("b", "a")["protection"], "detour"))
    assert route("b", "a")["backup"]["through"] == [net.loopback(each) for each in "cde"]
    rows = [(each["incoming"], each["via"]) for each in route("c", "a")["detour_rows"]]
    assert rows == [(net.loopback("b"), net.loopback("d"))]
    for node, target, why in [("b", "leaf", "no second path"), ("g", "a", "that take part")]:
        eventually(lambda n=node, t=target, w=why: same(w in route(n, t)["unprotected_because"], 1))
        assert why in net.run(node, "mdtd", "show", "routes", net.loopback(target))
    net.wait_until_at_rest()
    bare = [each for each in net.show("b", "routes") if each.get("unprotected_because")]
    assert f"\nmdtd_unprotected_routes {len(bare)}.0\n" in net.run(
        "b", sys.executable, "-c", SCRAPE
    )
    assert net.show("b", "status")["warnings"] == []
    net.run("b", "sh", "-c", LOOSE_FILTER)
    assert "rp_filter may drop traffic on a detour" in net.run("b", "mdtd", "show", "status")


def test_backups_come_and_go_with_a_reload(start):
    net = start(lab_of(RING, "backups = true"))
    wait_until_protected(net)
    net.reconfigure("d", "backups = true", "backups = false")
    eventually(lambda: same(len(net.json("b", f"route show {net.loopback('a')}")), 1))
    net.reconfigure("d", "backups = false", "backups = true")
    wait_until_protected(net)
