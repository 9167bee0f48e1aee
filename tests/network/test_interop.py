"""Against unmodified FRR and BIRD, in both versions. test_interop_v3.py has what differs."""

import json
import signal
from pathlib import Path

import pytest

from mdtd.net.family import IPV4
from tests.support.labs import DUAL, eventually, layout_of, same, set_on_interface
from tests.support.lengths import long
from tests.support.stars import PEERS, check_star, ends, star


@pytest.mark.parametrize("peer", PEERS)
def test_link_types(start, peer):
    layout = star(peer, ["plain", "slash31", "lan31", "peered", "unnumbered", "secondary", "small"])
    hub = layout.routers["hub"]
    for name, subnet in (("slash31", 1), ("lan31", 2)):
        for host, end in enumerate(ends(layout, name)):
            end.address = f"10.31.{subnet}.{host}/31"
            end.network = "broadcast" if name == "lan31" else end.network
    ours, theirs = ends(layout, "peered")
    ours.address, theirs.address = "10.32.0.1 peer 10.32.9.2/32", "10.32.9.2 peer 10.32.0.1/32"
    ours, theirs = ends(layout, "unnumbered")
    ours.address, theirs.address = (
        f"{hub.loopback}/32",
        f"{layout.routers['unnumbered'].loopback}/32",
    )
    if peer == "bird":  # it only speaks on a /32 that names its peer
        theirs.address = f"{layout.routers['unnumbered'].loopback} peer {ours.address}"
    ours, theirs = ends(layout, "secondary")
    hub.exec += [
        f"ip address add {each} dev {ours.name}" for each in ("10.33.0.1/24", "10.33.0.7/24")
    ]
    layout.routers["secondary"].exec.append(f"ip address add 10.33.0.2/24 dev {theirs.name}")
    for node, end in zip(("hub", "small"), ends(layout, "small"), strict=True):
        layout.routers[node].exec.insert(0, f"ip link set {end.name} mtu 576")

    def strict(spec):
        spec.nodes["hub"].sysctls["net.ipv4.conf.all.rp_filter"] = "1"

    net = start(layout, strict)
    check_star(net)
    eventually(lambda: net.ping("plain", "10.33.0.7"))
    assert net.run("hub", "cat", "/proc/sys/net/ipv4/conf/lo/rp_filter") == "1\n"


@pytest.mark.parametrize("peer", PEERS)
def test_parallel_links(start, peer):
    net = start(layout_of("a b 10, a b 20", families=DUAL, **{peer: "b"}))

    def check(*weights):
        for view in net.views:
            gateways = (each.gateway(view.family) for each in net.layout.routers["b"].interfaces)
            assert view.hops("a", "b") == {
                e: w for e, w in zip(gateways, weights, strict=True) if w
            }
            assert view.flows("a", "b", 200) == 200

    eventually(lambda: check(2, 1))
    net.lab.cut("a:eth1")
    eventually(lambda: check(0, 1))


def set_priority(plan, priority):
    spellings = f"priority = {priority}", [f"priority {priority}"], f"priority {priority}; "
    set_on_interface(plan, plan.interfaces[-1], *spellings)


def role_of(view, node):
    return view.show(node, "interfaces")[1]["state"]


@pytest.mark.parametrize(
    ("role", "priorities"),
    [("DR", (9, 5, 0)), ("Backup", (5, 9, 0)), long("Backup", (5, 0, 9)), ("DROther", (0, 5, 9))],
)
def test_roles_on_a_lan(start, role, priorities):
    layout = layout_of("f d 10, b d 15", ["m f b other"], DUAL, frr="f", bird="b")
    ranks = dict(zip(("m", "f", "b", "other"), (*priorities, 0), strict=True))
    for node, priority in ranks.items():
        set_priority(layout.routers[node], priority)
    winner, runner_up, *_ = sorted(ranks, key=ranks.get, reverse=True)
    lan_port = layout.routers[runner_up].interfaces[-1].name

    def hold_back(spec):
        """A DR keeps its role, so the runner-up would win if it happened to be up first."""
        spec.nodes[runner_up].exec.insert(0, ["ip", "link", "set", lan_port, "down"])

    def adjacent():
        return [e["router_id"] for e in net.show("other", "neighbors") if e["state"] == "Full"]

    net = start(layout, hold_back)
    eventually(lambda: same(adjacent(), [net.router_id(winner)] * 2))
    net.ip(runner_up, f"link set {lan_port} up")
    net.wait_until_all_reachable()

    @eventually
    def _():
        for view in net.views:
            assert role_of(view, "m") == role
            assert view.hops("m", "d") == {
                view.address("f", "lan0"): 5,
                view.address("b", "lan0"): 4,
            }
            assert view.flows("m", "d", 100) == 100


