"""IS-IS beside FRR's isisd, with real kernels."""

import re
import signal
from itertools import product

import networkx
import pytest

from mdtd.lab import measure
from mdtd.lab.configs import ISIS_TAG
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from tests.support.labs import (
    DUAL,
    bfd_states,
    dead_after,
    eventually,
    layout_of,
    same,
    set_on_interface,
    with_bfd,
)
from tests.support.lengths import long

MESH = "m a 10, m a 10, m d 30, a b 10, a c 25, b d 10, c d 5, m o 1, o d 1"
REDISTRIBUTE = '[[redistribute]]\nsource = "static"'


def isis(edges="", lans=(), families=DUAL, **peers):
    return layout_of(edges, lans, families, igp="isis", **peers)


def line_through_us(kind="point-to-point", **options):
    """f and g run FRR, and m is between them."""
    links = ("f m 10, m g 10", []) if kind == "point-to-point" else ("", ["f m", "m g"])
    return isis(*links, frr="f g", **options)


def configure(net, node, *commands):
    """Some settings, if FRR starts with them, delay its first full LSP by 30 s."""
    net.vtysh(node, "configure", f"router isis {ISIS_TAG}", *commands)


def remote_routes(net, node, protocol):
    """The gateways for each prefix that is not connected."""
    found = {}
    for family in net.families:
        routes = measure.kernel_routes(net.lab, node, protocol=protocol, family=family)
        connected = measure.kernel_routes(net.lab, node, protocol="kernel", family=family)
        found |= {prefix: set(hops) for prefix, hops in routes.items() if prefix not in connected}
    return found


def mesh(software, level, settings=""):
    """With parallel links, a LAN, unequal directions, a short cut through o, and anycast.

    FRR 8.4 mixes up the gateways of a neighbour that it has on two links of unequal cost.
    """
    layout = isis(MESH, ["m b c"], frr="a b c d o")
    routers = layout.routers
    routers["m"].software, routers["m"].extra = software, settings
    routers["b"].interfaces[0].cost = 70_000
    for node in "ad":
        routers[node].exec += [f"ip address add {e} dev lo" for e in ("192.0.2.1", "fd00:7::1")]
    routers["c"].outer = "ip route 198.51.100.0/24 blackhole\nipv6 route 2001:db8::/32 blackhole"
    routers["c"].isis.extra = "\n".join(
        f" redistribute {each} static level-{level} metric 7" for each in ("ipv4", "ipv6")
    )
    for plan in routers.values():
        plan.isis.level = str(level)
    return layout


@pytest.mark.parametrize("level", [2, long(1)])
def test_with_ecmp_our_routes_are_those_of_frr_in_the_same_place(start, level):
    theirs = start(mesh("frr", level))
    ours = start(mesh("mdtd", level, 'multipath.algorithm = "ecmp"'))
    for net in (ours, theirs):
        configure(net, "o", "set-overload-bit")

    def alike(count):
        expected = remote_routes(theirs, "m", "isis")
        assert len(expected) == count and remote_routes(ours, "m", "109") == expected
        for node in "ad":
            assert remote_routes(ours, node, "isis") == remote_routes(theirs, node, "isis")

    eventually(lambda: alike(24))
    for net in (ours, theirs):
        net.lab.cut("c", "d")
        net.lab.cut("m", "d")
    eventually(lambda: alike(22))


def test_with_exact_the_kernel_has_exactly_the_downstream_hops(start):
    layout = isis(
        "m a 10, m b 15, m c 40, a d 10, b d 10, c d 25, a b 3, c e 2, e d 30", frr="a c d"
    )
    layout.routers["m"].extra = 'multipath.algorithm = "exact"'
    net = start(layout)
    graph = networkx.DiGraph((*each[:2], {"weight": each.cost}) for each in layout.topology.links)
    cost = dict(networkx.all_pairs_dijkstra_path_length(graph))
    for view, target in product(net.views, "abcde"):
        nearer = {view.address(e, "m") for e in graph["m"] if cost[e][target] < cost["m"][target]}
        eventually(lambda v=view, t=target, n=nearer: same(set(v.hops("m", t)), n))


