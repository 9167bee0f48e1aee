"""Border routers. What the old daemons do was observed in FRR 8.4 and BIRD 2.0."""

from pathlib import Path

import pytest

from mdtd.base.errors import InputError
from mdtd.config.filters import permits
from mdtd.net.devices import Address, Device
from mdtd.net.prefix import Prefix

SAMPLES = Path(__file__).parent / "samples"
OSPF = "router ospf\n router-id 1.1.1.1\n network 10.0.0.0/8 area 0\n network 10.1.0.0/16 area 1\n"
OSPF6 = "router ospf6\n router-id 1.1.1.1\n interface e0 area 0\n interface e1 area 1\n"


def frr(start, *options, rest=""):
    """The options are those of area 1, and begin in line 5."""
    return start + "".join(f" area 1 {each}\n" for each in options) + rest


def bird(options, ospf="v2 {"):
    """The options are those of area 1, in line 3."""
    return (
        f'router id 1.1.1.1;\nprotocol ospf {ospf} area 0 {{ interface "e0"; }};\n'
        f'area 1 {{ {options} interface "e1"; }}; }}\n'
    )


def passing(rules, *prefixes):
    return [each for each in prefixes if permits(rules, Prefix.parse(each))]


def default_of(area):
    return area.default, area.default_cost, area.default_metric_type


def test_a_border_router_of_frr(convert):
    result = convert((SAMPLES / "frr-border.conf").read_text())
    assert result.toml["area"] == [
        {"id": "0.0.0.0", "ranges": [{"prefix": "10.0.0.0/16", "cost": 30}]},
        {
            "id": "0.0.0.1",
            "type": "stub",
            "ranges": ["10.1.0.0/16", {"prefix": "10.1.9.0/24", "advertise": False}, "fd00:1::/32"],
            "filter_in": ["permit 10.0.5.0/24 le 32", "permit 10.0.0.0/16", "permit ::/0 le 128"],
        },
        {
            "id": "0.0.0.2",
            "type": "nssa",
            "filter_out": ["permit 10.2.0.0/17 le 32", "permit ::/0 le 128"],
            "external_ranges": [{"prefix": "2001:db8::/32", "cost": 8}],
        },
    ]
    for protocol in ("ospfv2", "ospfv3"):
        assert [result.interface(f"eth{n}", protocol=protocol).area for n in range(3)] == [0, 1, 2]
    assert result.notes == []


def test_a_border_router_of_bird(convert):
    result = convert((SAMPLES / "bird2-border.conf").read_text())
    assert result.toml["area"][1:] == [
        {
            "id": "0.0.0.1",
            "type": "stub",
            "ranges": ["10.1.0.0/16", {"prefix": "10.1.9.0/24", "advertise": False}],
            "summaries": False,
            "default_cost": 1000,
        },
        {
            "id": "0.0.0.2",
            "type": "nssa",
            "default": "external",
            "default_cost": 50,
            "translate": "always",
            "external_ranges": [
                {"prefix": "198.18.0.0/15", "tag": 7},
                {"prefix": "192.0.2.0/24", "advertise": False},
            ],
        },
    ]
    assert [result.interface(f"eth{n}").area for n in range(4)] == [0, 1, 2, 2]


def test_bird_1_has_the_same_areas(convert):
    text = bird("stub; networks { fd00::/8; };", "{") + "protocol kernel { export all; }"
    result = convert(text, "bird6.conf")
    area = result.area(1, "ospfv3")
    assert "BIRD 1" in result.text and (area.summaries, area.default_cost) == (False, 1000)
    assert [str(each.prefix) for each in area.ranges] == ["fd00::/8"]


def test_the_longest_network_decides_the_area(convert):
    result = convert("interface e\n ip ospf cost 5\n" + OSPF + " network 10.1.1.0/24 area 0\n")
    for name in ("e", "other"):
        areas = [result.interface(name, f"10.{n}.1/24").area for n in ("0.0", "1.0", "1.1")]
        assert areas == [0, 1, 0]


def test_a_device_in_two_areas_keeps_both_subnets(convert):
    result = convert(OSPF)
    subnets = map(Prefix.parse, ("10.0.0.0/24", "10.1.0.0/24"))
    device = Device(1, "e", 1500, True, False, tuple(Address(e.network + 1, e) for e in subnets))
    parts = result.config.areas_on(device)
    assert {area: entry.passive for area, (entry, _) in parts.items()} == {0: False, 1: True}
    (note,) = result.notes
    assert "adjacencies only in the area of its first" in note.text


