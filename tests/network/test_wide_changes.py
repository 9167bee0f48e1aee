"""Changes that move thousands of nested routes at once, under traffic."""

import pytest

from tests.support.customers import add_customers, customers_layout, probes_lost, wait_for_turn
from tests.support.detours import freeze_and_cut
from tests.support.lengths import long


@pytest.mark.parametrize("form", ["groups", long("classic")])
def test_no_probe_is_lost_while_they_move(start, form):
    net = start(customers_layout(form))
    add_customers(net)

    def lost(change, best_hop):
        return probes_lost(net, lambda: (change(), wait_for_turn(net, best_hop)))

    freeze_and_cut(net, "c", "d")
    assert lost(net.thaw, "b") == 0
    assert lost(lambda: net.lab.restore("c", "d"), "d") == 0
    assert lost(lambda: net.set_cost("c", "d", 10, 100), "b") == 0
    assert lost(lambda: net.set_cost("c", "d", 100, 10), "d") == 0
