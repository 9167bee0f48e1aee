"""What LSPs mean for the routes."""

import random
from dataclasses import replace

import networkx
import pytest

from mdtd.isis.routes.reader import LevelReader
from mdtd.isis.routes.snapshot import Attachment, Snapshot, Surroundings, domain_of
from mdtd.isis.wire.content import UNUSABLE_LINK, Membership, Offer, Reach
from mdtd.isis.wire.ids import is_lan, node_of
from mdtd.isis.wire.pdus import ATTACHED, OVERLOADED
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from tests.support.isis import from_edges, line, make_lsp, router_content
from tests.support.lengths import first

X, Y, Z = map(node_of, (0x10, 0x11, 0x12))
P = "192.0.2.0/24"


def offer(metric=0, prefix=P, **flags):
    return Offer(Prefix.parse(prefix), metric, **flags)


class Beyond:
    """r1 is real. Behind its neighbours r2 and r3 lies whatever the test says."""

    def __init__(self, level=2, settings=""):
        self.network, self.us, *self.neighbors = from_edges("1 2 10, 1 3 10", settings, level)
        self.network.start(2)
        self.level, self._sequence = level, 100
        for each in self.neighbors:
            each.running = False

    def say(self, node, links, prefixes=(), **given):
        self._sequence += 1
        name = {X: "x", Y: "y", Z: "z"}.get(node, f"r{node >> 8}")
        links = links if node in (X, Y, Z) else links | {self.us.node: 10}
        of_lsp = {key: given.pop(key) for key in ("flags", "fragment", "lifetime") if key in given}
        content = router_content(given.pop("hostname", name), links, prefixes, **given)
        lsp = make_lsp(node, content, self._sequence, self.level, **of_lsp)
        self.network.transmit(self.neighbors[0], self.network.sent[0][2]._replace(payload=lsp.data))
        self.network.run(0.01)


R2, R3 = node_of(2), node_of(3)


def test_an_overloaded_router_is_reached_but_not_crossed():
    network, a, b, c, d = from_edges("1 2 10, 2 3 10, 1 4 100, 4 3 100")
    network.start(2)
    b.do("set_drained", True)
    network.run(1)
    row = a.routes()[c.loopback]
    assert (row.cost, [each.via for each in row.next_hops], row.backup) == (200, ["r4"], None)
    assert a.explain(c.loopback).candidates[0].reason == "crosses a drained router or link"
    assert a.vias(b.loopback) == {"r2"}
    assert b.routes()[d.loopback].cost == 110  # its own traffic goes on
    assert len(b.plan().table.topology.links) == len(a.plan().table.topology.links)
    d.change(3, up=False)
    network.run(1)
    assert a.vias(c.loopback) is None  # not even as a last resort
    b.do("set_drained", False)
    network.run(1)
    assert a.vias(c.loopback) == {"r2"}


def test_an_overloaded_router_adds_its_true_costs_to_the_kernels_metrics():
    network, a, b, c = from_edges("1 2 10, 1 3 30")
    a.settings["kernel"] = {"add_cost": True}
    network.start(2)
    a.do("set_drained", True)
    network.run(1)
    metrics = [a.plan().metric_of(Prefix.parse(each.loopback)) for each in (b, c)]
    assert metrics == [20 + 10, 20 + 30]


def test_a_drained_exit_is_left_for_another():
    network, a, b, c = from_edges("1 2 10, 1 3 50")
    network.start(2)
    b.do("set_drained", True)
    for each in (b, c):
        each.redistribute(["0.0.0.0/0"])
    network.run(1)
    assert a.vias("0.0.0.0/0") == {"r3"}


def test_a_link_needs_both_ends_and_a_usable_metric():
    area = Beyond()
    area.say(R2, {X: 5})
    area.say(X, {}, [P])
    assert area.us.vias(P) is None
    area.say(X, {R2: UNUSABLE_LINK}, [P])
    assert area.us.routes()[P].cost == 15
    area.say(R2, {X: UNUSABLE_LINK})
    assert area.us.vias(P) is None


