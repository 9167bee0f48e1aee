import random
import re
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent / "samples"


def bird(area='interface "e" { type ptp; };', ospf="", kernel="ipv4 { export all; };", rest=""):
    """The kernel is in line 2, the rest in 3, OSPF's options in 4, and the area's in 5."""
    return (
        f"router id 1.1.1.1;\nprotocol kernel {{ {kernel} }}\n{rest}\n"
        f"protocol ospf {{ {ospf}\narea 0 {{ {area} }}; }}\n"
    )


def exporting(policy, **parts):
    return bird(ospf=f"ipv4 {{ export {policy}; }};", **parts)


def test_a_config_of_bird_2(convert):
    result = convert((SAMPLES / "bird2.conf").read_text())
    lan, mesh = result.interface("eth1"), result.interface("wg0", "10.8.0.1/24")
    assert (lan.cost, lan.hello_interval, lan.dead_after) == (11, 2, 6)
    assert [(key.id, key.algorithm) for key in lan.key] == [(2, "md5"), (3, "hmac-sha256")]
    assert lan.key[1].send_until.year == 2030
    assert result.interface("eth0") is None and result.interface("eth01") is not None
    assert (mesh.network, len(mesh.neighbors)) == ("point-to-multipoint", 2)
    assert (mesh.bfd, mesh.bfd_interval_ms, mesh.bfd_multiplier) == (True, 200, 4)
    assert result.interface("wg0") is None

    assert result.advertises("198.51.100.0/24", "bird") == (7, 1, 9)
    assert result.advertises("10.1.0.0/24", "connected") == (10_000, 2, 0)
    for prefix, protocol in [("10.1.0.0/24", "bird"), ("10.1.0.1/32", "connected")]:
        assert result.advertises(prefix, protocol) is None
    assert result.installs("8.0.0.0/8") and not result.installs("0.0.0.0/0")
    expected = {"metric": 32, "add_cost": True, "source": ["10.255.0.1"], "table": 42}
    assert expected.items() <= result.toml["kernel"].items()
    assert "learn" in result.said(33) and "ip route" in result.said(23)
    assert {each.place.line for each in result.notes} == {23, 30, 33, 44}


def test_a_config_of_bird_1(convert):
    result = convert((SAMPLES / "bird1.conf").read_text())
    assert result.notes == []
    assert result.interface("tun0").key[0].material == b"SECRET0-"
    assert {k: v for k, v in result.toml.items() if k != "interface"} == {
        "router_id": "10.255.0.1",
        "multipath": {"balance": "ecmp", "max_hops": 1},
        "area": {"id": "0.0.0.1", "type": "nssa"},
        "redistribute": [{"source": "kernel", "metric": 30, "metric_type": 1}],
        "kernel": {"metric": 1},
        "graceful_restart": {"unplanned": False, "helper": False},
    }


@pytest.mark.parametrize(
    ("option", "table", "expected"),
    [
        ("", "multipath", {"balance": "ecmp", "max_hops": 16}),
        ("ecmp no;", "multipath", {"balance": "ecmp", "max_hops": 1}),
        ("ecmp yes limit 4;", "multipath", {"balance": "ecmp", "max_hops": 4}),
        ("stub router;", "start_drained", True),
        ("rfc1583compat yes;", "area", {"rfc1583_compatibility": True}),
        ("graceful restart; graceful restart time 60;", "graceful_restart", {"grace_period": 60}),
        ("router id 7;", "router_id", "0.0.0.7"),
        ('vrf "red";', "kernel", {"vrf": "red", "metric": 32}),
    ],
)
def test_options_of_the_protocol(convert, option, table, expected):
    result = convert(bird(ospf=option))
    assert (result.toml[table], result.notes) == (expected, [])


@pytest.mark.parametrize("seed", range(30))
def test_patterns_choose_the_same_devices(convert, seed):
    rng = random.Random(seed)
    names = ["".join(each) for size in (1, 2, 3) for each in product("a-b", repeat=size)]
    names = [each for each in names if each[0] != "-"]

    def pattern():
        return rng.random() < 0.4, rng.choice([*names[:8], "*", "a*", "b*", "a-*", "ab*"])

    entries = [[pattern() for _ in range(rng.randint(1, 4))] for _ in range(3)]
    area = ""
    for cost, entry in enumerate(entries, 1):
        listed = ", ".join(f'{"-" * negated}"{glob}"' for negated, glob in entry)
        area += f"interface {listed} {{ type ptp; cost {cost}; }};"
    result = convert(bird(area))
    for name in names:
        takes = [
            next((not no for no, glob in e if fnmatchcase(name, glob)), False) for e in entries
        ]
        found = result.interface(name)
        assert (found and found.cost) == (takes.index(True) + 1 if any(takes) else None)


