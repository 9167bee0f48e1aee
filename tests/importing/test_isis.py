"""FRR's isisd, alone and beside OSPF."""

from pathlib import Path

import pytest

from mdtd.base.errors import InputError
from mdtd.net.devices import Address, Device
from mdtd.net.family import IPV4, IPV6, parse_address
from mdtd.net.prefix import Prefix

SAMPLE = (Path(__file__).parent / "samples" / "frr-isis.conf").read_text()
NET = "49.0001.0000.0000.0001.00"
DEVICE = "interface e\n ip router isis 1\n ipv6 router isis 1\n"
BOTH_LEVELS = f"router isis 1\n net {NET}\n"
ROUTER = BOTH_LEVELS + " is-type level-2-only\n"
ISIS = DEVICE + ROUTER
OSPF = "interface e\n ip ospf area 0\nrouter ospf\n ospf router-id 1.1.1.1\n"


def entry(result, name="e"):
    return result.interface(name, protocol="isis")


def told(result):
    return " | ".join(each.text for each in result.notes)


def default_route(result, igp, family=IPV4):
    route = result.config.default_route.for_family(family, igp)
    return None if route.originate == "never" else (route.originate, route.metric)


def test_the_sample(convert):
    result = convert(SAMPLE)
    isis, core, lan = result.config.isis, entry(result, "core0"), entry(result, "lan0")
    assert [str(each) for each in isis.net] == ["49.0001.0102.5500.0002.00"]
    assert (isis.level, isis.hostname, isis.lsp_lifetime) == (2, "harbour-2", 3600)
    assert isis.multi_topology and isis.check_snp_key
    assert [(e.algorithm, e.material) for e in isis.key] == [("md5", b"SECRET-of-the-level")]
    assert (core.network, core.cost, core.bfd_interval_ms) == ("point-to-point", 70_000, 100)
    assert (lan.priority, lan.hello_interval, lan.dead_after, lan.mtu_ignore) == (100, 2, 6, True)
    assert [(e.algorithm, e.material) for e in lan.key] == [("simple", b"SECRET-on-the-lan")]
    assert (lan.cost, result.interface("lan0").cost, result.interface("core0")) == (10, 25, None)
    assert entry(result, "servers").passive and entry(result, "servers").cost == 5
    assert result.advertises("198.18.1.0/24", "frr-static", into="isis")[0] == 20
    assert not result.advertises("198.18.2.0/24", "frr-static", into="isis")
    assert not result.advertises("198.18.1.0/24", "frr-static", into="ospf")
    assert result.advertises("192.0.2.0/24", "connected", into="ospf")
    assert not result.advertises("192.0.2.0/24", "connected", into="isis")
    assert default_route(result, "isis", IPV6) == ("always", 40)
    assert not default_route(result, "isis") and not default_route(result, "ospf", IPV6)
    assert {each.place.line for each in result.notes} == {7, 14, 55, 60, 61}


def test_the_defaults_are_those_of_isisd(convert):
    result = convert("interface lo\n ip router isis 1\n" + ISIS)
    config, device = result.config, entry(result)
    assert result.notes == [] and config.protocols == ["isis"] and config.router_id is None
    assert (device.cost, device.hello_interval, device.dead_after) == (10, 3, 30)
    assert not {"network", "priority"} & device.model_fields_set
    assert (entry(result, "lo").cost, entry(result, "other")) == (10, None)
    assert not (config.graceful_restart.helper or config.graceful_restart.unplanned)
    assert config.multipath.balance == "ecmp" and config.kernel.metric == 20


@pytest.mark.parametrize(
    ("lines", "key", "value"),
    [
        ("hostname r1", "hostname", "r1"),
        (" no hostname dynamic\n lsp-mtu 1400\nhostname r1", "hostname", ""),
        (" no hostname dynamic\n lsp-mtu 1400", "lsp_mtu", 1400),
        (" hostname dynamic", "hostname", None),
        (" metric-style transition", "metric_style", "transition"),
        (" metric-style narrow", "metric_style", "transition"),
        (" attached-bit receive ignore", "follow_attached", False),
        (" max-lsp-lifetime level-2 900\n max-lsp-lifetime level-1 800", "lsp_lifetime", 900),
        (" lsp-timers gen-interval 1 refresh-interval 60 max-lifetime 700", "lsp_lifetime", 700),
        (" lsp-mtu 200", "lsp_mtu", 512),
        (" domain-password clear p", "check_snp_key", False),
        (" domain-password md5 p authenticate snp send-only", "check_snp_key", False),
        (" area-password md5 p", "key", []),
        (f" net {NET}\n net 49.0002.0000.0000.0001.00", "areas", (b"\x49\0\1", b"\x49\0\2")),
        ("interface e\n no ip router isis", "families", ["ipv6"]),
    ],
)
def test_the_routers_settings(convert, lines, key, value):
    assert getattr(convert(ISIS + lines).config.isis, key) == value


