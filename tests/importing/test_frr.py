from pathlib import Path

import pytest

SAMPLE = (Path(__file__).parent / "samples/frr.conf").read_text()
OSPF = "router ospf\n router-id 1.1.1.1\n network 10.0.0.0/8 area 0\n"


def test_a_running_config(convert):
    result = convert(SAMPLE)
    core, chained = result.interface("eth1"), result.interface("eth2")
    assert (core.network, core.cost, core.dead_after) == ("point-to-point", 15, 8)
    assert (core.bfd, core.bfd_interval_ms, core.bfd_multiplier) == (True, 100, 3)
    assert [(key.algorithm, key.material) for key in core.key] == [("md5", b"SECRET2")]
    (key,) = chained.key
    assert (key.algorithm, key.material) == ("hmac-sha256", b"SECRET1")
    assert key.send_period[1] - key.send_period[0] == 3600
    assert chained.capacity_mbps == 1000
    assert result.interface("eth3").passive and not (core.passive or chained.passive)
    assert result.interface("eth1", "192.168.0.1/24") is None

    assert result.advertises("172.17.0.0/24", "connected") == (5, 2, 0)
    assert result.advertises("192.168.0.0/24", "connected") is None
    for protocol in ("frr-static", "boot"):
        assert result.advertises("198.51.100.0/24", protocol) == (50, 1, 0)
        assert result.advertises("203.0.113.0/24", protocol) == (50, 1, 7)
    assert result.advertises("192.0.2.0/24", "boot") is None
    assert result.advertises("198.51.100.0/24", "bgp") is None
    assert result.toml["default_route"] == {"originate": "if-present", "metric": 10}

    assert result.installs("10.1.0.0/16") and not result.installs("0.0.0.0/0")
    kernel = result.toml["kernel"]
    assert (kernel["source"], kernel["metric"]) == (["10.255.0.1"], 1845493780)
    assert kernel["add_cost"] and "docs/bgp.md" in result.said(40)
    assert {each.place.line for each in result.notes} == {13, 20, 30, 40, 54}


def test_frrs_defaults_are_spelled_out(convert):
    result = convert(OSPF + " default-information originate always\n")
    assert result.notes == []
    assert result.toml == {
        "router_id": "1.1.1.1",
        "reference_bandwidth_mbps": 100_000,
        "multipath": {"balance": "ecmp"},
        "interface": [{"prefixes": ["10.0.0.0/8"]}],
        "default_route": {"originate": "always", "metric": 1},
        "graceful_restart": {"unplanned": False, "helper": False},
    }


@pytest.mark.parametrize(
    ("line", "table", "expected"),
    [
        ("auto-cost reference-bandwidth 400", "reference_bandwidth_mbps", 400),
        ("max-metric router-lsa administrative", "start_drained", True),
        ("max-metric router-lsa on-startup 90", "start_drained", 90),
        ("compatible rfc1583", "area", {"rfc1583_compatibility": True}),
        ("maximum-paths 2", "multipath", {"balance": "ecmp", "max_hops": 2}),
        ("graceful-restart helper enable", "graceful_restart", {"unplanned": False}),
        ("distance 90\nip route 1.0.0.0/8 Null0", "kernel", {"metric": 90 << 24 | 20}),
        ("default-metric 7\nredis conn", "redistribute", [{"source": "connected", "metric": 7}]),
        ("redistribute kernel", "redistribute", [{"source": "kernel"}]),
        ("redistribute bgp", "redistribute", [{"source": "kernel", "protocols": ["bgp"]}]),
    ],
)
def test_settings_of_the_instance(convert, line, table, expected):
    assert convert(OSPF + line).toml[table] == expected


def test_typed_without_indentation_and_with_comments(convert):
    result = convert(
        "r1# conf t\nint eth1  ! uplink\nip ospf area 0.0.0.5\nip ospf hello 3 # quick\n"
        "ip ospf authentication\nip ospf authentication-key !2345678910\n"
        "router-id 2.2.2.2\nrouter ospf\narea 5 stub\n"
    )
    assert result.toml["area"] == {"id": "0.0.0.5", "type": "stub"}
    assert result.toml["router_id"] == "2.2.2.2"
    assert result.interface("eth1").hello_interval == 3
    assert result.interface("eth1").key[0].material == b"!2345678"
    assert result.notes == []


