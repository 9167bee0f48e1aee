"""A model of what FRR advertises and installs. It shares no code with mdtd's routing.

It follows RFC 2328 and 3101, with the border routers of RFC 3509. The live runs check it.
Where FRR departs from those, the model does too, except on the routers that are `lawful`.
"""

from collections import defaultdict
from itertools import product
from math import inf
from typing import NamedTuple

from mdtd.net.family import IPV4
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from tests.differential.network import DEFAULT_ROUTE
from tests.support.kernel_walk import Kernel

OSPF_DISTANCE = 110
INTRA, INTER = 0, 1
RULES = [{"table": "local"}, {"table": "main"}]


class Path(NamedTuple):
    """The lowest wins. Among equals, the gateways add up."""

    rank: tuple
    area: int
    gateways: frozenset  # None stands for the router's own subnet; none at all for a discard

    @property
    def cost(self):
        return self.rank[-1]


class External(NamedTuple):
    router: int
    prefix: Prefix
    metric_type: int
    metric: int
    forward_to: int = 0
    nssa: int | None = None  # the area of a type 7 LSA


def offer(table, key, path):
    known = table.get(key)
    if known is None or path.rank < known.rank:
        table[key] = path
    elif path.rank == known.rank:
        table[key] = known._replace(gateways=known.gateways | path.gateways)