@pytest.mark.parametrize(
    ("lines", "key", "value"),
    [
        ("isis metric level-2 7\n isis metric level-1 8", "cost", 7),
        ("isis metric 0", "cost", 1),
        ("isis metric 0\n isis passive", "cost", 0),
        ("isis metric 16777215", "cost", 16_777_214),
        ("isis metric 64\nrouter isis 1\n metric-style narrow", "cost", 63),
        ("isis priority 5 level-2\n isis priority 6 level-1", "priority", 5),
        ("isis hello-interval 600\n isis hello-multiplier 100", "dead_after", 60_000),
        ("isis net point", "network", "point-to-point"),
        ("isis passive\n no isis passive", "passive", False),
        ("isis bfd profile P\nbfd\n profile P", "bfd", False),
        ("isis circuit-type level-1", "passive", False),
        ("isis password SECRET", "passive", True),
        ("isis authentication key-chain K", "passive", True),
        ("bandwidth 40", "capacity_mbps", 40),
    ],
)
def test_a_devices_settings(convert, lines, key, value):
    assert getattr(entry(convert(f"{ROUTER}{DEVICE} {lines}")), key) == value


def test_a_priority_that_is_ospfs_default_is_spelled_out(convert):
    assert convert(f"{ROUTER}{DEVICE} isis priority 1").toml["interface"][0]["priority"] == 1


@pytest.mark.parametrize("kind", ["clear", "md5"])
def test_a_password_may_look_like_a_comment(convert, kind):
    result = convert(f"{DEVICE} isis password {kind} #1\n{ROUTER} domain-password {kind} !2\n")
    assert (entry(result).key[0].material, result.config.isis.key[0].material) == (b"#1", b"!2")


@pytest.mark.parametrize(
    ("first", "second", "level", "loses"),
    [
        ("level-1", "level-1", 1, False),
        ("level-2-only", "level-2", 2, False),
        ("level-1-2", "level-2-only", 2, True),
        ("level-2-only", "level-1", 2, True),
    ],
)
def test_a_router_with_both_levels_goes_by_its_devices(convert, first, second, level, loses):
    result = convert(
        f"{BOTH_LEVELS} area-password md5 one\n domain-password md5 two\n"
        f"{DEVICE} isis circuit-type {first}\n isis metric level-1 11\n isis metric level-2 12\n"
        f"interface f\n ip router isis 1\n isis circuit-type {second}\n"
        "interface lo\n ip router isis 1\n"
    )
    assert result.config.isis.level == level and entry(result).cost == 10 + level
    assert result.config.isis.key[0].material == (b"one", b"two")[level - 1]
    assert ("lose their adjacency" if loses else "so mdtd runs that one") in result.said(1)
    stranded = (level, second) == (2, "level-1")
    assert entry(result, "f").passive == stranded == ("made passive" in result.said(11))