def test_a_wildcard_does_not_take_the_devices_of_another_area(convert):
    result = convert(bird('interface "*" { stub; cost 9; };', 'area 1 { interface "eth1"; };'))
    assert result.interface("eth1").area == 1 and result.interface("eth2").cost == 9
    assert "cost" not in result.interface("lo").model_fields_set
    assert result.interface("eth2").area == 0


def test_the_loopback_costs_nothing_but_a_stubnet_does(convert):
    result = convert(bird("interface 10.0.0.0/8 { type ptp; cost 5; };"))
    assert result.toml["interface"][0] == {
        "name": "lo",
        "prefixes": ["10.0.0.0/8"],
        "passive": True,
    }
    result = convert(bird("stubnet 1.0.0.1/32; stubnet 1.0.0.2/32;"))
    both = ["1.0.0.1/32", "1.0.0.2/32"]
    assert result.toml["interface"] == [{"prefixes": both, "passive": True, "cost": 10}]


def test_what_bird_advertised_at_no_cost_has_none(convert):
    result = convert(bird("stubnet 1.0.0.1/32 { cost 0; };"))
    assert result.interface("d0", "1.0.0.1/32").cost == 0
    result = convert(bird('interface -"dummy9", "dummy*", "london", 1.0.0.1/32 { stub; cost 7; };'))
    assert [result.interface(each).cost for each in ("dummy0", "london")] == [0, 7]
    assert result.interface("e", "1.0.0.1/32").cost == 0 and not result.interface("dummy9")
    assert "make that 7" in result.said(5)


def test_without_a_type_mdtd_chooses_as_bird_does(convert):
    result = convert(bird('interface "e"; interface "lan" { stub; };'))
    assert result.toml["interface"] == [
        {"name": "e", "network": "auto"},
        {"name": "lan", "passive": True},
    ]
    assert result.notes == []


def test_bfd_timers_follow_their_own_patterns(convert):
    timers = 'protocol bfd { interface "e1" { interval 1 s; }; }'
    result = convert(bird('interface "e*" { type ptp; bfd yes; };', rest=timers))
    found = [result.interface(each) for each in ("e1", "e2")]
    assert [(each.bfd_interval_ms, each.bfd_multiplier) for each in found] == [(1000, 5), (100, 5)]


def test_includes_are_read_where_they_stand(convert, tmp_path):
    (tmp_path / "links").mkdir()
    (tmp_path / "links/2.conf").write_text('interface "e*" {\n type ptp; cost 2; poll 5; };')
    (tmp_path / "links/1.conf").write_text('interface "e1" { type ptp; include "../cost"; };')
    (tmp_path / "cost").write_text("cost 1;")
    result = convert(bird('include "links/*.conf";'))
    assert [result.interface(each).cost for each in ("e1", "e2")] == [1, 2]
    assert [each.place for each in result.notes] == [(tmp_path / "links/2.conf", 2)]


def test_learned_routes_by_protocol_and_metric(convert):
    policy = "where krt_source = 16 || krt_metric > 100 && krt_metric <= 200 || krt_metric = 7"
    result = convert(exporting(policy, kernel="learn; ipv4 { export all; };"))
    metrics = (0, 7, 100, 101, 200, 201)
    assert [m for m in metrics if result.advertises("1.0.0.0/8", "boot", m)] == [7, 101, 200]
    assert [m for m in metrics if result.advertises("1.0.0.0/8", "dhcp", m)] == list(metrics[:5])


def test_a_static_default_route(convert):
    for target, originate in (("unreachable", "always"), ("via 10.0.0.9", "if-present")):
        static = f"protocol static {{ ipv4; route 0.0.0.0/0 {target}; }}"
        result = convert(exporting("all", rest=static))
        assert result.toml["default_route"] == {"originate": originate, "metric": 10_000}
        assert not result.config.redistribute


