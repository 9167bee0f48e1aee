"""The release and today's code in one network, and one in place of the other."""

import signal

import pytest

from mdtd.lab.measure import trace_flows
from tests.release.observe.live import SEQUENCE_FILE
from tests.support.cli import mdtd
from tests.support.labs import bfd_states, dead_after, eventually, layout_of, same, with_bfd
from tests.support.traffic import FLOWS, wait_for_verdict

# With equal costs, only DT(p) lets a router go the long way round to its neighbour.
RING = "s d 1, d x 1, x v 1, v s 1"
KEY = '\nkey = [{algorithm = "hmac-sha256", secret = "sesame"}]'


def secured(edges):
    # BFD must sit out a busy machine. A session that began anew would still be seen at once.
    layout = dead_after(with_bfd(layout_of(edges), 300, 20), 600)
    for plan in layout.routers.values():
        plan.depth = 2
        for each in plan.interfaces:
            each.extra += KEY
    return layout


def runs_the_release(net, node):
    """Ask the process itself: only later code takes this key."""
    net.edit(node, "[multipath]", "[multipath]\nstandby_cost = 9999")
    answer = net.run(node, "sh", "-c", "mdtd reload 2>&1 || true")
    net.edit(node, "\nstandby_cost = 9999", "")
    assert "unknown key" in answer or "changed: multipath" in answer
    return "unknown key" in answer


def wait_for_routes(net, *routes):
    """Real flows take these routes, which share their ends, and no other."""
    ends = [(node, net.loopback(node)) for node in (routes[0][0], routes[0][-1])]
    eventually(lambda: same(set(map("".join, trace_flows(net.lab, *ends, FLOWS))), set(routes)))


def wait_for_bfd(net, node):
    links = len(net.layout.routers[node].interfaces)
    eventually(lambda: same(bfd_states(net, node), ["Up"] * links))


def test_old_and_new_daemons_grant_each_other_hops(start, release):
    net = start(secured(RING), release.runs_in("sx"))
    for source, granter, target in ("svd", "vsx"):
        wait_for_verdict(net, source, net.loopback(target), granter, "granted")
        wait_for_bfd(net, source)
    wait_for_routes(net, "sd", "svxd")
    wait_for_routes(net, "vx", "vsdx")
    assert [node for node in "sdxv" if runs_the_release(net, node)] == ["s", "x"]


def by_restart(net, release):
    net.run("v", str(release.command), "restart")


def by_sigkill(net, release):
    net.stop("v", signal.SIGKILL)
    net.lab.start("v", str(release.command), "run")


@pytest.mark.parametrize("replace", [by_restart, by_sigkill])
def test_an_upgrade_loses_no_packet(start, release, replace):
    def edit(spec):
        # Far ahead of the clock, so the neighbours reject a successor that ignores the file.
        seed = f'mkdir /run/mdtd && echo 4000000000 > {SEQUENCE_FILE} && exec "$0" run'
        spec.nodes["v"].command[:] = ["sh", "-c", seed, str(release.command)]
        release.runs_in("xd")(spec)  # so old and new neighbours both have to help

    net = start(secured(RING + ", a v 1"), edit)

    def wait_until_at_rest():
        wait_for_bfd(net, "v")
        wait_for_verdict(net, "s", net.loopback("d"), "v", "granted")
        wait_for_verdict(net, "v", net.loopback("s"), "x", "granted")

        @eventually
        def _():
            assert {net.show(node, "status")["backoff"] for node in net.lab.nodes} == {"quiet"}
            assert not any(each["retransmissions"] for each in net.show("v", "neighbors"))
            assert all(each["age"] >= 6 for each in net.show("v", "database") if each["type"] < 9)

    def upgrade():
        release.upgrade()
        replace(net, release)
        net.wait_for_log("v", "restart ended")
        wait_until_at_rest()

    def wait_for_both_ways():
        wait_for_routes(net, "sd", "svxd")  # by a grant from v
        wait_for_routes(net, "avs", "avxds")  # all through v, and some by a grant to it

    wait_until_at_rest()
    wait_for_both_ways()
    assert runs_the_release(net, "v")
    (bfd_process,) = net.pids("v", release.python.name)
    routes = net.json("v", "route show proto 109")

    lost = {}
    lost["a"] = net.lost("a", "s", lambda: lost.update(s=net.lost("s", "d", upgrade)))
    assert lost == {"a": 0, "s": 0}
    assert "every adjacency is back" in net.lab.log("v")
    wait_for_both_ways()

    assert net.pids("v", release.python.name) == [bfd_process]
    assert not any("BFDDown" in net.lab.log(node) for node in net.lab.nodes)
    # Each route names its group by ID, and a group made to replace it would have another.
    now = net.json("v", "route show proto 109")  # with backups that only detours can give
    assert all(each in now and "nhid" in each for each in routes)
    assert not runs_the_release(net, "v")
    net.stop("v")
    assert net.ours("v") == []
    eventually(lambda: same(net.pids("v", release.python.name), []))


def test_the_old_daemon_works_on_among_the_new_files(start, release):
    """Between the installation and the restart, which may be days."""
    net = start(secured("a b 10"), release.runs_in("a"))
    wait_for_bfd(net, "a")
    net.wait_until_all_reachable()
    net.wait_for_log("a", "state=Up")
    times_up = net.lab.log("a").count("state=Up")
    release.upgrade()

    def bfd_is_back():
        why = "the release starts `python -m mdtd.service.bfd_process` from the new files"
        assert net.lab.log("a").count("state=Up") > times_up, why

    net.stop("a", signal.SIGKILL, release.python.name)
    eventually(bfd_is_back)
    wait_for_bfd(net, "b")

    for what in ("status", "interfaces", "neighbors", "database", "routes", "load", "validation"):
        assert mdtd("show", what, "--socket", net.lab.socket("a")).stdout
    assert runs_the_release(net, "a")
