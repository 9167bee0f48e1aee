"""A write that the kernel refuses costs hops, and never the route."""

import sys

import pytest

from tests.support import odd_kernel
from tests.support.labs import bfd_states, dead_after, eventually, layout_of, same, with_bfd
from tests.support.traffic import FLOWS, all_arrive, wait_for_verdict


def on_kernel(mode):
    return lambda spec: spec.nodes["s"].command.extend([sys.executable, odd_kernel.__file__, mode])


@pytest.mark.parametrize(
    ("mode", "balance", "expected"),
    [
        ("linux-6.1", "weighted", {"a": 255, "b": 244}),
        ("weights", "weighted", {"a": 1}),
        ("groups", "weighted", {"a": 1}),
        ("resilient", "adaptive", {"a": 255, "b": 244}),
    ],
)
def test_a_refused_group_falls_back_to_fewer_hops(start, mode, balance, expected):
    layout = layout_of("s a 300, s b 300, a b 13")
    layout.routers["s"].extra = f'multipath.balance = "{balance}"'
    # With so many prefixes, `adaptive` makes a resilient group before there is any load.
    layout.routers["a"].exec += [f"ip address add 192.0.2.{n}/32 dev lo" for n in range(1, 40)]
    net = start(layout, on_kernel(mode))
    wait_for_verdict(net, "s", net.loopback("a"), "b", "downstream")
    gateways = {net.address(node, "s"): weight for node, weight in expected.items()}

    @eventually
    def _():
        assert net.hops("s", "a") == gateways
        (route,) = net.show("s", "routes", prefix=net.loopback("a"))
        assert bool(route["error"]) == (mode != "linux-6.1")

    all_arrive(net, "s", "a", net.loopback("a"))
    net.lab.cut("s", "a")
    eventually(lambda: same(net.hops("s", "a"), {net.address("b", "s"): 1}))
    all_arrive(net, "s", "a", net.loopback("a"))


def test_a_hop_that_fails_while_its_group_is_written_leaves_the_healthy_one(start):
    layout = dead_after(with_bfd(layout_of("s a 10, s b 10, a d 10, b d 11"), 200, 5), 600)
    layout.routers["s"].extra = "multipath.backups = false"
    net = start(layout, on_kernel("race"))
    net.wait_until_as_computed()
    eventually(lambda: same(bfd_states(net, "s"), ["Up", "Up"]))
    net.run("s", "touch", str(odd_kernel.TRAP))
    net.reconfigure("b", "cost = 11", "cost = 12")
    net.wait_for_log("s", "holding a group")
    net.lab.cut("s", "b", silent=True)
    net.wait_for_log("s", "frozen")
    assert net.hops("s", "d").keys() == {net.address("a", "s")}
    assert net.flows("s", "d", FLOWS) == FLOWS
