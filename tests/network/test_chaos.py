"""The short form of `make chaos`."""

import pytest

from tests.chaos import ALL_MDTD, FAULTS, ORDERED, Chaos, chaos_layout
from tests.support.kernel_walk import check_forwarding
from tests.support.labs import dead_after, eventually, layout_of
from tests.support.needs import need_program


@pytest.mark.timeout(500)
def test_every_kind_of_fault(start):
    need_program("nft")
    chaos = Chaos(start(chaos_layout(seed=2, size=9)), seed=2)
    chaos.run(FAULTS * 2)
    assert chaos.counts.total() == 18


def test_among_mdtd_routers_no_ttl_expires(start):
    layout = chaos_layout(seed=2, size=9, roles=ALL_MDTD)
    for plan in layout.routers.values():  # a busy machine must not count as a silent neighbour
        plan.extra = plan.extra.replace("\n", "\nmax_wait_ms = 10000\n")
    chaos = Chaos(start(dead_after(layout, 60)), seed=2)
    with chaos.probing():
        chaos.run(ORDERED * 2)
    assert chaos.expired == dict.fromkeys(ORDERED, 0)


def test_the_walk_sees_loops_black_holes_and_leaks(start):
    net = start(layout_of("a b 1, b c 1"))
    costs = {(link.source, link.target): link.cost for link in net.layout.topology.links}
    eventually(lambda: check_forwarding(net, costs))
    net.freeze()
    for damage, complaint in [
        (f"route {{}} {net.loopback('c')} via {net.address('a', 'b')}", "loop|twice"),
        (f"route {{}} blackhole {net.loopback('c')}", "black hole"),
        ("route {} blackhole 192.0.2.0/24 proto 109 metric 20", "nowhere"),
    ]:
        net.ip("b", damage.format("add"))
        with pytest.raises(AssertionError, match=complaint):
            check_forwarding(net, costs)
        net.ip("b", damage.format("del"))
