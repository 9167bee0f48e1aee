"""Real daemons, real kernels, real packets."""

from dataclasses import replace
from functools import partial
from itertools import permutations

import pytest

from mdtd.lab.measure import packets_sent
from mdtd.net.family import IPV6
from mdtd.net.prefix import Prefix
from tests.support.graphs import costs_to
from tests.support.labs import DUAL, eventually, layout_of

UNEQUAL = "s a 10, a d 10, s b 20, b d 10, a c 15, c d 5"


def expected_routes(net, topology, node):
    """By networkx: each prefix's gateways, with the path cost through each."""
    prefixes = {net.prefix(each): [(each, 0)] for each in topology.routers - {node}}
    for link in topology.links:
        subnet = str(Prefix.parse(net.link(link.source, link.target).address_in(net.family)))
        prefixes.setdefault(subnet, []).append((link.source, link.cost))
    for prefix, owners in prefixes.items():
        cost = costs_to(topology, owners)
        hops = {
            net.address(link.target, node): link.cost
            + cost[link.target]
            - min(m for _, m in owners)
            for link in topology.links
            if link.source == node and cost[link.target] < cost[node]
        }
        if net.layout.routers[node].software != "mdtd" and hops:
            hops = {gateway: each for gateway, each in hops.items() if each == min(hops.values())}
        yield prefix, {} if node in dict(owners) else hops


def check_against_oracle(net, topology):
    for node in topology.routers:
        routes, expected = net.routes(node), dict(expected_routes(net, topology, node))
        if net.family is IPV6 and net.layout.routers[node].software == "frr":
            # ospf6d 8.4 may miss hops of equal cost, and keep a route to a lost link's subnet.
            for prefix in map(net.prefix, topology.routers - {node}):
                assert routes[prefix] and routes[prefix].keys() <= expected[prefix].keys(), prefix
            continue
        routes.pop(net.prefix(node), None)  # BIRD installs its own loopback
        routes.pop("fe80::/64", None)
        assert routes.keys() == expected.keys(), node
        for prefix, costs in expected.items():
            weights = routes[prefix]
            assert weights.keys() == costs.keys(), (node, prefix)
            for gateway, cost in costs.items():
                ideal = 1 / cost / sum(1 / each for each in costs.values())
                assert weights[gateway] / sum(weights.values()) == pytest.approx(ideal, abs=0.005)


def test_a_mixed_network_matches_the_oracle_before_and_after_a_failure(start):
    layout = layout_of(UNEQUAL + ", d e 7, b e 12, c e 30", families=DUAL, frr="b", bird="c")
    for node in "sade":
        layout.routers[node].extra = '[multipath]\nalgorithm = "exact"'
    net = start(layout)
    whole = layout.topology
    kept = [link for link in whole.links if {link.source, link.target} != {"a", "d"}]
    for action, topology in [
        (None, whole),
        (net.lab.cut, replace(whole, links=kept)),
        (net.lab.restore, whole),
    ]:
        if action:
            action("a", "d")
        for view in net.views:
            eventually(partial(check_against_oracle, view, topology))
            for node, target in permutations(layout.routers, 2):
                view.ping(node, target)
    assert [each["state"] for each in net.show("s", "neighbors")] == ["Full"] * 4
    assert "Full" in net.vtysh("b", "show ip ospf neighbor")
    assert "Full" in net.run("c", "birdc", "show", "ospf", "neighbors")


def test_flows_split_by_weight_at_both_hops_despite_strict_rp_filter(start):
    def inherit_rp_filter(spec):
        for node in spec.nodes.values():
            node.sysctls.update(
                {f"net.ipv4.conf.{each}.rp_filter": "1" for each in ("all", "default")}
            )
            node.sysctls["net.ipv4.ip_forward"] = "0"

    net = start(layout_of(UNEQUAL + ", s e 40, e d 15"), inherit_rp_filter)
    net.wait_until_as_computed()
    assert net.address("e", "d") not in net.hops("d", "s"), "this path is meant to be asymmetric"
    before = packets_sent(net.lab)
    assert net.flows("s", "d", 6000) == 6000
    sent = packets_sent(net.lab) - before
    for node, shares in (("s", {"a": 33, "b": 22, "e": 12}), ("a", {"d": 2, "c": 1})):
        counts = {via: sent[node, net.link(node, via).name] for via in shares}
        for via, count in counts.items():
            ideal = shares[via] / sum(shares.values())
            assert count / sum(counts.values()) == pytest.approx(ideal, abs=0.05)
    net.wait_for_log("s", "name=net.ipv4.fib_multipath_hash_policy old=0 new=3")


def test_policies_and_caps_reach_the_kernel(start):
    senders = {
        "all": "",
        "ecmp": 'balance = "ecmp"',
        "hops": "max_hops = 2",
        "stretch": "max_stretch = 1.4",
    }
    edges = [f"{s} {via} {cost}" for s in senders for via, cost in (("a", 9), ("b", 11), ("c", 19))]
    layout = layout_of(", ".join([*edges, "a d 1, b d 1, c d 1"]))
    for node, setting in senders.items():
        layout.routers[node].extra = f"[multipath]\n{setting}"
    net = start(layout)

    @eventually
    def _():
        weights = {node: sorted(net.hops(node, "d").values()) for node in senders}
        assert weights == {"all": [3, 5, 6], "ecmp": [1], "hops": [5, 6], "stretch": [5, 6]}


def test_sysctls_can_be_left_alone(start):
    layout = layout_of("a b 10")
    layout.routers["a"].extra = "[kernel]\nset_sysctls = false"
    net = start(layout)
    net.wait_until_all_reachable()
    policy = "/proc/sys/net/ipv4/fib_multipath_hash_policy"
    assert [net.run(node, "cat", policy) for node in "ab"] == ["0\n", "3\n"]