def test_of_the_two_styles_the_first_holds(convert):
    by_device = "interface eth1\n ip ospf area 0\n"
    result = convert(by_device + OSPF)
    assert result.interface("eth1") and not result.interface("eth2")
    assert "FRR refuses" in result.said(5)
    result = convert(OSPF + by_device)
    assert result.interface("eth2") and not result.interface("eth1", "192.168.0.1/24")
    assert "FRR refuses" in result.said(5)


def test_neighbours_go_to_the_interfaces_that_use_them(convert):
    kinds = ["non-broadcast", "point-to-multipoint non-broadcast", "point-to-multipoint"]
    devices = "".join(f"interface e{n}\n ip ospf network {kind}\n" for n, kind in enumerate(kinds))
    result = convert(devices + OSPF + " neighbor 10.0.0.2\n")
    assert [len(result.interface(f"e{n}").neighbors) for n in range(3)] == [1, 1, 0]


def test_one_instance_with_its_vrf(convert):
    result = convert(
        "vrf red\n ip router-id 3.3.3.3\n ip protocol ospf route-map NONE\nexit-vrf\n"
        "interface a vrf red\n ip ospf area 0\ninterface b vrf blue\n ip ospf area 0\n"
        "router ospf vrf red\nrouter ospf vrf blue\nroute-map NONE deny 1\n"
    )
    assert result.toml["interface"] == [{"name": "a"}]
    assert (result.toml["router_id"], result.toml["kernel"]["vrf"]) == ("3.3.3.3", "red")
    assert not result.installs("10.0.0.0/8")
    assert "another VRF" in result.said(7) and "one instance" in result.said(10)


def test_a_route_map_goes_by_sequence_numbers(convert):
    result = convert(
        OSPF + " redistribute kernel metric 9 route-map M\n distribute-list 1 out kernel\n"
        "access-list 1 deny 10.3.0.0 0.0.255.255\naccess-list 1 permit any\n"
        "ip prefix-list P seq 20 permit 10.0.0.0/8 ge 16 le 24\n"
        "ip prefix-list P seq 10 deny 10.2.0.0/16 le 32\nip prefix-list Q permit 10.1.0.0/16\n"
        "route-map M permit 30\n match ip address prefix-list P\n set metric-type type-1\n"
        "route-map M permit 10\n match ip address prefix-list Q\n set tag 4\n on-match next\n"
        "route-map M deny 20\n match ip address prefix-len 20\n"
    )
    expected = {"10.1.0.0/16": (9, 1, 4), "10.4.0.0/24": (9, 1, 0)}
    for prefix in (*expected, "10.2.0.0/24", "10.3.0.0/24", "10.4.0.0/20", "10.4.0.0/25"):
        assert result.advertises(prefix, "boot") == expected.get(prefix)


def test_what_is_in_doubt_is_installed_but_not_advertised(convert):
    for action in ("permit", "deny"):
        rest = "route-map M permit 20\n" if action == "deny" else ""
        result = convert(
            f"route-map M {action} 10\n match ip next-hop prefix-list X\n{rest}"
            f"ip protocol any route-map M\n{OSPF} redistribute kernel route-map M\n"
        )
        assert result.installs("10.0.0.0/8") and not result.config.redistribute
        assert "'match ip next-hop" in result.said(2)


def test_redistribution_by_device(convert):
    result = convert(
        OSPF + " redistribute connected route-map M\nroute-map M deny 1\n match interface mgmt\n"
        "route-map M permit 2\n match interface d0\n set metric 7\nroute-map M permit 3\n"
    )
    assert result.toml["redistribute"] == [
        {"source": "connected", "interfaces": ["d0"], "metric": 7},
        {"source": "connected", "interfaces": ["!mgmt", "!d0", "*"]},
    ]
    assert result.notes == [] and len(result.config.interface) == 1


def test_kernel_routes_are_not_those_of_frrs_daemons(convert):
    result = convert(OSPF + " redistribute kernel\nrouter bgp 1\n redistribute ospf\n")
    assert result.advertises("1.0.0.0/8", "dhcp") and not result.advertises("1.0.0.0/8", "bgp")
    assert "redistribute kernel" in result.said(6) and "add the number" in result.said(4)


