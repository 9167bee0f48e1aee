"""ospf6d and BIRD's `ospf v3`, alone and beside OSPFv2."""

import random
from pathlib import Path

import pytest

from mdtd.base.errors import InputError
from mdtd.net.family import IPV4, IPV6, format_address

SAMPLES = Path(__file__).parent / "samples"
OSPF = "interface e\n ip ospf area 0\nrouter ospf\n ospf router-id 1.1.1.1\n"
OSPF6 = "interface e\n ipv6 ospf6 area 0\nrouter ospf6\n ospf6 router-id 1.1.1.1\n"
KERNELS = "".join(f"protocol kernel {{ ipv{n} {{ export all; }}; }} " for n in (4, 6))


def bird(*protocols):
    """They are in lines 2, 3 and so on."""
    return "\n".join([f"router id 1.1.1.1; {KERNELS}", *(f"protocol {e}" for e in protocols)])


def v3(result, name):
    return result.interface(name, "fd00:255::1/128", "ospfv3")


def default_route(result, family):
    route = result.config.default_route.for_family(family)
    return None if route.originate == "never" else (route.originate, route.metric)


def test_a_dual_stack_config_of_frr(convert):
    result = convert((SAMPLES / "frr-dual.conf").read_text())
    assert [(each["name"], *each["protocols"]) for each in result.toml["interface"]] == [
        ("eth1", "ospfv2", "ospfv3"),
        ("eth2", "ospfv2"),
        ("lan", "ospfv2", "ospfv3"),
        ("eth2", "ospfv3"),
        ("eth3", "ospfv3"),
        ("lo", "ospfv3"),
    ]
    eth1 = v3(result, "eth1")
    assert (eth1.cost, eth1.network, eth1.bfd, eth1.instance_id) == (15, "point-to-point", True, 3)
    assert (result.interface("eth2").dead_after, v3(result, "eth2").dead_after) == (8, 40)
    assert [(each.id, each.algorithm) for each in v3(result, "eth2").key] == [(300, "hmac-sha256")]
    assert v3(result, "eth3").key[0].material == b"SECRET2-longer-than-sixteen"
    assert v3(result, "lan").passive and v3(result, "lo").cost == 10

    for prefix in ("172.16.1.0/24", "2001:db8:5::/64"):
        assert result.advertises(prefix, "connected") == (20, 2, 0)
    assert not result.advertises("2001:db8::/40", "connected")
    assert [each["source"] for each in result.toml["redistribute"]].count("connected") == 1
    assert result.advertises("2001:db8:100::/48", "frr-static") == (50, 1, 7)
    assert result.advertises("2001:db8:200::/48", "boot") == (50, 1, 0)
    assert not result.advertises("10.0.0.0/8", "frr-static")
    assert default_route(result, IPV4) == ("if-present", 10)
    assert default_route(result, IPV6) == ("always", 1)

    assert result.installs("10.0.0.0/8") and result.installs("2001:db8:9::/64")
    assert not result.installs("fd00::/64")
    assert result.toml["kernel"]["source"] == ["2001:db8::1"]
    assert "set_sysctls" in result.said(4) and "'ipv6 address'" in result.said(43)
    assert "router advertisements" in result.said(46)


def test_a_dual_stack_config_of_bird(convert):
    result = convert((SAMPLES / "bird2-dual.conf").read_text())
    assert result.interface("wg0") == v3(result, "wg0") and v3(result, "wg0").cost == 20
    assert (result.interface("eth0").cost, v3(result, "eth0").hello_interval) == (5, 2)
    tunnel = v3(result, "tun0")
    assert (tunnel.instance_id, tunnel.key[0].algorithm) == (4, "hmac-sha256")
    assert list(map(format_address, tunnel.neighbors)) == ["fe80::2"]
    assert v3(result, "lo").cost == 1 and result.interface("lo") is None
    prefixes = "172.20.1.0/24", "fd42::/48", "10.0.0.0/24", "fd42::/40", "fd42::1/128"
    assert [each for each in prefixes if result.advertises(each, "connected")] == [*prefixes[:2]]
    assert default_route(result, IPV4) is None
    assert default_route(result, IPV6) == ("always", 10_000)
    assert result.installs("1.0.0.0/8") and not result.installs("2001:db8:1::/48")
    assert result.toml["kernel"]["source"] == ["fd00:255::1"]
    assert [each.place.line for each in result.notes] == [16, 40]


