"""Networks without multicast, and tunnels, beside FRR and BIRD."""

import os
import signal
import threading

import pytest

from mdtd.net.family import IPV6
from tests.support.labs import (
    DUAL,
    bfd_states,
    eventually,
    fastest_timers,
    helping,
    layout_of,
    same,
    set_on_interface,
    with_bfd,
)
from tests.support.needs import need_program
from tests.support.traffic import all_arrive

BIRD_TYPES = {"point-to-multipoint": "ptmp", "non-broadcast": "nbma"}


def mesh(layout, network, listed=True, priorities=None):
    """Make its LAN a mesh. FRR 8.4 takes a list of neighbours only on a non-broadcast network."""
    ports = {
        n: e for n, p in layout.routers.items() for e in p.interfaces if e.network == "broadcast"
    }
    for node, port in ports.items():
        plan, priority = layout.routers[node], (priorities or {}).get(node, 1)
        others = {
            each.gateway(layout.families[0]): (priorities or {}).get(name, 1)
            for name, each in ports.items()
            if name != node
        }
        if plan.software == "mdtd":
            port.network = network
            port.extra += f"\npriority = {priority}" + f"\nneighbors = {[*others]}" * listed
        elif plan.software == "frr":
            port.network = network
            port.extra += f"\n ip ospf priority {priority}"
            for address, theirs in others.items() if network == "non-broadcast" else ():
                plan.extra += f"\n neighbor {address} priority {theirs} poll-interval 1"
        else:
            names = "".join(f"{e}{' eligible' * bool(theirs)}; " for e, theirs in others.items())
            kind = f"type {BIRD_TYPES[network]}; priority {priority}; poll 1; "
            set_on_interface(plan, port, bird=f"{kind}neighbors {{ {names}}}; ")
    return layout


def refuse(net, node, *matches):
    need_program("nft")
    rules = "".join(f"{each} drop; " for each in matches)
    chain = f"chain out {{ type filter hook output priority 0; {rules}}}"
    net.run(node, "nft", "-f", "-", feed=f"table inet test {{\n{chain}\n}}\n")


@pytest.mark.parametrize("listed", [True, False])
def test_point_to_multipoint_with_frr_and_bird(start, listed):
    layout = layout_of("b z 10", ["m f b"], frr="f", bird="b")
    net = start(mesh(helping(fastest_timers(layout)), "point-to-multipoint", listed))
    eventually(lambda: same(net.show("m", "status")["full_neighbors"], 2))
    for target in "fbz":
        eventually(lambda target=target: net.ping("m", target))
    assert f"{net.address('m', 'lan0')}/32" in net.routes("z")
    assert net.show("m", "status")["warnings"] == []
    assert net.lost("m", "z", lambda: restart(net, "m")) == 0


def restart(net, node):
    net.run(node, "mdtd", "restart")
    net.wait_for_log(node, "every adjacency is back")


@pytest.mark.parametrize("priorities", [{"m": 9}, {"m": 0}, {"f": 0, "b": 0}], ids=str)
def test_non_broadcast_with_frr_and_bird(start, priorities):
    layout = layout_of("m z 10", ["m f b"], frr="f", bird="b")
    net = start(mesh(fastest_timers(layout), "non-broadcast", priorities=priorities))
    for node in "fb":
        eventually(lambda node=node: net.ping(node, "z"), 60)
    eventually(lambda: net.ping("f", "b"))
    (row,) = [each for each in net.show("m", "interfaces") if each["network"] == "non-broadcast"]
    assert (row["state"] == "DROther") == (priorities.get("m") == 0) and not row["problems"]


@pytest.mark.parametrize("network", BIRD_TYPES)
def test_ospfv3_without_multicast_with_bird(start, network):
    """FRR 8.4 has neither of these types in ospf6d."""
    layout = layout_of("b z 10", ["m n b"], [IPV6], bird="b")
    net = start(mesh(layout, network))
    for node in "mnb":
        refuse(net, node, f"oifname {net.link(node, 'lan0').name} ip6 daddr ff02::5-ff02::6")
    for target in "nbz":
        eventually(lambda target=target: net.ping("m", target), 60)
    subnet = "fd00:0:2::2/128" if network == "point-to-multipoint" else "fd00:0:2::/64"
    eventually(lambda: same(subnet in net.routes("z"), True))
    assert net.show("m", "status")["warnings"] == []


