"""Of a large table, just the routes that bear on ours are listed, however both change."""

import random
from collections import Counter

import pytest

from mdtd.config import Config
from mdtd.kernel.foreign.table import ForeignTable, RouteEvent
from mdtd.kernel.objects.routes import FoundRoute, KernelRoute
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.net.routes import PROTOCOLS
from mdtd.rib import shortlist
from mdtd.rib.shortlist import Shortlist, TableNews

FEW = 6
PREFIXES = sorted(
    {
        Prefix.around(10 << 24 | a << 16 | b << 8, n)
        for a in range(4)
        for b in range(7)
        for n in (0, 15, 16, 24)
    }
)
RULE = {"source": "kernel", "protocols": ["dhcp"], "filter": ["permit 10.2.0.0/15 le 24"]}
CONFIG = Config.model_validate({"redistribute": [RULE]})


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_a_search_of_the_whole_table(seed, monkeypatch):
    monkeypatch.setattr(shortlist, "FEW", FEW)
    rng, table, picker = random.Random(seed), ForeignTable(IPV4), Shortlist(IPV4)
    theirs, ours, seen = {}, {}, Counter()
    for step in range(150):
        touched = set(rng.sample(PREFIXES, rng.choice([0, 1, 3])))
        for prefix in touched:
            gone = theirs.pop(prefix, None)
            protocol = gone or PROTOCOLS[rng.choice(["bgp"] * 4 + ["dhcp", "kernel"])]
            table.apply(RouteEvent(prefix, FoundRoute(KernelRoute(0), protocol), bool(gone), 0))
            theirs |= {} if gone else {prefix: protocol}
        wide = [each for each in PREFIXES if each.length < 24 or rng.random() < 0.1]
        changed = {each: ours.get(each) for each in rng.sample(wide, rng.choice([0, 1]))}
        ours = dict.fromkeys(ours.keys() ^ changed.keys(), True)
        result = picker.update(
            CONFIG, TableNews(table, touched if step % 50 else None, []), ours, changed
        )

        inside = {o: {p for p in theirs if o in p.enclosing()} for o in ours if o.length}
        crowded = {each for each, found in inside.items() if len(found) > FEW}
        offered = {p for p, e in theirs.items() if e == PROTOCOLS["dhcp"] and p.network >> 17 & 1}
        needed = {
            p for p, e in theirs.items() if p in ours or not p.length or e == PROTOCOLS["kernel"]
        }
        needed = needed.union(offered, *(inside[each] for each in inside.keys() - crowded))
        assert (result.crowded, result.offers.keys()) == (crowded, offered)
        assert needed <= result.foreign.keys() <= theirs.keys()
        assert result.partial or result.foreign.keys() == theirs.keys()
        seen.update(crowded=len(crowded), left_out=len(theirs) - len(result.foreign))
    assert seen["crowded"] and seen["left_out"]


@pytest.mark.parametrize("seed", range(5))
def test_no_prefix_around_a_route_for_some_packets_may_have_rows(seed):
    rng, table, picker = random.Random(seed), ForeignTable(IPV4), Shortlist(IPV4)
    routes = [(prefix, tos) for prefix in rng.sample(PREFIXES, 3) for tos in (b"", b"\4", b"\x10")]
    present = set()
    for _ in range(60):
        prefix, tos = route = rng.choice(routes)
        found = FoundRoute(KernelRoute(0), PROTOCOLS["dhcp"], only_for=tos)
        table.apply(RouteEvent(prefix, found, route in present, 0))
        present ^= {route}
        result = picker.update(CONFIG, TableNews(table, {prefix}, []), {}, {})

        selective = [each for each, tos in present if tos]
        for ours in PREFIXES:
            covers = any(ours.covers(e.network) and ours.length <= e.length for e in selective)
            assert (ours in result.without_rows) == covers
        assert result.foreign.keys() == {each for each, tos in present if not tos}
