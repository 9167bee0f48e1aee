"""The ring with a chord, where FRR at e advertises thousands of routes in each family.

They lie inside an aggregate of c, which discards. The traffic from b passes c and d.
"""

from ipaddress import ip_network
from itertools import chain, islice

from mdtd.lab import measure
from tests.support.detours import lab_of
from tests.support.labs import DUAL, RING_WITH_CHORD, eventually, same
from tests.support.traffic import STATIC

ROUTES = 2000
AGGREGATES = ip_network("198.0.0.0/12"), ip_network("2001:db8::/36")
INSIDE = [[*islice(each.subnets(12), ROUTES)] for each in AGGREGATES]
PROBED = [[str(each[1]) for each in prefixes[::20]] for prefixes in INSIDE]


def customers_layout(form="groups", frr="e"):
    settings = f'[kernel]\nroute_form = "{form}"\n{STATIC}'
    layout = lab_of(RING_WITH_CHORD, rest=settings, families=DUAL, frr=frr)
    for plan in map(layout.routers.get, frr.split()):
        plan.extra += "\n redistribute kernel"
        plan.extra6 += "\n redistribute kernel"
        plan.outer = "no zebra nexthop kernel enable"  # as in tests/chaos.py
    layout.routers["c"].exec += [f"ip route add blackhole {each}" for each in AGGREGATES]
    return layout


def add_customers(net):
    net.ip("e", "link add wan up type veth peer name wan-far", "link set wan-far up")
    net.ip("e", *(f"route add {each} dev wan" for each in chain(*INSIDE)))
    net.ip("e", *(f"route add local {each} dev lo" for each in chain(*PROBED)))
    wait_for_turn(net, "d")


def wait_for_turn(net, neighbor):
    """Until that is the best hop of c for all customers, and each mdtd is at rest."""
    for view, prefixes in zip(net.views, INSIDE, strict=True):

        @eventually
        def _(view=view, prefixes=prefixes):
            routes = view.routes("c")
            gateways = {max(hops := routes[str(each)], key=hops.get) for each in prefixes}
            same(gateways, {view.address(neighbor, "c")})

    net.wait_until_at_rest()


def probes_lost(net, during):
    """In both families together. In each, b sends to a hundred customers, at 1 kHz in all."""
    four, six = net.views
    with (
        measure.helper(net.lab, "e", "count", "::") as arrived,
        measure.helper(net.lab, "b", "probe", four.loopback("b"), *PROBED[0]) as sent,
        measure.helper(net.lab, "b", "probe", six.loopback("b"), *PROBED[1]) as sent6,
    ):
        during()
        total = sent() + sent6()
        return total - arrived(total)