def test_a_lan_in_every_role(start):
    layout = isis("", ["f g m"], frr="f g")
    layout.routers["m"].interfaces[0].extra = "priority = 100"
    net = start(layout)

    def led_by(name):
        assert net.show("m", "interfaces")[1]["dr"] == name
        live = [e for e in net.show("m", "database") if e["kind"] == "pseudonode" and e["lifetime"]]
        assert [each["hostname"] for each in live] == [name]
        assert re.search(rf"^{name}\.(?!00)..-00 ", net.vtysh("f", "show isis database"), re.M)
        for view in net.views:
            view.ping("f", "m")
            view.ping("f", "g" if name != "f" else "m")

    eventually(lambda: led_by("m"))
    net.reconfigure("m", "priority = 100", "priority = 0")
    eventually(lambda: led_by("g"))
    net.reconfigure("m", "priority = 0", "priority = 127")
    eventually(lambda: led_by("m"))
    net.stop("m")
    eventually(lambda: same(net.hops("f", "m"), {}))
    eventually(lambda: net.ping("f", "g"))


def test_level_1_follows_the_attached_bit_and_level_2_joins_other_areas(start):
    layout = isis("m x 10, m y 20, x n 10, y n 10", frr="x y")
    routers = layout.routers
    routers["m"].isis.level, routers["n"].isis.area = "1", "49.0002"
    for node in "xy":
        routers[node].isis.level = "1-2"
    net = start(layout)

    def exits():
        return [
            set(view.routes("m").get(str(Prefix.default(view.family)), ())) for view in net.views
        ]

    eventually(lambda: same(exits(), [{view.address("x", "m")} for view in net.views]))
    assert (
        net.hops("m", "n") == {}
        and net.show("m", "routes", prefix="8.8.8.8")[0]["type"] == "attached"
    )
    eventually(lambda: same([net.hops("n", "x"), net.hops("y", "m")], [
        {net.address("x", "n"): 1}, {net.address("m", "y"): 1}]))  # fmt: skip
    assert net.show("m", "status")["warnings"] == net.show("n", "status")["warnings"] == []
    configure(net, "x", "no attached-bit send")
    eventually(lambda: same(exits(), [{view.address("y", "m")} for view in net.views]))


def test_fragments_purges_and_sequence_numbers_after_a_reboot(start):
    layout = line_through_us(families=(IPV4,))
    layout.routers["m"].extra = REDISTRIBUTE + '\n[default_route]\noriginate = "always"'
    layout.routers["f"].isis.extra = " redistribute ipv4 kernel level-2\n purge-originator"
    net = start(layout)

    def blackholes(node, verb, first):
        net.ip(
            node, *(f"route {verb} blackhole {first}.{n >> 8}.{n & 255}.0/24" for n in range(700))
        )

    def counts():
        return [sum(e.startswith(f"{n}.") for e in net.routes("g")) for n in (20, 30)]

    def sequence():
        return re.search(r"^m\.00-00 +\d+ +(\w+)", net.vtysh("g", "show isis database"), re.M)[1]

    blackholes("f", "add", 20)
    blackholes("m", "add", 30)
    eventually(lambda: same(counts(), [700, 700]))
    assert "0.0.0.0/0" in net.routes("g") and "20.2.0.0/24" in net.routes("m")
    blackholes("f", "delete", 20)
    eventually(lambda: same(counts(), [0, 700]))
    before = sequence()
    net.stop("m", signal.SIGKILL)
    net.ip("m", "nexthop flush protocol 109")  # so that it starts as after a reboot
    blackholes("m", "delete", 30)
    net.lab.start("m", "mdtd", "run")
    eventually(lambda: same(counts(), [0, 0]))
    assert sequence() > before
    eventually(lambda: net.ping("f", "g"))


def test_unknown_tlvs_names_and_the_overload_bit_cross_in_both_directions(start):
    layout = isis("f m 10, m g 10, g n 10, f g 100", frr="f g")
    layout.routers["f"].isis.extra = " mpls-te on\n mpls-te router-address 192.0.2.77"
    layout.routers["m"].extra = "metrics.enabled = true"
    net = start(layout)
    net.wait_until_all_reachable()

    @eventually
    def _():
        assert "TE Router ID: 192.0.2.77" in net.vtysh("g", "show isis database detail f.00-00")
        assert (
            "abilities"
            in next(e for e in net.show("m", "database") if e["hostname"] == "n")["body"]
        )
        assert re.search(r"^ m +eth", net.vtysh("f", "show isis neighbor"), re.M)

    for what in ("neighbors", "database", "routes"):
        text = net.run("m", "mdtd", "show", what, "--area", "level-2")
        assert re.search(r"\bf\b", text) and layout.routers["f"].system_id not in text
    status = net.show("m", "status")
    assert (status["full_neighbors"], status["lsas"], status["hostname"]) == (2, 4, "m")
    scrape = "from urllib.request import *; print(build_opener(ProxyHandler({}))"
    scrape += ".open('http://127.0.0.1:9589/metrics').read().decode())"
    series = [e.rpartition(" ")[0] for e in net.run("m", "python", "-c", scrape).splitlines()]
    assert any('router_id="f"' in each for each in series)
    assert len(samples := [e for e in series if e.startswith("mdtd")]) == len(set(samples))
    net.run("m", "mdtd", "drain")
    for view in net.views:
        eventually(lambda v=view: same([*v.hops("f", "n")], [v.address("g", "f")]))
        view.ping("f", "m")
    net.run("m", "mdtd", "undrain")
    eventually(lambda: same([*net.hops("f", "n")], [net.address("m", "f")]))
    configure(net, "g", "set-overload-bit")
    eventually(lambda: same([view.hops("m", "n") for view in net.views], [{}, {}]))
    net.ping("m", "g")


