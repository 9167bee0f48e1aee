"""A running router's config is imported, and mdtd takes the place of its daemon."""

import json
from functools import partial
from ipaddress import ip_network
from typing import NamedTuple

import pytest

from mdtd.lab.configs import DEAD, HELLO
from mdtd.net.family import IPV4, IPV6
from tests.support.cli import mdtd
from tests.support.importing import own_routes, use_as_config
from tests.support.labs import DUAL, eventually, fastest_timers, layout_of, same

FRR = """\
frr defaults traditional
hostname x
ip route 198.18.1.0/24 blackhole tag 7
ip route 198.18.2.0/24 blackhole
ipv6 route 2001:db8:1::/48 blackhole tag 7
ipv6 route 2001:db8:2::/48 blackhole
!
interface {a}
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf authentication message-digest
 ip ospf message-digest-key 3 md5 longer-than-sixteen-bytes
 no ip ospf passive
 ipv6 ospf6 area 0
 ipv6 ospf6 network point-to-point
 ipv6 ospf6 hello-interval 1
 ipv6 ospf6 dead-interval 4
 ipv6 ospf6 instance-id 5
!
interface {b}
 ! The cost follows from the link's speed, as on the other.
 ip ospf network point-to-point
 ip ospf hello-interval 1
 no ip ospf passive
 ipv6 ospf6 network point-to-point
 ipv6 ospf6 hello-interval 1
!
router ospf6
 ospf6 router-id {loopback}
 auto-cost reference-bandwidth 70000
 interface {b} area 0.0.0.0
 interface lo area 0.0.0.0
 redistribute connected metric-type 1 route-map WAN
 redistribute static route-map OUT6
 default-information originate always metric 4
!
router ospf
 ospf router-id {loopback}
 auto-cost reference-bandwidth 70000
 passive-interface default
 network 10.0.0.0/8 area 0
 redistribute connected metric-type 1 route-map WAN
 redistribute static route-map OUT
 default-information originate always
!
ip prefix-list FIRST seq 5 permit 198.18.0.0/23 ge 24
access-list UNWANTED seq 5 permit 192.0.2.0/24
route-map OUT permit 10
 match ip address prefix-list FIRST
 set metric 33
route-map WAN permit 10
 match interface wan
route-map IN deny 10
 match ip address UNWANTED
route-map IN permit 20
 set src {loopback}
ip protocol ospf route-map IN
ipv6 prefix-list FIRST seq 5 permit 2001:db8::/47 ge 48
ipv6 access-list UNWANTED seq 5 permit 2001:db8:bad::/48
route-map OUT6 permit 10
 match ipv6 address prefix-list FIRST
 ! ospf6d ignores the next line.
 match ip address UNWANTED
 set metric 33
route-map IN6 deny 10
 match ipv6 address UNWANTED
route-map IN6 permit 20
 set src {loopback6}
ipv6 protocol ospf6 route-map IN6
"""

BIRD = """\
define OWN = {loopback};
define COST = 7;
router id OWN;
log stderr all;
function unwanted() {{
  if net.type = NET_IP4 then return net ~ [ 192.0.2.0/24+ ];
  return net ~ [ 2001:db8:bad::/48+ ];
}}
filter to_kernel {{
  if source ~ [ RTS_STATIC, RTS_DEVICE ] || unwanted() then reject;
  case net.type {{ NET_IP4: krt_prefsrc = OWN; NET_IP6: krt_prefsrc = {loopback6}; }}
  accept;
}}
filter to_ospf {{
  if source = RTS_DEVICE && ifname ~ "w*" then {{ ospf_metric1 = 20; accept; }}
  if net = 198.18.1.0/24 || net = 2001:db8:1::/48 then {{
    ospf_metric2 = 33; ospf_tag = 7; accept;
  }}
  if source = RTS_STATIC then accept;
  reject;
}}
protocol device {{}}
protocol direct {{ ipv4; ipv6; }}
protocol static {{ ipv4; route 0.0.0.0/0 unreachable; }}
protocol static {{ ipv6; route ::/0 unreachable; }}
template kernel learning {{ learn; scan time 1; }}
protocol kernel from learning {{ ipv4 {{ export filter to_kernel; }}; }}
protocol kernel from learning {{ ipv6 {{ export filter to_kernel; }}; }}
protocol ospf v3 {{
  ipv6 {{ export filter to_ospf; }};
  area 0 {{
    stubnet {loopback6}/128 {{ cost 3; }};
    interface "{a}" instance 5 {{ type ptp; cost COST; hello 1; }};
    interface "eth*" {{ type ptp; cost COST; hello 1; dead 40; }};
  }};
}}
protocol ospf v2 {{
  ipv4 {{ export filter to_ospf; }};
  area 0 {{
    interface "{a}" {{
      type ptp; cost COST; hello 1;
      authentication cryptographic;
      password "longer-than-sixt" {{ id 3; }};
    }};
    interface "eth*" {{ type ptp; cost COST; hello 1; }};
    interface -"wan", "*" {{ stub; cost 50; }};
  }};
}}
"""

