"""A router that runs FRR's isisd is imported, and mdtd takes its place."""

import json
from functools import partial

import pytest

from mdtd.net.family import IPV4, IPV6
from tests.support.cli import mdtd
from tests.support.importing import own_routes, use_as_config
from tests.support.labs import DUAL, eventually, fastest_timers, layout_of, same
from tests.support.lengths import long

ALONE = """\
hostname x
ip route 198.18.1.0/24 blackhole tag 7
ip route 198.18.2.0/24 blackhole
ipv6 route 2001:db8:1::/48 blackhole tag 7
ipv6 route 2001:db8:2::/48 blackhole
!
route-map OUT permit 10
 match tag 7
 ! isisd ignores the next line.
 match interface none
 set metric 33
!
router isis CORE
 is-type {is_type}
 lsp-gen-interval 1
 net {net}
{level}
 redistribute ipv4 static level-{number} metric 5 route-map OUT
 redistribute ipv6 static level-{number} route-map OUT
 default-information originate ipv4 level-{number} always
 default-information originate ipv6 level-{number} always metric 4
!
interface {a}
 ip router isis CORE
 ipv6 router isis CORE
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 3
 isis metric level-{number} 7
 isis password md5 longer-than-sixteen-bytes
!
interface {b}
 ip router isis CORE
 ipv6 router isis CORE
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 3
 no isis hello padding
!
interface lo
 ip router isis CORE
 ipv6 router isis CORE
!
interface wan
 ip router isis CORE
 isis passive
 isis metric 21
!
ip prefix-list UNWANTED seq 5 permit 192.0.2.0/24
route-map IN deny 10
 match ip address prefix-list UNWANTED
route-map IN permit 20
 set src {loopback}
ip protocol isis route-map IN
"""

BESIDE_OSPF = """\
ip route 198.18.1.0/24 blackhole
router isis CORE
 is-type level-2-only
 lsp-gen-interval 1
 net {net}
 redistribute ipv4 static level-2
router ospf
 ospf router-id {loopback}
 timers throttle spf 0 0 0
 timers throttle lsa all 0
 timers lsa min-arrival 0
 distance {distance}
 default-information originate always
interface lo
 ip ospf area 0
 ip router isis CORE
"""
LINK = """\
interface {name}
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf dead-interval 4
 ip ospf cost {cost}
 ip router isis CORE
 isis network point-to-point
 isis hello-interval 1
 isis hello-multiplier 3
 isis metric {metric}
"""

MULTI_TOPOLOGY = " topology ipv6-unicast\n domain-password md5 for-the-level"
NARROW = " metric-style transition\n area-password clear for-the-level authenticate snp validate"


def learned(view, protocol):
    """The routes that `far` has from this protocol, with their metrics and gateways."""
    ip = "ip" if view.family is IPV4 else "ipv6"
    table = json.loads(view.vtysh("far", f"show {ip} route {protocol} json") or "{}")
    return {
        prefix: (route["metric"], {hop.get("ip") for hop in route["nexthops"]})
        for prefix, (route, *_) in table.items()
    }


def replace_by_mdtd(net, old, protocols):
    """Nothing is left of the old daemons' advertisements when mdtd starts."""
    new = old.with_suffix(".toml")
    new.write_text(mdtd("import", old).stdout)
    for protocol in protocols:
        net.stop("x", name=f"{protocol}d")

    @eventually
    def _():
        for view in net.views:
            assert all(view.prefix("x") not in learned(view, each) for each in protocols)

    net.lab.start("x", "mdtd", "run", "--config", str(new))


