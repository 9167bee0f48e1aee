"""mdtd and FRR's ospf6d in the same position of two equal networks must find the same routes."""

import re

import pytest

from mdtd.net.family import IPV6
from tests.support.borders import Area, divide
from tests.support.labs import DUAL, eventually, fastest_timers, idle, layout_of, same
from tests.support.lengths import long

ANYCAST, EXTERNAL = "2001:db8:a::1/128", "2001:db8:{}::/48"


def two_areas(software, area_type):
    """`x` sits in an area with one border router, since ospf6d 8.4 is unreliable with two."""
    edges = "x abr 10, x b 7, b abr 3, m abr 9, abr core 10"
    frr = "abr core f" + " x" * (software == "frr")
    layout = layout_of(edges, ["x f m"], [IPV6], frr=frr, bird="b")
    routers = layout.routers
    inner, outer = ("0.0.0.0", "0.0.0.1") if area_type == "backbone" else ("0.0.0.1", "0.0.0.0")
    for node, plan in routers.items():
        plan.area = outer if node == "core" else inner
        for each in plan.interfaces:
            if each.peer == "core":
                each.extra6 = f" no ipv6 ospf6 area\n ipv6 ospf6 area {outer}"
        if node != "core" and area_type in ("stub", "nssa"):
            spelling = {"mdtd": 'type = "{1}"', "frr": " area {} {}", "bird": "{1};"}
            plan.extra6 = spelling[plan.software].format(inner, area_type) + "\n"
    if software == "mdtd":
        routers["x"].extra6 += '[multipath]\nalgorithm = "ecmp"'
    for node in ("f", "abr"):
        routers[node].exec.append(f"ip address add {ANYCAST} dev lo")
    routers["core"].extra6 = " redistribute kernel\n default-information originate always"
    routers["core"].exec += [f"ip route add blackhole {EXTERNAL.format(n)}" for n in (1, 2)]
    if area_type != "stub":  # one prefix competes with core's
        routers["f"].extra6 += " redistribute kernel"
        routers["f"].exec += [f"ip route add blackhole {EXTERNAL.format(n)}" for n in (2, 3)]
        routers["m"].extra6 += "[[redistribute]]\nsource = 'static'\nmetric_type = 1\nmetric = 33"
        routers["m"].exec.append(f"ip route add blackhole {EXTERNAL.format(4)}")
    return fastest_timers(layout)


def frr_routes(net):
    """Its JSON has one entry for a prefix, which need not be the best route."""
    routes = {}
    for block in net.vtysh("x", "show ipv6 ospf6 route detail").split("Destination: ")[1:]:
        kind = re.search(r"Path Type: (\S+)", block)[1].lower()
        cost, external = map(int, re.search(r"Metric: (\d+) \((\d+)\)", block).groups())
        hops = set(re.findall(r"fe80::\S+", block.partition("Nexthop")[2]))
        if "Flags: B" in block:
            routes[block.split()[0]] = kind, cost, external if kind == "external-2" else None, hops
    return routes


def our_routes(net):
    """Where a forwarding address is on its LAN, ospf6d 8.4 has no gateway, so we name none."""
    return {
        route["destination"]: (
            route["type"],
            route["cost"],
            route["external_metric"],
            {hop["gateway"] for hop in route["next_hops"] if hop["gateway"].startswith("fe80")},
        )
        for route in net.show("x", "routes")
    }


@pytest.mark.parametrize("area_type", [long("backbone"), "normal", long("stub"), "nssa"])
def test_same_routes_and_costs_as_ospf6d(start, area_type):
    theirs, ours = (start(two_areas(software, area_type)) for software in ("frr", "mdtd"))
    externals = {"stub": [], "nssa": [2, 3, 4]}.get(area_type, [1, 2, 3, 4])
    kinds = {"intra-area", "inter-area", *(["external-1", "external-2"] if externals else [])}

    def compare():
        routes, expected = our_routes(ours), frr_routes(theirs)
        assert {*map(EXTERNAL.format, externals), ANYCAST} <= routes.keys()
        assert {each[0] for each in routes.values()} == kinds
        own = ours.prefix("x")  # ospf6d gives its loopback a cost
        assert routes | {own: None} == expected | {own: None}
        installed = ours.routes("x")
        assert all(hops == installed[e].keys() for e, (*_, hops) in expected.items() if hops)

    def agree():
        """On a busy machine, ospf6d 8.4 can be left with a route that has lost its next hops."""
        try:
            eventually(compare, 30)
        except AssertionError:
            theirs.vtysh("x", "clear ipv6 ospf6 process")
            eventually(compare)

    agree()
    for node in ("core", "b") if externals else ():  # from an NSSA, it must be translated
        eventually(lambda node=node: ours.routes(node)[EXTERNAL.format(4)])
    for net in (ours, theirs):
        net.lab.cut("x", "abr")
    eventually(lambda: same(ours.address("abr", "x") in ours.hops("x", "abr"), False))
    agree()
    eventually(lambda: ours.ping("x", "core"))


def test_redistribution_follows_the_kernel_through_its_filter(start):
    layout = layout_of("a f 10, a b 10", families=DUAL, frr="f", bird="b")
    layout.routers["a"].extra = """
        default_route.ipv6.originate = "if-present"
        [[redistribute]]
        source = "connected"
        metric = 5
        tag = 7
        [[redistribute]]
        source = "static"
        filter = ["deny 2001:db8:9::/48", "permit 2001:db8::/32 le 48"]
    """
    net = start(fastest_timers(layout))
    net.wait_until_all_reachable()
    before = {(node, e.family): set(e.routes(node)) for node in "fb" for e in net.views}

    def expect(*prefixes):
        for node, family in before:
            wanted = before[node, family] | set(prefixes if family is IPV6 else ())
            eventually(lambda n=node, f=family, w=wanted: same(set(net.of(f).routes(n)), w))

    routes = ["2001:db8::/32", "2001:db8::/48", "2001:db8:9::/48", "2001:db8:1::/64", "default"]
    net.ip(
        "a",
        "link add wan up type veth peer name far",
        "link set far up",
        "address add fd00:99::1/64 dev wan nodad",
        *(f"route add {each} via fe80::99 dev wan" for each in routes),
        "route add blackhole 172.16.0.0/16",
    )
    expect("fd00:99::/64", "2001:db8::/32", "2001:db8::/48", "::/0")
    assert "Tag: 7" in net.vtysh("f", "show ipv6 ospf6 database as-external detail")
    net.ip("a", "route del 2001:db8::/32", "route del ::/0")
    expect("fd00:99::/64", "2001:db8::/48")
    net.ip("a", "link set far down")
    expect()


@pytest.mark.parametrize("frr", ["core abr", "core"])
def test_ospf6d_finds_the_external_routes_of_a_router_that_joins_an_nssa(start, frr):
    layout = layout_of("core abr 10, abr m 9", families=[IPV6], frr=frr)
    divide(layout, ["m"], ["abr"], Area("nssa"))
    layout.routers["m"].extra6 += "\n[[redistribute]]\nsource = 'static'"
    net = start(layout, idle("m"))
    net.wait_until_all_reachable(["core", "abr"])
    net.ip("m", f"route add blackhole {EXTERNAL.format(4)}")
    net.lab.start("m", "mdtd", "run")
    eventually(lambda: net.routes("core")[EXTERNAL.format(4)])
