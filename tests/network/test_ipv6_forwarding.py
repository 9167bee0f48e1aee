"""IPv6 on dual-stack routers, with real packets: splitting, DT(p), balancing and restarts."""

import signal
from functools import partial

import pytest

from mdtd.lab.measure import packets_sent, trace_flows
from mdtd.net.family import IPV4, IPV6
from tests.support.congestion import DETOUR, detour_share, shaped, traffic
from tests.support.labs import DUAL, dead_after, eventually, layout_of, same
from tests.support.lengths import long
from tests.support.traffic import STATIC, serve

DEFAULT = '[default_route]\noriginate = "always"\n'
OUTSIDE = "2001:db8::1"


def taken(net, source, target, address=None):
    ends = (source, net.loopback(source)), (target, address or net.loopback(target))
    return {"".join(route) for route in trace_flows(net.lab, *ends, 200)}


def test_flows_split_by_weight_at_both_hops_in_either_form(start):
    net = start(layout_of("s a 10, a d 10, s b 20, b d 10, a c 15, c d 5", families=DUAL)).of(IPV6)

    def splits():
        net.wait_until_as_computed()
        before = packets_sent(net.lab)
        assert net.flows("s", "d", 4000) == 4000
        sent = packets_sent(net.lab) - before
        for node, heavy, light, ideal in (("s", "a", "b", 3 / 5), ("a", "d", "c", 2 / 3)):
            counts = [sent[node, net.link(node, via).name] for via in (heavy, light)]
            assert counts[0] / sum(counts) == pytest.approx(ideal, abs=0.05)

    splits()
    for node in "sa":
        net.reconfigure(node, "[[interface]]", 'kernel.route_form = "classic"\n[[interface]]')
        eventually(lambda node=node: same(net.json(node, "nexthop"), []))
    splits()


def test_dtp_at_depth_2_over_links_that_have_only_link_local_addresses(start):
    # v's best path to d is through s, so only a row at v lets s use the way through x.
    edges = "s a 1, a d 1, s v 1, v x 5, x d 1"
    layout = layout_of(edges, families=DUAL, link_local=True, ipv4_by="ospfv3-ipv4")
    for plan in layout.routers.values():
        plan.depth = 2
    layout.routers["d"].extra = DEFAULT + STATIC
    layout.routers["d"].exec.append("ip route add blackhole fe00::/8")
    serve(layout.routers["d"], OUTSIDE)
    whole = start(layout)
    net = whole.of(IPV6)
    for view in whole.views:
        eventually(lambda view=view: same(taken(view, "s", "d"), {"sad", "svxd"}))
    assert {each["state"] for each in net.show("v", "validation")} == {"up"}
    for _ in range(2):  # the default route's rows take just what has no longer prefix
        eventually(lambda: same(taken(net, "s", "d", OUTSIDE), {"sad", "svxd"}))
        assert taken(net, "s", "a") == {"sa"}
    assert "fe00::/8" in net.routes("s")  # a row for it would capture link-local packets
    for peer in "av":
        lookup = f"route get {net.address(peer, 's')} oif {net.link('s', peer).name}"
        assert "gateway" not in net.json("s", lookup)[0]
    whole.stop("v")
    assert whole.ours("v") == []


def test_each_policy_runs_and_the_load_of_one_family_moves_both(start):
    def megabits(*link):
        return 4 if link == ("s", "a") else 40

    layout = shaped(DETOUR, megabits, "weighted", "load.interval_ms = 200", families=DUAL)
    whole = start(dead_after(layout, 60))

    def shares_within(low, high):
        for view in whole.views:
            assert low <= detour_share(view) <= high

    def choose(old, new):
        for node in "sabd":
            whole.reconfigure(node, old, new)

    eventually(lambda: whole.run("host-s", "ping", "-c1", "-W1", "fd00:200:2::2"))
    eventually(partial(shares_within, 0.4, 0.49))
    choose("weighted", "widest")
    eventually(partial(shares_within, 0.6, 1))
    for old, new, loaded in [("widest", "local", IPV4), ("local", "adaptive", IPV6)]:
        choose(old, "ecmp")
        eventually(partial(shares_within, 0, 0))
        choose("ecmp", new)
        with traffic(whole.of(loaded), udp=100, udp_megabits=3.8):
            eventually(partial(shares_within, 0.15, 1))


@pytest.mark.parametrize("form", ["groups", long("classic")])
def test_restarts_and_new_paths_lose_nothing_and_a_stop_leaves_nothing(start, form):
    layout = dead_after(layout_of("s m 10, m d 10, m a 10, a d 5", families=DUAL), 600)
    layout.routers["m"].extra = f'kernel.route_form = "{form}"'
    layout.routers["d"].extra = DEFAULT
    whole = start(layout)
    net = whole.of(IPV6)

    def settle():
        whole.wait_until_as_computed()
        whole.wait_until_at_rest()
        eventually(lambda: same(whole.show("m", "status")["restarting"], False))

    def restarted(count):
        eventually(lambda: same(net.lab.log("m").count("every adjacency is back"), 2 * count))
        settle()

    def restarts():
        net.run("m", "mdtd", "restart")
        restarted(1)
        net.stop("m", signal.SIGKILL)
        net.lab.start("m", "mdtd", "run")
        restarted(2)

    def new_paths():
        for old, new, hops in [(10, 30, 2), (30, 3, 1), (3, 10, 2)]:
            before = net.hops("m", "d")
            net.set_cost("m", "d", old, new)
            eventually(lambda e=before: same(net.hops("m", "d") != e, True))
            eventually(lambda hops=hops: same(len(net.hops("m", "d")), hops))

    def in_kernel():
        """Each daemon numbers its tables in the order in which it needs them."""
        found = whole.ours("m")
        groups = {each["id"] for each in found if "group" in each}
        assert groups <= {each.get("nhid") for each in found}  # else a sweep is still to come
        return sorted(str(e | {"table": e.get("table", "").isdigit()}) for e in found)

    eventually(lambda: (whole.routes("m")["0.0.0.0/0"], net.routes("m")["::/0"]))
    settle()
    before = eventually(in_kernel)
    assert net.lost("s", "d", restarts) == 0
    eventually(lambda: same(in_kernel(), before))
    assert net.lost("s", "d", new_paths) == 0
    for change, hops in [(net.lab.cut, 1), (net.lab.restore, 2)]:
        change("m", "d")
        eventually(lambda hops=hops: same([len(e.hops("m", "d")) for e in whole.views], [hops] * 2))
    assert "repaired" not in net.lab.log("m")
    net.ip("m", f"route del {net.prefix('d')}")
    net.wait_for_log("m", "repaired")
    settle()
    net.stop("m")
    assert whole.ours("m") == []
