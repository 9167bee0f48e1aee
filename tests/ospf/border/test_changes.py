"""Reloads, drains and restarts of a border router, and random changes against a fresh start."""

import copy
import random

import pytest

from mdtd.ospf.border.translation import STABILITY_INTERVAL
from mdtd.ospf.restart import UNKNOWN_REASON
from tests.ospf.border.rig import Areas
from tests.support.protocols import every_protocol, only

pytestmark = every_protocol

TYPES = {1: "stub", 2: "nssa"}
TWO_BORDERS = "c x 0 10, c y 0 12, a x 1 5, a y 1 6, b y 2 5, b x 2 4"


def busy():
    """With all that a border router originates."""
    net = Areas(TWO_BORDERS, TYPES, asbrs="b c")
    net.serve("a", net.block(1, 1))
    net.set("x y", 1, ranges=[{"prefix": net.block(1), "cost": 3}])
    net.set("x y", 2, translate="always", default="external")
    net.start()
    net.originate("b", net.block(8))
    net.originate("c", net.block(9))
    net.settle()
    return net


def ways(net):
    asked = [("c", net.block(1)), ("c", net.block(8)), ("a", net.default), ("b", net.default)]
    return {net.route(*each)[2] for each in (*asked, ("a", net["b"].loopback))}


def test_a_drain_turns_traffic_away_in_every_area():
    net = busy()
    assert ways(net) == {"x"}
    for drained, way in ((True, "y"), (False, "x")):
        net["x"].ospf.set_drained(drained)
        net["x"].poll()
        net.settle()
        assert ways(net) == {way}


def test_one_that_leaves_takes_all_its_lsas_along():
    net = busy()
    net["x"].ospf.leave()
    net["x"].poll()
    net.run(2)
    assert ways(net) == {"y"} and net["x"].ospf.acknowledged()
    assert not any("x" in net.senders(name, kind) for name in "abc" for kind in ("summary", 5, 7))


@pytest.mark.parametrize("planned", [True, False])
def test_no_area_notices_a_restart(planned, logs):
    net = busy()
    x = net["x"]
    for name in "abc":
        net[name].domain_changed()
    if planned:
        x.ospf.announce_restart()
        x.poll()
    x.running = False
    net.run(20 if planned else 2)
    x.start(resume=[UNKNOWN_REASON])
    net.run(30)
    causes = [each["cause"] for each in logs if each["event"] == "restart ended"]
    assert causes == ["every adjacency is back"]
    assert not any(net[name].domain_changed() for name in "abc") and ways(net) == {"x"}


def test_a_reload_adds_and_removes_a_range_and_an_area():
    net = Areas("c x 0 10, a x 1 5")
    net.serve("a", net.block(1, 1))
    x = net["x"]
    whole, x.settings = x.settings, {e: v[:-1] for e, v in x.settings.items()}
    alone = x.settings
    assert net.start().route("c", net.block(1, 1)) is None

    def seen(settings):
        x.settings = settings
        x.reconfigure()
        net.settle()
        return [each for each in (net.block(1), net.block(1, 1)) if net.route("c", each)]

    ranged = copy.deepcopy(whole)
    ranged["area"][1]["ranges"] = [net.block(1)]
    assert seen(whole) == [net.block(1, 1)] and seen(ranged) == [net.block(1)]
    assert seen(whole) == [net.block(1, 1)] and seen(ranged) == [net.block(1)]
    assert seen(alone) == [] and net.route("x", net.block(1)) is None
    assert not net.senders("c", "summary")
    assert x.neighbors()[0].seconds_in_state > net.now - 5


class Story:
    """Random changes, which can be told again to routers that start with their end."""

    LINKS = TWO_BORDERS + ", c z 0 7, d z 3 2, d x 3 9, x y 0 30, a e 1 1, e y 1 3, d f 3 1"

    def __init__(self):
        self.net = Areas(self.LINKS, TYPES, asbrs="b c f")
        self.last = {}

    def change(self, rng):
        net = self.net
        hosts = [net.block(rng.randint(1, 2), rng.randint(1, 3)) for _ in range(rng.randint(0, 2))]
        ranges = [{"prefix": net.block(n), "advertise": rng.random() < 0.8} for n in (1, 2)]
        ranges, border = rng.sample(ranges, rng.randint(0, 2)), rng.choice("xy")
        method, subject, details, keys = rng.choice(
            [
                *[("set_link", rng.choice([*net.links]), [rng.random() < 0.6], {})] * 3,
                ("serve", [rng.choice("abcdef")], sorted({*hosts}), {}),
                ("originate", [rng.choice("bcf")], hosts, {"metric_type": rng.randint(1, 2)}),
                ("set", [border, rng.randint(0, 2)], [], {"ranges": ranges}),
                ("set", [border, 2], [], {"external_ranges": ranges}),
                ("set", [border, rng.randint(1, 2)], [], {"summaries": rng.random() < 0.5}),
            ]
        )
        self.last[method, *subject, *keys] = details, keys
        getattr(net, method)(*subject, *details, **keys)

    def retold(self):
        net = Story().net.start(0)
        for (method, *subject), (details, keys) in self.last.items():
            getattr(net, method)(*subject[: len(subject) - len(keys)], *details, **keys)
        return net


@only("ospfv2", "ospfv3")
@pytest.mark.parametrize("seed", range(2))
def test_after_random_changes_all_route_as_after_a_fresh_start(seed):
    rng, story = random.Random(seed), Story()
    story.net.start()
    for _ in range(30):
        story.change(rng)
        story.net.run(rng.choice([0, 0.01, 2]))
    tables = []
    for net in (story.net, story.retold()):
        net.run(STABILITY_INTERVAL + 25)
        routes = {name: node.routes() for name, node in net.named.items()}
        tables.append(
            {
                (name, prefix): (e.type, e.cost, e.discard, {hop.via for hop in e.next_hops})
                for name, rows in routes.items()
                for prefix, e in rows.items()
            }
        )
    assert tables[0] == tables[1] and len(tables[0]) > 40