@pytest.mark.parametrize(
    ("number", "is_type", "level"),
    [
        pytest.param("2", "level-1-2", MULTI_TOPOLOGY, id="multi-topology"),
        long("1", "level-1", NARROW, id="narrow"),
    ],
)
def test_mdtd_finds_and_causes_the_same_routes(start, tmp_path, number, is_type, level):
    layout = layout_of(
        "x a 7, x b 10, a far 8, b far 5", families=DUAL, igp="isis", frr="x a b far"
    )
    for plan in layout.routers.values():
        plan.isis.level, plan.isis.extra = number, level
    x, far = layout.routers["x"], layout.routers["far"]
    from_a = next(each for each in layout.routers["a"].interfaces if each.peer == "x")
    from_a.isis_extra = " isis password md5 longer-than-sixteen-bytes"
    far.isis.extra += f"\n redistribute ipv4 kernel level-{number}"
    far.exec += [f"ip route add blackhole {each}" for each in ("203.0.113.0/24", "192.0.2.0/24")]
    x.exec += ["ip link add wan up type veth", "ip link set veth0 up"]
    x.exec += [f"ip address add {each} dev wan" for each in ("172.16.0.1/24", "fd99::1/64")]
    old = tmp_path / "frr.conf"
    names = {each.peer: each.name for each in x.interfaces}
    settings = {"number": number, "is_type": is_type, "level": level}
    old.write_text(ALONE.format(**names, **settings, net=x.net, loopback=x.loopback))
    net = start(layout, partial(use_as_config, old))

    def routes(protocol):
        return [(own_routes(view, protocol), learned(view, "isis")) for view in net.views]

    @eventually
    def before():
        found = routes("isis")
        metrics = {
            IPV4: {"0.0.0.0/0": 15, "198.18.1.0/24": 48, "172.16.0.0/24": 36},
            IPV6: {"::/0": 19, "2001:db8:1::/48": 48},
        }
        for view, (installed, seen) in zip(net.views, found, strict=True):
            assert installed[view.loopback("far")][0] == {view.address(n, "x") for n in "ab"}
            assert {view.loopback(each) for each in "ab"} <= installed.keys()
            for prefix, metric in (metrics[view.family] | {view.prefix("x"): 25}).items():
                assert seen[prefix] == (metric, {view.address(each, "far") for each in "ab"})
            assert not seen.keys() & {"198.18.2.0/24", "2001:db8:2::/48", "fd99::/64"}
        installed = found[0][0]
        assert installed["203.0.113.0/24"][1] == x.loopback and "192.0.2.0/24" not in installed
        return found

    replace_by_mdtd(net, old, ["isis"])
    eventually(lambda: same(routes(109), before))
    for view in net.views:
        eventually(partial(view.ping, "x", "far"))


@pytest.mark.parametrize(("distance", "via"), [(120, "b"), long(110, "a")])
def test_the_same_protocol_wins(start, tmp_path, distance, via):
    """From x, OSPF's way to `far` is through a, and that of IS-IS through b."""
    edges = "x a 5, x b 5, a far 5, b far 5"
    layout = fastest_timers(layout_of(edges, igp="both", frr="x a b far"))
    x, old = layout.routers["x"], tmp_path / "frr.conf"
    old.write_text(
        BESIDE_OSPF.format(net=x.net, loopback=x.loopback, distance=distance)
        + LINK.format(name=x.interfaces[0].name, cost=5, metric=8)
        + LINK.format(name=x.interfaces[1].name, cost=8, metric=5)
    )
    net = start(layout, partial(use_as_config, old))

    def routes(*protocols):
        installed = {k: v for each in protocols for k, v in own_routes(net, each).items()}
        return installed, learned(net, "ospf"), learned(net, "isis")

    @eventually
    def before():
        installed, by_ospf, by_isis = found = routes("ospf", "isis")
        assert installed[net.loopback("far")][0] == {net.address(via, "x")}
        for each in "ab":  # the winner may still lack the link that `far` does not need
            assert installed[net.loopback(each)][0] == {net.address(each, "x")}
        both = {net.address(each, "far") for each in "ab"}
        assert (by_ospf[net.prefix("x")], by_isis[net.prefix("x")]) == ((10, both), (20, both))
        assert "0.0.0.0/0" in by_ospf.keys() - by_isis.keys()
        assert "198.18.1.0/24" in by_isis.keys() - by_ospf.keys()
        return found

    replace_by_mdtd(net, old, ["ospf", "isis"])
    eventually(lambda: same(routes(109), before))
    eventually(partial(net.ping, "x", "far"))
