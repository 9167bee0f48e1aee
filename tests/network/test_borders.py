"""mdtd as an area border router, with FRR and BIRD on both sides and as the second one."""

import json
import signal
from itertools import cycle, product

import pytest

from mdtd.base.errors import MdtdError
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from tests.support.borders import (
    BACKBONE,
    ECMP,
    INNER,
    RANGE,
    Area,
    divide,
    external,
    neighbors_by_route,
    service,
    two_borders,
)
from tests.support.labs import (
    DUAL,
    dead_after,
    eventually,
    fastest_timers,
    helping,
    layout_of,
    same,
)
from tests.support.lengths import long

AREAS = [Area(), Area("stub"), Area("nssa"), Area("stub", False), Area("nssa", False)]


def costs(net, node):
    table = json.loads(net.vtysh(node, "show ip ospf route json"))
    return {prefix: (e["routeType"].strip(), e["cost"]) for prefix, e in table.items()}


def without_range(routes):
    """FRR may lose its discard route, and then passes the other's range back into the area."""
    echoes = {(node, RANGE[IPV4]) for node in "ijxy"} | {RANGE[IPV4]}
    return {key: each for key, each in routes.items() if key not in echoes}


@pytest.mark.parametrize(
    ("area", "second"),
    [*zip(AREAS, cycle(["frr", "bird"])), *map(long, AREAS, cycle(["bird", "frr"]))],
    ids=str,
)
def test_all_routers_route_as_with_frr_in_its_place(start, area, second):
    theirs, ours = (start(two_borders(first, second, area)) for first in ("frr", "mdtd"))

    @eventually
    def _():
        (ospfd, ospf6d), (four, six) = (map(neighbors_by_route, e.views) for e in (theirs, ours))
        assert four["x", RANGE[IPV4]] == six["x", RANGE[IPV4]] == set()
        assert four["core", RANGE[IPV4]] == six["core", RANGE[IPV4]] == {"x"}
        ospfd, ospf6d, four, six = map(without_range, (ospfd, ospf6d, four, six))
        assert four == ospfd and len(four) > 55
        assert area.type == "stub" or ("cb", external(2, IPV4)) in four
        for node in ("core", "i"):
            assert without_range(costs(ours, node)) == without_range(costs(theirs, node))
        # ospf6d 8.4 loses some summaries, so ospfd's routes to the same places are the oracle.
        sound = {key: e for key, e in ospfd.items() if key[0] == "x" or ospf6d.get(key) == e}
        if area.type == "nssa":  # it also follows a forwarding address by chance
            assert six["core", external(2, IPV4)]
            sound.pop(("core", external(2, IPV4)), None)
        assert {key: six.get(key) for key in sound} == sound and len(sound) > 0.85 * len(ospfd)
        assert six.keys() <= ospfd.keys() | ospf6d.keys()

    for view in ours.views:
        view.ping("cb", service(1, view.family).partition("/")[0])
    assert ours.expired_ttls() == 0


# ospf6d 8.4 may keep to a summary whose metric has risen, so mdtd is at the ends for IPv6.
FRR_ENDS, OUR_ENDS = {"families": (IPV4,)}, {"ends": "mdtd"}


def two_of_ours(start, area, patient=False, **more):
    layout = two_borders("mdtd", "mdtd", area, ecmp="core i", **more)
    net = start(helping(dead_after(layout, 30)) if patient else layout)

    @eventually
    def _():  # BIRD takes up to five seconds to tell of a link
        for view in net.views:
            bodies = (e["body"] for e in view.show("x", "database") if e["kind"] == "router")
            links = [e for body in bodies for e in body["links"] if e["type"] == "point-to-point"]
            assert len(links) == 2 * len(layout.wires)

    wait_for_way(net, "x")
    net.wait_until_at_rest()
    return net


def wait_for_way(net, border):
    way = {"x": ({"x"}, {"x"}), "y": ({"y"}, {"j"})}[border]

    @eventually
    def _():
        for view in net.views:
            routes = neighbors_by_route(view)
            outward = routes.get(("i", f"{net.router_id('core')}/32")) or routes["i", "0.0.0.0/0"]
            assert (routes["core", f"{net.router_id('i')}/32"], outward) == way
            view.ping("core", "i")


@pytest.mark.parametrize(
    ("area", "ends"), [(Area("stub", False), FRR_ENDS), (Area("nssa"), OUR_ENDS)]
)
def test_either_of_two_is_drained_or_stopped_and_no_packet_is_lost(start, area, ends):
    net = two_of_ours(start, area, **ends)

    def take_turns():
        for leaving, staying in ("xy", "yx"):
            net.run(leaving, "mdtd", "drain")
            wait_for_way(net, staying)
            net.run(leaving, "mdtd", "undrain")
        net.stop("x")
        wait_for_way(net, "y")

    lost = net.lost_in_each if ends is OUR_ENDS else net.lost
    assert lost("core", "i", take_turns) in (0, [0, 0])
    assert not net.ours("x") and net.expired_ttls() == 0


def test_a_restart_and_a_crash_lose_no_packet_and_change_no_route(start):
    net = two_of_ours(start, Area("nssa"), patient=True)

    def state():
        return [view.routes(node) for view in net.views for node in "xy"]

    def restarts_ended(count):
        eventually(lambda: same(net.lab.log("x").count("every adjacency is back"), 2 * count))
        net.wait_until_at_rest()

    def restart_twice():
        net.run("x", "mdtd", "restart")
        restarts_ended(1)
        net.stop("x", signal.SIGKILL)
        net.lab.start("x", "mdtd", "run")
        restarts_ended(2)

    for view, node, number in product(net.views, ("x", "y", "cb"), (1, 2)):
        eventually(lambda v=view, n=node, e=number: v.routes(n)[external(e, v.family)])
    net.wait_until_at_rest()
    before = state()
    assert net.lost_in_each("core", "i", restart_twice) == [0, 0]
    eventually(lambda: same(state(), before))
    assert {each["dst"] for each in net.ours("x") if each.get("type") == "blackhole"} >= {
        *RANGE.values()
    }


