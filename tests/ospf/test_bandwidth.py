"""Traffic engineering LSAs."""

import struct

import pytest

from mdtd.ospf.facts import Attachment, LinkLoad
from mdtd.ospf.v2.version import link_body
from mdtd.ospf.wire.bandwidth import spare_bandwidths, tells_load
from mdtd.ospf.wire.lsa import OpaqueBody, RouterLink
from tests.support.simulation import line


def heard(node):
    return node.ospf.take_bandwidths(node.area.domain)().spare


def test_bandwidth_is_flooded_and_withdrawn_with_no_route_computation(protocol):
    network, a, _, c = line(3)
    link = a.router_id, "10.0.1.1" if protocol == "ospfv2" else "0.0.0.2"
    network.start()
    for node in network.nodes:
        node.domain_changed()
    for loads, spare in (({"eth2": (2e6, 8e6)}, 6e6), ({"eth2": (8e6, 8e6)}, 0), ({}, None)):
        a.ospf.set_loads(a.area.domain, loads)
        a.poll()
        network.run(3)
        assert heard(c) == ({} if spare is None else {link: spare})
    assert not c.lsas("traffic") and not any(node.domain_changed() for node in network.nodes)


def test_an_unnumbered_link_is_named_by_its_index():
    link = Attachment(RouterLink(1, 99, 7, 10), "eth1", 7, (), "eth1")
    assert [*spare_bandwidths(link_body(LinkLoad(link, 8, 80)))] == [(7, 72)]


@pytest.mark.parametrize(
    ("rates", "spare"),
    [
        ({6: 100, 31: 50, 32: 20}, 160),
        ({6: 100, 31: 50}, 400),
        ({6: 100}, 800),
        ({32: -5}, 0),
        ({32: float("nan")}, None),
        ({}, None),
    ],
)
def test_the_most_telling_of_another_routers_figures_counts(rates, spare):
    link = struct.pack("!HHII", 3, 8, 0x0A000001, 0x0A000002)
    link += b"".join(struct.pack("!HHf", kind, 4, rate) for kind, rate in rates.items())
    data = struct.pack("!HHI", 1, 4, 9) + struct.pack("!HH", 2, len(link)) + link
    assert [*spare_bandwidths(OpaqueBody(data))] == ([] if spare is None else [(0x0A000001, spare)])
    assert not [*spare_bandwidths(OpaqueBody(data[:-1]))]
    assert tells_load(OpaqueBody(data)) == (32 in rates)
