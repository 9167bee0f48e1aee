"""One source for each prefix."""

import random

import pytest

from mdtd.linkstate.change import Domain, DomainChange, Wiring
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.rib.ranking import Ranking
from mdtd.topology import Claim, Topology, caveats_of
from tests.support.lengths import first

PREFIXES = [Prefix.parse(e) for e in ("0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/16", "10.1.1.0/24")]


class Source:
    """Its claims are live, as a reader's are. One whose owner is "us" is only redistributed."""

    def __init__(self, name, distance):
        self.name, self.distance = name, distance
        self.best, self.others_see, self._news = {}, {}, {}

    def offer(self, prefix, owner):
        self._news[prefix] = owner

    def from_others(self, prefix):
        claim = self.best.get(prefix)
        return claim if claim and claim.destination != (("us", 0),) else None

    def change(self):
        domain = Domain(self.name, "", IPV4, self.distance, 1, promoted=self.distance < 100)
        news, self._news = self._news, {}
        changed = {prefix: self.best.pop(prefix, None) for prefix in news}
        self.best |= {prefix: Claim.of({e: 0}, self.name) for prefix, e in news.items() if e}
        return DomainChange(domain, "us", Topology(), Wiring({}, {}, (), {}), self, id, {}, changed)


def winners(changes):
    return {prefix: claim for each in changes for prefix, claim in each.claims.best.items()}


def test_a_sole_source_passes_untouched():
    change = Source("one", 110).change()
    assert Ranking().choose([change])[0] is change


def test_a_promoted_source_keeps_contested_prefixes_to_shortest_paths():
    usual, promoted = Source("usual", 110), Source("promoted", 90)
    usual.offer(PREFIXES[1], "a")
    for prefix in PREFIXES[:2]:
        promoted.offer(prefix, "b")
    ours, theirs = Ranking().choose([usual.change(), promoted.change()])
    assert caveats_of(ours.claims.best[PREFIXES[0]].destination) is None
    assert caveats_of(ours.claims.best[PREFIXES[1]].destination).disputed
    assert (theirs.claims.best, theirs.astray) == ({}, {(("a", 0),)})


def test_a_part_that_another_source_takes_is_not_promised():
    one, other = Source("one", 110), Source("other", 115)
    one.offer(PREFIXES[0], "exit")
    one.offer(PREFIXES[1], "a")
    other.offer(PREFIXES[3], "b")
    assert Ranking().choose([one.change(), other.change()])[0].astray == {(("a", 0),)}


@pytest.mark.parametrize("seed", first(10, range(100)))
def test_the_lowest_distance_wins_and_every_change_is_told(seed):
    rng, ranking = random.Random(seed), Ranking()
    sources = running = [Source("one", 110), Source("other", 115)]
    known = winners(ranking.choose([each.change() for each in running]))
    for _ in range(200):
        for _ in range(rng.randrange(3)):
            rng.choice(sources).offer(rng.choice(PREFIXES), rng.choice([None, "us", "a", "b"]))
        if rng.random() < 0.1:
            running, sources[1].distance = (
                rng.sample(sources, rng.randint(1, 2)),
                rng.choice([105, 115]),
            )
        changes = ranking.choose([each.change() for each in running])
        expected = {}
        for prefix in PREFIXES:
            ranked = [
                (not e.from_others(prefix), e.distance, e) for e in running if prefix in e.best
            ]
            expected |= {prefix: min(ranked)[2].best[prefix]} if ranked else {}
        old, known = known, winners(changes)
        assert known == expected and sum(len(e.claims.best) for e in changes) == len(known)
        for prefix in (each for each in PREFIXES if old.get(each) != known.get(each)):
            told = [each.prefixes[prefix] for each in changes if prefix in each.prefixes]
            assert told and next(filter(None, told), None) == old.get(prefix)
