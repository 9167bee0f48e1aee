"""The short form of `make chaos`."""

import pytest

from tests.chaos import ALL_MDTD, FAULTS, ORDERED, Chaos, chaos_layout
from tests.support.kernel_walk import check_forwarding
from tests.support.labs import DUAL, dead_after, eventually, layout_of
from tests.support.lengths import long
from tests.support.needs import need_program


@pytest.mark.timeout(500)
@pytest.mark.parametrize("rounds", [1, long(2)])
def test_every_kind_of_fault(start, rounds):
    need_program("nft")
    chaos = Chaos(start(chaos_layout(seed=2, size=9, stack="dual")), seed=2)
    chaos.run(FAULTS * rounds)
    assert chaos.counts.total() == 9 * rounds


@pytest.mark.parametrize(("stack", "rounds"), [("dual", 1), long("ipv6", 1), long("dual", 2)])
def test_among_mdtd_routers_no_ttl_expires(start, stack, rounds):
    layout = chaos_layout(seed=2, size=9, roles=ALL_MDTD, stack=stack)
    for plan in layout.routers.values():  # a busy machine must not count as a silent neighbour
        plan.extra = plan.extra.replace("\n", "\nmax_wait_ms = 10000\n")
    chaos = Chaos(start(dead_after(layout, 60)), seed=2)
    with chaos.probing():
        chaos.run(ORDERED * rounds)
    assert chaos.expired == dict.fromkeys(ORDERED, 0)


def test_the_walk_sees_loops_black_holes_and_leaks(start):
    net = start(layout_of("a b 1, b c 1", families=DUAL))
    costs = {(link.source, link.target): link.cost for link in net.layout.topology.links}
    eventually(lambda: check_forwarding(net, costs))
    net.freeze()
    for view, nowhere in zip(net.views, ("192.0.2.0/24", "2001:db8::/48"), strict=True):
        target, back = view.loopback("c"), f"{view.address('a', 'b')} dev eth1"
        for damage, complaint in [
            (f"{target} via {back} metric 1", "loop|twice"),
            (f"blackhole {target} metric 1", "black hole"),
            (f"blackhole {nowhere} proto 109 metric 20", "nowhere"),
        ]:
            net.ip("b", f"route add {damage}")
            with pytest.raises(AssertionError, match=complaint):
                check_forwarding(net, costs)
            net.ip("b", f"route del {damage}")
