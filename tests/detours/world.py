"""A network as plain data, and the fate of its packets. This shares no code with the product."""

from dataclasses import dataclass, field, replace
from ipaddress import ip_address, ip_network
from math import inf
from typing import NamedTuple

import networkx as nx

DISCARD, THROW = "discard", "throw"
LOCAL = "lo"  # the port of a router's own traffic
DELIVERED, DROPPED, LOOPS = "delivered", "dropped", "loops"


class Advert(NamedTuple):
    owners: dict  # with their metrics
    outside: bool = False


@dataclass(frozen=True)
class World:
    """A segment is a link or a LAN. Each router on it has a port of that name, with a cost."""

    routers: tuple
    segments: dict
    prefixes: dict
    settings: dict  # for each router that runs mdtd, its [multipath] table
    dead: frozenset = field(default_factory=frozenset)  # ports, as router and segment

    def working(self):
        found = {}
        for name, ports in self.segments.items():
            ports = {r: cost for r, cost in ports.items() if (r, name) not in self.dead}
            if len(ports) > 1:
                found[name] = ports
        return found

    def cut(self, *segments):
        return self.unplug(*((r, each) for each in segments for r in self.segments[each]))

    def unplug(self, *ports):
        return replace(self, dead=self.dead.union(ports))

    def repaired(self):
        return replace(self, dead=frozenset())

    def is_connected(self):
        return inf not in self.costs(loopback(0)).values()

    def without(self, router):
        ports = [name for name, each in self.segments.items() if router in each]
        links = self.cut(*(each for each in ports if not is_lan(each)))
        return links.unplug(*((router, each) for each in ports))

    def with_cost(self, router, segment, cost):
        ports = self.segments[segment] | {router: cost}
        return replace(self, segments=self.segments | {segment: ports})

    def hops(self):
        for name, ports in self.working().items():
            yield from ((a, name, b, cost) for a, cost in ports.items() for b in ports if a != b)

    def costs(self, prefix):
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from((b, a, cost) for a, _, b, cost in self.hops())
        graph.add_weighted_edges_from(("", *each) for each in self.prefixes[prefix].owners.items())
        found = nx.single_source_dijkstra_path_length(graph, "")
        return {router: found.get(router, inf) for router in self.routers}

    def plain_tables(self, any_downhill=False):
        """As OSPF has them, or as a release of mdtd may that announces nothing, with its guards."""
        tables = {router: {} for router in self.routers if router not in self.settings}
        for prefix in self.prefixes if tables else ():
            cost = self.costs(prefix)
            for router, routes in tables.items():
                hops = {(port, b): step for a, port, b, step in self.hops() if a == router}
                best = {e for e, step in hops.items() if cost[e[1]] + step == cost[router] < inf}
                used = {e for e in hops if cost[e[1]] < cost[router]} if any_downhill else best
                if best:
                    longer = {via for _, via in used} - {via for _, via in best}
                    routes[prefix] = {port: [best] for port, via in hops if via in longer}
                    routes[prefix][None] = [used]
        return tables


def is_lan(segment):
    return segment.startswith("lan")


def loopback(number):
    return f"10.0.{number >> 8}.{number & 255}/32"


def world_of(edges, **settings):
    """'a b 1, b c 2', with mdtd everywhere. A link is named by its ends, as 'ab'."""
    segments = {}
    for a, b, cost in map(str.split, edges.split(",")):
        segments[a + b + "'" * (a + b in segments)] = {a: int(cost), b: int(cost)}
    routers = tuple(sorted(set().union(*segments.values())))
    prefixes = {loopback(number): Advert({each: 0}) for number, each in enumerate(routers)}
    return World(routers, segments, prefixes, dict.fromkeys(routers, settings))