@pytest.mark.parametrize("seed", range(60))
def test_each_version_gets_the_settings_that_it_gets_alone(convert, seed):
    rng = random.Random(seed)
    patterns = '"a1"', '"a2"', '"a*"', '"b1"', '"*1"', '-"a2", "*"'

    def area(version):
        chosen = [each for each in patterns if rng.random() < 0.6] or patterns[:1]
        if rng.random() < 0.3:
            rng.shuffle(chosen)
        lines = (f"interface {each} {{ cost {rng.choice([1, 1, 1, 2])}; }};" for each in chosen)
        return f"ospf {version} {{ area 0 {{ {' '.join(lines)} }}; }}"

    protocols = {"ospfv2": area("v2"), "ospfv3": area("v3")}
    together = convert(bird(*protocols.values()))
    for protocol, text in protocols.items():
        alone = convert(bird(text))
        for name in ("a1", "a2", "a3", "b1", "b2", "c1", "lo"):
            ours, wanted = (each.interface(name, protocol=protocol) for each in (together, alone))
            assert (ours and ours.cost) == (wanted and wanted.cost)


def test_the_first_entry_of_each_family_still_decides_a_routes_metric(convert):
    def exporting(version, channel, metrics):
        lines = (f"if net.len < {n} then {{ ospf_metric2 = {m}; accept; }}" for n, m in metrics)
        policy = f"{channel} {{ export filter {{ {' '.join(lines)} reject; }}; }};"
        return f'ospf {version} {{ {policy} area 0 {{ interface "e"; }}; }}'

    four = exporting("v2", "ipv4", [(9, 1), (17, 2)])
    six = exporting("v3", "ipv6", [(9, 2), (17, 1)])
    result = convert(bird("direct { ipv4; ipv6; }", four, six))
    prefixes = "10.0.0.0/8", "10.0.0.0/16", "fd00::/8", "fd00::/16"
    assert [result.advertises(each, "connected")[0] for each in prefixes] == [1, 2, 2, 1]


def test_ospf6d_alone(convert):
    result = convert(
        "int e\n ipv6 ospf area 1\n ipv6 ospf6 prio 0\n ipv6 ospf6 mtu-ignore\n"
        " ipv6 ospf6 authentication key-id 1 hash-algo hmac-sha-1 key #odd\n"
        "router ospf6 vrf red\n router-id 1.1.1.1\n area 1 nssa\n stub-router administrative\n"
        " graceful-restart grace-period 60\n graceful-restart helper enable\n maximum-paths 2\n"
        " graceful-restart helper lsa-check-disable\n auto-cost reference-bandwidth 1000\n"
        " redistribute kernel\n default-information originate metric 4\n"
    )
    assert result.notes == [] and result.config.protocols == ["ospfv3"]
    toml, (entry,) = result.toml, result.config.interface
    assert (entry.priority, entry.mtu_ignore, entry.key[0].material) == (0, True, b"#odd")
    assert toml["area"] == {"id": "0.0.0.1", "type": "nssa"} and toml["start_drained"] is True
    assert toml["graceful_restart"] == {"grace_period": 60, "strict_lsa_checking": False}
    assert (toml["reference_bandwidth_mbps"], toml["multipath"]["max_hops"]) == (1000, 2)
    assert toml["kernel"] == {"vrf": "red"} and toml["redistribute"] == [{"source": "kernel"}]
    assert toml["default_route"] == {"originate": "if-present", "metric": 4}


def test_a_default_route_stays_in_its_family(convert):
    line = " default-information originate always\n"
    assert default_route(convert(OSPF + line + OSPF6), IPV6) is None
    assert default_route(convert(OSPF + OSPF6 + line), IPV4) is None
    both = convert(OSPF + line + OSPF6 + line)
    assert both.toml["default_route"] == {"originate": "always", "metric": 1}


