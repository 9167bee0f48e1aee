"""Prices inside the sessions of DT(p)."""

import struct

import pytest
from scapy.layers.inet import IP, UDP

from mdtd.balance import Policy
from mdtd.base.defaults import DTP_PORT
from mdtd.dtp import wire
from mdtd.dtp.memory import MemoryNetwork
from mdtd.planning.dissector import DTP
from tests.support.graphs import from_edges

RING = from_edges("s a 1, a d 1, s b 1, b c 1, c d 1")
D, C = (("d", 0),), (("c", 0),)


def network(b_depth=1, b_balance="adaptive"):
    joined = MemoryNetwork(RING, dict.fromkeys(RING.routers, 1), policy=Policy("adaptive"))
    joined.depths["b"], joined._policy = b_depth, Policy(b_balance)
    joined.boot("b")
    joined.run(2)
    return joined


@pytest.mark.parametrize("depth", [0, 2])
def test_prices_arrive_once_with_their_lifetime(depth):
    joined, sent = network(depth), []
    joined.delays = lambda _, data: sent.append(data) or [0.001]
    now = joined.clock.now
    joined.validators["b"].tell_prices("link4", {D: 0.75, C: 1e300, (("gone", 0),): 1}, 4)
    joined.run(0.1)
    ((link, prices, until),) = joined.validators["s"].take_prices()
    assert (link, prices) == ("link4", {D: 0.75, C: pytest.approx(wire.MAX_PRICE)})
    assert until == pytest.approx(now + 4, abs=0.01) and not joined.validators["s"].take_prices()
    packet = IP(bytes(IP(src="192.0.2.1", dst="192.0.2.2") / UDP(dport=DTP_PORT) / sent[0]))[DTP]
    (record,) = packet.records
    assert packet.flags.pricing and (record.lifetime_ms, record.prices[0].price) == (4000, 0.75)


def test_a_router_that_talks_only_of_prices_grants_nothing():
    for depth, granted in ((1, True), (0, False)):
        assert bool(network(depth).validators["s"].peers["link4"].grants) == granted


def test_a_neighbor_with_another_policy_is_told_no_prices():
    joined = network(b_balance="weighted")
    session = joined.validators["s"].peers["link4"].session
    joined.validators["s"].tell_prices("link4", {D: 1}, 4)
    assert session.taking_part and not session.pricing and not session.sent["prices"]


@pytest.mark.parametrize(
    ("lifetime", "number", "price"),
    [(1, 0, float("nan")), (1, 0, float("inf")), (1, 0, -1), (1, 5, 1), (600_001, 0, 1)],
)
def test_a_senseless_price_voids_its_datagram(lifetime, number, price):
    def record(*fields):
        return struct.pack("!BxHIIf", 7, 12, *fields)

    assert wire.decode_records(record(600_000, 4, 1), 5) == [wire.Prices(600_000, [(4, 1)])]
    with pytest.raises(wire.RejectedError):
        wire.decode_records(record(lifetime, number, price), 5)