@pytest.mark.parametrize("family", DUAL)
def test_routes_recover_when_the_dr_goes_silent(start, family):
    # ospf6d 8.4 keeps the LAN out of its router LSA after a DR's death, even among its own kind.
    peers = {"frr": "f", "bird": "b"} if family is IPV4 else {"bird": "f b"}
    layout = layout_of("", ["dr m f b"], [family], **peers)
    for node, priority in (("dr", 9), ("m", 5), ("f", 0), ("b", 0)):
        set_priority(layout.routers[node], priority)
    net = start(layout)
    net.wait_until_all_reachable()
    (dr,) = [node for node in ("dr", "m") if role_of(net, node) == "DR"]
    backup = "m" if dr == "dr" else "dr"
    for node in (dr, backup):
        eventually(lambda node=node: same(net.show(node, "status")["full_neighbors"], 3))
    net.lab.cut(dr, silent=True)

    @eventually
    def _():
        assert not any(net.hops(node, dr) for node in (backup, "f", "b"))
        net.ping("f", "b")
        net.ping(backup, "f")

    # One dead interval and one election: no second wait, and no new exchange with the others.
    history = net.show(backup, "interfaces")[1]["history"]
    causes = [each["cause"] for each in history]
    assert [each["new"] for each in history[causes.index("InactivityTimer") :]] == ["Down", "DR"]


def secure(layout, name, algorithm, secret="s3cret"):
    ours, theirs = ends(layout, name)
    ours.extra = f'key = [{{id = 7, algorithm = "{algorithm}", secret = "{secret}"}}]'
    if layout.routers[name].software == "frr":
        theirs.extra = {
            "simple": f" ip ospf authentication\n ip ospf authentication-key {secret}",
            "md5": " ip ospf authentication message-digest\n"
            f" ip ospf message-digest-key 7 md5 {secret}",
        }[algorithm]
    elif algorithm == "simple":
        theirs.extra = f'authentication simple; password "{secret}"; '
    else:
        words = "keyed md5" if algorithm == "md5" else algorithm.replace("-", " ")
        theirs.extra = (
            f'authentication cryptographic; password "{secret}" {{ id 7; algorithm {words}; }}; '
        )


@pytest.mark.parametrize("peer", PEERS)
def test_authentication(start, peer):
    algorithms = ["simple", "md5"]
    if peer == "bird":  # FRR 8.4 has no HMAC for OSPFv2
        algorithms += ["hmac-sha1", "hmac-sha256", "hmac-sha384", "hmac-sha512"]
    layout = star(peer, algorithms)
    for algorithm in algorithms:
        secure(layout, algorithm, algorithm, "s3cret" * (7 if algorithm == "hmac-sha256" else 1))
    net = start(layout)
    check_star(net)
    replies = [net.show("hub", what) for what in ("status", "interfaces", "neighbors", "database")]
    assert "s3cret" not in json.dumps(replies) + net.lab.log("hub")


def test_authenticated_bursts_and_a_restart_drop_nothing(start):
    layout = layout_of("hub f 10, hub b 10", frr="f", bird="b")
    for name in "fb":
        secure(layout, name, "md5")
        for node, end in zip(("hub", name), ends(layout, name), strict=True):
            layout.routers[node].exec.append(f"ip link set {end.name} mtu 576")
    layout.routers["hub"].extra = '[[redistribute]]\nsource = "static"'
    layout.routers["f"].extra = " redistribute kernel"
    net = start(layout)
    net.wait_until_all_reachable()
    for node, first in (("hub", 16), ("f", 20)):
        net.ip(
            node, *(f"route add 172.{first + n // 250}.{n % 250}.0/24 dev lo" for n in range(1000))
        )

    def all_there():
        for node in ("hub", "f", "b"):
            assert sum(prefix.startswith("172.") for prefix in net.routes(node)) == 2000
        assert net.show("hub", "status")["full_neighbors"] == 2

    eventually(all_there)
    assert not any(reason.startswith("auth") for reason in net.show("hub", "status")["drops"])
    net.stop("hub", signal.SIGKILL)
    net.lab.start("hub", "mdtd", "run")
    eventually(all_there)
    assert not any(reason.startswith("auth") for reason in net.show("hub", "status")["drops"])
    assert "Authentication failed" not in net.lab.log("b")
    assert "bad sequence" not in net.run("f", "cat", "/run/frr/ospfd.log")


