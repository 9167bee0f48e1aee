"""One daemon for both families: reloads, reports, and IPv6 addresses as Linux really has them."""

import signal

import pytest

from mdtd.base.errors import InputError, MdtdError
from mdtd.control.client import ask
from mdtd.net.family import IPV6
from tests.support.labs import DUAL, eventually, layout_of, same

BOTH = 'protocols = ["ospfv2", "ospfv3"]'


def set_protocols(net, node, old, new):
    file = net.folder / f"{node}.toml"
    file.write_text(file.read_text().replace(old, new))


def test_a_reload_adds_and_removes_ipv6_and_leaves_ipv4_alone(start):
    layout = layout_of("a b 10", families=DUAL)
    layout.routers["a"].extra = "metrics.enabled = true"
    net = start(layout)
    four, six = net.views
    net.wait_until_all_reachable()
    net.wait_until_at_rest()

    status = net.show("a", "status")
    assert [(e["protocol"], e["family"], e["routes"]) for e in status["protocols"]] == [
        ("ospfv2", "IPv4", 3),
        ("ospfv3", "IPv6", 3),
    ]
    assert (status["routes"], status["full_neighbors"], status["warnings"]) == (6, 2, [])
    assert six.show("a", "status")["routes"] == 3
    (route,) = net.show("a", "routes", prefix=six.loopback("b"))
    assert (route["protocol"], route["destination"]) == ("ospfv3", six.prefix("b"))
    for what in ("interfaces", "neighbors", "database", "routes"):
        assert "== ospfv3 ==" in net.run("a", "mdtd", "show", what)
    assert "fe80" not in net.run("a", "mdtd", "show", "neighbors", "--protocol", "ospfv2")
    request = "GET /metrics HTTP/1.0\r\n\r\n"
    metrics = net.run("a", "socat", "-t5", "-", "TCP:127.0.0.1:9589", feed=request).splitlines()
    assert 'mdtd_adjacencies{interface="eth1"} 2.0' in metrics
    assert 'mdtd_protocol_routes{protocol="ospfv3"} 3.0' in metrics

    def reload(old, new):
        set_protocols(net, "a", old, new)
        return ask(net.lab.socket("a"), "reload")

    def remove_and_add():
        reload(BOTH, "# both")
        eventually(lambda: same((six.hops("a", "b"), six.hops("b", "a")), ({}, {})))
        with pytest.raises(MdtdError, match=r"no .*interface.* has ospfv3"):
            six.show("a", "neighbors")
        reload("# both", BOTH)
        eventually(lambda: six.ping("a", "b"))

    assert four.lost("a", "b", remove_and_add) == 0
    with pytest.raises(InputError, match="the one that routes IPv4 cannot change while running"):
        reload('"ospfv2"', '"ospfv3-ipv4"')

    # What a crash has left of a family goes, if the next daemon does not route it.
    net.stop("a", signal.SIGKILL)
    set_protocols(net, "a", BOTH.replace("ospfv2", "ospfv3-ipv4"), "# both")
    net.lab.start("a", "mdtd", "run")
    eventually(
        lambda: same((six.hops("a", "b"), net.show("a", "status")["restarting"]), ({}, False))
    )
    net.run("a", "mdtd", "drain")
    reload("# both", BOTH)
    eventually(lambda: same(six.show("b", "routes", prefix=six.loopback("a"))[0]["cost"], 10))
    assert six.show("a", "status")["drained"]


def test_a_protocol_that_leaves_the_config_sends_its_traffic_elsewhere_first(start):
    layout = layout_of("a m 10, m c 10, a d 50, d c 50", families=DUAL)
    layout.routers["m"].extra = "area.id = 0"
    net = start(layout)
    four, six = net.views
    net.wait_until_all_reachable()

    for command in ("reload", "restart"):

        def drop_ipv6(command=command):
            set_protocols(net, "m", BOTH, "# both")
            net.run("m", "mdtd", command)
            eventually(lambda: same(six.hops("m", "c"), {}))
            eventually(lambda: same([*six.hops("a", "c")], [six.address("d", "a")]))

        eventually(lambda: same(six.address("m", "a") in six.hops("a", "c"), True))
        net.wait_until_at_rest()
        assert net.lost_in_each("a", "c", drop_ipv6) == [0, 0]
        eventually(lambda: same(net.show("m", "status")["restarting"], False))
        set_protocols(net, "m", "# both", BOTH)
        net.run("m", "mdtd", command)
    eventually(lambda: same(six.address("m", "a") in six.hops("a", "c"), True))
    four.ping("a", "c")

    # For IPv6, this is not the default.
    net.edit("m", "area.id = 0", "area.id = 0\narea.rfc1583_compatibility = false")
    assert "changed: area" in net.run("m", "mdtd", "reload")


def test_addresses_that_are_tentative_duplicate_deprecated_or_gone(start):
    def lose_addresses(spec):
        spec.nodes["b"].sysctls["net.ipv6.conf.all.keep_addr_on_down"] = "0"

    net = start(layout_of("a b 10, b c 10", families=[IPV6], frr="c"), lose_addresses)
    net.wait_until_all_reachable()

    def advertised(*subnets):
        eventually(lambda: same({e for e in net.routes("c") if e.startswith("2001")}, {*subnets}))

    def problems():
        return " ".join(net.show("b", "interfaces")[1]["problems"])

    def solicitations(count):
        net.run("b", "tee", "/proc/sys/net/ipv6/conf/eth1/dad_transmits", feed=str(count))

    solicitations(1000)
    net.ip("b", "address add 2001:db8:1::1/64 dev eth1")
    solicitations(1)
    net.ip("b", "address add 2001:db8:2::1/64 dev eth1 preferred_lft 0")
    advertised("2001:db8:2::/64")
    assert "tentative" in net.run("b", "ip", "address", "show", "to", "2001:db8:1::1")

    net.ip("a", "address add 2001:db8:3::1/128 dev eth1 nodad")
    net.ip("b", "address add 2001:db8:3::1/64 dev eth1")
    eventually(lambda: same(problems(), "another node on the link has our address 2001:db8:3::1"))
    advertised("2001:db8:2::/64", "2001:db8:3::1/128")
    net.ip("a", "address del 2001:db8:3::1/128 dev eth1")

    # The link comes back with nothing but its link-local address, and that is taken.
    net.ip("b", "link set eth1 down")
    advertised()
    taken = f"{net.address('b', 'a')}/64 dev eth1"
    net.ip("a", f"address add {taken} nodad preferred_lft 0")
    net.ip("b", "link set eth1 up")
    eventually(lambda: same("no usable link-local address" in problems(), True))
    net.ip("b", "address add fe80::b/64 dev eth1")
    eventually(lambda: same(list(net.hops("a", "c")), ["fe80::b"]))
    eventually(lambda: net.ping("a", "c"))
    advertised()