def test_a_partial_mesh_needs_no_multicast_and_keeps_a_costly_neighbor(start):
    """The route from a to b's address leads through the hub, yet hellos and BFD must not."""
    layout = with_bfd(layout_of("a hub 1, b hub 1", ["a b c hub"]), 200, 5)
    net = start(mesh(layout, "point-to-multipoint"))
    for node, other in ("ac", "ca"):
        refuse(net, node, f"ip daddr {net.address(other, 'lan0')} ip protocol ospf")
    refuse(net, "c", "ip daddr 224.0.0.0/4")

    @eventually
    def _():
        assert bfd_states(net, "a") == ["Up"] * 3
        assert net.address("hub", "a") in net.routes("a")[f"{net.address('b', 'lan0')}/32"]
        assert net.address("c", "lan0") not in net.hops("a", "c")

    all_arrive(net, "a", "c", net.loopback("c"))
    net.reconfigure("a", "\n", '\nmultipath.balance = "ecmp"\n')
    sent = int(net.show("a", "status")["uptime"])
    eventually(lambda: same(net.show("a", "status")["uptime"] > sent + 5, True))  # a dead interval
    assert bfd_states(net, "a") == ["Up"] * 3
    assert net.show("c", "status")["full_neighbors"] == 2
    assert not any("224.0.0" in each for each in net.show("c", "status")["warnings"])


def test_a_refused_send_is_named_until_it_works_again(start):
    net = start(with_bfd(layout_of("a b 10"), 200, 5))
    eventually(lambda: same(bfd_states(net, "a"), ["Up"]))

    def problems():
        return [text for each in net.show("a", "interfaces") for text in each["problems"]]

    refuse(net, "a", "ip protocol ospf")
    expected = (
        "cannot send to 224.0.0.5: Operation not permitted; a firewall on this router refuses it"
    )
    eventually(lambda: same(expected in problems(), True))
    net.wait_for_log("a", expected)
    assert f"eth1: {expected}" in net.show("a", "status")["warnings"]
    net.run("a", "nft", "flush", "ruleset")
    refuse(net, "a", "udp dport 3784")

    @eventually
    def _():
        assert problems() == []
        assert "cannot send" in (net.show("a", "neighbors")[0]["bfd"] or {})["diagnostic"]


def tunnel(net, one, other):
    """A tun device in each, which socat joins over their first link."""
    need_program("socat")
    for host, (node, peer) in enumerate([(one, other), (other, one)], 1):
        # On a busy machine socat may stand still. The default queues hold 0.25 s of probes.
        net.run(node, "ip", "tuntap", "add", "tun0", "mode", "tun")
        net.ip(node, "link set tun0 txqueuelen 10000")
        udp = f"UDP-DATAGRAM:{net.address(peer, node)}:7000,bind=:7000,rcvbuf={4 << 20}"
        net.lab.start(node, "socat", udp, f"TUN:10.9.0.{host}/24,tun-name=tun0,iff-no-pi,iff-up")


def over_a_tunnel(peer, theirs=""):
    layout = layout_of("a b 10", families=DUAL, **{peer: "b"})
    for plan in layout.routers.values():
        plan.interfaces[0].network = "passive"
    entry = '[[interface]]\nname = "tun0"\nhello_interval = 1\n'
    entry += 'protocols = ["ospfv2", "ospfv3"]\n'
    layout.routers["a"].extra = entry
    if peer == "frr":
        settings = "area 0.0.0.0", "hello-interval 1", "dead-interval 4"
        lines = (f" {words} {each}\n" for words in ("ip ospf", "ipv6 ospf6") for each in settings)
        layout.routers["b"].outer = "interface tun0\n" + "".join(lines)
    elif peer == "bird":
        layout.routers["b"].extra = 'interface "tun0" { hello 1; dead 4; };'
        layout.routers["b"].extra6 = layout.routers["b"].extra
    else:
        layout.routers["b"].extra = entry + theirs
    return layout


@pytest.mark.parametrize(
    ("peer", "theirs", "network"),
    [
        ("frr", "", "point-to-point"),
        ("bird", "", "point-to-point"),
        ("mdtd", "", "point-to-point"),
        ("mdtd", 'network = "broadcast"', "broadcast"),  # as the release takes it
    ],
)
def test_a_tunnel_without_a_network_key(start, peer, theirs, network):
    net = start(over_a_tunnel(peer, theirs))
    tunnel(net, "a", "b")
    for view in net.views:
        eventually(lambda view=view: view.ping("a", "b"))
        rows = view.show("a", "interfaces")
        assert [each["network"] for each in rows if each["name"] == "tun0"] == [network]
    if peer == "mdtd":
        assert net.lost("a", "b", lambda: restart(net, "a")) == 0


@pytest.mark.parametrize("node", "ab")
def test_probes_that_wait_in_a_tunnel_are_not_counted_as_lost(start, node):
    net = start(over_a_tunnel("mdtd"))
    tunnel(net, "a", "b")
    eventually(lambda: net.ping("a", "b"))
    (socat,) = net.pids(node, "socat")
    resume = threading.Timer(0.3, os.kill, (socat, signal.SIGCONT))

    def stall():
        """The sender ends while its last probes are held."""
        os.kill(socat, signal.SIGSTOP)
        resume.start()
        resume.join(0.05)

    assert net.lost("a", "b", stall) == 0
