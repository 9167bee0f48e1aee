"""Sharing the kernel with other programs, and following its devices."""

import signal

from tests.support.labs import eventually, layout_of, same, with_bfd

STATIC = '[[redistribute]]\nsource = "static"'


def add_prefixes(net, node, count):
    net.ip(node, *(f"route add blackhole 172.{n >> 8}.{n & 255}.0/24" for n in range(count)))


def count_prefixes(net, node):
    return net.run(node, "ip", "-o", "route", "show", "root", "172.0.0.0/8").count("\n")


def triangle(start, prefixes=0, settings="", bfd=False):
    layout = layout_of("s d 10, s a 10, a d 5")
    layout.routers["d"].extra, layout.routers["s"].extra = STATIC, settings
    net = start(with_bfd(layout, 200, 5) if bfd else layout)
    net.wait_until_as_computed()
    add_prefixes(net, "d", prefixes)
    eventually(lambda: same(count_prefixes(net, "s"), prefixes), 150)
    return net


def others(net, node):
    found = net.json(node, "-details -4 route show table all") + net.json(node, "nexthop")
    return [each for each in found if each.get("protocol") != "109"]


def add_foreign_entries(net):
    """Among them a route with our very prefix and metric, and the nexthop ID we would take next."""
    gateway = net.address("a", "s")
    last_id = max(each["id"] for each in net.json("s", "nexthop"))
    net.ip(
        "s",
        f"nexthop add id {last_id + 1} via {gateway} dev eth1 proto static",
        f"route add 198.18.0.0/24 nhid {last_id + 1} proto bgp",
        f"route prepend {net.loopback('d')} via {gateway} metric 20 proto static",
    )
    return others(net, "s")


def test_prefixes_share_a_group_and_a_failure_rewrites_groups_not_routes(start):
    net = triangle(start, 1000, "multipath.backups = false")
    routes = net.json("s", "route show root 172.0.0.0/8")
    (group,) = {route["nhid"] for route in routes}
    before = net.show("s", "status")["kernel_writes"]
    net.lab.cut("a", "d")
    eventually(lambda: same(net.hops("s", "d"), {net.address("d", "s"): 1}))
    assert {route["nhid"] for route in net.json("s", "route show root 172.0.0.0/8")} == {group}
    assert net.show("s", "status")["kernel_writes"] - before < 20


def test_sigterm_removes_all_of_ours_and_nothing_else(start):
    net = triangle(start, 1000)
    foreign = add_foreign_entries(net)
    net.ip("a", "address add 192.0.2.1/32 dev lo")
    net.ip("d", "address add 192.0.2.1/32 dev lo")
    eventually(lambda: same(len(net.routes("s")["192.0.2.1/32"]), 2))
    assert len(net.ours("s")) > 1000
    net.stop("s")
    assert net.ours("s") == [] and others(net, "s") == foreign
    assert not net.lab.socket("s").exists()
    eventually(lambda: same(net.hops("a", "s"), {}))
    net.wait_for_log("a", "old=Full")
    assert "InactivityTimer" not in net.lab.log("a")  # it was told, and did not have to wait


def test_after_sigkill_stale_entries_go_and_foreign_ones_stay(start):
    net = triangle(start, 10)
    foreign = add_foreign_entries(net)
    net.stop("s", signal.SIGKILL)
    net.ip("d", "route del blackhole 172.0.0.0/24")
    net.lab.cut("a", "d")
    net.lab.start("s", "mdtd", "run")

    @eventually
    def _():
        assert count_prefixes(net, "s") == 9
        assert net.routes("s")["172.0.1.0/24"] == {net.address("d", "s"): 1}
        status = net.show("s", "status")
        assert len(net.ours("s")) == status["kernel_routes"] + status["kernel_groups"] + 2

    assert others(net, "s") == foreign


def test_what_another_program_deletes_is_repaired_and_logged(start):
    net = triangle(start, 10)
    routes = net.routes("s")
    for damage in ("route del 172.0.3.0/24", "nexthop flush groups", "nexthop flush dev eth1"):
        repairs = net.lab.log("s").count("repaired")
        net.run("s", "ip", *damage.split())
        eventually(lambda repairs=repairs: same(net.lab.log("s").count("repaired") > repairs, True))
        eventually(lambda: same(net.routes("s"), routes))


def test_a_deletion_is_logged_even_if_the_route_is_back_before_its_audit(start):
    """An audit with another cause, such as a retry, may come before the news of the deletion."""
    net, prefix = triangle(start, 1), "172.0.0.0/24"
    route = net.json("s", f"route show {prefix}")[0]
    net.kill("s", signal.SIGSTOP)
    net.ip(
        "s", f"route del {prefix}", f"route add {prefix} nhid {route['nhid']} proto 109 metric 20"
    )
    net.kill("s", signal.SIGCONT)
    net.wait_for_log("s", "repaired")