@pytest.mark.parametrize(
    ("text", "summaries", "default"),
    [
        (frr(OSPF, "stub"), True, ("summary", 1, 2)),
        (frr(OSPF, "stub no-summary", "default-cost 9"), False, ("summary", 9, 2)),
        (frr(OSPF, "stub no-summary", "stub"), True, ("summary", 1, 2)),
        (frr(OSPF, "nssa no-summary", "nssa"), False, ("summary", 1, 2)),
        (frr(OSPF6, "nssa no-summary", "nssa"), True, ("none", 1, 2)),
        (frr(OSPF6, "nssa no-summary"), False, ("summary", 1, 2)),
        (frr(OSPF6, "nssa no-summary default-information-originate"), False, ("external", 1, 2)),
        (
            frr(OSPF6, "nssa default-information-originate metric 6 metric-type 1"),
            True,
            ("external", 6, 1),
        ),
        (
            frr(OSPF6, "stub", "import-list L", rest="ipv6 access-list L permit fd00::/8"),
            True,
            ("none", 1, 2),
        ),
        (bird("stub; summary; stub cost 4;"), True, ("summary", 4, 2)),
        (bird("nssa;"), False, ("summary", 1000, 2)),
        (bird("nssa; summary;"), True, ("none", 1, 2)),
        (bird("default nssa; summary; nssa;"), True, ("external", 1000, 1)),
        (bird("nssa; default cost 1;", "v3 {"), False, ("summary", 1, 2)),
    ],
)
def test_what_a_stub_area_is_sent(convert, text, summaries, default):
    result = convert(text)
    area = result.area(1, result.config.protocols[0])
    assert (area.summaries, default_of(area)) == (summaries, default)


@pytest.mark.parametrize(
    ("options", "translate", "kept"),
    [
        (["nssa translate-always", "nssa no-summary", "nssa suppress-fa"], "always", False),
        (["nssa translate-never suppress-fa"], "never", False),
        (["nssa translate-never", "nssa suppress-fa", "nssa"], "candidate", True),
    ],
)
def test_translation_in_ospfd(convert, options, translate, kept):
    area = convert(frr(OSPF, *options)).area(1)
    assert (area.translate, area.keep_forwarding_address) == (translate, kept)


def test_only_ospfd_remembers_the_cost_of_a_repeated_range(convert):
    four = convert(frr(OSPF, "range 10.1.0.0/16 cost 5", "range 10.1.0.0/16 advertise"))
    six = convert(frr(OSPF6, "range fd00::/8 cost 5", "range fd00::/8 advertise"))
    assert [e.cost for e in four.area(1).ranges + six.area(1, "ospfv3").ranges] == [5, None]


def test_a_route_must_pass_both_kinds_of_list(convert):
    lists = "access-list A permit 10.0.0.0/15\nip prefix-list P permit 10.0.0.0/8 le 24"
    area = convert(frr(OSPF, "export-list A", "filter-list prefix P out", rest=lists)).area(1)
    assert passing(area.filter_out, "10.1.0.0/24", "10.1.0.0/25", "10.2.0.0/24") == ["10.1.0.0/24"]
    assert passing(area.filter_in, "10.2.0.0/25")


@pytest.mark.parametrize(("permitted", "sent"), [("10.0.5.0/24", True), ("10.9.5.0/24", False)])
def test_ospfd_sends_a_range_if_a_route_in_it_passes(convert, permitted, sent):
    rest = f" area 0 range 10.0.0.0/16\naccess-list A permit {permitted}"
    area = convert(frr(OSPF, "import-list A", rest=rest)).area(1)
    assert bool(passing(area.filter_in, "10.0.0.0/16")) == sent


def test_ospf6d_sends_a_range_whatever_the_lists_say(convert):
    rest = " area 0 import-list A\nipv6 access-list A deny any"
    result = convert(frr(OSPF6, "range fd01::/16", "export-list A", rest=rest))
    entering, leaving = result.area(0, "ospfv3").filter_in, result.area(1, "ospfv3").filter_out
    assert passing(entering, "fd01::/16", "fd02::/16") == ["fd01::/16"]
    assert passing(leaving, "fd01::/64", "fd02::/64") == ["fd01::/64"]


def test_a_range_with_a_substitute_does_not_leak(convert):
    result = convert(frr(OSPF, "range 10.1.0.0/16 substitute 172.16.0.0/16"))
    assert result.toml["area"][1]["ranges"] == [{"prefix": "10.1.0.0/16", "advertise": False}]
    assert "lose their route" in result.said(5)


def test_the_families_may_be_in_different_areas(convert):
    result = convert(frr(OSPF, "stub") + "router ospf6\n interface e area 2")
    assert [each.id for each in result.config.for_protocol("ospfv2").areas] == [0, 1]
    assert result.interface("e", protocol="ospfv3").area == 2


def test_one_family_may_go_without_summaries(convert):
    result = convert(frr(OSPF, "nssa no-summary") + frr(OSPF6, "nssa"))
    four, six = result.area(1), result.area(1, "ospfv3")
    assert not passing(four.filter_in, "10.0.0.0/24") and passing(six.filter_in, "fd00::/64")
    assert (four.default, six.default, six.summaries) == ("summary", "none", True)
    assert not result.said(5) + result.said(10)
    result = convert(frr(OSPF, "nssa") + frr(OSPF6, "nssa no-summary"))
    assert result.area(1, "ospfv3").default == "summary"