@pytest.mark.parametrize("peer", PEERS)
def test_unlike_mtus_are_named_then_corrected_without_a_restart(start, peer):
    layout = star(peer, ["larger", "smaller"], families=DUAL)
    mtus = {"larger": 9600, "smaller": 1500}

    def resize(spec):
        """OSPFv3 needs no address of ours, and so may be Full before the first command."""
        for name, mtu in mtus.items():
            steps = "down", f"mtu {mtu}", "up"
            spec.nodes[name].exec[:0] = (f"ip link set eth1 {each}".split() for each in steps)

    net = start(layout, resize)

    @eventually
    def _():
        details = [
            each["problem"] and each["problem"]["detail"] for each in net.show("hub", "neighbors")
        ]
        assert (
            details == [f"MTU differs: ours is 9500, theirs is {mtu}" for mtu in mtus.values()] * 2
        )

    assert "ours is 9500, theirs is 1500" in net.run("hub", "mdtd", "show", "neighbors")
    net.ip(
        "hub", *(f"link set {ends(layout, name)[0].name} mtu {mtu}" for name, mtu in mtus.items())
    )
    check_star(net)


def test_opaque_lsas_cross_us(start):
    layout = star("frr", ["left", "right"])
    layout.routers["left"].extra = " capability opaque\n router-info area"
    layout.routers["right"].extra = " capability opaque"
    net = start(layout)

    @eventually
    def _():
        assert net.loopback("left") in net.vtysh("right", "show ip ospf database opaque-area")


def test_a_stub_router_loses_its_longer_path(start):
    net = start(layout_of("a s 10, s b 15", frr="b"))
    net.vtysh("b", "configure", "interface lo", "ip address 192.0.2.1/32")
    net.ip("a", "address add 192.0.2.1/32 dev lo")
    eventually(lambda: same(len(net.routes("s")["192.0.2.1/32"]), 2))
    net.vtysh("b", "configure", "router ospf", "max-metric router-lsa administrative")
    eventually(lambda: same(net.routes("s")["192.0.2.1/32"], {net.address("a", "s"): 1}))
    (route,) = net.show("s", "routes", prefix="192.0.2.1")
    assert [each["verdict"] for each in route["candidates"]] == ["best", "drained"]


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("family", DUAL)
def test_we_help_a_graceful_restart(start, peer, family):
    layout = layout_of("hub peer 10, hub far 10", families=[family], **{peer: "peer"})
    daemon, words = ("ospfd", "ip ospf") if family is IPV4 else ("ospf6d", "ipv6 ospf")
    if peer == "frr":
        layout.routers["peer"].extra = " capability opaque\n graceful-restart grace-period 90"
        layout.routers["peer"].extra6 = " graceful-restart grace-period 90"

    def allow(spec):
        for bind in spec.nodes["peer"].binds if peer == "bird" else ():
            text = Path(bind.source).read_text().replace("  area ", "graceful restart on; area ")
            Path(bind.source).write_text(text.replace("merge paths;", "graceful restart on;"))

    net = start(layout, allow)
    net.wait_until_all_reachable()

    def neighbor():
        return next(
            n for n in net.show("hub", "neighbors") if n["router_id"] == net.router_id("peer")
        )

    eventually(lambda: same(neighbor()["retransmissions"], 0))
    writes = net.show("far", "status")["kernel_writes"]
    if peer == "frr":
        net.vtysh("peer", f"graceful-restart prepare {words}")
        eventually(lambda: same(neighbor()["restarting"], True))
        net.stop("peer", name=daemon)
    else:
        net.run("peer", "birdc", "graceful", "restart")
    eventually(lambda: same((neighbor()["restarting"], neighbor()["dead_in"]), (True, None)))
    net.ping("far", "peer")
    assert net.show("far", "status")["kernel_writes"] == writes
    if peer == "frr":
        net.lab.start("peer", daemon, "-u", "root", "-g", "root", "-P0", "-f", "/etc/frr/frr.conf")
    else:
        net.lab.start("peer", "bird", "-f", "-R")
    eventually(lambda: same((neighbor()["state"], neighbor()["restarting"]), ("Full", False)))
    net.wait_for_log("hub", "the restart is complete")
    if peer == "frr":  # BIRD 2.0.12 flushes its own router LSA for a moment at this point
        assert net.show("far", "status")["kernel_writes"] == writes
    eventually(lambda: net.ping("far", "peer"))