@pytest.mark.parametrize(
    ("theirs", "algorithm", "kind", "snp"),
    [("md5", "md5", "point-to-point", True), long("clear", "simple", "broadcast", False)],
)
def test_authentication(start, theirs, algorithm, kind, snp):
    layout = line_through_us(kind, families=(IPV4,))
    key = f'key = [{{algorithm = "{algorithm}", secret = "%s"}}]'
    for plan in layout.routers.values():
        for each in plan.interfaces:
            set_on_interface(plan, each, key % "for-the-link", [f"password {theirs} for-the-link"])
        plan.isis.extra = f" domain-password {theirs} for-lsps" + " authenticate snp validate" * snp
    layout.routers["m"].isis.extra = key % "for-lsps" + f"\ncheck_snp_key = {str(snp).lower()}"
    layout.routers["m"].extra = REDISTRIBUTE
    layout.routers["m"].exec.append("ip route add blackhole 192.0.2.0/24")
    net = start(layout)
    eventually(lambda: net.ping("f", "g"))
    eventually(lambda: net.routes("f")["192.0.2.0/24"])
    drops = net.show("m", "status")["drops"]  # FRR sends its very first LSP without a key
    net.ip("m", "route delete 192.0.2.0/24")  # it must take our signed purge
    eventually(lambda: same("192.0.2.0/24" in net.routes("f"), False))
    assert net.show("m", "status")["drops"] == drops
    net.reconfigure("m", "for-the-link", "wrong")
    net.wait_for_log("m", "the secrets of the keys for hellos differ")
    assert "the secrets of the keys for hellos differ" in net.run("m", "mdtd", "show", "interfaces")


@pytest.mark.parametrize("kind", ["point-to-point", long("broadcast")])
def test_multi_topology_warns_and_then_works(start, kind):
    layout = line_through_us(kind)
    for node in "fg":
        layout.routers[node].isis.extra = " topology ipv6-unicast"
    net = start(layout)
    four, six = net.views
    eventually(lambda: four.ping("f", "g"))
    assert "no route to or through f, g" in net.show("m", "status")["warnings"][0]
    assert remote_routes(six, "m", "109") == {} and six.hops("f", "g") == {}
    net.edit("m", "[isis]", "[isis]\nmulti_topology = true")
    net.run("m", "mdtd", "restart")
    eventually(lambda: six.ping("f", "g"))
    assert net.show("m", "status")["warnings"] == []


def test_narrow_metrics_and_a_peer_without_the_handshake_or_padding(start):
    layout = line_through_us(families=(IPV4,))
    old_style = " no isis three-way-handshake\n no isis hello padding"
    layout.routers["g"].interfaces[0].isis_extra = old_style
    net = start(layout)
    for node in "fg":
        configure(net, node, "metric-style narrow")
    eventually(lambda: same(net.show("m", "routes", prefix=net.loopback("g"))[0]["cost"], 20))
    eventually(lambda: same("f, g may not read" in net.show("m", "status")["warnings"][0], True))
    net.reconfigure("m", "[isis]", '[isis]\nmetric_style = "transition"')
    eventually(lambda: net.ping("f", "g"))
    assert net.show("m", "status")["warnings"] == []