class Model:
    def __init__(self, network, told=None):
        """`told` has the summaries of the routers that are not FRR, by router, area and subject."""
        self.network, self._told = network, told or {}
        self._measure()
        self.borders = {r for r, areas in network.areas_of.items() if len(areas) > 1 and 0 in areas}
        self.boundary = {
            each.number for each in network.routers if each.redistributes or each.default
        }
        self.boundary |= {
            r for r in self.borders if "nssa" in map(network.kind, network.areas_of[r])
        }
        self.summaries = defaultdict(dict)  # by area: the cost for each border router and subject
        self.inside = {router: self._intra_area(router) for router in network.router}
        self.to_boundary = {router: self._boundary_paths(router) for router in network.router}
        self.discards = defaultdict(list)
        for router in self.borders:
            self._summarise(router, INTRA)
        # Those on the backbone pass on what they hear there, and the others listen after that.
        for router in sorted(network.router, key=lambda each: not self._on_backbone(each)):
            self._inter_area(router)
            if self._on_backbone(router):
                self._summarise(router, INTER)

    def _measure(self):
        links = [each for each in self.network.subnets if not each.passive]
        self._cost = self._distances(links)
        self._cost_off_lan = self._distances(e for e in links if not e.elects)
        self._next = defaultdict(list)  # by area and router: each neighbour, cost and gateway
        self._on_lan = set()  # each area and router whose own port is a best way to the area's LAN
        for subnet in links:
            area, ports = subnet.area, subnet.working
            for one, cost in ports.items():
                self._next[area, one] += [(e, cost, subnet.address(e)) for e in ports if e != one]
                best = min(self._cost[area, one, other] + ports[other] for other in ports)
                if subnet.elects and cost == best:
                    self._on_lan.add((area, one))

    def tied_routers(self):
        """Those for which a neighbour is as good a way to their LAN as their own port."""
        return {
            router
            for lan in self.network.subnets
            if lan.elects
            for (router, direct), (other, last) in product(lan.working.items(), repeat=2)
            if (lan.area, router) in self._on_lan
            for neighbor, first, _ in self._next[lan.area, router]
            if first + self._cost[lan.area, neighbor, other] + last == direct
        }

    def _distances(self, links):
        costs = defaultdict(lambda: inf)
        for subnet in links:
            for (one, cost), other in product(subnet.working.items(), subnet.working):
                costs[subnet.area, one, other] = min(cost, costs[subnet.area, one, other])
        for area in range(len(self.network.areas)):
            members = [r for r, areas in self.network.areas_of.items() if area in areas]
            costs.update({(area, each, each): 0 for each in members})
            for via, one, other in product(members, repeat=3):
                through = costs[area, one, via] + costs[area, via, other]
                costs[area, one, other] = min(through, costs[area, one, other])
        return costs

    def _path(self, kind, area, router, target, metric):
        cost = self._cost[area, router, target]
        # FRR drops the equal paths that reach its own LAN by way of another router.
        onward = self._cost_off_lan if (area, router) in self._on_lan else self._cost
        gateways = {
            gateway
            for neighbor, first, gateway in self._next[area, router]
            if first + onward[area, neighbor, target] == cost
        }
        return (
            Path((kind, cost + metric), area, frozenset(gateways or {None})) if cost < inf else None
        )

    def _on_backbone(self, router):
        return router in self.borders and bool(self._next[0, router])

    def _intra_area(self, router):
        network, table = self.network, {}
        stubs = [(r.area, Prefix(r.id, 32), r.number, 0) for r in network.routers]
        for subnet in network.subnets:
            for owner in subnet.working:
                prefix, cost = subnet.stub(owner)
                stubs.append((subnet.area, prefix, owner, cost))
        own = {e: area for area, e, owner, _ in stubs if owner == router and e.length == 32}
        lost = set()
        # FRR reads the backbone last, and a route keeps the area of its first path.
        for area, prefix, owner, cost in sorted(stubs, key=lambda each: (not each[0], each)):
            path = self._path(INTRA, area, router, owner, cost)
            if path and (owner == router or prefix not in own):
                offer(table, prefix, path._replace(area=table.get(prefix, path).area))
            elif path and self._hides_own_address(router, own[prefix], owner, area):
                lost.add(prefix)
        return {prefix: path for prefix, path in table.items() if prefix not in lost}

    def _hides_own_address(self, router, home, owner, area):
        """ospfd loses its own host route if it first reads a twin that is not a neighbour's."""
        if self.network.router[router].lawful or self.network.family is not IPV4:
            return False
        near = {(neighbor, cost) for neighbor, cost, _ in self._next[area, router]}
        beside = (owner, self._cost[area, router, owner]) in near
        return (not area, area) < (not home, home) and not beside

    def _boundary_paths(self, router):
        """By boundary router and area."""
        pairs = product(self.boundary - {router}, self.network.areas_of[router])
        found = {(other, area): self._path(INTRA, area, router, other, 0) for other, area in pairs}
        return {key: path for key, path in found.items() if path}

    def _preferred(self, path):
        """Section 16.4.1, which ospf6d lacks."""
        return path.rank[0] == INTRA and path.area != 0 and self.network.family is IPV4

    def _best_to_boundary(self, router, other, nssa=None):
        """For its type 5 LSAs, or its type 7 LSAs in the `nssa`. FRR has one path for all."""
        paths = [path for (each, _), path in self.to_boundary[router].items() if each == other]
        if self.network.router[router].lawful:
            kind = self.network.kind
            paths = [e for e in paths if (e.area == nssa if nssa else kind(e.area) == "normal")]
        return min(paths, key=lambda e: (not self._preferred(e), e.cost, -e.area), default=None)

    def _summarise(self, router, kind):
        network = self.network
        if router in self._told:
            for area, costs in self._told[router].items():
                self.summaries[area] |= {(router, subject): e for subject, e in costs.items()}
            return
        ranges = {each.area: each for each in network.ranges if each.router == router}
        told, covered = [], defaultdict(list)
        for prefix, path in self.inside[router].items():
            if path.rank[0] != kind or not path.gateways:
                continue
            if (
                kind == INTRA
                and path.area in ranges
                and ranges[path.area].prefix.covers(prefix.network)
            ):
                covered[ranges[path.area]].append(path.cost)
            else:
                told.append((prefix, path.cost, self._areas_along(path)))
        self.discards[router] += [each.prefix for each in covered]
        for other in self.boundary:
            path = self._best_to_boundary(router, other)
            if path and path.rank[0] == kind and network.kind(path.area) == "normal":
                told.append((other, path.cost, {path.area}))
        for area in network.areas_of[router]:
            special = network.kind(area) != "normal"
            for subject, cost, origins in told:
                barred = "no-summary" in network.areas[area] or (
                    special and isinstance(subject, int)
                )
                if area not in origins and not barred:
                    self.summaries[area][router, subject] = cost
            closed = network.router[router].lawful and "no-summary" in network.areas[area]
            for each, costs in covered.items():  # FRR tells a range even to a no-summary area
                if area != each.area and not closed:
                    self.summaries[area][router, each.prefix] = each.cost or max(costs)
            if special:
                self.summaries[area][router, DEFAULT_ROUTE] = 1

    def _areas_along(self, path):
        owner = self.network.owner
        return {path.area, *(owner[dotted(each)][1].area for each in path.gateways if each)}

    def _inter_area(self, router):
        table, discards = self.inside[router], self.discards[router]
        for area in [0] if self._on_backbone(router) else self.network.areas_of[router]:
            for (border, subject), cost in self.summaries[area].items():
                path = border != router and self._path(INTER, area, router, border, cost)
                if not path or subject == router:
                    continue
                if isinstance(subject, int):
                    offer(self.to_boundary[router], (subject, area), path)
                elif subject == DEFAULT_ROUTE and router in self.borders:
                    continue
                elif self.network.router[router].lawful or not any(
                    e.covers(subject.network) and e.length <= subject.length for e in discards
                ):
                    offer(table, subject, path)
        table |= dict.fromkeys(discards, Path((INTER, 0), 0, frozenset()))

    def translated(self, externals):
        """With the type 5 LSAs that the highest border router of each NSSA makes."""
        found = set(externals)
        for each in externals:
            reached = [r for r in self.borders if self._cost[each.nssa, r, each.router] < inf]
            elected = (r for r in reached if not any(self._outranks(e, r) for e in reached))
            found.update(each._replace(router=r, nssa=None) for r in elected if r not in self._told)
        return found

    def _outranks(self, rival, router):
        """FRR gives way even to one that it does not reach over the backbone."""
        ours, theirs = self.network.router[router], self.network.router[rival]
        return theirs.id > ours.id and (not ours.lawful or self._best_to_boundary(router, rival))

    def routes(self, router, externals):
        """OSPF's, as prefixes with their gateways."""
        network, inside, outside = self.network, self.inside[router], {}
        areas = network.areas_of[router]
        own = {network.router[router].id}
        own |= {s.address(router) for s in network.ports[router] if router in s.working}
        for each in externals:
            path = self._best_to_boundary(router, each.router, each.nssa)
            heard = (
                each.nssa in areas if each.nssa else path and network.kind(path.area) == "normal"
            )
            if not (path and heard) or each.forward_to in own:
                continue
            if each.forward_to:
                covering = [prefix for prefix in inside if prefix.covers(each.forward_to)]
                if not covering:
                    continue
                path = inside[max(covering, key=lambda prefix: prefix.length)]
            ranked, added = (each.metric, 0) if each.metric_type == 2 else (0, each.metric)
            rank = each.metric_type, ranked, not self._preferred(path), path.cost + added
            gateways = frozenset(gateway or each.forward_to for gateway in path.gateways)
            offer(outside, each.prefix, Path(rank, path.area, gateways))
        found = {prefix: path.gateways for prefix, path in outside.items() if path.gateways}
        found |= {prefix: path.gateways for prefix, path in inside.items()}
        return {p: each for p, each in found.items() if p not in network.router[router].denies}

    def statics(self, router, routes):
        """Those that beat OSPF's routes."""
        return [
            each
            for each in self.network.statics
            if each.router == router and self.network.is_active(each)
            if each.distance < OSPF_DISTANCE or each.prefix not in routes
        ]

    def advertised(self, router, routes):
        network, settings, found = self.network, self.network.router[router], set()
        nssa = settings.area if network.kind(settings.area) == "nssa" else None
        if settings.always:
            found.add(External(router, DEFAULT_ROUTE, *settings.default))
        for each in self.statics(router, routes):
            default = each.prefix == DEFAULT_ROUTE
            if (terms := settings.default if default else settings.redistributes) and not (
                default and settings.always
            ):
                forward_to = 0 if isinstance(each.target, str) else network.gateway(each)
                forward_to = forward_to or (settings.id if nssa else 0)
                found.add(External(router, each.prefix, *terms, forward_to, nssa))
        return found

    def kernel(self, router, routes):
        statics = self.statics(router, routes)
        chosen = {p: gateways for p, gateways in routes.items() if None not in gateways}
        chosen |= {each.prefix: {self.network.gateway(each)} - {None} for each in statics}
        learned = [as_route(prefix, gateways, 20) for prefix, gateways in chosen.items()]
        return Kernel(RULES, connected(self.network, router) + learned)


def as_route(prefix, gateways, metric, **fields):
    """As `ip -json` prints it. With no gateway it discards, and a gateway of None is the link."""
    hops = [{"gateway": each and dotted(each), "flags": []} for each in gateways]
    route = {"dst": str(prefix), "metric": metric, "flags": [], "nexthops": hops}
    return route | ({} if hops else {"type": "blackhole"}) | fields


def connected(network, router):
    ports = network.ports[router]
    addresses = [network.router[router].id, *(each.address(router) for each in ports)]
    subnets = [each.prefix for each in ports if router in each.working and each.kind != "anycast"]
    local = [as_route(Prefix(each, 32), (), 0, table="local", type="local") for each in addresses]
    return local + [as_route(each, [None], 0) for each in subnets]