@pytest.mark.parametrize(("ip", "taken"), [("ip", [True, False]), ("ipv6", [False, True])])
def test_a_device_with_one_family_advertises_only_that(convert, ip, taken):
    result = convert(f"interface f\n {ip} router isis 1\n{ISIS}")
    addresses = tuple(
        Address(parse_address(each.partition("/")[0]), Prefix.parse(each))
        for each in ("10.0.0.1/24", "fd00::1/64")
    )
    device = Device(1, "f", 1500, True, False, addresses)
    advertised = result.config.for_protocol("isis").addresses_in_areas(device)
    assert [each in advertised for each in addresses] == taken
    assert "on this device" in result.said(1)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" net 49.0001.0000.0000.0002.00", "second system ID"),
        (" net 49.0001", "12 hexadecimal digits"),
        ("\n".join(f" net 49.000{n}.0000.0000.0001.00" for n in (2, 3, 4)), "takes 3"),
        (" metric-style narrow", "transition"),
        (" area-password clear SECRET", "for level 1"),
        (" domain-password SECRET", "'clear' or 'md5'"),
        (" domain-password md5 SECRET authenticate", "not the options"),
        (" redistribute ipv4 static level-1", "for level 1"),
        (" redistribute ipv4 static", "'level-1' or 'level-2'"),
        (" redistribute static level-2", "'ipv4' or 'ipv6'"),
        (" redistribute ipv4 table 7 level-2", "cannot find"),
        (" redistribute ipv4 kernel level-2 route-map LOST", "LOST"),
        (" topology ipv4-multicast", "only the standard"),
        (" topology ipv6-unicast overload", "start_drained"),
        (" segment-routing on", "no segment routing"),
        (" mpls-te on", "traffic engineering"),
        (" mpls ldp-sync", "LDP"),
        (" lsp-refresh-interval 60", "lsp_lifetime"),
        (" spf-interval 1", "[backoff]"),
        (" no metric-style", "undoes"),
        (" SECRET", "this line"),
        ("interface e\n isis fast-reroute ti-lfa", "backups"),
        ("interface e\n isis metric 16777216", "0 to 16777215"),
        ("interface e\n isis clear SECRET", "no such setting"),
        ("interface e\n no isis three-way-handshake", "always offers"),
        ("interface e\n no isis topology ipv6-unicast", "other end"),
        ("interface e\n no isis metric", "undoes"),
        ("interface e\n ip address 10.0.0.1/24", "assigns no addresses"),
        ("interface e\n shutdown", "keep this one down"),
        ("interface f\n isis metric 5", "without 'ip router isis'"),
        ("interface f\n ip router isis 2", "another IS-IS instance"),
        ("router isis 2", "one instance"),
        ("router openfabric 1", "stays in FRR"),
        ("router bgp 1\n redistribute isis", "redistribute kernel"),
        ("no ipv6 forwarding", "set_sysctls"),
        ("bfd\n peer 10.0.0.2", "only with IS-IS neighbours"),
    ],
)
def test_what_is_left_out_is_named_with_its_line(convert, lines, words):
    text = ISIS + lines
    result = convert(text)
    assert words in result.said(text.count("\n") + 1) and "SECRET" not in told(result)


def test_a_block_gets_one_note_and_does_not_end_the_section(convert):
    block = " segment-routing srv6\n  locator L\n  interface sr0\n exit\n"
    result = convert(f"{ISIS}{block} flex-algo 128\n  dataplane sr-mpls\n lsp-mtu 1400\n")
    assert [each.place.line for each in result.notes] == [7, 11]
    assert result.config.isis.lsp_mtu == 1400


def test_a_router_without_a_net_is_refused(convert):
    with pytest.raises(InputError, match=r":4: needs a valid line such as 'net 49"):
        convert(DEVICE + "router isis 1\n")


@pytest.mark.parametrize(("option", "drained"), [("", True), ("on-startup 90", 90)])
def test_the_overload_bit_is_a_drain(convert, option, drained):
    assert convert(f"{ISIS} set-overload-bit {option}").config.start_drained == drained


def test_the_back_off_is_kept_unless_ospf_would_get_it_too(convert):
    line = " spf-delay-ietf init-delay 5 short-delay 6 long-delay 7 holddown {} time-to-learn 8\n"
    kept = convert(ISIS + line.format(9)).config.backoff
    assert list(kept.model_dump().values()) == [5, 6, 7, 8, 9]
    for text in (ISIS + line.format(8), ISIS + line.format(9) + OSPF):
        result = convert(text)
        assert "backoff" not in result.toml and "back-off" in result.said(7)


def test_route_maps_are_read_as_isisd_reads_them(convert):
    result = convert(
        "ip prefix-list P permit 10.0.0.0/8 le 32\nipv6 access-list A permit fd00::/8\n"
        "route-map M permit 1\n match ip address prefix-list P\n match interface x\n set metric 0\n"
        "route-map M permit 2\n match ipv6 address A\n set tag 5\n"
        f"{ISIS} redistribute ipv4 kernel level-2 metric 9 route-map M\n"
        " redistribute ipv6 kernel level-2 metric 20 route-map M\n"
    )
    prefixes = "10.1.0.0/16", "11.0.0.0/8", "fd00::/64", "2001:db8::/32"
    found = [result.advertises(each, "boot", into="isis") for each in prefixes]
    assert found == [(0, 2, 0), None, (20, 2, 0), None]
    assert "isisd ignores" in result.said(5) and {e.place.line for e in result.notes} == {5}


