"""Both families in one kernel, and all in which its IPv6 routes differ from those of IPv4."""

import fcntl
import os
import random
import socket
import struct
import time
from pathlib import Path
from unittest.mock import patch

import pytest

from mdtd.config.kernel import KernelSettings
from mdtd.kernel import sysctl
from mdtd.kernel.fib import Fib, Style
from mdtd.kernel.foreign.follower import Follower
from mdtd.kernel.foreign.watch import Impact, OwnPorts
from mdtd.kernel.installer import Installer, Reread
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects.nexthops import delete_nexthop
from mdtd.kernel.wanted import DISCARD, THROW, Entry, FibChange, Named
from mdtd.lab.measure import ip_option
from mdtd.net.family import IPV4, IPV6, parse_address
from mdtd.net.prefix import Prefix
from tests.support.labs import eventually, same
from tests.support.own_kernel import gateway, in_own_kernel, ip, listed

METRIC = 1044
P4, P6, DEFAULT = map(Prefix.parse, ("198.18.0.0/24", "fd01::/64", "::/0"))
either_form = pytest.mark.parametrize("classic", [False, True], ids=["groups", "classic"])


class Writer:
    """One family's part of a daemon."""

    def __init__(self, family, classic=False):
        self.kernel, self.settings, self.style = Netlink(), KernelSettings(), Style(classic)
        self.fib = Fib(self.kernel, family, self.settings)
        self.installer = Installer(self.fib)
        self.bans = Netlink()
        own = OwnPorts(self.kernel.port_id, self.bans.port_id)
        self.follower = Follower(family, self.settings, own, self.fib.holds)
        self.fib.reread_all()

    def install(self, routes, reread=Reread.NOTHING, **more):
        """Each prefix has a list of entries. Return the errors and the number of writes."""
        change = FibChange({prefix: frozenset(each) for prefix, each in routes.items()}, **more)
        taken, writes = self.installer.install(change, self.settings, self.style, reread)
        self.installer.sweep()
        return taken.errors, writes

    def audit(self, **more):
        return self.install({}, Reread.EVERYTHING, **more)

    def foreign(self, prefix):
        self.follower.step()
        return self.follower.table.get(prefix)


def hops(*numbers):
    return tuple((gateway(f"d{n}", f"fe80::{n + 1}"), 1) for n in numbers)


def main(*targets):
    return [Entry(None, *each) for each in enumerate(targets, METRIC)]


def ours():
    routes = [e for af in "46" for e in listed(f"-{af} route show table all proto 109")]
    return routes + listed("nexthop show protocol 109")


def way(address, arriving_on="far0"):
    (route,) = listed(f"route get {address} from fd09::1 iif {arriving_on}")
    return route["dev"]


@either_form
@in_own_kernel
def test_the_families_leave_each_other_alone_though_they_have_the_same_gateways(classic):
    mixed = (*hops(0), (gateway("d1", "10.0.1.2"), 2))
    wanted = {IPV4: {P4: main(hops(0, 1), mixed, hops(2))}, IPV6: {P6: main(hops(0, 1), hops(2))}}
    writers = {family: Writer(family, classic) for family in wanted}
    for family, writer in writers.items():
        same(writer.install(wanted[family])[0], {})
    before = ours()
    for family in wanted:
        same(writers[family].follower.step().impact, Impact.NONE)
        same(Writer(family, classic).install(wanted[family]), ({}, 0))  # as after a crash
    same(ours(), before)
    writers[IPV4].installer.remove_all()
    same(writers[IPV6].follower.step().impact, Impact.NONE)
    same(writers[IPV6].audit(), ({}, 0))
    writers[IPV6].installer.remove_all()
    same(ours(), [])


@in_own_kernel
def test_ipv4_adopts_what_an_older_daemon_left_among_the_ids_of_ipv6():
    first = 109 << 24 | 1 << 23 | 1
    ip(
        f"nexthop add id {first} via 10.0.0.2 dev d0 proto 109",
        f"nexthop add id {first + 1} group {first} proto 109",
        f"route add {P4} nhid {first + 1} metric {METRIC} proto 109",
    )
    same(Writer(IPV6).install({P6: main(hops(0))})[0], {})
    same(Writer(IPV4).install({P4: main(((gateway("d0", "10.0.0.2"), 1),))}), ({}, 0))