def test_later_fragments_count_only_with_the_first():
    area = Beyond()
    area.say(R2, {X: 5})
    area.say(X, {R2: 5}, [P], fragment=3, flags=OVERLOADED)
    assert area.us.vias(P) is None
    area.say(X, {})
    assert area.us.vias(P) == {"r2"} and not area.us.plan().table.topology.drained
    area.say(X, {}, lifetime=0)
    assert area.us.vias(P) is None


@pytest.mark.parametrize("level", [1, 2])
def test_the_attached_bit_gives_level_1_a_default_route(level):
    area = Beyond(level)
    area.say(R2, {X: 5})
    area.say(X, {R2: 5}, flags=ATTACHED | 3)
    for default in ("0.0.0.0/0", "::/0"):
        assert area.us.vias(default) == ({"r2"} if level == 1 else None)
    area.say(R3, {}, flags=ATTACHED | 3)
    assert area.us.vias("0.0.0.0/0") == ({"r3"} if level == 1 else None)  # the way, not the exit


def test_the_attached_bit_of_the_ipv6_topology_comes_before_that_of_the_header():
    area = Beyond(1, "isis.multi_topology = true")

    def border(node, own_bit):
        links = tuple(Reach(area.us.node, 10, topology) for topology in (0, 2))
        links += (Reach(R3 if node == R2 else R2, 1, 2),)
        topologies = Membership(0), Membership(2, attached=own_bit)
        area.say(node, {}, flags=ATTACHED | 3, memberships=topologies, reaches=links)
        return area.us.vias("::/0"), area.us.warnings(IPV6)

    assert border(R2, own_bit=False) == ({"r2"}, "")  # as FRR sends it
    vias, warning = border(R3, own_bit=True)
    assert vias == {"r3"} and "leads to r3 but not to r2" in warning
    assert [each.verdict for each in area.us.explain("::/0").candidates] == ["disputed", "best"]
    assert area.us.vias("0.0.0.0/0") == {"r2", "r3"} and area.us.warnings() == ""
    assert border(R2, own_bit=True) == ({"r2", "r3"}, "")


def test_the_attached_bit_can_be_ignored():
    area = Beyond(1, "isis.follow_attached = false")
    area.say(R2, {}, flags=ATTACHED | 3)
    assert area.us.vias("0.0.0.0/0") is None


@pytest.mark.parametrize(
    ("level", "cheap", "dear", "winner", "kind"),
    [
        (1, {"leaked": True}, {}, "r3", "internal"),
        (1, {"leaked": True}, {"leaked": True}, "r2", "leaked"),
        (2, {"leaked": True}, {}, "r2", "internal"),
        (2, {"external": True}, {}, "r2", "external"),
        (2, {"narrow": True, "external": True, "external_metric": True}, {}, "r3", "internal"),
        (2, {"narrow": True}, {}, "r2", "internal"),
    ],
)
def test_the_order_of_preference(level, cheap, dear, winner, kind):
    area = Beyond(level)
    area.say(R2, {}, [offer(1, **cheap)])
    area.say(R3, {}, [offer(50, **dear)])
    assert (area.us.vias(P), area.us.routes()[P].type) == ({winner}, kind)


def test_a_longer_hop_to_a_leaked_prefix_passes_no_router_of_level_2():
    area = Beyond(1)
    area.say(R2, {X: 5})
    area.say(R3, {X: 9})
    area.say(X, {R2: 5, R3: 9}, [offer(leaked=True), "198.51.100.1/32"], flags=3)
    assert area.us.vias(P) == {"r2", "r3"}
    area.say(R3, {X: 9}, flags=3)
    assert area.us.vias(P) == {"r2"} and area.us.vias("198.51.100.1/32") == {"r2", "r3"}
    assert area.us.explain(P).candidates[1].verdict == "border-router"


def test_narrow_metrics_are_read_and_a_mixed_network_is_told():
    area = Beyond()
    area.say(R2, {X: 5}, narrow=True)
    area.say(R3, {X: 9}, narrow=True)
    area.say(X, {R2: 5, R3: 9}, [offer(3, narrow=True)], narrow=True)
    assert (area.us.routes()[P].cost, area.us.vias(P)) == (18, {"r2"})
    assert "r2, r3, x may not read the wide metrics of r1" in area.us.warnings()
    area.us.settings["isis"]["metric_style"] = "transition"
    area.us.reconfigure()
    area.network.run(0.1)
    assert area.us.vias(P) == {"r2", "r3"} and area.us.warnings() == ""