def test_the_routes_of_one_bgp_session_never_take_the_others_along(convert):
    sessions = "protocol bgp one { ipv4; } protocol bgp full_table { ipv4; }"
    result = convert(exporting('where proto = "one"', rest=sessions))
    assert not result.config.redistribute and "'one' to OSPF is not carried" in result.said(3)
    result = convert(exporting("where source = RTS_BGP && net ~ 10.0.0.0/8", rest=sessions))
    assert result.advertises("10.1.0.0/16", "bird") and not result.advertises("1.0.0.0/8", "bird")


@pytest.mark.parametrize(
    ("direct", "policy", "interfaces"),
    [
        ('interface "d0";', "all", ["d0"]),
        ('interface -"e*", -"*.9", "*";', "all", ["!e*", "!*.9", "*"]),
        ('interface "d*", -"d0";', "all", ["d*"]),
        ("", 'where ifname = "d0"', ["d0"]),
        ("", 'where "d0" != ifname', ["!d0", "*"]),
        ("", "where is_lan(ifname)", ["br*"]),
    ],
)
def test_direct_routes_of_some_devices(convert, direct, policy, interfaces):
    rest = 'function is_lan(string name) { return name ~ "br*"; } '
    result = convert(exporting(policy, rest=rest + f"protocol direct {{ ipv4; {direct} }}"))
    assert [each.interfaces for each in result.config.redistribute] == [interfaces]
    assert result.notes == [] and len(result.config.interface) == 1


@pytest.mark.parametrize("seed", range(150))
def test_each_device_is_advertised_as_before_or_named_in_a_note(convert, seed):
    rng = random.Random(seed)
    names = ["".join(each) for size in (1, 2, 3) for each in product("abc", repeat=size)]
    globs = ["a", "ab", "b", "*", "a*", "b*", "ab*", *(["*b", "a?", "?b*"] if seed % 2 else [])]
    patterns = [(rng.random() < 0.3, rng.choice(globs)) for _ in range(rng.randint(1, 3))]
    clauses = [(rng.choice(globs), rng.choice(globs), rng.randint(0, 2)) for _ in range(3)]
    body = "".join(
        f'if ifname ~ "{one}" && ifname !~ "{other}" then '
        + (f"{{ ospf_metric2 = {metric}; accept; }}" if metric else "reject;")
        for one, other, metric in clauses
    )
    listed = ", ".join(f'{"-" * negated}"{glob}"' for negated, glob in patterns)
    direct = f"protocol direct {{ ipv4; interface {listed}; }}"
    result = convert(exporting(f"filter {{ {body} ospf_metric2 = 1; accept; }}", rest=direct))
    assert seed % 2 or result.notes == []
    pairs = re.findall(r"both '(.*?)' and '(.*?)'", result.said(3))
    for name in names:
        fit = {each for each in globs if fnmatchcase(name, each)}
        taken = next((not negated for negated, glob in patterns if glob in fit), False)
        metric = taken and next((m for a, b, m in clauses if a in fit and b not in fit), 1)
        found = result.advertises("1.0.0.0/8", "connected", device=name)
        excused = found is None and any(fit.issuperset(each) for each in pairs)
        assert excused or found == ((metric, 2, 0) if metric else None), name


def test_what_is_in_doubt_is_installed_but_not_advertised(convert):
    rest = (
        "filter f { if net ~ 10.0.0.0/8 && gw = 10.0.0.9 then reject; accept; } "
        "protocol direct { ipv4; }"
    )
    result = convert(exporting("filter f", kernel="ipv4 { export filter f; };", rest=rest))
    assert result.installs("10.1.0.0/16") and not result.advertises("10.1.0.0/16", "connected")
    assert result.advertises("11.0.0.0/8", "connected")
    assert "are installed" in result.said(3) and "are not advertised" in result.said(3)


def test_without_an_export_to_the_kernel_nothing_is_installed(convert):
    result = convert(bird(kernel="ipv4;"))
    assert not result.installs("10.0.0.0/8") and "installs none" in result.said(4)