@in_own_kernel
def test_any_change_of_an_ipv6_route_arrives_whole_and_never_leaves_a_gap():
    rng, writer, source = random.Random(1), Writer(IPV6), parse_address("fd00::1")
    on_link = ((gateway("d2", "::"), 1),)
    targets = [hops(0), hops(1), hops(0, 1), hops(1, 2), on_link, (*hops(0), *on_link)]
    targets += [((hops(0)[0][0], 3), *hops(1)), DISCARD, THROW]
    write, tables = writer.kernel.write, {"d0": ["d0"]}

    def one_by_one(messages):
        results = []
        for each in messages:
            results += write([each])
            held = Path("/proc/net/ipv6_route").read_text().splitlines()
            assert sum(each.startswith("fd01") for each in held) >= 2
        return results

    for turn in range(150):
        writer.style = Style(rng.random() < 0.6, rng.choice([0, source]))
        entries = main(*rng.choices(targets, k=rng.randint(1, 3)))
        entries += [Entry("d0", METRIC, rng.choice(targets))]
        same(writer.install({P6: entries}, tables=tables)[0], {})
        same((turn, writer.audit(tables=tables)), (turn, ({}, 0)))
        writer.kernel.write = one_by_one


@in_own_kernel
def test_a_default_route_shares_no_cached_lookup_with_a_longer_prefix():
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # each processor has its own cache
    sysctl.prepare_router(IPV6, 1)
    writer, row, other = Writer(IPV6), Named("row"), Prefix.parse("fd02::/64")
    both = [*main(hops(0)), Entry("far0", METRIC, row)]
    tables = {"far0": ["far0"]}
    writer.install(
        {P6: both, DEFAULT: both, other: main(hops(0))}, groups={row: hops(1)}, tables=tables
    )
    for device, order in [("d1", 1), ("d2", -1)]:
        expected = [("fd01::1", device), ("fd03::1", device), ("fd02::1", "d0")][::order]
        same([(each, way(each)) for each, _ in expected], expected)
        same(way("fd03::1", "far1"), "d0")
        writer.install({}, groups={row: hops(2)}, tables=tables)


@in_own_kernel
def test_our_packets_have_their_source_though_a_guard_has_used_the_nexthop():
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    sysctl.prepare_router(IPV6, 1)
    writer = Writer(IPV6)
    writer.style = Style(source=parse_address("fd00:0:2::1"))
    writer.install({P6: [*main(hops(0)), Entry("d1", METRIC, hops(0))]}, tables={"d1": ["d1"]})
    same(way("fd01::1", "d1"), "d0")
    with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
        sender.connect(("fd01::1", 9))
        same(sender.getsockname()[0], "fd00:0:2::1")


@pytest.mark.parametrize("theirs", ["first", "via fe80::9 dev d2", "nexthop via fe80::9 dev d2"])
@in_own_kernel
def test_a_classic_route_never_stays_merged_with_another_programs(theirs):
    writer, rival = Writer(IPV6, classic=True), f"{P6} metric {METRIC} proto static"
    if theirs == "first":
        ip(f"route add {rival} via fe80::9 dev d2")
        errors, _ = writer.install({P6: main(hops(0, 1))})
    else:
        writer.install({P6: main(hops(0, 1))})
        writer.follower.step()
        ip(f"route append {rival} {theirs}")
        same(writer.follower.step().impact, Impact.DAMAGE)
        errors, _ = writer.audit()
    assert "kernel.ipv6_metric" in errors[P6, None]
    same([(e["protocol"], e["dev"]) for e in listed(f"-6 route show {P6}")], [("static", "d2")])
    eventually(lambda: same(writer.foreign(P6).gateways, (gateway("d2", "fe80::9"),)))
    ip(f"route del {rival}")
    same(writer.audit()[0], {})
    same(len(listed(f"-6 route show {P6}")[0]["nexthops"]), 2)


@in_own_kernel
def test_a_bad_ipv6_gateway_costs_only_its_own_hop():
    writer = Writer(IPV6, classic=True)
    errors, _ = writer.install({P6: main((*hops(0), (gateway("d1", "fd07::1"), 1)))})
    assert "next hop fd07::1" in errors[P6, None]
    same([(each["dst"], each["dev"]) for each in ours()], [(str(P6), "d0")])


@either_form
@in_own_kernel
def test_only_a_removal_that_no_device_explains_is_another_programs(classic):
    writer, other = Writer(IPV6, classic), Prefix.parse("fd02::/64")
    writer.install({P6: main(hops(0)), other: main(hops(1))})
    ip("link set d0 down")
    news = [writer.follower.step(), writer.follower.step([socket.if_nametoindex("d0")])]
    eventually(lambda: same(news.append(writer.follower.step()) or news[-1].due, float("inf")))
    same({each.impact for each in news}, {Impact.NONE})

    writer = Writer(IPV6, classic)
    request = struct.pack("16s32xIHHI16xI4x", IPV6.pack(other.network), 0, 64, 0, METRIC, 0)
    with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, 0x890C, request)  # SIOCDELRT, as `route del` does
    same(listed(f"-6 route show {other}"), [])
    eventually(lambda: same(writer.follower.step().impact, Impact.DAMAGE))


