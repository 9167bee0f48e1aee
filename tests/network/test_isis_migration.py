"""OSPF and IS-IS in one daemon."""

import signal

import pytest

from mdtd.base.errors import MdtdError
from mdtd.lab.measure import trace_flows
from mdtd.net.family import IPV6
from tests.support.labs import DUAL, dead_after, eventually, fastest_timers, layout_of, same

TRIANGLE = "s d 10, s n 10, n d 10"
FROM_OSPF = 'protocols = ["ospfv2", "ospfv3"]'
BOTH = 'protocols = ["ospfv2", "ospfv3", "isis"]'


def winners(net, node, target):
    return {net.show(node, "routes", prefix=e.loopback(target))[0]["protocol"] for e in net.views}


def test_ospf_wins_as_in_frr_and_isis_takes_what_is_left(start):
    """IS-IS has the direct link cheap, and OSPF has it dear. Only IS-IS runs to x."""

    def layout(software):
        layout = layout_of(f"{TRIANGLE}, n x 10", families=DUAL, igp="both", frr="d n x")
        ours = layout.routers["s"]
        ours.software, layout.routers["x"].protocols = software, ("isis",)
        ours.extra = 'multipath.algorithm = "ecmp"' if software == "mdtd" else ""
        ours.interfaces[0].protocols = ("isis",)
        return fastest_timers(layout)

    ours, theirs = start(layout("mdtd")), start(layout("frr"))

    def gateways(net):
        return [set(view.hops("s", target)) for view in net.views for target in "dnx"]

    through_n = [{view.address("n", "s")} for view in ours.views for _ in "dnx"]
    eventually(lambda: same((gateways(ours), gateways(theirs)), (through_n, through_n)))
    assert (winners(ours, "s", "d"), winners(ours, "s", "x")) == ({"ospfv2", "ospfv3"}, {"isis"})
    status = ours.show("s", "status")
    assert (status["full_neighbors"], len(status["protocols"])) == (4, 4)
    for net in (ours, theirs):
        net.lab.cut("s", "n")
    through_d = [{view.address("d", "s")} for view in ours.views for _ in "dnx"]
    eventually(lambda: same((gateways(ours), gateways(theirs)), (through_d, through_d)))


def test_a_migration_by_reloads_loses_no_packet(start):
    layout = dead_after(layout_of("s a 10, a d 10, s b 10, b d 15", families=DUAL), 600)
    for plan in layout.routers.values():
        plan.extra = f'multipath.max_wait_ms = 2000\n[isis]\nnet = "{plan.net}"'
    net = start(layout)
    net.wait_until_as_computed()

    def at_rest():
        states = [net.show(node, "status") for node in layout.routers]
        assert {(e["backoff"], e["waiting_destinations"]) for e in states} == {("quiet", 0)}

    def everywhere(old, new):
        for node in layout.routers:
            file = net.folder / f"{node}.toml"
            file.write_text(file.read_text().replace(old, new))
            net.run(node, "mdtd", "reload")
            eventually(at_rest)

    def paths():
        ends = [(node, net.loopback(node)) for node in "sd"]
        return {"".join(route) for route in trace_flows(net.lab, *ends, 100)}

    def migrate():
        everywhere(FROM_OSPF, BOTH)
        eventually(lambda: same({net.show(e, "status")["full_neighbors"] for e in "sabd"}, {6}))
        assert winners(net, "s", "d") == {"ospfv2", "ospfv3"} and len(net.hops("s", "d")) == 2
        everywhere("[isis]", "[isis]\ndistance = 100")
        assert winners(net, "s", "d") == {"isis"} and len(net.hops("s", "d")) == 1
        everywhere(BOTH, 'protocols = ["isis"]')
        net.wait_until_as_computed()

    assert net.lost_in_each("s", "d", migrate) == [0, 0]
    assert paths() == {"sad", "sbd"} and net.expired_ttls() == 0
    assert [each["protocol"] for each in net.show("s", "status")["protocols"]] == ["isis"] * 2


def test_each_protocol_redistributes_by_its_own_rules(start):
    layout = layout_of("o m 10, m i 10", igp="both")
    ospf, us, isis = (layout.routers[each] for each in "omi")
    ospf.protocols, isis.protocols = ("ospfv2",), ("isis",)
    for each in us.interfaces:
        each.protocols = layout.routers[each.peer].protocols
    us.extra = """
        redistribute = [
            {source = "static", into = ["ospf"], filter = ["permit 192.0.2.0/24"], metric = 7},
            {source = "static", into = ["isis"]},
            {source = "connected"},
        ]
        default_route = {originate = "always", into = ["isis"], metric = 5}
    """
    us.exec += [f"ip route add blackhole {each}" for each in ("192.0.2.0/24", "198.51.100.0/24")]
    net = start(layout)

    def externals(node):
        rows = (each for each in net.show(node, "routes") if each["type"].startswith("external"))
        return {each["destination"]: each["external_metric"] or each["cost"] for each in rows}

    in_isis = {"0.0.0.0/0": 15, "10.0.2.0/24": 10, "192.0.2.0/24": 10, "198.51.100.0/24": 10}
    eventually(lambda: same(externals("i"), in_isis))
    eventually(lambda: same(externals("o"), {"10.0.1.0/24": 20, "192.0.2.0/24": 7}))
    net.run("m", "mdtd", "restart")
    eventually(lambda: same(net.lab.log("m").count("restart ended"), 2))
    eventually(lambda: same(externals("i"), in_isis))
    net.ping("m", "o")


def test_isis_alone_needs_no_router_id_and_keeps_its_identity(start):
    layout = layout_of("a b 10", families=(IPV6,), igp="isis")

    def without_router_id(spec):
        file = spec.nodes["a"].file("/etc/mdtd/mdtd.toml")
        file.write_text(file.read_text().partition("\n")[2])

    net = start(layout, without_router_id)
    eventually(lambda: net.ping("a", "b"))
    for old, new, command, named in [
        ("level = 2", "level = 1", "restart", "isis.level: cannot change"),
        ("0001.00", "0009.00", "reload", "isis.net: its system ID cannot change"),
        ('["ipv6"]', '["ipv4", "ipv6"]', "reload", "isis.families: cannot change"),
    ]:
        net.edit("a", old, new)
        with pytest.raises(MdtdError, match=named):
            net.run("a", "mdtd", command)
        net.edit("a", new, old)
    net.reconfigure("a", "49.0001", "49.0007")
    eventually(lambda: same(net.show("b", "database")[0]["body"]["areas"], ["49.0007"]))
    net.stop("a", signal.SIGKILL)
    net.lab.path("a", "/run/mdtd/mdtd.sock.isis").write_text('{"circuits": ')
    net.lab.start("a", "mdtd", "run")
    net.wait_for_log("a", "cannot read the saved adjacencies")
    net.wait_for_log("a", "restart ended")
    eventually(lambda: net.ping("a", "b"))
