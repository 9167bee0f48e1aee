"""mdtd and FRR in the same position of two equal networks must find the same routes."""

import json

import pytest

from tests.support.areas import two_areas
from tests.support.labs import eventually, layout_of, same
from tests.support.lengths import long

KINDS = {"N": "intra-area", "N IA": "inter-area", "N E1": "external-1", "N E2": "external-2"}


def frr_routes(net):
    table = json.loads(net.vtysh("x", "show ip ospf route json"))
    return {
        prefix: (
            KINDS[route["routeType"]],
            route["cost"],
            route.get("type2cost"),
            {hop["ip"].strip() for hop in route["nexthops"]} - {""},
        )
        for prefix, route in table.items()
        if route["routeType"] in KINDS
    }


def our_routes(net):
    return {
        route["destination"]: (
            route["type"],
            route["cost"],
            route["external_metric"],
            {hop["gateway"] for hop in route["next_hops"]},
        )
        for route in net.show("x", "routes")
    }


@pytest.mark.parametrize("area_type", ["backbone", long("normal"), long("stub"), "nssa"])
def test_same_routes_and_costs_as_frr(start, area_type):
    theirs, ours = (start(two_areas(software, area_type)) for software in ("frr", "mdtd"))
    kinds = {"intra-area", "inter-area"}
    externals = {"stub": [], "nssa": [2, 3, 4]}.get(area_type, [1, 2, 3, 4])
    if externals:
        kinds |= {"external-1", "external-2"}

    def compare():
        routes = our_routes(ours)
        assert {f"198.18.{n}.0/24" for n in externals} | {"192.0.2.1/32"} <= routes.keys()
        assert {each[0] for each in routes.values()} == kinds
        assert routes == frr_routes(theirs)
        kernels = [{p: set(hops) for p, hops in net.routes("x").items()} for net in (ours, theirs)]
        assert kernels[0] == kernels[1]

    for net in (ours, theirs):
        net.wait_until_all_reachable()
    eventually(compare)
    if externals:  # what mdtd originates reaches the far side, translated from an NSSA
        eventually(lambda: ours.routes("core")["198.18.4.0/24"])
        eventually(lambda: ours.routes("b")["198.18.4.0/24"])
    for net in (ours, theirs):
        net.lab.cut("x", "abr1")
    eventually(lambda: same(ours.address("abr1", "x") in ours.hops("x", "abr1"), False))
    ours.wait_until_all_reachable()
    eventually(compare)


def test_redistribution_follows_the_kernel_through_its_filter(start):
    layout = layout_of("a f 10, a b 10", frr="f", bird="b")
    layout.routers["a"].extra = """
        [default_route]
        originate = "if-present"
        [[redistribute]]
        source = "connected"
        metric = 5
        [[redistribute]]
        source = "static"
        filter = ["deny 172.16.9.0/24", "permit 172.16.0.0/12 le 24"]
        [[redistribute]]
        source = "kernel"
        filter = ["permit 198.18.0.0/15 ge 16"]
        metric_type = 1
    """
    net = start(layout)
    net.wait_until_all_reachable()
    before = {node: set(net.routes(node)) for node in "fb"}

    def expect(*prefixes):
        for node in "fb":
            eventually(lambda node=node: same(set(net.routes(node)) - before[node], set(prefixes)))

    routes = ["172.16.0.0/16", "172.16.0.0/24", "172.16.9.0/24", "172.16.1.0/25", "default"]
    routes += ["172.17.0.0/16 proto bgp", "198.18.0.0/24 proto bgp", "172.18.0.0/16 table 7"]
    net.ip(
        "a",
        "link add wan up type veth peer name far",
        "link set far up",
        "address add 203.0.113.1/24 dev wan",
        *(f"route add {each} via 203.0.113.2" for each in routes),
    )
    expect("203.0.113.0/24", "172.16.0.0/16", "172.16.0.0/24", "198.18.0.0/24", "0.0.0.0/0")
    table = json.loads(net.vtysh("f", "show ip ospf route json"))
    assert (table["198.18.0.0/24"]["cost"], table["203.0.113.0/24"]["type2cost"]) == (30, 5)
    net.ip("a", "route del 172.16.0.0/16", "route del default")
    expect("203.0.113.0/24", "172.16.0.0/24", "198.18.0.0/24")
    net.ip("a", "link set far down")  # the kernel sends no route event for this
    expect()