def test_a_route_map_that_isisd_may_have_missed_is_applied(convert):
    result = convert(f"{ISIS} redistribute ipv4 kernel level-2 route-map M\nroute-map M permit 1\n")
    assert result.advertises("10.0.0.0/8", "boot", into="isis") and "before the" in result.said(7)


def test_narrow_metrics_limit_the_external_routes_of_ipv4(convert):
    lines = [f" redistribute {ip} kernel level-2 metric 99\n" for ip in ("ipv4", "ipv6")]
    lines += [" default-information originate ipv4 level-2 metric 99\n metric-style transition"]
    result = convert(ISIS + "".join(lines))
    found = [result.advertises(each, "boot", into="isis")[0] for each in ("1.0.0.0/8", "fd00::/8")]
    assert found == [63, 99] and default_route(result, "isis") == ("if-present", 63)


def test_a_route_map_can_deny_even_a_default_route_that_is_always_sent(convert):
    line = " default-information originate ipv4 level-2 always route-map M\n"
    result = convert(f"route-map M deny 1\n{ISIS}{line}")
    assert not default_route(result, "isis") and "denies" in result.said(8)


@pytest.mark.parametrize(("options", "cost"), [("", 0), ("metric 4", 4), ("metric 11", 10)])
def test_redistributing_connected_subnets_makes_our_own_cheaper(convert, options, cost):
    text = f"interface lo\n ip router isis 1\n{ISIS} redistribute ipv4 connected level-2 {options}"
    result = convert(text)
    assert (entry(result, "lo").cost, entry(result).cost) == (cost, 10)
    assert ("far end" in result.said(9)) == (cost < 10)


def test_each_daemon_may_have_its_own_file(convert):
    result = convert(
        {
            "zebra.conf": "hostname zebra\nip prefix-list P permit 10.0.0.0/8\n"
            "route-map M permit 1\n match ip address prefix-list P\n set src 10.0.0.1\n"
            "ip protocol isis route-map M\n",
            "staticd.conf": "ip route 1.0.0.0/8 blackhole\n",
            "isisd.conf": f"hostname r1\n{ISIS} redistribute ipv4 static level-2 route-map M\n",
        }
    )
    assert result.installs("10.0.0.0/8") and result.installs("fd00::/8")
    assert not result.installs("11.0.0.0/8") and result.toml["kernel"]["source"] == ["10.0.0.1"]
    assert result.config.redistribute == [] and "'M' is not in this file" in told(result)
    assert result.config.isis.hostname == "r1" and result.config.kernel.metric >> 24 == 115


def test_one_vrf_is_kept(convert):
    result = convert(
        "interface e\n ip router isis 1 vrf red\ninterface f vrf blue\n ip router isis 1\n"
        f"interface red\n ip router isis 1\nrouter isis 1 vrf red\n net {NET}\n"
        "router isis 1 vrf blue\n"
    )
    entries = [(each.name, each.passive) for each in result.config.interface]
    assert result.config.kernel.vrf == "red" and entries == [("e", False), ("red", True)]
    assert "another VRF" in result.said(3) and "which VRF" in result.said(5)
    assert "one instance" in result.said(9)


# Beside OSPF.


def test_neither_protocol_stays_in_frr(convert):
    result = convert(ISIS + OSPF)
    assert result.notes == [] and result.config.kernel.metric == 20
    assert result.config.ranked(IPV4) == ["ospfv2", "isis"]
    assert (result.interface("e").hello_interval, entry(result).hello_interval) == (10, 3)
    assert "cost" in entry(result).model_fields_set  # else OSPF's reference bandwidth sets it


@pytest.mark.parametrize(
    ("text", "protocols", "words"),
    [
        (OSPF + ROUTER, ["ospfv2"], "it has no interface"),
        (OSPF + DEVICE + "router isis 1\n", ["ospfv2"], "no valid 'net'"),
        (ISIS + "router ospf\n", ["isis"], "it has no interface"),
    ],
)
def test_an_idle_protocol_is_left_out_and_keeps_no_zebra(convert, text, protocols, words):
    result = convert(text)
    (note,) = result.notes
    assert words in note.text
    assert (result.config.protocols, result.config.kernel.metric) == (protocols, 20)


