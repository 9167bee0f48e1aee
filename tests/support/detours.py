"""Labs in which the kernels must carry the traffic by themselves."""

from itertools import permutations, product

from tests.support.labs import dead_after, eventually, fastest_timers, layout_of

PATIENT = "max_wait_ms = 10000"  # a busy machine must not count as a silent neighbour


def lab_of(edges, multipath=PATIENT, rest="", **peers):
    layout = fastest_timers(dead_after(layout_of(edges, **peers), 600))
    for plan in layout.routers.values():
        if plan.software == "mdtd":
            plan.extra = f"[multipath]\n{multipath}\n{rest}"
    return layout


def freeze_and_cut(net, one, other):
    """Return once both kernels have learned of the lost carrier, which is a little later."""
    net.freeze()
    net.lab.cut(one, other)

    @eventually
    def _():
        for view, (node, peer) in product(net.views, permutations((one, other))):
            assert view.address(peer, node) not in view.hops(node, peer)
