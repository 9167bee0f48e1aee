"""What neighbours rely on outlasts a frozen, killed or restarted daemon."""

import signal
from pathlib import Path

import pytest

from mdtd.control.client import ask
from mdtd.lab.measure import trace_flows
from tests.support.labs import dead_after, eventually, helping, layout_of, same
from tests.support.needs import need, need_program
from tests.support.traffic import FLOWS, wait_for_verdict


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL])
def test_a_row_stays_while_the_kernel_of_a_silent_neighbor_uses_it(start, number):
    layout = layout_of("s d 1, d x 1, x v 1, v s 1, x far 1")
    for plan in layout.routers.values():
        plan.depth = 2
    net = start(dead_after(layout, 600))

    def both_routes():
        ends = [(node, net.loopback(node)) for node in "sd"]
        assert trace_flows(net.lab, *ends, FLOWS).keys() == {("s", "d"), ("s", "v", "x", "d")}

    def state():
        return {e["router_id"]: e["state"] for e in net.show("v", "validation")}[net.loopback("s")]

    net.wait_until_all_reachable()
    eventually(lambda: same({net.show(n, "status")["backoff"] for n in net.lab.nodes}, {"quiet"}))
    wait_for_verdict(net, "s", net.loopback("d"), "v", "granted")
    eventually(both_routes)
    net.kill("s", number)
    eventually(lambda: same(state(), "silent"))
    # Well past every timer of the session.
    since = net.show("v", "status")["uptime"]
    eventually(lambda: same(net.show("v", "status")["uptime"] > since + 6, True))
    both_routes()
    net.lab.cut("x", "far")
    eventually(lambda: same(net.hops("v", "far"), {}))
    eventually(both_routes)
    if number == signal.SIGSTOP:
        net.kill("s", signal.SIGCONT)
    else:
        net.lab.start("s", "mdtd", "run")
    eventually(lambda: same(state(), "up"))
    eventually(both_routes)


def test_a_row_goes_once_hellos_show_that_the_neighbor_has_given_it_up(start):
    need_program("nft")
    layout = layout_of("s d 1, d x 1, x v 1, v s 1")
    for plan in layout.routers.values():
        plan.depth = 2
    net = start(layout)

    def senders():
        return {row["incoming"] for row in net.show("v", "routes", prefix=net.loopback("d"))}

    wait_for_verdict(net, "s", net.loopback("d"), "v", "granted")
    assert net.loopback("s") in senders()
    block = "add table t; add chain t c { type filter hook output priority 0; }; "
    net.run("s", "nft", block + "add rule t c udp dport 61089 drop")
    eventually(lambda: same(net.loopback("s") in senders(), False))


@pytest.mark.parametrize("how", ["restart", "kill", "upgrade"])
def test_a_router_id_that_came_from_lo_survives_a_restart(start, how):
    layout = helping(dead_after(layout_of("f r 10, r g 10", frr="f g"), 600))

    def without_an_id(spec):
        config = Path(spec.nodes["r"].binds[0].source)
        config.write_text(config.read_text().partition("\n")[2])
        spec.nodes["r"].command.extend(["sleep", "infinity"])

    net = start(layout, without_an_id)
    net.lab.start("r", "mdtd", "run")
    eventually(lambda: (net.ping("f", "g"), net.ping("g", "f")))
    net.ip("r", "address add 192.0.2.1/32 dev lo")
    eventually(lambda: (net.routes("f")["192.0.2.1/32"], net.routes("g")["192.0.2.1/32"]))
    if how == "upgrade":  # from a release that kept no file
        seed = Path("/proc/sys/net/ipv4/fib_multipath_hash_seed")
        need(seed.exists(), "the kernel's hash seed", "use Linux 6.11 or later")
        net.run("r", "rm", "/run/mdtd/mdtd.sock.router-id")

    def restart():
        if how == "kill":
            net.stop("r", signal.SIGKILL)
            net.lab.start("r", "mdtd", "run")
        else:
            ask(net.lab.socket("r"), "restart")
        net.wait_for_log("r", "every adjacency is back")

    assert net.lost("f", "g", restart) == 0
    assert net.show("r", "status")["router_id"] == net.loopback("r")
    net.stop("r")
    net.lab.start("r", "mdtd", "run")
    eventually(lambda: same(net.show("r", "status")["router_id"], "192.0.2.1"))