def test_each_mismatch_is_named(start):
    layout = isis("m area 10, m level 10, m small 10, m large 10, m twin 10", families=(IPV4,))
    for node, plan in layout.routers.items():
        plan.software, plan.isis.level = "mdtd" if node == "m" else "frr", "1"
    routers = layout.routers
    routers["area"].isis.area, routers["level"].isis.level = "49.0002", "2"
    routers["twin"].loopback = routers["m"].loopback
    routers["small"].exec.append("ip link set eth1 mtu 1500")
    names = {each.peer: each.name for each in routers["m"].interfaces}
    routers["m"].exec.append(f"ip link set {names['large']} mtu 1500")
    net = start(layout)
    for peer, text in {
        "area": "the area differs: ours is 49.0001, theirs is 49.0002",
        "level": "the level differs: ours is 1, theirs is 2",
        "small": "the MTU differs: ours is 9500, theirs is 1500",
        "large": "its MTU may be above ours, 1500",
        "twin": "it has our system ID",
    }.items():
        net.wait_for_log("m", text)
        (row,) = (each for each in net.show("m", "interfaces") if each["name"] == names[peer])
        assert text in row["problems"][0]
    eventually(lambda: same(net.show("m", "status")["full_neighbors"], 0))


@pytest.mark.parametrize(
    ("peer", "families"), [("frr", DUAL), long("frr", (IPV4,)), long("mdtd", (IPV6,))]
)
def test_bfd_finds_a_silent_failure_for_both_families(start, peer, families):
    layout = isis("s d 10, s n 10, n d 10", families=families, **{peer: "d"})
    net = start(dead_after(with_bfd(layout, 200, 5), 100))
    eventually(lambda: same(bfd_states(net, "s"), ["Up", "Up"]))
    net.wait_until_all_reachable()
    net.lab.cut("s", "d", silent=True)
    net.wait_for_log("s", "BFD found a failure")
    for view in net.views:
        eventually(lambda v=view: same([*v.hops("d", "s")], [v.address("n", "d")]))
        view.ping("s", "d")
    net.lab.restore("s", "d")
    eventually(lambda: same(bfd_states(net, "s"), ["Up", "Up"]))


@pytest.mark.parametrize(
    ("peer", "priority"), [("frr", 100), ("mdtd", 1), long("frr", 1), long("mdtd", 100)]
)
def test_restarts_lose_no_packet_and_the_neighbours_notice_nothing(start, peer, priority):
    layout = isis("m d 10", ["s m"], **{peer: "s d"})
    with_bfd(dead_after(layout, 60), 300, 20)  # a busy machine must not count as a failure
    layout.routers["m"].interfaces[-1].extra += f"\npriority = {priority}"
    layout.routers["m"].extra = '[default_route]\noriginate = "always"'
    net = start(layout)
    net.wait_until_all_reachable()

    def others():
        own = layout.routers["m"].system_id
        rows = (each for each in net.show("m", "database") if each["advertising_router"] != own)
        return {each["id"]: each["sequence"] for each in rows if each["lifetime"]}

    def at_rest():
        assert bfd_states(net, "m") == ["Up"] * 2
        assert net.show("m", "status")["backoff"] == "quiet"
        assert all(each["age"] >= 3 for each in net.show("m", "database") if each["lifetime"])

    def back(count):
        eventually(lambda: same(net.lab.log("m").count("the database is complete"), count))
        eventually(at_rest)

    def planned():
        net.run("m", "mdtd", "restart")
        back(1)

    def killed():
        net.stop("m", signal.SIGKILL)
        net.lab.start("m", "mdtd", "run")
        back(2)

    eventually(at_rest)
    before = net.ours("m"), others()
    assert net.lost_in_each("s", "d", planned) == net.lost_in_each("s", "d", killed) == [0, 0]
    assert (net.ours("m"), others()) == before
    assert all(str(Prefix.default(view.family)) in view.routes("s") for view in net.views)
    net.stop("m")
    assert net.ours("m") == [] and not net.lab.path("m", "/run/mdtd/mdtd.sock.isis").exists()


def test_frr_takes_the_nearer_of_its_own_and_our_external_routes(start):
    layout = isis("m x 10, x y 10, y f 10", frr="x y f")
    layout.routers["m"].extra = REDISTRIBUTE
    layout.routers["m"].exec.append("ip route add blackhole 2001:db8::/32")
    layout.routers["f"].outer = "ipv6 route 2001:db8::/32 blackhole"
    layout.routers["f"].isis.extra = " redistribute ipv6 static level-2"
    net = start(layout).of(IPV6)
    net.wait_until_all_reachable()
    for node, exit in ("xm", "yf"):
        expected = {net.address(exit, node): 1}
        eventually(lambda n=node, e=expected: same(net.routes(n)["2001:db8::/32"], e))