def test_a_family_that_is_in_one_area_has_no_say(convert):
    six = "router ospf6\n interface e area 1\n area 1 nssa"
    result = convert(frr(OSPF, "nssa translate-never") + six)
    assert result.area(1).translate == "never" and not result.said(8)


def test_where_the_families_disagree_no_route_is_lost(convert):
    four = frr(OSPF, "nssa translate-never suppress-fa", "default-cost 9")
    result = convert(four + frr(OSPF6, "nssa"))
    area = result.area(1, "ospfv3")
    assert (area.translate, default_of(area)) == ("candidate", ("summary", 9, 2))
    assert "for IPv4, this area's role in translation (never)" in result.said(5)
    assert "default route (none)" in result.said(11) and "address (kept)" in result.said(11)
    result = convert(bird("nssa; summary;") + bird("nssa;", "v3 {"))
    assert default_of(result.area(1)) == ("summary", 1000, 2) and "for IPv4" in result.said(3)


def test_redistribution_needs_one_area_that_is_not_stub(convert):
    six = "router ospf6\n interface e area 1\n area 1 stub\n redistribute kernel"
    result = convert(frr(OSPF, "stub", rest=" redistribute kernel\n") + six)
    assert result.advertises("192.0.2.0/24", "boot") and not result.advertises("fd00::/8", "boot")
    assert "no external routes" in result.said(10)


def test_a_single_area_gets_no_keys_of_a_border_router(convert):
    one = OSPF.replace("area 0", "area 1")
    result = convert(frr(one, "stub no-summary", "range 10.0.0.0/8"))
    assert result.text == convert(frr(one, "stub")).text
    assert result.toml["area"] == {"id": "0.0.0.1", "type": "stub"}
    assert "area" not in result.toml["interface"][0]
    assert "'no-summary'" in result.said(5) and "single area" in result.said(6)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (frr(OSPF, "virtual-link 2.2.2.2 authentication-key SECRET"), 5, "will be lost"),
        (frr(OSPF, "shortcut enable"), 5, "no shortcuts"),
        (OSPF + " ospf abr-type standard", 5, "of the type 'cisco'"),
        (OSPF.replace("area 0", "area 2"), 1, "no interface is in the backbone"),
        (frr(OSPF, "default-cost 5", "stub"), 5, "ospfd refuses it"),
        (frr(OSPF, "import-list LOST"), 5, "filters nothing"),
        (frr(OSPF, "range fd00::/8"), 5, "IPv4 prefix"),
        (frr(OSPF, "range 10.1.0.0/16 cost 16777215"), 5, "0 to 16777214"),
        (frr(OSPF, "range 10.1.0.0/16 SECRET"), 5, "not understood"),
        (frr(OSPF, "stub no-sum"), 5, "the type is kept"),
        (frr(OSPF, "nssa metric 5"), 5, "not understood"),
        (frr(OSPF, "nssa default-information-originate"), 5, 'default = "external"'),
        (frr(OSPF, "nssa range 10.0.0.0/8"), 5, "type nssa"),
        (frr(OSPF, "stub no-summary", rest=" area 2 range 10.0.0.0/8"), 6, "no interface"),
        (OSPF + " area 0 stub no-summary", 5, "the backbone cannot"),
        (OSPF + " area 0 export-list A\naccess-list A deny any", 5, "other border routers"),
        (
            frr(OSPF, "stub no-summary", rest=" network 2.0.0.0/8 area 2\n area 2 range 2.0.0.0/8"),
            5,
            "in spite of 'no-summary'",
        ),
        (frr(OSPF6, "default-cost 5"), 5, "no such setting"),
        (bird('virtual link 2.2.2.2 { password "SECRET"; };'), 3, "will be lost"),
        (bird("nssa; translator stability 10;"), 3, "always 40 s"),
        (bird("default cost 5;"), 3, "type stub or nssa"),
        (bird("networks { 10.0.0.0/8; };"), 3, "discard route"),
        (bird("networks { fd00::/8; };"), 3, "IPv4 prefix"),
        (bird("nssa;", "v2 { ipv4 { export all; };") + "protocol direct { ipv4; }", 3, "this NSSA"),
    ],
)
def test_what_is_left_out_is_named_with_its_line(convert, text, line, words):
    result = convert(text)
    assert words in result.said(line) and "SECRET" not in str(result.notes)


def test_what_mdtd_does_anyway_gets_no_note(convert):
    result = convert(frr(OSPF, "shortcut disable", rest=" ospf abr-type cisco"))
    assert not result.said(5) + result.said(6)


def test_the_limits_are_named(convert):
    with pytest.raises(InputError, match="more areas than the limit of 256"):
        convert(OSPF6 + "".join(f" interface f{n} area {n}\n" for n in range(257)))
    ranges = "".join(f"10.{n >> 8}.{n & 255}.0/24;" for n in range(10_001))
    with pytest.raises(InputError, match=":3: this area has more ranges than the limit of 10000"):
        convert(bird(f"networks {{ {ranges} }};"))