@pytest.mark.parametrize("prefix", [P4, P6], ids=str)
@in_own_kernel
def test_only_what_another_program_does_to_ours_is_damage(prefix):
    writer = Writer(prefix.family)
    writer.install({prefix: main(hops(0), hops(1), hops(2))})

    def nexthop_on(number):
        (found,) = writer.fib.groups.nexthops_to(*hops(number)[0][0][:2])
        return found

    def impact():
        news = [writer.follower.step()]
        eventually(lambda: same(news.append(writer.follower.step()) or news[-1].due, float("inf")))
        return max(each.impact for each in news)

    same(writer.bans.write([delete_nexthop(nexthop_on(0))]), [None])
    same(impact(), Impact.DOUBT)
    listed(f"{ip_option(prefix.family)} rule add priority 5 lookup main")
    same(impact(), Impact.DOUBT)
    ip(f"nexthop del id {nexthop_on(1)}")
    same(impact(), Impact.DAMAGE)
    ip(f"route del {prefix} metric {METRIC + 2}")
    same(impact(), Impact.DAMAGE)


@either_form
@in_own_kernel
def test_a_route_that_a_dump_has_left_out_is_still_removed(classic):
    writer = Writer(IPV6, classic)
    writer.install({P6: main(hops(0, 1))})
    with patch("mdtd.kernel.fib.stream_routes", return_value=[]):
        writer.installer.remove_all()
    same(listed(f"-6 route show {P6}"), [])


@in_own_kernel
def test_the_copy_gets_the_routes_that_a_dump_leaves_out_or_repeats():
    routes = [f"blackhole fd05:{n:x}::/64" for n in range(3000)]
    ip(*(f"route add {each}" for each in routes))
    follower = Writer(IPV6).follower
    follower.step()
    ip(*(f"route add blackhole fd04:{n}::/64" for n in range(5)))
    follower.step()
    ip(*(f"route del {each}" for each in routes[:50]), "route add blackhole fd06::/64")
    while follower.step().due < float("inf"):
        time.sleep(0.01)
    found = follower.table.within(Prefix.parse("fd04::/14"))
    same((len(found), len({*found})), (2956, 2956))


@in_own_kernel
def test_a_route_counts_neither_after_its_lifetime_nor_if_it_is_for_some_sources():
    writer = Writer(IPV6)
    ip(f"route add {P6} from fd09::/64 via fe80::9 dev d0 metric 1")
    same(writer.foreign(P6), None)
    ip(f"route add {P6} via fe80::9 dev d0 expires 2")
    same(writer.foreign(P6).metric, 1024)
    eventually(lambda: same(writer.foreign(P6), None))


def setting(name, value=None):
    path = Path("/proc/sys/net/ipv6/conf", name)
    return int(path.read_text()) if value is None else path.write_text(str(value))


@pytest.mark.parametrize("forwarded", [False, True])
@in_own_kernel
def test_each_device_accepts_router_advertisements_just_as_it_did(forwarded):
    setting("all/forwarding", int(forwarded))
    setting("d1/accept_ra", 0)
    setting("d2/forwarding", 0)
    sysctl.prepare_router(IPV6, 1)
    sysctl.prepare_device(IPV6, "d2", unnumbered=False)
    ip("link add late type veth peer name later")
    usual = 1 if forwarded else 2
    same([setting(f"{e}/accept_ra") for e in ("d0", "d1", "d2", "late")], [usual, 0, 2, usual])
    same([setting(f"{each}/forwarding") for each in ("all", "d2")], [1, 1])


@in_own_kernel
def test_what_keeps_ipv6_from_working_is_named():
    def causes(routed):
        return [e.partition(";")[0] for e in sysctl.warnings(routed, IPV6, ["d0", "d1", "d2"])]

    setting("d1/disable_ipv6", 1)
    ip("link set d2 mtu 1000")
    devices = ["d1: IPv6 is off", "d2: it has no IPv6, which needs an MTU of at least 1280"]
    same((causes(IPV4), causes(IPV6)), (devices, [*devices, "IPv6 is not forwarded"]))
    sysctl.prepare_router(IPV6, 1)
    same(causes(IPV6), devices)
    sysctl.NET = Path("/nowhere")
    same(causes(IPV6), ["this kernel runs without IPv6"])