FRR_BORDER = """\
interface {core}
{settings}
interface {edge}
{settings}
ip prefix-list HOSTS seq 5 permit 172.20.0.0/16 ge 32
router ospf
 ospf router-id {loopback}
 timers throttle spf 0 0 0
 timers throttle lsa all 0
 timers lsa min-arrival 0
 network 10.0.0.0/8 area 0
 network {edge_subnet} area 1
 area 0 range 172.20.0.0/16 cost 30
 area 1 stub
 area 1 default-cost 9
 area 1 range 172.21.0.0/16
 area 1 range 172.21.2.0/24 not-advertise
 area 1 filter-list prefix HOSTS in
"""


class Prefixes(NamedTuple):
    default: str
    wan: str
    exported: str
    kept_back: str
    wanted: str
    unwanted: str


PREFIXES = {
    IPV4: Prefixes(
        "0.0.0.0/0", "172.16.0.0/24", "198.18.1.0/24", "198.18.2.0/24", "203.0.113.0/24",
        "192.0.2.0/25",
    ),
    IPV6: Prefixes(
        "::/0", "fd99::/64", "2001:db8:1::/48", "2001:db8:2::/48", "2001:db8:f::/48",
        "2001:db8:bad::/64",
    ),
}  # fmt: skip


def as_others_see_it(net, node="far"):
    if net.family is IPV6:
        table = json.loads(net.vtysh(node, "show ipv6 ospf6 route detail json"))["routes"]
        fields, hops, gateway = ("pathType", "metricCost", "metricCostE2"), "nextHops", "nextHop"
    else:
        table = json.loads(net.vtysh(node, "show ip ospf route json"))
        fields, hops, gateway = ("routeType", "cost", "type2cost", "tag"), "nexthops", "ip"
    return {
        prefix: (*(route.get(each) for each in fields), {hop[gateway] for hop in route[hops]})
        for prefix, route in table.items()
        if "/" in prefix
    }