@pytest.mark.parametrize(
    ("failing", "staying", "ends"), [("x", "y", FRR_ENDS), ("y", "x", OUR_ENDS)]
)
def test_either_of_two_fails_and_traffic_goes_on(start, failing, staying, ends):
    net = two_of_ours(start, Area("nssa"), **ends)
    net.stop(failing, signal.SIGKILL)
    for each in net.layout.routers[failing].interfaces:
        net.lab.cut(failing, each.peer)
    wait_for_way(net, staying)
    for view in net.views:  # `y` was the translator
        eventually(lambda view=view: view.routes("cb")[external(2, view.family)])
        eventually(lambda view=view: view.ping("cb", service(1, view.family).partition("/")[0]))
    (area,) = net.show(staying, "status", protocol="ospfv2")["areas"][1:]
    assert (area["area"], area["translator"]) == (INNER, "elected")


def test_show_selects_an_area_and_a_reload_removes_one(start):
    net = two_of_ours(start, Area("stub"), **OUR_ENDS)

    def show(*words):
        return net.run("x", "mdtd", "show", *words)

    for what in ("neighbors", "interfaces", "routes", "database"):
        assert {BACKBONE, INNER} <= {each["area"] for each in net.show("x", what)}
        assert {e["area"] for e in json.loads(show(what, "--json", "--area", "1"))[what]} == {INNER}
        assert INNER in show(what)
    assert f"{RANGE[IPV4]} in area {INNER}" in show("status")
    assert "discard" in show("routes", "10.1.9.9")
    with pytest.raises(MdtdError, match=f"area 0.0.0.7.*{INNER}"):
        net.show("x", "routes", area="7")

    def ways():
        return {neighbors_by_route(view)["core", RANGE[IPV4]].pop() for view in net.views}

    config = net.folder / "x.toml"
    whole = config.read_text()
    kept = "\n\n".join(each for each in whole.split("\n\n") if INNER not in each)
    for text, way, discards in ((kept, "y", 0), (whole, "x", 2)):
        config.write_text(text)
        net.run("x", "mdtd", "reload")
        eventually(lambda way=way: same(ways(), {way}))
        assert (
            sum(
                each.get("dst") in RANGE.values()
                for each in net.ours("x")
                if each.get("type") == "blackhole"
            )
            == discards
        )
    wait_for_way(net, "x")
    assert "old=Full" not in "".join(e for e in net.lab.log("x").splitlines() if "eth2" in e)


def across_a_virtual_link(software):
    """`b` reaches the backbone only across area 1, which gives `x` a short cut to area 2."""
    edges = "core a 10, core x 50, a i 10, i b 10, x i 5, b z 10"
    layout = layout_of(edges, frr="core a b z" + " x i" * (software == "frr"))
    routers = layout.routers
    divide(layout, "i", "ax", Area())
    routers["b"].area, routers["z"].area = INNER, "0.0.0.2"
    routers["b"].interfaces[-1].area = routers["z"].area
    for one, other in ("ab", "ba"):
        routers[one].extra += f"\n area {INNER} virtual-link {routers[other].loopback}"
        routers[one].extra += " hello-interval 1 retransmit-interval 1"
    for node in "xi" if software == "mdtd" else ():
        routers[node].extra += ECMP
    return fastest_timers(layout)


def test_it_routes_as_frr_where_the_virtual_link_of_others_crosses_an_area(start):
    theirs, ours = (start(across_a_virtual_link(each)) for each in ("frr", "mdtd"))

    @eventually
    def _():
        routes = neighbors_by_route(ours)
        assert routes["x", ours.prefix("z")] == routes["x", ours.prefix("core")] == {"i"}
        assert routes == neighbors_by_route(theirs)
        for node in ("core", "x", "i"):
            ours.ping(node, "z")


def test_frr_and_bird_take_an_external_range_and_a_type_7_default(start):
    layout = layout_of(
        "core x 10, cb x 10, x i 10, x j 10", families=DUAL, frr="core i", bird="cb j"
    )
    divide(layout, "ij", "x", Area("nssa"))
    whole = {IPV4: "198.18.0.0/16", IPV6: "2001:db8::/32"}
    routers = layout.routers
    routers["x"].areas[INNER] += f'\ndefault = "external"\nexternal_ranges = {[*whole.values()]}'
    routers["i"].extra += "\n redistribute kernel"
    routers["i"].extra6 += "\n redistribute kernel"
    for number, family in product((1, 2), DUAL):
        routers["i"].exec.append(f"ip route add blackhole {external(number, family)}")
    net = start(fastest_timers(layout))

    @eventually
    def _():
        for view in net.views:
            parts = {external(number, view.family) for number in (1, 2)}
            assert parts <= view.routes("x").keys()
            for node in ("core", "cb"):
                routes = view.routes(node)
                assert view.address("x", node) in routes[whole[view.family]]
                assert not parts & routes.keys()
            for node in "ij":
                assert (
                    view.address("x", node) in view.routes(node)[str(Prefix.default(view.family))]
                )
