"""Routes that follow random changes of OSPFv3's LSAs equal those that are computed afresh."""

import random

import pytest

from mdtd.net.family import parse_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.v3 import lsa
from mdtd.ospf.v3.lsa import LsaType
from mdtd.ospf.wire.lsa import MAX_AGE, ROUTING, Lsa
from tests.support.simulation import ASBR, Network

INSIDE = [*map(Prefix.parse, ["fd00:0:1::/64", "fd00:0:4::/64", "fd00:b::/64", "fd00::/16"])]
OUTSIDE = [*map(Prefix.parse, ["fd00:0:1::/80", "::/0", "2001:db8::/32"])]
FORWARD_TO = [0, *map(parse_address, ["fd00:0:1::9", "fd00:0:1::1", "fd00:b::9", "fd00:0:4::9"])]


@pytest.fixture(scope="module")
def node():
    """On two LANs and a point-to-point link."""
    network = Network(protocol="ospfv3")
    a, b, c, d, e = network.add(5, ASBR)
    for members in ((a, b, c), (a, d), (d, e), (c, e, a)):
        network.join(*members)
    network.start(12)
    return a


def some(rng, items):
    return [each for each in items if rng.random() < 0.85]


def random_lsa(rng, real):
    pick = rng.choice
    sample = pick([*real.values()])
    kind, lsa_id, router = sample.header[2:5]
    match rng.randrange(7):
        case 0:
            return sample.aged(MAX_AGE)
        case 1 if kind == LsaType.ROUTER:
            links = (e._replace(metric=pick([0, 10, 65535])) for e in some(rng, sample.body.links))
            body = lsa.RouterBody(rng.randrange(4), pick([19, 19, 3, 18]), tuple(links))
            return Lsa.build(kind, pick([0, 1]), router, 1, 0, body)
        case 2 if kind in (LsaType.ROUTER, LsaType.NETWORK):
            listed = (lsa.Listed(each, pick([0, 0, 1, 2]), 5) for each in rng.sample(INSIDE, 2))
            body = lsa.PrefixBody(kind, lsa_id, router, tuple(listed))
            return Lsa.build(LsaType.PREFIX, pick([2, 50]), router, 1, 0, body)
        case 3:
            body = lsa.ExternalBody(pick(OUTSIDE), pick([1, 2]), pick([1, 2]), pick(FORWARD_TO))
            return Lsa.build(LsaType.EXTERNAL, pick([0, 1]), router, 1, 0, body)
        case 4:
            body = lsa.SummaryBody(pick([1, 2]), pick(INSIDE + OUTSIDE))
            return Lsa.build(LsaType.SUMMARY, pick([0, 1]), router, 1, 0, body)
        case 5:
            body = lsa.AsbrSummaryBody(pick([19, 3]), pick([1, 2]), pick([*real])[2])
            return Lsa.build(LsaType.ASBR_SUMMARY, pick([0, 1]), router, 1, 0, body)
    return sample


@pytest.mark.parametrize("seed", range(10))
def test_each_step_equals_a_fresh_start(node, seed):
    rng, area, context = random.Random(seed), node.area, node.ospf.context
    entries = area.database.entries.items()
    real = {key[:3]: each.lsa for key, each in entries if context.kind(key) in ROUTING}
    known, reader = dict(real), AreaReader(context.version, context.router_id)
    reader.update(AreaSnapshot(context.router_id, area.settings, [*real.values()], []))
    for _ in range(100):
        changed = {(each := random_lsa(rng, real)).header[2:5]: each for _ in range(2)}
        known |= changed
        attachments = some(rng, area._attachments)
        snapshot = AreaSnapshot(context.router_id, area.settings, [*changed.values()], attachments)
        followed = reader.update(snapshot)
        whole = snapshot._replace(lsas=[*known.values()])
        fresh = AreaReader(context.version, context.router_id).update(whole)
        assert sorted(followed.topology.links) == sorted(fresh.topology.links)
        assert (followed.wiring, followed.claims.best) == (fresh.wiring, fresh.claims.best)