def test_daemons_with_files_of_their_own_have_their_own_route_maps(convert):
    using = " redistribute kernel route-map M\nroute-map M permit 1\n set metric {}\n"
    result = convert(
        {
            "zebra.conf": "interface e\n bandwidth 100\n",
            "ospfd.conf": OSPF + using.format(4),
            "ospf6d.conf": OSPF6 + using.format(6),
        }
    )
    assert result.toml["interface"] == [
        {"name": "e", "protocols": ["ospfv2", "ospfv3"], "capacity_mbps": 100}
    ]
    assert [result.advertises(each, "boot")[0] for each in ("1.0.0.0/8", "fd00::/8")] == [4, 6]
    with pytest.raises(InputError, match=r"ospf6d\.conf: is not a config of BIRD"):
        convert({"bird.conf": bird("ospf { area 0 {}; }"), "ospf6d.conf": OSPF6})


def test_only_zebra_heeds_a_condition_on_the_other_family(convert):
    result = convert(
        "route-map M permit 1\n match ip address prefix-list L\nip prefix-list L permit 1.0.0.0/8\n"
        f"{OSPF} redistribute kernel route-map M\n{OSPF6} redistribute kernel route-map M\n"
        "ip protocol any route-map M\nipv6 protocol any route-map M\n"
    )
    assert result.advertises("fd00::/8", "boot") and not result.advertises("2.0.0.0/8", "boot")
    assert "ospf6d ignores" in result.said(2)
    assert result.installs("1.0.0.0/8") and not result.installs("fd00::/8")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" ospf6 router-id 2.2.2.2", "the router ID 2.2.2.2"),
        (" auto-cost reference-bandwidth 10", "reference bandwidth"),
        (" stub-router administrative", "stub router"),
        (" graceful-restart", "graceful restart"),
        (" maximum-paths 2", "next hops"),
    ],
)
def test_what_mdtd_has_only_once_is_taken_from_ipv4(convert, lines, words):
    result = convert(OSPF + OSPF6 + lines)
    assert result.text == convert(OSPF + OSPF6).text and words in result.said(7)


@pytest.mark.parametrize(
    ("six", "words"),
    [
        ("router ospf6\n interface e area 1\n area 1 stub", "its area 0.0.0.1 is stub"),
        ("router ospf6 vrf red\n interface f area 1", "another VRF"),
    ],
)
def test_ospf6d_stays_if_it_does_not_fit(convert, six, words):
    result = convert(OSPF.replace("area 0", "area 1") + six)
    assert result.config.protocols == ["ospfv2"] and result.config.kernel.metric >> 24 == 110
    assert words in result.said(5) and "stays in FRR" in result.said(5)


def test_each_family_keeps_its_rank_in_the_kernel(convert):
    def metrics(text):
        return [convert(text).config.kernel.for_family(each).metric for each in (IPV4, IPV6)]

    beside_bgp = "router bgp 1\n" + OSPF + OSPF6
    assert [each >> 24 for each in metrics(beside_bgp)] == [110, 110]
    assert [each >> 24 for each in metrics(beside_bgp + " distance 90")] == [110, 90]
    both = bird(*(f'ospf v{n} {{ area 0 {{ interface "e"; }}; }}' for n in (2, 3)))
    assert metrics(both) == [32, 32]
    assert metrics(both.replace("kernel { ipv6", "kernel { metric 1; ipv6")) == [32, 2]


def test_each_family_keeps_its_choice_among_external_routes(convert):
    def by_cost_alone(text):
        views = map(convert(text).config.for_protocol, ("ospfv2", "ospfv3"))
        return [each.area.rfc1583_compatibility for each in views]

    assert by_cost_alone(OSPF + OSPF6) == [False, True]
    assert by_cost_alone(OSPF + " compatible rfc1583\n" + OSPF6) == [True, True]
    both = bird(*(f'ospf v{n} {{ area 0 {{ interface "e"; }}; }}' for n in (2, 3)))
    assert by_cost_alone(both) == [False, False]
    assert by_cost_alone(both.replace("v3 {", "v3 { rfc1583compat;")) == [False, True]
    assert "RFC 1583" in convert(both.replace("v2 {", "v2 { rfc1583compat;")).said(3)


