"""The source address, another table, and redistribution by protocol and metric."""

import pytest

from mdtd.lab.measure import trace_flows
from tests.support.labs import eventually, layout_of, same
from tests.support.traffic import all_arrive

TRIANGLE = "s d 10, s a 10, a d 5"
DEFAULT = '[default_route]\noriginate = "always"'


@pytest.mark.parametrize("form", ["groups", "classic"])
def test_the_source_address_is_used_whenever_the_router_has_it(start, form):
    layout = layout_of(TRIANGLE)
    layout.routers[
        "s"
    ].extra = f'[kernel]\nsource = ["192.0.2.1", "fd00::1"]\nroute_form = "{form}"'
    net = start(layout)

    def expect(source):
        ours = net.json("s", "route show proto 109")
        assert len(ours) >= 3 and {each.get("prefsrc") for each in ours} == {source}
        assert any("kernel.source" in e for e in net.show("s", "status")["warnings"]) != bool(
            source
        )
        net.run("s", "ping", "-c1", "-W1", net.loopback("d"))

    add, delete = (f"address {verb} 192.0.2.1/32 dev lo" for verb in ("add", "del"))
    eventually(lambda: expect(None))
    for commands, source in [([add], "192.0.2.1"), ([delete, add], "192.0.2.1"), ([delete], None)]:
        net.ip("s", *commands)
        eventually(lambda source=source: expect(source))


def our_rules(net, node):
    return [each for each in net.json(node, "-details rule") if each.get("protocol") == "109"]


def test_another_table_serves_just_the_traffic_that_the_operators_rules_send_there(start):
    layout = layout_of(TRIANGLE)
    layout.routers["s"].extra = "kernel.table = 42"
    net = start(layout)
    target, best, longer = net.loopback("d"), net.address("d", "s"), net.address("a", "s")

    def warnings():
        return " ".join(net.show("s", "status")["warnings"])

    def gateways(source):
        """For what a sends us, which a guard keeps from going back."""
        get = f"route get {target} from {source} iif {net.link('s', 'a').name} ipproto udp sport"
        answers = net.run("s", "sh", "-c", f"seq -f '{get} %g' 64 | ip -force -batch - || true")
        return {each for each in (best, longer) if f"via {each} " in answers}

    eventually(lambda: same(net.routes("s", "all")[f"{target}/32"].keys() <= {best, longer}, True))
    eventually(lambda: same(net.routes("s", "42")[f"{target}/32"], {best: 3, longer: 2}))
    assert net.json("s", "route show proto 109") == [] == our_rules(net, "s")
    assert "no ip rule leads to table 42" in warnings()

    net.ip("s", "rule add priority 100 from 10.255.0.0/24 lookup 42")
    eventually(lambda: same((gateways(net.loopback("a")), warnings()), ({best}, "")))
    assert gateways("192.0.2.9") == set()
    all_arrive(net, "s", "d", target)

    net.ip("s", "rule add priority 99 from 198.18.0.0/24 lookup 7")
    eventually(lambda: same("leave the 3 priorities before it free" in warnings(), True))
    assert our_rules(net, "s") == []
    net.stop("s")
    assert net.ours("s") == [] and len(net.json("s", "rule")) == 5


@pytest.mark.parametrize("form", ["groups", "classic"])
def test_another_table_delivers_to_the_subnets_that_we_advertise(start, form):
    layout = layout_of(TRIANGLE)
    layout.add_host("s")
    layout.routers["d"].extra = DEFAULT
    layout.routers["s"].extra = (
        f'[kernel]\ntable = 42\nroute_form = "{form}"\n'
        '[[redistribute]]\nsource = "connected"\ninterfaces = ["x0"]'
    )
    net = start(layout)
    net.ip("s", "rule add priority 100 lookup 42", "link add x0 up type veth peer name x1")
    net.ip("s", "link set x1 up", "address add 172.20.0.1/24 dev x0")
    net.ip("s", "address add 172.21.0.1/24 dev x1")

    def way(address):
        arrival = f"from {net.loopback('a')} iif {net.link('s', 'a').name}"
        (route,) = net.json("s", f"route get {address} {arrival}")
        return route.get("gateway", route["dev"])

    eventually(lambda: net.routes("d")["172.20.0.0/24"])
    eventually(
        lambda: same([*map(way, ["172.20.0.9", "172.21.0.9"])], ["x0", net.address("d", "s")])
    )
    eventually(lambda: net.run("a", "ping", "-c1", "-W1", "-I", net.loopback("a"), "10.200.1.2"))
    net.ip("s", "address flush dev x0")
    eventually(lambda: same(way("172.20.0.9"), net.address("d", "s")))
    net.stop("s")
    assert net.ours("s") == [] and "refused" not in net.lab.log("s")


@pytest.mark.parametrize(
    ("table", "bypass"),
    [
        (42, "not fwmark 7 lookup 42"),
        (42, "from 10.255.0.0/24 goto 100"),
        (254, "from 10.255.0.0/24 goto 32766"),
        (254, "lookup main suppress_prefixlength 0"),
    ],
)
def test_a_router_grants_rows_only_while_its_rules_can_serve_them(start, table, bypass):
    layout = layout_of("s d 1, s v 1, v x 5, x d 1")  # v's own best path to d is through s
    for plan in layout.routers.values():
        plan.depth = 3
    layout.routers["v"].extra = f"kernel.table = {table}"
    harmless = "lookup 42" if table == 42 else "fwmark 7 lookup main"
    layout.routers["v"].exec.append(f"ip rule add priority 100 {harmless}")
    net = start(layout)

    def taken():
        ends = [(node, net.loopback(node)) for node in "sd"]
        return {"-".join(route) for route in trace_flows(net.lab, *ends, 200)}

    eventually(lambda: same(taken(), {"s-d", "s-v-x-d"}))
    net.ip("v", f"rule add priority 50 {bypass}")
    eventually(lambda: same(taken(), {"s-d"}))
    assert "past mdtd's guards" in net.show("v", "status")["warnings"][0]


def test_no_guard_captures_our_own_addresses_when_the_local_rule_has_moved(start):
    layout = layout_of(TRIANGLE)
    layout.routers["d"].extra = DEFAULT
    net = start(layout)
    eventually(lambda: net.routes("s", net.table("s", "a"))["0.0.0.0/0"])
    net.ip("s", "rule add priority 32765 table local", "rule del priority 0")
    for address in net.loopback("s"), net.address("s", "a"):
        eventually(lambda each=address: net.run("a", "ping", "-c1", "-W1", each))
    net.stop("s")
    assert net.ours("s") == []


def test_redistribution_by_protocol_and_metric(start):
    layout = layout_of("a b 10", frr="b")
    layout.routers["a"].extra = (
        '[[redistribute]]\nsource = "kernel"\nprotocols = ["dhcp", 77]\n'
        '[[redistribute]]\nsource = "static"\nmin_kernel_metric = 5\nmax_kernel_metric = 9'
    )
    net = start(layout)
    kinds = [
        "proto dhcp",
        "proto 77",
        "metric 5",
        "metric 9",
        "proto bgp metric 5",
        "metric 4",
        "metric 10",
    ]
    net.ip("a", *(f"route add blackhole 172.16.{n}.0/24 {e}" for n, e in enumerate(kinds)))

    def advertised():
        return sorted(
            int(each.split(".")[2]) for each in net.routes("b") if each.startswith("172.")
        )

    eventually(lambda: same(advertised(), [0, 1, 2, 3]))
    net.ip("a", "route replace blackhole 172.16.0.0/24 proto bgp")
    eventually(lambda: same(advertised(), [1, 2, 3]))
