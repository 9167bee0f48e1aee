"""OSPFv3 against unmodified FRR and BIRD, where it differs from OSPFv2."""

import json
import signal

import pytest

from mdtd.net.family import IPV4, IPV6
from tests.support.labs import (
    DUAL,
    bfd_states,
    dead_after,
    eventually,
    helping,
    layout_of,
    same,
    with_bfd,
)
from tests.support.stars import PEERS, check_star, ends, star
from tests.support.traffic import all_arrive, serve

ONLY = [IPV6]


@pytest.mark.parametrize("peer", PEERS)
def test_link_types_and_instances(start, peer):
    names = ["slash127", "bare", "barelan", "peered", "theirlan", "ourlan", "small"]
    layout = star(peer, names, families=ONLY)
    hub = layout.routers["hub"]
    for name in ("barelan", "theirlan", "ourlan"):
        for end in ends(layout, name):
            end.network = "broadcast"
    for host, end in enumerate(ends(layout, "slash127")):
        end.address6 = f"fd00:127::{host}/127"
    for end in (*ends(layout, "bare"), *ends(layout, "barelan")):
        end.address6 = ""
    ours, theirs = ends(layout, "peered")
    ours.address6, theirs.address6 = "fd00:32::1 peer fd00:33::2", "fd00:33::2 peer fd00:32::1"
    # On these LANs only one router has the subnet, and the other must deliver on the link.
    ends(layout, "theirlan")[0].address6 = ends(layout, "ourlan")[1].address6 = ""
    ends(layout, "ourlan")[0].extra = "priority = 9"
    ours, theirs = ends(layout, "small")
    ours.extra = "instance_id = 7"
    if peer == "frr":
        theirs.extra6 = " ipv6 ospf6 instance-id 7"
    else:
        layout.routers["small"].protocols, theirs.protocols = ("ospfv3",), ()
        timers = "type ptp; hello 1; dead 4;"
        layout.routers["small"].extra6 = f'interface "eth1" instance 7 {{ {timers} }};'
    for node, end in (("hub", ours), ("small", theirs)):
        layout.routers[node].exec.insert(0, f"ip link set {end.name} mtu 1280")
    hub.exec += [f"ip address add fd00:7::{n:x}/128 dev lo" for n in range(1, 150)]
    net = start(layout)
    check_star(net)
    assert not [e for e in net.json("hub", "-4 address") if e["ifname"] != "lo" and e["addr_info"]]
    for name, side in (("theirlan", 1), ("ourlan", 0)):
        address = ends(layout, name)[side].address6.partition("/")[0]
        eventually(lambda address=address: net.ping("bare", address))
    assert net.routes("hub")[ends(layout, "theirlan")[1].address6.replace("::2/", "::/")] == {}
    eventually(lambda: same(sum(each.startswith("fd00:7::") for each in net.routes("small")), 149))
    assert net.show("hub", "status")["warnings"] == []


def secure(layout, name, algorithm, secret):
    ours, theirs = ends(layout, name)
    ours.extra = f'key = [{{id = 77, algorithm = "{algorithm}", secret = "{secret}"}}]'
    if layout.routers[name].software == "frr":
        words = algorithm.replace("sha", "sha-")
        theirs.extra6 = f" ipv6 ospf6 authentication key-id 77 hash-algo {words} key {secret}"
    else:
        words = "hmac " + algorithm.removeprefix("hmac-")
        password = f'password "{secret}" {{ id 77; algorithm {words}; }};'
        theirs.extra6 = f"authentication cryptographic; {password}"


@pytest.mark.parametrize("peer", PEERS)
def test_the_authentication_trailer(start, peer):
    short, long = "s3cret", "s3cret" * 7  # the second is longer than its digest
    cases = {"md5": ("md5", short), "sha256": ("hmac-sha256", short), "long": ("hmac-sha256", long)}
    if peer == "bird":  # Debian's FRR has no others
        cases |= {name: (f"hmac-{name}", short) for name in ("sha1", "sha384", "sha512")}
    layout = star(peer, cases, families=ONLY)
    for name, case in cases.items():
        secure(layout, name, *case)
    net = start(dead_after(helping(layout), 20))
    check_star(net)
    eventually(lambda: same(min(each["age"] for each in net.show("hub", "database")) > 5, True))
    net.stop("hub", signal.SIGKILL)  # so the grace LSAs must go before any dialect is heard
    net.lab.start("hub", "mdtd", "run")
    net.wait_for_log("hub", "every adjacency is back")
    check_star(net)
    assert not any(reason.startswith("auth") for reason in net.show("hub", "status")["drops"])
    replies = [net.show("hub", what) for what in ("status", "interfaces", "neighbors", "database")]
    assert "s3cret" not in json.dumps(replies) + net.lab.log("hub")