def test_isis_in_another_vrf_stays(convert):
    result = convert(f"router isis 1 vrf red\n net {NET}\n{DEVICE}{OSPF}")
    assert result.config.isis is None and result.config.kernel.metric >> 24 == 110
    assert "another VRF" in result.said(1) and "stays in FRR" in result.said(1)


@pytest.mark.parametrize(
    ("distance", "winner", "words"),
    [(90, "ospfv2", "OSPF still"), (115, "ospfv2", "the order"), (120, "isis", "IS-IS still")],
)
def test_the_order_of_the_protocols_is_kept(convert, distance, winner, words):
    result = convert(f"{ISIS}{OSPF} distance {distance}\nrouter bgp 1\n")
    assert result.config.ranked(IPV4)[0] == winner and words in result.said(11)
    metrics = [result.config.kernel.for_family(each).metric >> 24 for each in (IPV4, IPV6)]
    assert metrics == [min(distance, 115), 115]


def test_no_routes_pass_between_the_protocols(convert):
    taking = " redistribute ipv4 ospf level-2\n redistribute ipv6 ospf6 level-2\n"
    result = convert(f"{ISIS}{taking}{OSPF} redistribute isis\n")
    assert "between OSPF and IS-IS" in result.said(7) and result.said(13).endswith("section")
    # No ospf6d is replaced, so its routes are still in the kernel.
    assert result.advertises("fd00::/8", "ospf", into="isis")
    assert not result.advertises("1.0.0.0/8", "ospf", into="isis")
    assert not result.advertises("1.0.0.0/8", "isis", into="ospf")


def test_a_stub_area_does_not_cost_isis_its_external_routes(convert):
    stub = OSPF.replace("area 0", "area 1") + " area 1 stub\n redistribute kernel\n"
    result = convert(f"{ISIS} redistribute ipv4 kernel level-2\n{stub}")
    assert [each.into for each in result.config.redistribute] == [["isis"]]


@pytest.mark.parametrize(
    ("in_ospf", "in_isis", "metrics", "words"),
    [
        ("always metric 20", "always", (20, 0), ""),
        ("always metric 20", "always metric 20", (20, 20), ""),
        ("always metric 0", "always", (0, 0), ""),
        ("always", "always", (1, 1), "metric 0 is not carried over"),
        ("always metric 5", "metric 5", (5, 5), "when to originate"),
    ],
)
def test_both_share_one_default_route(convert, in_ospf, in_isis, metrics, words):
    result = convert(
        f"{ISIS} default-information originate ipv4 level-2 {in_isis}\n"
        f"{OSPF} default-information originate {in_ospf}\n"
    )
    assert [default_route(result, e) for e in ("ospf", "isis")] == [("always", e) for e in metrics]
    assert words in result.said(7) and bool(words) == bool(result.notes)
    assert not default_route(result, "isis", IPV6)


def test_a_route_is_installed_if_either_protocol_permitted_it(convert):
    maps = "".join(
        f"route-map {name} permit 1\n match ip address prefix-len {length}\n"
        f"ip protocol {name} route-map {name}\n"
        for name, length in (("ospf", 8), ("isis", 9))
    )
    result = convert(ISIS + OSPF + maps)
    assert [result.installs(f"10.0.0.0/{n}") for n in (8, 9, 10)] == [True, True, False]
    assert "either permitted" in told(result)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" maximum-paths 2", "holds for IS-IS too"),
        (" max-metric router-lsa administrative", "starts drained"),
        ("router isis 1\n set-overload-bit", "starts not drained"),
        (" default-information originate", "no longer counts as present"),
        ("ip route 1.0.0.0/8 10.0.0.9 112", "between those of OSPF and IS-IS"),
        ("route-map M permit 1\n set src 10.0.0.1\nip protocol isis route-map M", "one source"),
        ("interface e\n isis bfd\nrouter bgp 1", "bfdd"),
    ],
)
def test_what_the_protocols_now_share_is_named(convert, lines, words):
    assert words in told(convert(ISIS + OSPF + lines))