@pytest.mark.parametrize(
    ("part", "text", "words"),
    [
        ("area", 'interface "e" { type ptp; ttl security yes; };', "ttl security"),
        ("area", 'interface "e" { type ptp; password "SECRET"; };', "does not use it"),
        ("area", 'interface "e" { type ptp; pasword SECRET; };', "no such setting"),
        ("area", 'interface "e" { type ptp; bfd; };', "protocol bfd"),
        ("area", 'interface "e" { type ptp; hello 9; dead 5; };', "dead interval"),
        ("area", 'interface "dummy0";', "cost 0"),
        ("area", 'interface -"e?x", "e*" { stub; };', "exceptions"),
        ("area", "stubnet 10.9.0.0/24;", "stubnet"),
        ("area", 'interface 10.0.0.0/8 { type ptp; }; interface "*" { stub; };', "first matching"),
        ("area", "networks { 10.0.0.0/8; };", "networks"),
        ("area", 'virtual link 2.2.2.2 { password "SECRET"; };', "virtual link"),
        (
            "area",
            'interface "e" { authentication cryptographic; '
            'password "SECRET" { algorithm keyed sha1; }; };',
            "keyed-sha1",
        ),
        ("ospf", "ipv4 { preference 90; };", "preference"),
        ("ospf", "ipv4 { import limit 100; };", "import limit"),
        ("ospf", "ipv4 { import filter lost; };", "not defined"),
        ("kernel", "ipv4 { export where source = RTS_OSPF; };", "kind of OSPF route"),
        ("kernel", "ipv4 { export filter { krt_mtu = 1400; accept; }; };", "krt_mtu"),
        (
            "kernel",
            "ipv4 { export filter { if net.len > 8 then krt_prefsrc = 1.1.1.1; accept; }; };",
            "differs between routes",
        ),
        ("rest", "protocol kernel { kernel table 7; ipv4 { export all; }; }", "table 7"),
        ("kernel", "persist; ipv4 { export all; };", "flush proto bird'"),
        ("rest", "protocol ospf v3 { area 0 {}; }", "it has no interface"),
        ("rest", "protocol babel { ipv4; }", "stays in BIRD"),
        ("rest", 'include "lost.conf";', "no such file"),
    ],
)
def test_what_is_left_out_is_named_with_its_line(convert, part, text, words):
    result = convert(bird(**{part: text}))
    assert words in result.said({"kernel": 2, "rest": 3, "ospf": 4, "area": 5}[part])
    assert "SECRET" not in str(result.notes)


@pytest.mark.parametrize(
    ("protocol", "told"),
    [
        ("babel { ipv4 { export where source = RTS_OSPF; }; }", True),
        ("rip { ipv4 { export all; }; }", True),
        ("bgp { ipv4 { export where gw = 1.1.1.1; }; }", True),
        ("bgp { ipv4 { export where source ~ [ RTS_STATIC, RTS_BGP ]; }; }", False),
        ("bgp { ipv6 { export all; }; }", False),
    ],
)
def test_a_protocol_that_stays_is_told_that_it_loses_ospfs_routes(convert, protocol, told):
    said = convert(bird(rest=f"protocol {protocol}")).said(3)
    assert ("pass OSPF's routes on" in said) == told and "not carried over" not in said


def test_birds_bfd_must_go_even_if_only_ospf_used_it(convert):
    bfd = 'protocol bfd { interface "*" { interval 1 s; authentication simple; }; }'
    for rest, told in (("", False), ("protocol bgp { ipv4; bfd graceful; }", True)):
        said = convert(bird('interface "e" { bfd; };', rest=bfd + rest)).said(3)
        assert ("BFD's port" in said) == told
        assert "on the neighbours too" in said and "'yes' or 'no'" not in said


@pytest.mark.parametrize("condition", ["krt_source ~ [ 186..189 ]", "185 < krt_source"])
def test_learned_routes_by_a_range_of_protocols(convert, condition):
    result = convert(exporting(f"where {condition}", kernel="learn; ipv4 { export all; };"))
    passing = [each for each in ("boot", "bgp", "isis") if result.advertises("1.0.0.0/8", each)]
    assert passing == ["bgp", "isis"]


def test_a_second_default_route_is_named(convert):
    static = "protocol static {{ ipv4; route 0.0.0.0/0 via 1.1.1.{0} {{ ospf_metric2 = {0}; }}; }}"
    result = convert(exporting("all", rest=static.format(5) + static.format(9)))
    assert result.config.default_route.metric == 5 and "the metric 9" in result.said(4)