def test_authentication_never_falls_back_to_none(convert):
    result = convert("interface eth1\n ip ospf authentication key-chain LOST\n" + OSPF)
    assert result.interface("eth1").passive
    assert "key chain" in result.said(2) and "passive" in result.said(1)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" area 1 virtual-link 2.2.2.2 authentication-key SECRET", "virtual-link"),
        (" area 0 range 10.0.0.0/8", "range"),
        (" summary-address 10.0.0.0/8", "summary-address"),
        (" timers throttle spf 0 0 0", "timers throttle spf"),
        (" redistribute table 7", "redistribute table"),
        (" redistribute connected route-map LOST", "LOST"),
        (" neighbor 10.0.0.9", "non-broadcast"),
        (" SECRET", "this line"),
        ("interface e\n ip ospf dead-interval minimal hello-multiplier 4", "sub-second"),
        ("interface e\n ip ospf cost 70000", "1 to 65535"),
        ("interface e\n ip ospf cost 5 10.0.0.1", "whole device"),
        ("interface e\n ip ospf message-digest-key 1 md5 SECRET", "not turned on"),
        ("interface e\n ip ospf mesage-digest-ky 1 md5 SECRET", "ip ospf mesage"),
        ("interface e\n ip ospf network auto", "ip ospf network"),
        ("interface e\n shutdown", "shutdown"),
        ("interface e\n ip ospf bfd\n ip ospf bfd profile LOST", "profile"),
        ("interface e\n ip ospf bfd profile P\nbfd\n profile P\n  echo-mode", "echo-mode"),
        ("interface e\n no ip ospf cost", "undoes"),
        (" no redistribute connected", "undoes"),
        ("no route-map M", "undoes"),
        ("no ip forwarding", "set_sysctls"),
        (" passive-interface e 10.0.0.1", "whole device"),
        ("interface e\n ip ospf authentication key-chain K\nkey chain K\n key 1", "no algorithm"),
        ("router ospf6", "it has no interface"),
        ("router openfabric core", "stays in FRR"),
        ("ip import-table 7", "import-table"),
    ],
)
def test_what_is_left_out_is_named_with_its_line(convert, lines, words):
    text = OSPF + lines
    result = convert(text)
    assert words in result.said(text.count("\n") + 1)
    assert "SECRET" not in str(result.notes)


def test_zebra_ranks_its_floating_routes_as_before(convert):
    text = "ip route 1.0.0.0/8 10.0.0.9 200\nip route 0.0.0.0/0 10.0.0.9 200\n" + OSPF
    result = convert(text + " redistribute static\n default-information originate\n")
    assert result.config.kernel.metric >> 24 == 110 and "float" not in result.said(1) + result.said(
        2
    )
    assert "floating" in convert(text + " default-information originate always\n").said(2)


@pytest.mark.parametrize("jump", ["call OTHER", "on-match goto 9", "continue 9"])
def test_routes_that_jump_to_another_clause_are_in_doubt(convert, jump):
    result = convert(
        f"route-map M permit 1\n match ip address prefix-len 8\n {jump}\nroute-map M permit 2\n"
        f"ip protocol ospf route-map M\n{OSPF} redistribute kernel route-map M\n"
    )
    assert result.installs("1.0.0.0/8") and not result.advertises("1.0.0.0/8", "boot")
    assert result.advertises("1.0.0.0/9", "boot") and "not advertised" in result.said(3)


@pytest.mark.parametrize("kind", ["", "message-digest"])
def test_authentication_for_one_address_is_never_lost(convert, kind):
    result = convert(f"interface e\n ip ospf authentication {kind} 10.0.0.1\n" + OSPF)
    assert result.interface("e").passive and "whole device" in result.said(2)


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ("router openfabric 1\n redistribute ipv4 ospf", True),
        ("router babel\n redistribute ipv4 kernel", True),
        ("router bgp 1 vrf blue\n redistribute kernel", False),
        ("router bgp 1\n address-family ipv6 unicast\n  redistribute kernel", False),
        ("router ospf6\n redistribute kernel", False),
    ],
)
def test_only_those_that_see_our_routes_are_warned(convert, lines, told):
    text = OSPF + lines
    assert ("redistribute kernel" in convert(text).said(text.count("\n") + 1)) == told


def test_bfdd_must_go_even_if_only_ospf_used_it(convert):
    text = "interface e\n ip ospf bfd\n" + OSPF
    assert convert(text).notes == [] and "bfdd" in convert(text + "router bgp 1\n").said(2)
