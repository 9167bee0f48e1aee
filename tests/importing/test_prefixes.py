"""Sets of prefixes against Python's own sets, and the rules for them against the daemon's."""

import random
from functools import partial
from ipaddress import IPv4Network, ip_network

import pytest

from mdtd.config.filters import parse_rule, permits
from mdtd.importing.prefixes import ALL_OF, ANY, DEFAULT_ROUTE, EVERYTHING, NOTHING, PrefixSet
from mdtd.importing.writing.exports import filter_rules
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix

SHORT = {
    family: [each for length in range(7) for each in whole.subnets(length)]
    for family, whole in ANY.items()
}
SAMPLES = [p for short in SHORT.values() for each in short for p in (each, ip_network(each[0]))]


@pytest.mark.parametrize("seed", range(40))
def test_rules_permit_exactly_the_members(seed):
    rng = random.Random(seed)
    ours, plain = NOTHING, set()
    for _ in range(rng.randint(1, 10)):
        family = rng.choice([IPV4, IPV6])
        outer = rng.choice(SHORT[family][: rng.choice([3, 15, 127])])
        shortest = rng.randint(0, 5)
        longest = rng.choice([3, 4, 5, 6, family.width - 1, family.width])
        other = PrefixSet.within(outer, shortest, longest)
        inside = (p for p in SAMPLES if p.version == outer.version and p.subnet_of(outer))
        members = {p for p in inside if shortest <= p.prefixlen <= longest}
        ours, plain = rng.choice(
            [(ours | other, plain | members)] * 4
            + [(ours - other, plain - members), (ours & other, plain & members)]
            + [(EVERYTHING - ours, set(SAMPLES) - plain)]
        )
    rules = [parse_rule(each) for each in filter_rules(ours, [IPV4, IPV6]) or ["permit any"]]
    assert {each for each in SAMPLES if permits(rules, Prefix.parse(str(each)))} == plain
    assert EVERYTHING - (EVERYTHING - ours) == ours


def test_rules_are_as_short_as_people_write_them():
    private = PrefixSet.within(IPv4Network("10.0.0.0/8"))
    hole = PrefixSet.of([IPv4Network("10.1.0.0/16")])
    rules = partial(filter_rules, families=[IPV4])
    assert rules(private - hole) == ["deny 10.1.0.0/16", "permit 10.0.0.0/8 le 32"]
    assert rules(EVERYTHING - private) == ["deny 10.0.0.0/8 le 32", "permit any"]
    assert rules(EVERYTHING - DEFAULT_ROUTE, indifferent=DEFAULT_ROUTE) is None
    assert rules(NOTHING) == ["deny any"]


def test_any_is_written_only_for_all_the_families_of_a_router():
    rules = partial(filter_rules, families=[IPV4, IPV6])
    assert rules(ALL_OF[IPV6]) == ["permit ::/0 le 128"]
    assert rules(EVERYTHING - DEFAULT_ROUTE) == ["permit 0.0.0.0/0 ge 1", "permit ::/0 ge 1"]
    assert rules(ALL_OF[IPV6], families=[IPV6]) is None
