"""Prefixes and addresses of both families, against the standard library."""

import ipaddress
import random

import pytest

from mdtd.net.family import IPV4, IPV6, family_of, format_address, parse_address
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix

NETWORKS = {IPV4: ipaddress.IPv4Network, IPV6: ipaddress.IPv6Network}


def random_networks(family, rng, count):
    """Around a few addresses, so that many lie inside others."""
    seeds = [rng.getrandbits(family.width) for _ in range(4)] + [0, family.host_bits(0)]
    return [
        NETWORKS[family]((rng.choice(seeds), rng.randint(0, family.width)), strict=False)
        for _ in range(count)
    ]


@pytest.mark.parametrize("family", NETWORKS)
def test_a_prefix_agrees_with_ipaddress(family):
    networks = random_networks(family, random.Random(1), 300)
    for network, other in zip(networks, reversed(networks), strict=True):
        prefix = Prefix.parse(str(network))
        assert prefix.family is family and prefix == Prefix.from_user(str(network), family)
        assert ipaddress.ip_network(str(prefix)) == network
        assert family.pack(prefix.network) == network.network_address.packed
        assert family.pack(prefix.last) == network.broadcast_address.packed
        assert Prefix.from_mask(prefix.last, int(network.netmask)) == prefix
        assert prefix.covers(parse_address(str(other[-1]))) == (other[-1] in network)
        assert (Prefix.parse(str(other)) in prefix.enclosing()) == network.subnet_of(other)


def test_equal_bits_in_two_families_are_two_addresses():
    four, six = parse_address("0.0.0.1"), parse_address("::1")
    assert (family_of(four), family_of(six)) == (IPV4, IPV6)
    assert (format_address(four), format_address(six)) == ("0.0.0.1", "::1")
    assert not Prefix.default(IPV4).covers(six) and not Prefix.default(IPV6).covers(four)


@pytest.mark.parametrize(
    ("text", "family"), [("::/0", IPV4), ("10.0.0.0/8", IPV6), ("::1/8", IPV6)]
)
def test_a_user_cannot_give_another_family_or_host_bits(text, family):
    with pytest.raises(ValueError, match=r"Expected 4 octets|At least 3 parts|has host bits set"):
        Prefix.from_user(text, family)


def test_prefixes_nest_only_within_their_family():
    rng = random.Random(2)
    networks = {e for family in NETWORKS for e in random_networks(family, rng, 60) if e.prefixlen}
    nesting = Nesting()
    nesting.update({Prefix.parse(str(each)) for each in networks}, set())
    for network in networks:
        peers = (each for each in networks - {network} if each.version == network.version)
        around = {Prefix.parse(str(each)) for each in peers if network.subnet_of(each)}
        assert set(nesting.outer.get(Prefix.parse(str(network)), ())) == around
