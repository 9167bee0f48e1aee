"""Our copy of the other programs' routes."""

import errno
import random
import struct
import subprocess
import sys

import pytest

from mdtd.kernel import netlink
from mdtd.kernel.foreign.store import RouteStore
from mdtd.kernel.foreign.table import ForeignTable, RouteEvent
from mdtd.kernel.netlink import Message, Netlink
from mdtd.kernel.objects.routes import FoundRoute, KernelRoute
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from tests.support import route_churn
from tests.support.labs import eventually, layout_of, same
from tests.support.lengths import first
from tests.support.traffic import STATIC


@pytest.mark.parametrize("family", [IPV4, IPV6])
def test_the_store_agrees_with_a_dictionary(family):
    rng, store, oracle = random.Random(1), RouteStore(family), {}
    addresses = [family.zero + rng.getrandbits(family.width) for _ in range(5)]
    addresses += [family.zero, family.zero + family.host_bits(0)]
    prefixes = [Prefix.around(e, n) for e in addresses for n in (0, 1, 13, 14, 15, family.width)]
    for _ in range(1000):
        prefix, route = rng.choice(prefixes), FoundRoute(KernelRoute(rng.randrange(40)), 4)
        known = oracle.setdefault(prefix, [])
        if known and rng.random() < 0.55:
            known.remove(route := rng.choice(known))
            store.remove(prefix, route)
        else:
            known.insert(len(known) if (last := rng.random() < 0.5) else 0, route)
            store.add(prefix, route, last)
        assert store.get(prefix) == known
        outer = rng.choice(prefixes)
        inside = [p for p, routes in oracle.items() for _ in routes if outer in p.enclosing()]
        assert sorted(store.within(outer)) == sorted(inside)
    assert store.kinds.keys() == {route for routes in oracle.values() for route in routes}


@pytest.mark.parametrize("seed", first(1, range(3)))
@pytest.mark.parametrize("family", [IPV4, IPV6], ids=str)
def test_the_copy_follows_a_real_kernel_through_anything(namespaces, family, seed):
    command = ["unshare", "-Urn", sys.executable, route_churn.__file__, str(seed), family.name]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]


def test_events_that_are_older_than_the_dump_leave_no_twin():
    table, prefix = ForeignTable(IPV4), Prefix.parse("10.0.0.0/8")
    first, second = (FoundRoute(KernelRoute(20, nexthop), 186) for nexthop in (1, 2))
    table.store(186).add(prefix, second)
    table.apply(RouteEvent(prefix, first, False, netlink.CREATE | netlink.EXCLUSIVE))
    table.apply(RouteEvent(prefix, second, False, netlink.REPLACE))
    assert table.store(186).get(prefix) == [second]


def answering(monkeypatch, *dumps):
    """Each is a list of replies. Gives a socket."""
    kernel, answers = Netlink(), iter(dumps)
    monkeypatch.setattr(kernel, "_socket", type("Deaf", (), {"send": staticmethod(len)}))
    monkeypatch.setattr(kernel, "_replies", lambda: enumerate(next(answers)))
    return kernel


def done(code=0):
    return Message(3, 0, struct.pack("=i", -code))


def test_an_error_at_the_end_of_a_dump_is_not_ignored(monkeypatch):
    with pytest.raises(OSError, match="Message too long"):
        answering(monkeypatch, [Message(24, 0, b"a"), done(errno.EMSGSIZE)]).dump(26, b"")


def test_interrupted_dumps_are_repeated_and_at_last_fill_each_others_gaps(monkeypatch):
    def interrupted(*payloads):
        return [*(Message(24, 0x10, each) for each in payloads), done()]

    whole = [Message(24, 0, b"b"), done()]
    assert answering(monkeypatch, interrupted(b"a"), whole).dump(26, b"") == [b"b"]
    tries = [interrupted(b"a1", b"b1"), *[interrupted(b"a2", b"c2")] * (netlink.DUMP_TRIES - 1)]
    assert answering(monkeypatch, *tries).dump(26, b"", lambda e: e[0]) == [b"a2", b"b1", b"c2"]


def test_beside_a_large_table_no_route_of_others_is_hidden_or_missed(start):
    layout = layout_of("s d 10, s a 10, a d 5")
    layout.routers["s"].extra = layout.routers["d"].extra = STATIC
    net = start(layout)
    net.ip("d", "route add blackhole 172.16.0.0/16", "route add blackhole 64.0.0.0/8")
    towards_a = f"via {net.address('a', 's')} proto bgp"
    net.ip(
        "s",
        *(f"route add 64.{n >> 16}.{n >> 8 & 255}.{n & 255} {towards_a}" for n in range(120_000)),
    )

    def way(address):
        lookup = f"route get {address} from {net.loopback('a')} iif {net.link('s', 'a').name}"
        return net.json("s", lookup)[0]["gateway"]

    @eventually
    def _():
        status = net.show("s", "status")
        assert (status["foreign_routes"], status["route_form"]) == (120_002, "classic")
        assert (
            status["kernel_routes"] < 50
            and "64.0.0.0/8: it keeps to shortest" in status["warnings"][0]
        )
        assert (way("64.0.0.7"), way("172.16.7.1")) == (
            net.address("a", "s"),
            net.address("d", "s"),
        )

    net.ip("s", f"route add 172.16.7.0/24 {towards_a}", "route add blackhole 198.18.0.0/24")
    eventually(lambda: same(way("172.16.7.1"), net.address("a", "s")))
    eventually(lambda: net.routes("d")["198.18.0.0/24"])
    net.ip("s", f"link set {net.link('s', 'a').name} down")  # which deletes them all, unannounced
    eventually(lambda: same(net.show("s", "status")["foreign_routes"], 2))