def test_a_narrow_router_is_the_last_resort_for_a_wide_one():
    area = Beyond()
    area.say(R2, {X: 5}, narrow=True)
    area.say(X, {R2: 5, R3: 50}, [P])
    assert (area.us.routes()[P].cost, area.us.vias(P)) == (15, {"r2"})
    area.say(R3, {X: 50})
    assert area.us.vias(P) == {"r3"}


def test_a_router_that_lacks_ipv6_is_not_crossed_by_it():
    network, a, b, c, _ = from_edges("1 2 10, 2 3 10, 1 4 50, 4 3 50")
    b.settings["isis"]["families"] = ["ipv4"]
    network.start(2)
    assert (a.routes()[c.loopback].cost, a.routes(IPV6)[c.loopback6].cost) == (20, 100)
    assert a.warnings(IPV6) == ""


def test_ipv6_has_its_own_links_in_multi_topology_mode():
    network, a, b, c, _ = from_edges("1 2 10, 2 3 10, 1 4 50, 4 3 50", "isis.multi_topology = true")
    b.change(3, addresses=b.devices[3].addresses[:1])
    network.start(2)
    assert (a.routes()[c.loopback].cost, a.routes(IPV6)[c.loopback6].cost) == (20, 100)
    assert a.warnings(IPV6) == b.warnings(IPV6) == ""


@pytest.mark.parametrize("ours", [False, True])
def test_a_router_in_the_other_mode_is_named_and_not_crossed(ours):
    network, a, b, c, _ = from_edges("1 2 10, 2 3 10, 1 4 50, 4 3 50")
    for each in network.nodes:
        each.settings["isis"]["multi_topology"] = ours != (each is b)
    network.start(2)
    assert a.routes()[c.loopback].cost == 20
    assert a.vias(c.loopback6) == {"r4"} and a.vias(b.loopback6) is None
    assert "IPv6 has no route to or through r2" in a.warnings(IPV6)


def test_longer_hops_avoid_a_router_that_filters():
    network, a, _, c = from_edges("1 2 10, 2 3 10, 1 3 15")
    network.nodes[1].settings["kernel"] = {"filter": [f"deny {c.loopback}", "permit any"]}
    network.start(2)
    assert (a.vias(c.loopback), a.vias(c.loopback6)) == ({"r3"}, {"r2", "r3"})


@pytest.mark.parametrize(
    ("hostname", "shown"),
    [
        ("core-1", "core-1"),
        ("", "0000.0000.0002"),
        ("r1", "r1/0000.0000.0002"),
        ("0000.0000.0001", "0000.0000.0001/0000.0000.0002"),
        ("a\x1b[2Jb", "a\\x1b[2Jb"),
    ],
)
def test_a_router_goes_by_its_host_name_if_that_is_clear(hostname, shown):
    network, a, b = line(2)
    network.start(2)
    assert a.vias(b.loopback) == {"r2"}
    b.settings["isis"]["hostname"] = hostname
    b.reconfigure()
    network.run(1)
    assert a.vias(b.loopback) == {shown} and b.plan().table.root == shown


def test_announced_loads_reach_the_others_and_compute_nothing():
    network, a, b, _ = line(3)
    network.start(2)
    changes, topology = a.changes, a.plan().table.topology
    b.do("set_loads", {"eth3": (2e6, 8e6)})
    network.run(1)
    source = a.isis.sources[IPV4]
    (link,) = (each for each in topology.links if each[:2] == ("r2", "r3"))
    assert source.take_bandwidths(source.domain)() == ({("r2", link.name): 6e6}, set())
    assert a.changes == changes


ROUTERS = [node_of(each) for each in range(1, 8)]
LANS = [node_of(2, 1), node_of(5, 1)]


