"""Between any two writes, a packet goes where it went before or where it will go after."""

import random

import pytest

from mdtd.kernel.exchange import Exchange
from mdtd.kernel.objects.routes import KernelRoute
from mdtd.kernel.wanted import DISCARD, THROW
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE

ROWS, METRIC = 10900, 20


def some_routes(rng, family, classic):
    """As the builder makes them: in each table, some next hops and perhaps a last resort."""

    def to(number, metric, table):
        hops = ((Gateway(number, family.zero + number), 1),)
        return KernelRoute(metric, 0 if classic else number, table, hops=hops * classic)

    routes = []
    for table, fewest, last in (MAIN_TABLE, 1, [DISCARD]), (ROWS, 0, [DISCARD, THROW]):
        numbers = rng.sample(range(1, 6), rng.randint(fewest, 2))
        routes += [to(number, metric, table) for metric, number in enumerate(numbers, METRIC)]
        if rng.random() < 0.5:
            routes.append(KernelRoute(METRIC + len(numbers), 0, table, rng.choice(last)))
    return routes


def in_force(kernel, table):
    """The kernel takes the lowest metric, and then the oldest route."""
    found = min((e for e in kernel if e.table == table), key=lambda e: e.metric, default=None)
    if found is None or found.type == THROW:
        return None
    return found.type, found.nexthop, found.hops


def ways(kernel):
    """Of a packet that meets no row, and of one that does."""
    main = in_force(kernel, MAIN_TABLE)
    return main, in_force(kernel, ROWS) or main


@pytest.mark.parametrize("classic", [False, True], ids=["groups", "classic"])
@pytest.mark.parametrize("family", [IPV4, IPV6], ids=str)
def test_no_packet_meets_a_fallback_or_an_outdated_route(family, classic):
    rng, prefix = random.Random(1), Prefix.default(family)
    for _ in range(1000):
        old, new = (some_routes(rng, family, classic) for _ in range(2))
        exchange, kernel = Exchange(family, MAIN_TABLE, lambda _: False), old.copy()
        exchange.change([prefix], frozenset(old), frozenset(new))
        allowed = [{before, after} for before, after in zip(ways(old), ways(new), strict=True)]
        if any(each.type == THROW and each.metric == METRIC for each in old):
            allowed[1].add(ways(new)[0])  # it followed the main table, and does until its row comes
        for adding, writes in exchange.steps():
            for _, route in writes:
                (kernel.append if adding else kernel.remove)(route)
                for way, choices in zip(ways(kernel), allowed, strict=True):
                    assert way in choices, (old, new, kernel)
        assert sorted(kernel) == sorted(new)