@pytest.mark.parametrize("software", ["frr", "bird"])
def test_mdtd_finds_and_causes_the_same_routes(start, tmp_path, software):
    peers = {"frr": "a b far"} | {software: "x a b far" if software == "frr" else "x"}
    edges = "x a 7, x b 7, a far 5, b far 5, a b 3"
    layout = fastest_timers(layout_of(edges, families=DUAL, **peers))
    x, far = layout.routers["x"], layout.routers["far"]
    from_a, from_b = (
        next(each for each in layout.routers[node].interfaces if each.peer == "x") for node in "ab"
    )
    from_a.extra = " ip ospf authentication message-digest\n"
    from_a.extra += " ip ospf message-digest-key 3 md5 longer-than-sixt"
    from_a.extra6, from_b.extra6 = " ipv6 ospf6 instance-id 5", " ipv6 ospf6 dead-interval 40"
    far.extra += "\n redistribute kernel"
    far.extra6 += "\n redistribute kernel"
    x.exec += ["ip link add wan up type bridge", "ip link add port up master wan type veth"]
    x.exec += ["ip link set veth0 up"]
    for each in PREFIXES.values():
        far.exec += [f"ip route add blackhole {prefix}" for prefix in (each.wanted, each.unwanted)]
        x.exec += [
            f"ip address add {ip_network(each.wan)[1]}/{ip_network(each.wan).prefixlen} dev wan"
        ]
        if software == "bird":
            x.exec += [f"ip route add blackhole {p}" for p in (each.exported, each.kept_back)]
    old = tmp_path / f"{software}.conf"
    names = {each.peer: each.name for each in x.interfaces}
    names |= {"loopback": x.loopback, "loopback6": x.loopback6}
    old.write_text({"frr": FRR, "bird": BIRD}[software].format(**names))

    net = start(layout, partial(use_as_config, old))
    daemons, protocol = {"frr": (["ospfd", "ospf6d"], "ospf"), "bird": (["bird"], "bird")}[software]

    def settled(view):
        installed, seen = own_routes(view, protocol), as_others_see_it(view)
        prefixes, both = PREFIXES[view.family], {view.address(each, "x") for each in "ab"}
        through_both = both, view.loopback("x")
        assert installed[view.loopback("far")] == installed[prefixes.wanted] == through_both
        for node in "ab":
            assert installed[view.loopback(node)][0] == {view.address(node, "x")}
        between = ip_network(view.link("a", "b").address_in(view.family), strict=False)
        assert installed[str(between)][0] == both
        assert prefixes.unwanted not in installed and prefixes.kept_back not in seen
        for prefix in (view.prefix("x"), prefixes.default, prefixes.wan, prefixes.exported):
            assert len(seen[prefix][-1]) == 2
        # BIRD also installs routes to its own subnets, behind the kernel's.
        connected = net.json("x", f"{view.option} route show proto kernel")
        own = {view.loopback("x"), *(each["dst"] for each in connected)}
        return {prefix: route for prefix, route in installed.items() if prefix not in own}, seen

    before = eventually(lambda: [settled(view) for view in net.views])
    new = tmp_path / "imported.toml"
    new.write_text(mdtd("import", old).stdout)
    for daemon in daemons:
        net.stop("x", name=daemon)
    for view in net.views:
        eventually(lambda view=view: same(view.prefix("x") in as_others_see_it(view), False))
    net.lab.start("x", "mdtd", "run", "--config", str(new))

    for view, wanted in zip(net.views, before, strict=True):
        eventually(lambda v=view, w=wanted: same((own_routes(v, 109), as_others_see_it(v)), w))
        view.ping("x", "far")


def test_mdtd_stands_in_for_a_border_router(start, tmp_path):
    layout = fastest_timers(layout_of("x core 7, x edge 7", frr="x core edge"))
    x, core, edge = (layout.routers[each] for each in ("x", "core", "edge"))
    edge.area = "0.0.0.1"
    edge.extra += "\n area 0.0.0.1 stub"
    core.exec += ["ip address add 172.20.0.1/32 dev lo"]
    edge.exec += [f"ip address add 172.21.{n}.1/32 dev lo" for n in (1, 2)]
    settings = ["network point-to-point", "cost 7", f"hello-interval {HELLO}"]
    settings += [f"dead-interval {DEAD}"]
    old = tmp_path / "frr.conf"
    old.write_text(
        FRR_BORDER.format(
            **{each.peer: each.name for each in x.interfaces},
            settings="\n".join(f" ip ospf {each}" for each in settings),
            loopback=x.loopback,
            edge_subnet=ip_network(edge.interfaces[0].address, strict=False),
        )
    )
    net = start(layout, partial(use_as_config, old))

    def views():
        return [as_others_see_it(net, each) for each in ("core", "edge")]

    @eventually
    def before():
        from_core, from_edge = seen = views()
        assert from_core["172.21.0.0/16"][1] == 14 and net.prefix("edge") in from_core
        assert "172.21.1.1/32" not in from_core and net.prefix("x") in from_core
        assert (from_edge["0.0.0.0/0"][1], from_edge["172.20.0.0/16"][1]) == (16, 37)
        assert net.prefix("core") not in from_edge
        return seen

    new = tmp_path / "imported.toml"
    new.write_text(mdtd("import", old).stdout)
    net.stop("x", name="ospfd")
    eventually(lambda: same(views()[0].keys() & {"172.21.0.0/16", net.prefix("x")}, set()))
    eventually(lambda: same("0.0.0.0/0" in views()[1], False))
    net.lab.start("x", "mdtd", "run", "--config", str(new))
    eventually(lambda: same(views(), before))
    eventually(lambda: net.ping("edge", "core"))