def random_lsp(rng, sequence, plain):
    node, fragment = rng.choice(ROUTERS + LANS), int(rng.random() < 0.2)
    targets = rng.choices(ROUTERS + LANS * (not is_lan(node)), k=rng.randrange(12))
    narrow, exotic = not plain and rng.random() < 0.05, not plain and rng.random() < 0.3
    offers = [
        offer(
            rng.randrange(3), f"192.0.2.{rng.randrange(6)}/32", leaked=exotic and rng.random() < 0.5
        )
        for _ in range(rng.randrange(3))
    ]
    content = replace(
        router_content(rng.choice("ab") if exotic else f"r{node >> 8}", {}, offers),
        reaches=tuple(Reach(each, rng.randint(1, 9), narrow=narrow) for each in targets),
        memberships=(Membership(2),) if exotic and rng.random() < 0.2 else (),
    )
    flags = rng.choice([0, 0, 0, 0, OVERLOADED, 0 if plain else ATTACHED | 3])
    lifetime = 0 if rng.random() < 0.1 else 1200
    return make_lsp(node, content, sequence, 1, fragment=fragment, flags=flags, lifetime=lifetime)


def surroundings(database):
    """The first router has the links that its LSP lists."""
    own = database.get(ROUTERS[0] << 8)
    attachments = [
        Attachment(
            f"eth{number}",
            each.node,
            each.metric,
            {e: Gateway(number, e) for e in (ROUTERS[1:] if is_lan(each.node) else [each.node])},
        )
        for number, each in enumerate(own.content.reaches if own else ())
    ]
    return Surroundings(domain_of(1, IPV4, 115), attachments)


def read(reader, lsps, database):
    return reader.update(Snapshot(lsps, surroundings(database)))


@pytest.mark.parametrize("seed", first(10, range(100)))
def test_step_by_step_gives_what_a_fresh_start_gives(seed):
    rng, reader, database = random.Random(seed), LevelReader(1, 1, IPV4, 0), {}
    best, links = {}, {}
    for sequence in range(1, 120):
        news = {
            e.id: e for e in (random_lsp(rng, sequence, False) for _ in range(rng.randint(1, 3)))
        }
        database |= news
        change = read(reader, [*news.values()], database)
        fresh = read(LevelReader(1, 1, IPV4, 0), [*database.values()], database)
        assert sorted(change.topology.links) == sorted(fresh.topology.links)
        assert replace(change.topology, links=[]) == replace(fresh.topology, links=[])
        assert (change.root, change.wiring) == (fresh.root, fresh.wiring)
        assert (reader.best, reader.others_see) == (fresh.claims.best, fresh.claims.others_see)
        differing = {
            e for e in best.keys() | reader.best.keys() if best.get(e) != reader.best.get(e)
        }
        assert differing <= change.prefixes.keys()
        old, links, best = links, {}, reader.best.copy()
        for name in change.topology.routers | change.topology.lans:
            links[name] = [each for each in change.topology.links if each.source == name]
        assert change.relinked is None or old | change.relinked == links


@pytest.mark.parametrize("seed", first(10, range(100)))
def test_costs_are_those_of_dijkstra_without_the_overloaded(seed):
    rng = random.Random(seed)
    database = {e.id: e for e in (random_lsp(rng, 1, True) for _ in range(40)) if not e.id & 0xFF}
    live = {e.id >> 8: e for e in database.values() if e.lifetime}
    graph = networkx.MultiDiGraph()
    graph.add_node(ROUTERS[0])
    for node, lsp in live.items():
        closed = lsp.flags & OVERLOADED and node != ROUTERS[0] and not is_lan(node)
        for target, metric, *_ in () if closed else lsp.content.reaches:
            if target in live and any(each.node == node for each in live[target].content.reaches):
                graph.add_edge(node, target, weight=0 if is_lan(node) else metric)
    expected = networkx.single_source_dijkstra_path_length(graph, ROUTERS[0])
    change = read(LevelReader(1, 1, IPV4, 0), [*database.values()], database)
    ours = networkx.MultiDiGraph()
    ours.add_node(change.root)
    ours.add_weighted_edges_from(each[:3] for each in change.topology.links)
    costs = networkx.single_source_dijkstra_path_length(ours, change.root)
    assert {
        e: costs[e] % change.topology.toll for e in change.topology.routers - {change.root}
    } == {f"r{node >> 8}": cost for node, cost in expected.items() if node in ROUTERS[1:]}