def test_an_idle_ospfd_does_not_decide(convert):
    result = convert("router ospf\n" + OSPF6.replace("area 0", "area 1"))
    assert (result.config.protocols, result.config.area.id) == (["ospfv3"], 1)
    assert result.config.kernel.metric == 20 and "no interface" in result.said(1)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" summary-address fd00::/8", "no such setting"),
        (" network 10.0.0.0/8 area 0", "no such setting"),
        (" timers throttle spf 0 0 0", "backoff"),
        (" area 0 range fd00::/8", "border router"),
        (" area 7 stub", "it has no interface"),
        (" interface e area 7", "another area already"),
        (" redistribute rip", "cannot find such routes"),
        ("interface e\n ipv6 ospf6 ifmtu 1400", "no such setting"),
        ("interface e\n ipv6 ospf6 advertise prefix-list P", "'prefixes'"),
        ("interface e\n no ipv6 ospf6 cost", "undoes"),
        ("interface e\n ipv6 ospf6 neighbor fd00::1", "link-local"),
        ("interface e\n ipv6 ospf6 authentication keychain LOST", "not in this file"),
        ("no ipv6 prefix-list L", "undoes"),
        ("router ospf6 vrf red", "one instance"),
        ("router bgp 1\n address-family ipv6 unicast\n  redistribute ospf6", "needs 'redistribute"),
        ("router ripng\n redistribute kernel", "mdtd's routes as well"),
    ],
)
def test_what_ospf6d_loses_is_named_with_its_line(convert, lines, words):
    text = OSPF6 + lines
    assert words in convert(text).said(text.count("\n") + 1)


@pytest.mark.parametrize("key", ["keychain LOST", "key-id 1 hash-algo crc key SECRET"])
def test_ospf6d_with_no_usable_key_never_speaks(convert, key):
    assert v3(convert(f"{OSPF6}interface e\n ipv6 ospf6 authentication {key}"), "e").passive


def test_birds_ospfv3_for_both_families(convert):
    area = 'area 0 { interface "e" { type ptp; }; };'
    result = convert(bird(f"ospf v3 {{ ipv4; instance id 65; {area} }}", f"ospf v3 {{ {area} }}"))
    (entry,) = result.config.interface
    assert entry.protocols == ["ospfv3-ipv4", "ospfv3"] and result.notes == []
    assert (entry.ipv4_instance_id, entry.instance_id) == (65, 0)


def test_ospfv2_keeps_ipv4_if_both_versions_route_it(convert):
    area = 'area 0 { interface "e"; };'
    result = convert(bird(f"ospf v3 {{ ipv4; {area} }}", f"ospf v2 {{ {area} }}"))
    assert result.config.protocols == ["ospfv2"] and "one instance" in result.said(2)


@pytest.mark.parametrize(
    ("interface", "words"),
    [
        ('"lo" { stub; }', "unless lo has a link-local"),
        ('"dummy0" { stub; }', "/128 addresses"),
        ('"e0" instance 1; interface "e*"', "only that line's instance ID"),
        ("fd00::/8", "only by their names"),
        ('"e" { type nbma; neighbors { fd00::1; }; }', "link-local"),
        ('"e" { authentication simple; password "x"; }', "made passive"),
        ('"e" { authentication cryptographic; password "x" { algorithm keyed md5; }; }', "keyed"),
    ],
)
def test_what_birds_ospfv3_loses_is_named(convert, interface, words):
    assert words in convert(bird(f"ospf v3 {{ area 0 {{ interface {interface}; }}; }}")).said(2)


def test_bird_1_has_a_file_for_each_family(convert):
    text = (
        "router id 1.1.1.1; protocol kernel {{ export where net !~ {}; }}\n"
        'protocol ospf {{ area 0 {{ interface "e" {{ cost 3; }}; }}; }}'
    )
    files = {"bird6.conf": text.format("fd00::/8"), "bird.conf": text.format("10.0.0.0/8")}
    alone = convert(files["bird6.conf"])
    assert alone.config.protocols == ["ospfv3"] and alone.config.kernel.ipv6_metric == 1024
    result = convert(files)
    assert [each.protocols for each in result.config.interface] == [["ospfv2", "ospfv3"]]
    prefixes = "10.1.0.0/16", "fd00::/64", "11.0.0.0/8", "2001:db8::/32"
    assert list(map(result.installs, prefixes)) == [False, False, True, True]
