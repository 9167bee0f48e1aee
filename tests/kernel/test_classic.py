"""Classic multipath routes do all that routes with nexthop groups do."""

import random
import signal

import pytest

from mdtd.kernel.exchange import Exchange
from mdtd.kernel.objects.routes import KernelRoute
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from tests.support.labs import bfd_states, dead_after, eventually, layout_of, same, with_bfd
from tests.support.traffic import all_arrive

TRIANGLE = "s d 10, s a 10, a d 5"


def classic(edges):
    layout = layout_of(edges)
    for plan in layout.routers.values():
        plan.extra = 'kernel.route_form = "classic"'
    return layout


@pytest.mark.parametrize("beaten", [False, True])
def test_a_daemon_with_one_route_for_each_metric_follows_any_exchange(beaten):
    prefix, rng = Prefix.parse("10.0.0.0/8"), random.Random(1)

    def routes():
        metrics = range(first := rng.randint(20, 22), first + rng.randint(1, 3))
        return frozenset(
            KernelRoute(e, hops=((Gateway(1, rng.randint(1, 2)), 1),)) for e in metrics
        )

    for _ in range(500):
        old, new, exchange = routes(), routes(), Exchange(IPV4, 254, lambda _: beaten)
        exchange.change([prefix], old, new)
        held = {each.metric: each for each in old}
        for adding, writes in exchange.steps():
            for _, route in writes:
                if adding:
                    assert held.setdefault(route.metric, route) is route
                else:
                    assert held.pop(route.metric) == route
                if beaten:
                    assert all(each >= min(old | new).metric for each in held)
                else:
                    assert held
        assert set(held.values()) == new


def test_in_a_table_that_nobody_follows_only_look_alikes_need_a_stand_in():
    hops = [(Gateway(1, each), 1) for each in (1, 2)]
    one, both = (KernelRoute(20, table=10900, hops=tuple(hops[:n])) for n in (1, 2))

    def writes(old, new):
        exchange = Exchange(IPV4, 254, lambda _: False)
        exchange.change([Prefix.parse("10.0.0.0/8")], frozenset(old), frozenset(new))
        return [(adding, {e for _, e in step}) for adding, step in exchange.steps() if step]

    other = one._replace(hops=(hops[1],))
    assert writes([one], [other]) == [(True, {other}), (False, {one})]
    copy = {one._replace(metric=19)}
    expected = [(True, copy), (False, {one, both}), (True, {one}), (False, copy)]
    assert writes([one, both], [one]) == expected
    assert writes([both], [one]) == [(True, copy), (False, {both}), (True, {one}), (False, copy)]


def test_the_kernel_fails_over_to_a_backup_while_every_daemon_is_stopped(start):
    net = start(classic("s d 10, s n 10, n d 10"))
    net.wait_until_as_computed()
    for node, target in ("sd", "ds"):
        command = f"route show {net.loopback(target)}"
        eventually(lambda n=node, c=command: same([e["metric"] for e in net.json(n, c)], [20, 21]))
    assert net.json("s", "nexthop") == []
    net.freeze()
    net.lab.cut("s", "d")
    all_arrive(net, "s", "d", net.loopback("d"))


def test_bfd_takes_a_gateway_out_without_waiting_for_the_back_off(start):
    net = start(dead_after(with_bfd(classic(TRIANGLE), 200, 5), 600))
    net.wait_until_as_computed()
    eventually(lambda: same(bfd_states(net, "s"), ["Up", "Up"]))
    delays = "".join(f"backoff.{e}_delay_ms = 60000\n" for e in ("initial", "short", "long"))
    net.reconfigure("s", "kernel.", f"{delays}kernel.")
    net.lab.cut("s", "d", silent=True)
    eventually(lambda: same(list(net.hops("s", "d")), [net.address("a", "s")]), 30)


def test_a_bad_gateway_costs_only_its_own_hop(start):
    net = start(classic(TRIANGLE))
    net.wait_until_as_computed()
    subnet = net.address("s", "a").rpartition(".")[0] + ".0/24"
    net.ip("s", f"route del {subnet} dev eth1", f"route del {net.loopback('d')}")

    @eventually
    def _():
        (route,) = net.show("s", "routes", prefix=net.loopback("d"))
        assert "invalid gateway" in (route["error"] or "")
        assert net.hops("s", "d") == {net.address("d", "s"): 1}

    net.ip("s", f"route add {subnet} dev eth1")
    net.wait_until_as_computed()


def test_routes_that_went_with_their_device_unseen_come_back(start):
    net = start(dead_after(classic("s d 10"), 600))
    net.wait_until_as_computed()
    for node in "sd":
        net.kill(node, signal.SIGSTOP)
    net.ip("s", "link set eth1 down", "link set eth1 up")
    assert net.hops("s", "d") == {}
    for node in "sd":
        net.kill(node, signal.SIGCONT)
    net.wait_until_as_computed()


def test_changes_of_path_and_of_form_lose_nothing_and_spare_a_rival_at_our_metric(start):
    net = start(classic(TRIANGLE))
    net.wait_until_as_computed()
    rival = f"{net.loopback('d')} via {net.address('d', 's')} metric 20 proto static"

    def change():
        for old, new in [("cost = 10", "cost = 12"), ("classic", "groups"), ("groups", "classic")]:
            before = net.json("s", "route")
            net.reconfigure("s", old, new)
            eventually(lambda before=before: same(net.json("s", "route") != before, True))

    assert net.lost("s", "d", change) == 0
    net.ip("s", f"route prepend {rival}")
    guard = f"route show table {net.table('s', 'a')} {net.loopback('d')}"
    eventually(lambda: same(net.json("s", guard), []))
    net.lab.cut("s", "d")

    @eventually
    def _():
        found = net.json("s", f"route show {net.loopback('d')}")
        expected = [("static", net.address("d", "s")), ("109", net.address("a", "s"))]
        assert [(each["protocol"], each.get("gateway")) for each in found] == expected


def test_networkd_gets_classic_routes_and_a_warning_that_names_its_settings(start):
    net = start(layout_of(TRIANGLE))
    net.wait_until_as_computed()
    folder = net.lab.path("s", "/run/systemd")
    (folder / "netif").mkdir(parents=True)
    (folder / "netif/state").touch()

    def warned(*settings):
        status = net.show("s", "status")
        assert (status["route_form"], status["kernel_groups"]) == ("classic", 0)
        words = " ".join(status["warnings"]).split()
        assert [each for each in words if each.endswith("=no")] == [f"{e}=no" for e in settings]

    (folder / "networkd.conf.d").mkdir()
    last = folder / "networkd.conf.d/zz.conf"
    last.write_text("[Network]\nManageForeignRoutes=yes\nManageForeignRoutingPolicyRules=yes\n")
    eventually(lambda: warned("ManageForeignRoutes", "ManageForeignRoutingPolicyRules"))
    last.write_text("[Network]\nManageForeignRoutes = no\nManageForeignRoutingPolicyRules=false\n")
    eventually(warned)
