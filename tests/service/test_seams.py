"""After the source, nothing depends on OSPF, on IPv4 or on the form of a node's name."""

import json
import subprocess
import sys

import pytest

from mdtd.lab.measure import ip_option
from mdtd.net.family import IPV4, IPV6
from tests.support import toy_source
from tests.support.labs import eventually, idle, layout_of

# A prefix, a longer one inside it that is another program's, and a source address.
ADDRESSES = {
    IPV4: ("198.18.0.0/16", "198.18.7.0/24", "192.0.2.9"),
    IPV6: ("2001:db8::/32", "2001:db8:0:7::/80", "fd00::9"),
}


@pytest.mark.parametrize("form", ["groups", "classic"])
@pytest.mark.parametrize("family", ADDRESSES)
def test_another_source_and_family_reach_the_kernel(start, family, form):
    ours, theirs, sender = ADDRESSES[family]
    best, longer = toy_source.GATEWAYS[family]
    ip = ip_option(family)

    net = start(layout_of("a b 1"), idle("a", "b"))
    net.run("a", "sh", "-c", "echo 0 > /proc/sys/net/ipv6/conf/default/disable_ipv6")
    for number, device in enumerate(("left", "right"), 1):
        net.ip(
            "a",
            f"link add {device} up type veth peer name {device}-far",
            f"link set {device}-far up",
            f"address add 10.0.{number}.1/24 dev {device}",
        )
    net.ip("a", f"route add {theirs} via {longer} dev right")

    @eventually
    def _():
        assert all(
            net.json("a", f"link show {e}")[0]["operstate"] == "UP" for e in ("left", "right")
        )

    def gateways(prefix, arriving_on):
        """Where the kernel sends 64 flows."""
        get = f"route get {prefix.partition('/')[0]} from {sender} iif {arriving_on} ipproto udp"
        script = f"seq -f '{get} sport %g' 64 | ip {ip} -json -batch -"
        answers = net.run("a", "sh", "-c", script).splitlines()
        return {json.loads(each)[0]["gateway"] for each in answers}

    def entries():
        found = net.json("a", f"{ip} route show table all") + net.json("a", f"{ip} -details rule")
        return [each for each in found + net.json("a", "nexthop") if each.get("protocol") == "109"]

    command = net.lab.command("a", [sys.executable, toy_source.__file__, family.name, form])
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as source:

        def advertise(*prefixes):
            source.stdin.write(f"{' '.join(prefixes)}\n".encode())
            source.stdin.flush()
            return json.loads(source.stdout.readline())

        (row,) = advertise(ours)["routes"]
        hops = [(each["via"], each["gateway"], each["weight"]) for each in row["next_hops"]]
        assert (row["destination"], row["installed"]) == (ours, True)
        assert hops == [("near", best, 3), ("aside", longer, 2)]
        assert gateways(ours, "left-far") == {best, longer}
        assert gateways(ours, "right") == {best}  # the guard
        assert gateways(theirs, "right") == {longer}  # which must not capture this
        assert advertise(ours)["writes"] == 0  # it knows what it reads back as its own
        assert entries()
    assert source.returncode == 0 and entries() == []
    assert gateways(theirs, "right") == {longer}
