"""Which route wins an IPv6 prefix, where metrics count from 1024 and gateways are link-local."""

from types import SimpleNamespace

import pytest

from mdtd.config import Config
from mdtd.config.kernel import KernelSettings
from mdtd.linkstate.change import Domain, DomainChange, Wiring
from mdtd.net.devices import Address, Device, Gateway
from mdtd.net.family import IPV4, IPV6, parse_address
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.rib.joint import Joint
from mdtd.rib.redistribution import survey
from mdtd.rib.winners import Winners
from mdtd.topology import Claim, Link, Topology

P = Prefix.parse("fd01::/64")
WIRE, LAN, UPLINK = 2, 3, 4


def view(**tables):
    return Config.model_validate(tables).for_protocol("ospfv3")


def decide(metric, ifindex, gateway, advertised_by_others):
    """Whether we advertise a static route, and with which forwarding address."""
    config = view(redistribute=[{"source": "static"}])
    links = [Link("me", "a", 1, "wire"), Link("me", "lan", 1, "port"), Link("lan", "b", 0)]
    neighbor = parse_address("fe80::1")
    gateways = {("wire", "a"): Gateway(WIRE, neighbor), ("port", "b"): Gateway(LAN, neighbor)}
    wiring = Wiring(gateways, {}, (), {Prefix.parse(f"fd00:{n}::/64"): 1 for n in (WIRE, LAN)})
    claims = SimpleNamespace(
        best={},
        from_others=lambda _: Claim.of({"a": 1}) if advertised_by_others else None,
        as_ours=lambda _: Claim.of({"me": 1}),
    )
    topology, domain = Topology({"me", "a", "b"}, {"lan"}, links), Domain("", "", IPV6, 110, 1)
    change = DomainChange(domain, "me", topology, wiring, claims, int, {}, {})
    route = ForeignRoute(metric, False, True, gateways=(Gateway(ifindex, parse_address(gateway)),))
    winners = Winners()
    winners.update(Joint([change]), survey(config, IPV6, [], {P: route}), config.kernel, 0)
    return P in winners.redistributed.rules, winners.redistributed.gateways.get(P)


@pytest.mark.parametrize(
    ("metric", "ifindex", "gateway", "floats"),
    [
        (1024, UPLINK, "fe80::1", False),
        (1024, WIRE, "fe80::1", False),
        (1134, UPLINK, "fe80::1", False),
        (1135, UPLINK, "fe80::1", True),
        (1100, WIRE, "fe80::1", True),
        (1100, WIRE, "fd00:2::2", True),
        (1100, LAN, "fe80::1", True),
        (1100, LAN, "fe80::2", False),
        (1100, LAN, "fd00:3::2", False),
    ],
)
def test_a_route_floats_if_it_is_distant_or_leads_to_a_neighbor(metric, ifindex, gateway, floats):
    assert decide(metric, ifindex, gateway, advertised_by_others=True)[0] != floats


@pytest.mark.parametrize(
    ("ifindex", "gateway", "named"),
    [
        (WIRE, "fe80::1", False),
        (WIRE, "fd00:2::2", True),
        (WIRE, "fd00:9::2", False),
        (LAN, "fd00:3::2", True),
        (UPLINK, "fd00:4::2", False),
    ],
)
def test_only_an_address_that_the_others_can_reach_is_a_forwarding_address(ifindex, gateway, named):
    expected = parse_address(gateway) if named else None
    assert decide(1024, ifindex, gateway, advertised_by_others=False) == (True, expected)


def test_a_family_offers_only_its_own_addresses_and_no_link_local_one():
    texts = "10.0.0.1/32", "fd00::1/128", "fe80::1/64", "::1/128"
    addresses = [Address(parse_address(e.partition("/")[0]), Prefix.parse(e)) for e in texts]
    config = Config.model_validate({"redistribute": [{"source": "connected"}]})
    devices = [Device(1, "lo", 1500, True, True, tuple(addresses))]
    for family, text in zip((IPV4, IPV6), texts, strict=False):
        assert [*map(str, survey(config, family, devices, {}).offers)] == [text]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (20, 1044)),
        ({"metric": 200}, (200, 1224)),
        ({"metric": 110 << 24}, (110 << 24, 110 << 24)),
        ({"ipv6_metric": 32}, (20, 32)),
    ],
)
def test_the_metric_of_each_family(keys, expected):
    assert tuple(KernelSettings(**keys).for_family(e).metric for e in (IPV4, IPV6)) == expected
