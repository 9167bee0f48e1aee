"""Random changes to a kernel, with our copy compared to a fresh dump. Run in a new namespace."""

import random
import socket
import subprocess
import sys
import time
from collections import Counter, defaultdict
from contextlib import suppress
from math import inf
from pathlib import Path
from unittest.mock import patch

from pyroute2.netlink.rtnl import RTMGRP_IPV4_IFADDR, RTMGRP_IPV6_IFADDR, RTMGRP_LINK
from pyroute2.netlink.rtnl.marshal import MarshalRtnl

from mdtd.config.kernel import KernelSettings
from mdtd.kernel.foreign import follower, watch
from mdtd.kernel.foreign.watch import OwnPorts
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects.routes import stream_routes
from mdtd.lab.measure import ip_option
from mdtd.net.family import IPV4, IPV6, parse_address
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE

FAMILY = IPV6 if "IPv6" in sys.argv else IPV4
if FAMILY is IPV4:
    PREFIXES = ["0.0.0.0/0", "172.16.0.0/12", *(f"172.16.{n}.0/24" for n in range(4))]
    SOURCE, GATEWAY, HOST, SOME_PACKETS = "192.0.2.1", "10.0.{}.2", "64.0.0.{}", "tos 0x10"
else:
    PREFIXES = ["::/0", "fd10::/16", *(f"fd10:{n}::/64" for n in range(4))]
    SOURCE, GATEWAY, HOST, SOME_PACKETS = "fd00::1", "fe80::{}:2", "fd64::{}", "from fd09::/64"


def ip(*lines):
    """Many of the commands fail, as those of a careless operator do."""
    subprocess.run(
        ["ip", ip_option(FAMILY), "-force", "-batch", "-"],
        input="\n".join(lines),
        text=True,
        capture_output=True,
    )


def via(n):
    return f"via {GATEWAY.format(n)} dev d{n}"


def route_command(rng):
    one, other = map(via, rng.sample(range(3), 2))
    way = rng.choice(
        [
            one,
            one,
            f"nexthop {one} nexthop {other}",
            f"nhid {rng.randint(1, 2)}",
            f"src {SOURCE} {one}",
        ]
    )
    verb = rng.choice(["add", "append", "prepend", "replace", "replace", "del"])
    # An IPv6 dump hides a route that stands between the hops of another.
    metric = rng.randint(0, 2) + (3 if FAMILY is IPV6 and "nhid" in way else 0)
    terms = f"proto {rng.choice(['static', 'bgp'])} metric {metric}"
    terms += rng.choice(["", "", "", " mtu 1400", f" {SOME_PACKETS}"])
    names_hops = verb != "del" or rng.random() < 0.5
    return f"route {verb} {rng.choice(PREFIXES)} {terms} {way * names_hops}"


def upheaval(rng):
    """A command that may take routes with it in silence."""
    n = rng.randrange(3)
    return rng.choice(
        [
            f"link set d{n} down",
            f"link set far{n} down",
            f"link set d{n} up\nlink set far{n} up",
            f"link set d{n} up\nlink set far{n} up",
            f"address del {SOURCE} dev lo",
            f"address add {SOURCE} dev lo",
            f"nexthop del id {n}",
            f"nexthop replace id {rng.randint(1, 2)} {via(n)}",
        ]
    )


class Copy(follower.Follower):
    """It hears of devices from the kernel, as the daemon's does.

    A change of carrier takes effect at no fixed time after the command, so no guess will do.
    """

    def __init__(self):
        super().__init__(FAMILY, KernelSettings(), OwnPorts(1), lambda *_: False)
        self.events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK)
        self.events.bind((0, RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR))

    def step(self):
        devices, lost_addresses = [], []
        with suppress(BlockingIOError):
            while True:
                for event in MarshalRtnl().parse(self.events.recv(1 << 16)):
                    if event["event"] != "RTM_NEWADDR":
                        devices.append(event["index"])
                    if event["event"] == "RTM_DELADDR":
                        lost_addresses.append(parse_address(event.get_attr("IFA_ADDRESS")))
        return super().step(devices, lost_addresses)


def dumped():
    routes = defaultdict(Counter)
    for prefix, found in stream_routes(Netlink(), FAMILY, MAIN_TABLE):
        # A replacement can leave IPv6 with equal twins, of which the copy keeps one.
        routes[prefix][found] = routes[prefix][found] + 1 if FAMILY is IPV4 else 1
    return dict(routes)


def copied(table):
    prefixes = table.within(Prefix.default(FAMILY))
    return {
        p: Counter(e for store in table.stores.values() for e in store.get(p)) for p in prefixes
    }


def flattened(routes):
    return Counter((str(p), each) for p, found in routes.items() for each in found.elements())


def catch_up(copy):
    """Return the prefixes that it has reported, or None for all."""
    reported, deadline = set(), time.monotonic() + 20
    while time.monotonic() < deadline:
        steps = [copy.step()]
        while steps[-1].due < inf:
            steps.append(copy.step())
        for each in steps:
            reported = None if None in (reported, each.prefixes) else reported | each.prefixes
        if copied(copy.table) == dumped():
            return reported
    ours, kernels = (flattened(each) for each in (copied(copy.table), dumped()))
    raise AssertionError(f"only in the copy: {ours - kernels}; only in Linux: {kernels - ours}")


def main(seed):
    rng = random.Random(seed)
    follower.READING_GAP, follower.SLICE, watch.BUFFER_BYTES = 0, 5, 100_000
    Path("/proc/sys/net/ipv6/conf/default/accept_dad").write_text("0")
    ip("link set lo up", f"address add {SOURCE} dev lo")
    for n in range(3):
        ip(
            f"link add d{n} up type veth peer name far{n}",
            f"link set far{n} up",
            f"address add {GATEWAY.format(n)[:-1]}1/{24 if FAMILY is IPV4 else 64} dev d{n}",
        )
    copy = Copy()
    catch_up(copy)
    for turn in range(60):
        before = copied(copy.table)
        command = upheaval(rng) if turn % 3 == 0 else ""
        commands = [route_command(rng) for _ in range(2000 if turn == 30 else 6)]  # an overflow
        ip(*commands, command)
        reported, after = catch_up(copy), copied(copy.table)
        changed = {each for each in {*before, *after} if before.get(each) != after.get(each)}
        assert reported is None or reported >= changed
    lose_a_route_whose_event_still_waits(copy)
    fail_a_reading(copy)


def lose_a_route_whose_event_still_waits(copy):
    ip("link set d0 up", "link set far0 up")
    catch_up(copy)
    queue = [f"route add blackhole {HOST.format(n)}" for n in range(4 * follower.SLICE)]
    ip(*queue, f"route add {HOST.format(98)} {via(0)} proto dhcp", "link set d0 down")
    catch_up(copy)


def fail_a_reading(copy):
    ip("link set d0 up")
    catch_up(copy)
    ip(f"route add blackhole {HOST.format(99)}")
    with patch.object(copy, "_read", side_effect=OSError), suppress(OSError):
        copy.step()
    reported = catch_up(copy)
    assert reported is None or Prefix.parse(HOST.format(99)) in reported


if __name__ == "__main__":
    main(int(sys.argv[1]))
