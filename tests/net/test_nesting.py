"""Which prefixes lie inside which, against the standard library."""

import random
from ipaddress import IPv4Network

import pytest

from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix


def inside(inner, outer):
    return inner != outer and outer.length and IPv4Network(inner).subnet_of(IPv4Network(outer))


@pytest.mark.parametrize("bulk", [0, 6, 1000])
def test_nesting_agrees_with_ipaddress(bulk, monkeypatch):
    monkeypatch.setattr("mdtd.net.nesting.BULK", bulk)
    rng, nesting, known, nested = random.Random(1), Nesting(), set(), 0
    for _ in range(60):
        toggled = {
            Prefix.around(rng.choice([0, 0xFFFFFFF0]) + rng.randrange(16), length)
            for length in rng.choices([0, 1, 28, 29, 30, 31, 32], k=rng.randint(1, 12))
        }
        nesting.update(toggled - known, toggled & known)
        known ^= toggled
        outer = {a: around for a in known if (around := {b for b in known if inside(a, b)})}
        assert {prefix: set(around) for prefix, around in nesting.outer.items()} == outer
        for prefix in known:
            assert set(nesting.inner(prefix)) == {a for a in outer if prefix in outer[a]}
        nested += len(outer)
    assert nested > 500


def test_all_prefixes_may_go_at_once():
    nesting, prefixes = Nesting(), [Prefix(each, 32) for each in range(2000)]
    nesting.update([Prefix(0, 8), *prefixes], ())
    nesting.update((), [Prefix(0, 8), *prefixes])
    assert not (nesting.known or nesting.outer or nesting.covering)
