"""Longer hops that pass a border router, which must have said that it holds the route."""

from mdtd.ospf.wire.abilities import MAX_EXCEPTIONS
from tests.ospf.border.rig import Areas
from tests.support.protocols import every_protocol

pytestmark = every_protocol

# `s` reaches the exit `y` directly, or by the longer way through the other border router, `x`.
LINKS = "s y 0 10, s x 0 10, x y 0 5, d y 1 1, e x 2 1, f y 2 1"


def verdict(net, prefix):
    rows = net["s"].explain(prefix).candidates
    return next(each.verdict for each in rows if each.via == net["x"].router_id)


def test_they_may_pass_one_that_routes_as_the_area_expects():
    net = Areas(LINKS).start()
    assert verdict(net, net["d"].loopback) == "downstream"


def test_they_may_not_pass_one_that_has_said_nothing(monkeypatch):
    monkeypatch.setattr("mdtd.ospf.areas.EXCEPTION_DELAY", 1000)
    net = Areas(LINKS).start()
    assert verdict(net, net["d"].loopback) == "border-router"


def test_nor_for_a_prefix_that_it_routes_into_another_area():
    """It hides that, so the backbone cannot see it."""
    net = Areas(LINKS)
    hosts = [net.block(1, n + 1) for n in range(MAX_EXCEPTIONS + 1)]
    net.set("x", 2, ranges=[{"prefix": net.block(1), "advertise": False}])
    net.serve("d", *hosts)
    net.serve("e", hosts[0])
    net.start()
    assert [verdict(net, each) for each in hosts[:2]] == ["border-router", "downstream"]
    net.serve("e", *hosts)  # too many to list
    net.settle()
    assert verdict(net, net["d"].loopback) == "border-router"