def test_a_refused_route_is_explained_and_retried(start):
    net = triangle(start)
    subnet = net.address("s", "a").rpartition(".")[0] + ".0/24"
    net.ip("s", f"route del {subnet} dev eth1", "nexthop flush dev eth1")

    @eventually
    def _():
        (route,) = net.show("s", "routes", prefix=net.loopback("d"))
        assert "invalid gateway" in (route["error"] or "")
        assert net.hops("s", "d") == {net.address("d", "s"): 1}

    assert "Refused by the kernel" in net.run("s", "mdtd", "show", "routes")
    net.ip("s", f"route add {subnet} dev eth1")
    net.wait_until_as_computed()
    eventually(lambda: same(net.show("s", "status")["failed_routes"], 0))


def test_a_flap_that_nobody_saw_is_repaired(start):
    net = triangle(start)
    for node in "sd":
        net.kill(node, signal.SIGSTOP)
    net.lab.cut("s", "d")
    eventually(lambda: same(list(net.hops("s", "d")), [net.address("a", "s")]))
    net.lab.restore("s", "d")
    for node in "sd":
        net.kill(node, signal.SIGCONT)
    net.wait_until_as_computed()


def test_a_storm_of_events_ends_in_a_full_resync(start):
    net = triangle(start)
    net.kill("s", signal.SIGSTOP)
    churn = [f"address {verb} 198.18.0.1/32 dev lo" for verb in ("add", "del")] * 15000
    net.ip("s", *churn, "address add 192.0.2.1/32 dev lo", "nexthop flush groups")
    net.kill("s", signal.SIGCONT)
    eventually(lambda: net.routes("d")["192.0.2.1/32"])
    net.wait_until_as_computed()
    eventually(lambda: same("198.18.0.1/32" in net.routes("d"), False))
    net.wait_for_log("s", "device events were lost")


def test_no_adjacency_is_lost_over_50000_routes(start):
    net = triangle(start, 50_000, bfd=True)
    for node in "sad":
        for neighbor in net.show(node, "neighbors"):
            assert neighbor["state"] == "Full" and neighbor["bfd"]["state"] == "Up"
            assert "Down" not in [each["new"] for each in neighbor["history"]]


def test_a_management_default_route_is_untouched(start):
    layout = layout_of("a b 10")
    layout.routers["b"].extra = '[default_route]\noriginate = "always"'
    layout.routers["a"].exec += [
        "ip link add eth0 up type veth peer name host",
        "ip link set host up",
        "ip address add 192.0.2.2/24 dev eth0",
        "ip route add default via 192.0.2.1",
    ]
    net = start(layout)

    def defaults():
        return [
            (each["gateway"], each.get("metric", 0)) for each in net.json("a", "route show default")
        ]

    eventually(lambda: same(defaults(), [("192.0.2.1", 0), (net.address("b", "a"), 20)]))
    net.stop("a")
    assert defaults() == [("192.0.2.1", 0)]


def any_veth(layout):
    for plan in layout.routers.values():
        plan.extra = '[[interface]]\nname = "v*"\nnetwork = "point-to-point"\nhello_interval = 1'
    return layout


def test_interfaces_appear_and_are_renamed_readdressed_and_recreated(start):
    net = start(any_veth(layout_of("a spare 1, b other 1")))
    eventually(lambda: net.show("a", "status"))

    def create(name, subnet):
        net.ip("a", f"link add {name} up type veth peer name v0 netns {net.lab.nodes['b']}")
        net.ip("a", f"address add {subnet}.1/24 dev {name}")
        net.ip("b", "link set v0 up", f"address add {subnet}.2/24 dev v0")

    def expect(device, gateway):
        @eventually
        def _():
            routes = net.json("a", f"route show {net.loopback('b')}")
            assert [(each["dev"], each["gateway"]) for each in routes] == [(device, gateway)]
            net.ping("a", "b")

    create("v1", "10.9.1")
    expect("v1", "10.9.1.2")
    net.ip("a", "link set v1 down", "link set v1 name unlisted", "link set unlisted up")
    eventually(lambda: same(net.hops("b", "a"), {}))
    net.ip("a", "link set unlisted down", "link set unlisted name v2", "link set v2 up")
    expect("v2", "10.9.1.2")
    for node, device, host in (("a", "v2", 1), ("b", "v0", 2)):
        net.ip(
            node,
            f"address add 10.9.2.{host}/24 dev {device}",
            f"address del 10.9.1.{host}/24 dev {device}",
        )
    expect("v2", "10.9.2.2")
    net.ip("a", "link del v2")
    create("v2", "10.9.2")
    expect("v2", "10.9.2.2")


def test_a_hundred_interfaces_under_default_sysctls(start):
    net = start(layout_of(", ".join(["a b 10"] * 100)))
    assert net.run("a", "cat", "/proc/sys/net/ipv4/igmp_max_memberships") == "20\n"
    eventually(lambda: same(net.show("a", "status")["full_neighbors"], 100))
    eventually(lambda: same((len(net.hops("a", "b")), len(net.hops("b", "a"))), (64, 64)))
    net.ping("a", "b")