def test_an_ospf6d_that_does_not_help_a_restart_becomes_adjacent_again(start):
    net = start(star("frr", "ab", families=ONLY))
    check_star(net)
    net.run("hub", "mdtd", "restart")
    net.wait_for_log("hub", "restart ended")
    for node in "ab":
        eventually(lambda n=node: same("Full" in net.vtysh(n, "show ipv6 ospf6 neighbor"), True))
    check_star(net)
    eventually(lambda: same([e["retransmissions"] for e in net.show("hub", "neighbors")], [0, 0]))


def test_peers_flood_our_own_lsas_and_follow_our_drain_and_we_theirs(start):
    """a and z hear of each other only through FRR and BIRD."""
    layout = layout_of("a f 10, f z 10, a b 15, b z 10", families=ONLY, frr="f", bird="b")
    layout.routers["z"].extra = 'kernel.filter = ["deny 2001:db8::/32", "permit any"]'
    net = start(layout)

    def uses(*neighbors):
        eventually(lambda: same(set(net.hops("a", "z")), {net.address(e, "a") for e in neighbors}))

    uses("f", "b")
    ours = [each for each in net.show("a", "database") if each["kind"] == "information"]
    assert [each["advertising_router"] for each in ours] == [*map(net.router_id, "az")]
    assert ours[1]["length"] > ours[0]["length"]
    eventually(lambda: same(len(net.hops("f", "b")), 1))
    net.run("z", "mdtd", "drain")
    eventually(lambda: same(set(net.hops("f", "b")), {net.address("a", "f")}))
    net.run("z", "mdtd", "undrain")
    net.vtysh("f", "configure", "router ospf6", "stub-router administrative")  # clears R and V6
    uses("b")
    eventually(lambda: net.ping("a", "z"))


def test_a_bird_stub_router_is_the_last_resort_for_its_external_route(start):
    """FRR ignores the route. If m took it while g has one too, m and f would loop."""
    layout = layout_of("b f 1, f m 1, m g 50, b m 5", families=ONLY, frr="f", bird="b")
    outside, prefix = "2001:db8::1", "2001:db8::/48"
    bird, good = layout.routers["b"], layout.routers["g"]
    bird.outer = f"protocol static {{ ipv6; route {prefix} blackhole; }}"
    bird.extra6 = "}; stub router yes; ipv6 { export where source = RTS_STATIC; }; area 9 {"
    good.extra = '[[redistribute]]\nsource = "static"\nmetric = 10000'  # as BIRD's
    good.exec.append(f"ip route add blackhole {prefix}")
    for plan in (good, bird):
        serve(plan, outside)
    net = start(layout)
    eventually(lambda: same([e["kind"] for e in net.show("m", "database")].count("external"), 2))
    net.wait_until_all_reachable()
    for node in "fm":
        all_arrive(net, node, "g", outside)
    net.ip("g", f"route del blackhole {prefix}")
    eventually(lambda: same(prefix in net.routes("f"), False))
    net.lab.cut("b", "f")
    all_arrive(net, "m", "b", outside)


def test_ipv4_and_ipv6_in_two_instances_with_bird(start):
    """RFC 5838. The link from a to z has no IPv4 address at all."""
    layout = layout_of("a b 10, a z 10", ["b c d"], DUAL, "ospfv3-ipv4", bird="b d")
    for node, peer in ("az", "za"):
        next(each for each in layout.routers[node].interfaces if each.peer == peer).address = ""
    layout.routers["z"].extra = '[[redistribute]]\nsource = "static"'
    layout.routers["z"].exec.append("ip route add blackhole 192.0.2.0/24")
    net = start(with_bfd(layout, 300, 20))
    net.wait_until_all_reachable()
    for view in net.views:
        for target in "bcd":
            eventually(lambda view=view, target=target: view.ping("z", target))
    four = net.of(IPV4)
    assert four.show("a", "routes", prefix=four.loopback("z"))[0]["next_hops"][0]["gateway"] == (
        net.link("z", "a").link_local
    )
    assert list(four.hops("c", "z")) == [four.address("b", "lan0")]
    eventually(lambda: same("192.0.2.0/24" in four.routes("d"), True))
    eventually(lambda: same(bfd_states(net, "a"), ["Up"] * 4))
    eventually(lambda: same(net.show("a", "status")["ordering_datagrams"] > 0, True))
    net.wait_until_at_rest("az")
    assert net.show("a", "status")["warnings"] == []

    def restart():
        net.run("a", "mdtd", "restart")
        eventually(lambda: same(net.lab.log("a").count("every adjacency is back"), 2))

    assert net.lost_in_each("z", "c", restart) == [0, 0]
