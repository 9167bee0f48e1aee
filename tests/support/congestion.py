"""Labs with shaped links, and traffic between two hosts that fills them."""

import subprocess
import sys
from contextlib import contextmanager

from mdtd.net.family import IPV4, IPV6
from tests.support import bulk
from tests.support.labs import layout_of

SOURCE, TARGET = "10.200.1.2", "10.200.2.2"
HOSTS = {IPV4: (SOURCE, TARGET), IPV6: ("fd00:200:1::2", "fd00:200:2::2")}
FAR_SUBNET = {IPV4: "10.200.2.0/24", IPV6: "fd00:200:2::/64"}

# From s to d, the way through b is longer, and valid by rule (2).
DETOUR = "s a 10, a d 10, s b 10, b d 15"
# The same choice at s, but the narrow link is two hops on, behind routers that have no choice.
FAR = "s a 10, a c 10, c d 10, s b 10, b d 25"


def shaped(edges, megabits, balance=None, settings="", **peers):
    """`megabits` gives the rate from one router to another. A host sits at s, and one at d."""
    layout = layout_of(edges, **peers)
    for node, plan in layout.routers.items():
        if plan.software == "mdtd":
            plan.extra = f'multipath.balance = "{balance}"\n{settings}'
        for each in plan.interfaces:
            shaper = f"tbf rate {megabits(node, each.peer)}mbit burst 32k latency 50ms"
            plan.exec.append(f"tc qdisc add dev {each.name} root {shaper}")
    layout.add_host("s")
    layout.add_host("d")
    return layout


@contextmanager
def _running(net, node, *arguments):
    command = net.lab.command(node, [sys.executable, bulk.__file__, *map(str, arguments)])
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield process


@contextmanager
def traffic(net, tcp=0, udp=0, udp_megabits=0):
    """So many flows of each kind. Gives a function for the bytes that have arrived."""
    source, target = HOSTS[net.family]
    with _running(net, "host-d", "sink", target) as sink:

        def arrived():
            sink.stdin.write(b"\n")
            sink.stdin.flush()
            return int(sink.stdout.readline())

        sink.stdout.readline()
        with (
            _running(net, "host-s", "tcp", source, target, tcp, 0),
            _running(net, "host-s", "udp", source, target, udp, udp_megabits),
        ):
            yield arrived


def detour_share(net, table="main"):
    """Of the traffic at s toward the host at d, by the kernel's weights."""
    hops = net.routes("s", table)[FAR_SUBNET[net.family]]
    return hops.get(net.address("b", "s"), 0) / sum(hops.values())