def random_world(rng, most=9, plain=0.0, lans=False, depths=(0,), nested=False):
    """Rings and meshes with parallel links, many ties and uneven costs; and anycast."""
    routers = [f"r{number}" for number in range(rng.randint(3, most))]
    rng.shuffle(routers)
    ring, top = rng.random() < 0.5, rng.choice([1, 2, 4, 10])
    pairs = [
        (r, routers[at - 1] if ring else rng.choice(routers[: at or 1]))
        for at, r in enumerate(routers)
    ]
    pairs += [rng.sample(routers, 2) for _ in range(rng.randint(0, len(routers) // 2 + 1))]
    segments, uneven = {}, rng.random() < 0.5
    for number, (a, b) in enumerate(pairs):
        cost = rng.randint(1, top)
        if a != b:
            segments[f"link{number}"] = {a: cost, b: rng.randint(1, top) if uneven else cost}
    for number in range(rng.choice([1, 1, 2]) if lans else 0):
        members = rng.sample(routers, rng.randint(2, min(4, len(routers))))
        segments[f"lan{number}"] = {each: rng.randint(1, top) for each in members}
    prefixes = {loopback(number): Advert({each: 0}) for number, each in enumerate(routers)}
    prefixes["10.1.0.1/32"] = Advert(dict.fromkeys(rng.sample(routers, 2), 0))
    if nested:  # the first address of each lies in no longer prefix
        for prefix in ("0.0.0.0/0", "8.0.0.0/6", "9.0.0.0/8"):
            prefixes[prefix] = Advert({rng.choice(routers): 0})
    settings = {}
    for router in (each for each in routers if rng.random() >= plain):
        settings[router] = {"depth": rng.choice(depths)}
        if rng.random() < 0.3:
            settings[router] |= rng.choice(VARIETY)
    return World(tuple(routers), segments, prefixes, settings)


VARIETY = [{"balance": "ecmp"}, {"algorithm": "kd"}, {"algorithm": "dt"}, {"max_hops": 2}]


class Walk:
    """Every path that the tables allow toward one address, while the world's dead ports are dead.

    A router's tables are by prefix and then by incoming port, with None for the main table. Each
    holds its routes by metric: a set of ports and neighbours, DISCARD or THROW.
    """

    def __init__(self, world, tables, prefix):
        self.world, self.tables, self.prefix = world, tables, prefix
        address = ip_address(prefix.partition("/")[0])
        covering = [each for each in world.prefixes if address in ip_network(each)]
        self._matches = sorted(covering, key=lambda each: -ip_network(each).prefixlen)
        self._known = {}

    def onward(self, router, port):
        longer = [each for each in self._matches if not each.endswith("/0")]
        # A row for the default route comes after the other routes of the main table.
        for table, matches in [(t, e) for e in (longer, self._matches) for t in (port, None)]:
            for route in self._routes(router, table, matches):
                if route == THROW:
                    break
                if route == DISCARD:
                    return set()
                if alive := {hop for hop in route if (router, hop[0]) not in self.world.dead}:
                    return alive
        return set()

    def _routes(self, router, table, matches):
        for prefix in matches:
            if table is None and router in self.world.prefixes[prefix].owners:
                yield DISCARD  # the host is not here
            yield from self.tables[router].get(prefix, {}).get(table, ())

    def fates(self, router, port=LOCAL):
        if router in self.world.prefixes[self.prefix].owners:
            return {DELIVERED}
        if (router, port) in self.world.dead:
            return {DROPPED}
        if (router, port) not in self._known:
            self._known[router, port] = {LOOPS}  # if we get here again meanwhile
            later = [self.fates(via, link) for link, via in self.onward(router, port)]
            self._known[router, port] = set().union(*later) or {DROPPED}
        return self._known[router, port]

    def routes(self, router, port=LOCAL):
        if router in self.world.prefixes[self.prefix].owners:
            return {router}
        later = (self.routes(via, link) for link, via in self.onward(router, port))
        return {f"{router}-{rest}" for each in later for rest in each}


def all_fates(world, tables):
    """By source and prefix."""
    walks = (Walk(world, tables, prefix) for prefix in world.prefixes)
    return {(router, walk.prefix): walk.fates(router) for walk in walks for router in world.routers}


def looping(world, tables):
    return [pair for pair, fates in all_fates(world, tables).items() if LOOPS in fates]


def lost(world, tables):
    """The pairs that have a path, and yet may not arrive."""
    costs = {prefix: world.costs(prefix) for prefix in world.prefixes}
    fates = all_fates(world, tables).items()
    return [(r, p) for (r, p), each in fates if each != {DELIVERED} and costs[p][r] < inf]
